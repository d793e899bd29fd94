"""A message names the argument in Python, and the flag in a command."""

import ast
import re

import grimp
import pytest

import tisvep
from tests.conftest import ROOT
from tisvep.api.reword_flags import in_python

# Each call tells its arguments when it is first imported.
CALLS = [getattr(tisvep, name) for name in tisvep.__all__]

# The API imports these modules, but never comes to their messages with these flags. None stands for all.
UNREACHED = {
    # Of `tisvep fit FILE`. In Python, `fit` takes numbers and only `outages` reads a file.
    "analysis.sources": {
        "--x",  # Stands for a flag whose name is filled in.
        *(
            "--by",
            "--censored",
            "--censored-file",
            "--column",
            "--keep-first",
            "--overlaps",
            "--rounded",
            "--rounded-to",
        ),
    },
    "analysis.studies.critical": None,
    "analysis.studies.optimize": None,
    "analysis.validation.parts": {"--probe"},
    "report.figures.fit_sheet": {"--plot"},
    "report.figures.standalone": {"--plot"},
}
# These hold the command lines of other programs, or write commands down for a user to repeat.
NO_MESSAGES = (
    "agent",
    "campaign.connection",
    "campaign.run",
    "collectors",
    "drivers",
    "transport",
    "report.sections.repeat",
)
READ_BY_RUNS = ("analysis.sources.observations", "analysis.sources.runs", "analysis.sources.selection")


def messages():
    """The module and text of each string that the public calls import, with `x` for what is filled in."""
    graph = grimp.build_graph("tisvep", cache_dir=None)
    modules = {it.__module__ for it in CALLS if callable(it)}
    for module in sorted(modules.union(*map(graph.find_upstream_modules, modules))):
        path = ROOT / module.replace(".", "/")
        source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_text()
        tree = ast.parse(source if "--" in source else "")
        parts = {id(it) for node in ast.walk(tree) if isinstance(node, ast.JoinedStr) for it in node.values}
        docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in ast.walk(tree):
            pieces = node.values if isinstance(node, ast.JoinedStr) else [node]
            if isinstance(node, ast.JoinedStr | ast.Constant) and id(node) not in parts | docstrings:
                text = "".join(str(it.value) if isinstance(it, ast.Constant) else "x" for it in pieces)
                yield module.removeprefix("tisvep."), text


def is_reached(module, flag):
    if module.startswith((*NO_MESSAGES, "api.reword_flags")):
        return False
    listed = [flags for name, flags in UNREACHED.items() if module.startswith(name)]
    return module in READ_BY_RUNS or not any(flags is None or flag in flags for flags in listed)


def test_every_flag_in_a_message_that_python_can_reach_has_an_argument():
    seen, left = set(), set()
    for module, text in messages():
        outside_commands = re.sub(r"`[^`]*`|\btisvep [a-z]+ [^;]*", "", text)
        for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]*", outside_commands):
            if is_reached(module, flag):
                seen.add(flag)
                reworded = re.sub(r"`[^`]*`|\btisvep [a-z]+ [^;]*", "", in_python(text))
                if flag in reworded:
                    left.add((module, flag))
    assert {"--set", "--from", "--max-states", "--series", "--out"} <= seen
    assert not left, "add the argument, or an entry in RENAMED; or list it above if Python cannot reach it"


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("--set k: no such parameter", "values['k']: no such parameter"),
        ("give it one with --set k=TIME", "give it one with values={'k': TIME}"),
        ("--bind k=a.ttr uses it", "bind={'k': 'a.ttr'} uses it"),
        ("add --bind k=a.ttr. Then go on", "add bind={'k': 'a.ttr'}. Then go on"),
        ("--set and --bind both give 'k'; keep one", "`values` and `bind` both give 'k'; keep one"),
        ("there is none; add --from RUN", "there is none; add sources=[RUN]"),
        (
            "--max-phases is for --phases; add that, or not",
            "`max_phases` is for phases=True; add that, or not",
        ),
        ("add --by 'a b' or --by c", "add where={'a b': LEVEL} or where={'c': LEVEL}"),
        ("too large; use `tisvep model simulate`", "too large; use `Model.simulate`"),
        ("--points 1: too few", "points=1: too few"),
        ("--model MAIN: no such model", "submodel='MAIN': no such model"),
        ("--out my report: no folder", "out='my report': no folder"),
        ("first\n--at: needs a unit", "first\nat: needs a unit"),
        (
            "kept 1, by --where size=very large --where n=2",
            "kept 1, by where={'size': 'very large'} where={'n': 2}",
        ),
        (
            "the model's limit; raise --events, or it's lost",
            "the model's limit; raise `events`, or it's lost",
        ),
    ],
)
def test_a_flag_is_written_as_python_takes_it(message, expected):
    assert in_python(message) == expected


@pytest.mark.parametrize(
    "message",
    [
        "write it with `tisvep fit ... --json --unit h > FILE`",
        "left out; tisvep model advise, sensitivity and solve --phases give them",
        "no series '--set x'; did you mean \"a --from b\"?",
        "runs/--set/a--seed and --out/x and --log.txt are not runs",
        "the container was made with --rm, so it could not be started",
    ],
)
def test_commands_and_what_a_user_wrote_stay_as_they_are(message):
    assert in_python(message) == message


def test_one_fault_is_told_in_the_words_of_whoever_asked(request):
    with pytest.raises(tisvep.InputError, match=r"^phases=True takes the shape .*; add sources=\[RUN\]$"):
        tisvep.load_model("five-layer").solve(phases=True)
    assert request.getfixturevalue("tisvep")("model", "solve", "five-layer", "--phases").err == (
        "error: --phases takes the shape of a fitted series, and there is none; add --from RUN\n"
    )


@pytest.mark.parametrize(
    ("call", "start"),
    [
        (lambda: tisvep.load_run(None), "folder: give a path, not None"),
        (lambda: tisvep.load_model("five-layer", values=["a=1"]), "values: give a dictionary"),
        (
            lambda: tisvep.load_model("five-layer", values={"mttr_vm": 4}),
            "values['mttr_vm']: '4' needs a unit",
        ),
        (
            lambda: tisvep.load_model("five-layer", values={"mttr_vm": [4]}),
            "values['mttr_vm']: give a number",
        ),
        (lambda: tisvep.load_model("five-layer", sources=[[1, 2]]), "sources: give runs"),
        (
            lambda: tisvep.load_model("five-layer", sources=tisvep.fit([1, 2])),
            "<fit 1>: its times have no unit",
        ),
        (lambda: tisvep.load_model("five-layer", where={"size": []}), "where['size']: give a level"),
        (
            lambda: tisvep.load_model("five-layer").simulate(events=5),
            "events: give a whole number from 10,000",
        ),
        (lambda: tisvep.load_model("five-layer").sweep("vm", 1, 2), "parameter='vm': the model"),
        (
            lambda: tisvep.run_campaign("cache-kill", "local", "c", dry_run=True, trials=0),
            "trials: give a whole number",
        ),
        (lambda: tisvep.write_report([]), "run: give at least one"),
    ],
)
def test_bad_input_is_blamed_on_its_argument(call, start):
    with pytest.raises(tisvep.InputError) as caught:
        call()
    assert str(caught.value).startswith(start)
