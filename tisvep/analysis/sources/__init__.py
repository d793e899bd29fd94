"""Where samples come from: runs and data files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tisvep.analysis.sources.files import observe_file, timeline_of_file
from tisvep.analysis.sources.observations import Labels, Observations, factor_names
from tisvep.analysis.sources.options import Columns, Conventions, flag, given
from tisvep.analysis.sources.runs import observe_runs
from tisvep.analysis.sources.selection import Condition, parse_condition, passing
from tisvep.analysis.sources.timeline import Timeline
from tisvep.errors import InputError, hint
from tisvep.journal.reader import read_run
from tisvep.journal.schema import FILE_NAME
from tisvep.units import SECONDS_IN


def read_observations(
    path: Path,
    columns: Columns,
    by: str | Sequence[str] | None,
    unit: str | None,
    reading: Conventions | None = None,
    where: Sequence[str] = (),
) -> Observations:
    """With several names in `by`, divide the result by `factor_name(by)`."""
    reading, conditions, by = reading or Conventions(), list(map(parse_condition, where)), factor_names(by)
    _check_unit(unit)
    if path.name == FILE_NAME:
        raise InputError(f"{path} is a run's journal; give the run's folder, {path.parent}")
    if not path.is_dir():
        return observe_file(path, columns, reading, by, unit, conditions).in_unit(unit).crossed(by)
    if fields := given(columns, reading):
        raise InputError(
            f"{flag(fields[0])} is for a data file, and {path} is a folder; a run takes --series"
        )
    run = observe_runs([read_run(path)]).in_unit(unit)
    return (_selected(run, conditions) if conditions and len(run.count) else run).crossed(by)


def read_timeline(
    path: Path,
    columns: Columns,
    unit: str | None = None,
    reading: Conventions | None = None,
    where: Sequence[str] = (),
) -> Timeline:
    """From an up/down log, or from a list of outages, which are merged. `reading` has the window."""
    _check_unit(unit)
    if path.is_dir():
        raise InputError(f"{path} is a folder; give a file that lists outages, or an up/down log")
    conditions = list(map(parse_condition, where))
    return timeline_of_file(path, columns, reading or Conventions(), unit, conditions).in_unit(unit)


def _check_unit(unit: str | None) -> None:
    if unit is not None and unit not in SECONDS_IN:
        raise InputError(f"--unit {unit}: not a unit of time; {hint(unit, SECONDS_IN)} (or leave it out)")


def _selected(run: Observations, conditions: Sequence[Condition]) -> Observations:
    known = {"series": run.series, "origin": run.origins} | run.factors

    def labels(name: str) -> Labels:
        if name not in known:
            raise InputError(f"{run.source} has no factor '{name}'; {hint(name, known)}")
        return known[name]

    kept, doubts = passing(run.source, conditions, labels, "sample")
    return replace(run.take(kept), notes=[*run.notes, *doubts])
