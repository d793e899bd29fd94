"""Runs that stand side by side: each with a name of its own, and narrowed by --where."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import NamedTuple

from tisvep.analysis.sources.runs import observe_runs
from tisvep.analysis.sources.selection import Condition, parse_condition, select
from tisvep.errors import InputError, hint
from tisvep.journal.reader import read_run
from tisvep.journal.records import Run


class ChosenRun(NamedTuple):
    name: str  # Short, and unlike that of the others.
    run: Run
    narrowed: str  # What --where left out.


def choose_runs(given: Sequence[Path | Run], where: Sequence[str] = ()) -> list[ChosenRun]:
    """A condition applies to each run that has its factor."""
    runs = [it if isinstance(it, Run) else read_run(it) for it in given]
    places = [run.folder.resolve() for run in runs]
    for run, place in zip(runs, places, strict=True):
        if places.count(place) > 1:
            raise InputError(f"the run {run.folder} is given twice; give it once")
    factors = list(dict.fromkeys(factor for run in runs for factor in run.info.factors))
    conditions = list(map(parse_condition, where))
    for it in conditions:
        if it.name not in factors:
            raise InputError(f"--where {it}: no run has this factor; {hint(it.name, factors)}")
    names = [place.name for place in places]
    names = names if len(set(names)) == len(names) else [str(run.folder) for run in runs]
    return [
        ChosenRun(name, run, note.removeprefix(f"{run.folder}: "))
        for name, (run, note) in zip(names, (narrow(it, conditions) for it in runs), strict=True)
    ]


def narrow(run: Run, conditions: Sequence[Condition]) -> tuple[Run, str]:
    """With a report of how many samples are kept, if any condition is on a factor of the run."""
    if not (run.samples and (own := [it for it in conditions if it.name in run.info.factors])):
        return run, ""
    kept, note = select(str(run.folder), own, observe_runs([run]).factors.__getitem__, "sample")
    return replace(run, samples=list(compress(run.samples, kept))), note
