"""Whatever a release offers stays. The lists in `offered/` only grow."""

import inspect
from pathlib import Path

import typer

import tisvep
from tisvep.cli import app
from tisvep.protocol.messages import MESSAGES

OFFERED = Path(__file__).with_name("offered")


def flags(path, command):
    yield path, {flag for it in command.params for flag in it.opts if flag.startswith("-")}
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(f"{path} {name}", inner)


def interface():
    found = dict(flags("tisvep", typer.main.get_command(app)))
    for it in MESSAGES:
        found[f"message {it.code} {it.name}"] = {*it.required, *(f"[{field}]" for field in it.optional)}
    found["tisvep.__all__"] = set(tisvep.__all__)
    for name in tisvep.__all__:
        if inspect.isfunction(function := getattr(tisvep, name)):
            found[f"tisvep.{name}"] = set(inspect.signature(function).parameters)
    return found


def pairs(interface):
    return {(name, word) for name, words in interface.items() for word in ("", *words)}


def test_nothing_is_withdrawn_and_nothing_is_offered_unawares():
    lists = (OFFERED / f"{name}.txt" for name in ("commands", "messages", "python"))
    lines = (line.partition(":") for it in lists for line in it.read_text().splitlines())
    offered, present = pairs({name: words.split() for name, _, words in lines}), pairs(interface())
    assert not offered - present, "users' programs rely on these"
    assert not present - offered, f"add these to {OFFERED.name}/, if they are to stay for ever"
