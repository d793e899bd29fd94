"""A key that some `--json` has printed stays. offered/json.txt only grows."""

import contextlib
from typing import get_type_hints

import pytest
import typer

from tests.compatibility import json_keys
from tests.compatibility.test_interface import flags
from tisvep.api.model_results import SimulateResult, SolveResult
from tisvep.cli import app


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("json")
    with contextlib.ExitStack() as stack:
        with contextlib.chdir(path):
            stack.enter_context(json_keys.lay_out(json_keys.run_here))
        yield path


def test_each_command_with_json_has_its_cases_and_its_keys():
    found = {path for path, own in flags("tisvep", typer.main.get_command(app)) if "--json" in own}
    assert {it.removeprefix("tisvep ") for it in found} == set(json_keys.CASES) == set(json_keys.pinned())


@pytest.mark.parametrize(
    "command", [pytest.param(it, marks=[pytest.mark.slow] * (it in json_keys.SLOW)) for it in json_keys.CASES]
)
def test_no_key_is_withdrawn_and_none_is_offered_unawares(command, folder, monkeypatch):
    monkeypatch.chdir(folder)
    offered, present = json_keys.pinned()[command], json_keys.printed(command)
    assert not offered - present, "users' programs rely on these"
    assert not present - offered, f"if these are to stay for ever: python -m {json_keys.__name__} '{command}'"


@pytest.mark.parametrize(
    ("command", "result"), [("model solve", SolveResult), ("model simulate", SimulateResult)]
)
def test_a_result_declares_each_key_of_its_command(command, result):
    assert set(get_type_hints(result)) == {it for it in json_keys.pinned()[command] if "." not in it}
