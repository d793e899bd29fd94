"""What `--from` gives: runs and saved fits, and the estimate that each series in them yields."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from tisvep.analysis.fitting.mean import Mean, estimate_mean
from tisvep.analysis.fitting.mean.observed import Observed
from tisvep.analysis.fitting.ranking import Fit, rank_fits
from tisvep.analysis.fitting.saved import SavedFit, read_saved_fits
from tisvep.analysis.sources.chosen_runs import narrow
from tisvep.analysis.sources.runs import observe_runs
from tisvep.analysis.sources.selection import parse_condition
from tisvep.analysis.statistics.independence import order_notes
from tisvep.errors import InputError, hint
from tisvep.journal.reader import read_run
from tisvep.journal.records import Run
from tisvep.journal.schema import FILE_NAME, Origin

Source = Run | SavedFit


class Yield(NamedTuple):
    """What one campaign gave of a series. A saved fit counts a trial for each sample."""

    source: str  # Its runs, or the file.
    samples: int
    trials: int


@dataclass(frozen=True)
class Evidence:
    series: str
    holder: str  # The runs or the file.
    origin: Origin
    n: int
    yields: list[Yield]
    mean: Mean | None  # In hours, as are the fits.
    fits: list[Fit]  # The closest first.
    failure: str  # Why there are none.
    misfit: bool  # Even the closest plainly does not fit.
    observed: Observed | None  # Only of a log.
    notes: list[str]


def read_sources(given: Sequence[Path | Source], where: Sequence[str] = ()) -> tuple[list[Source], list[str]]:
    """With what `where` left out. A condition applies to each source that has its factor."""
    conditions = list(map(parse_condition, where))
    sources: list[Source] = []
    notes, factors = [], []
    for item in given:
        if isinstance(item, SavedFit):
            sources.append(item)
            continue
        if isinstance(item, Path) and item.name == FILE_NAME:
            raise InputError(f"{item} is a run's journal; give the run's folder, {item.parent}")
        if isinstance(item, Path) and item.is_file():
            sources += (found := read_saved_fits(item, list(map(str, conditions))))
            if (saved := found[0]).by:
                factors += (names := [saved.by, *saved.by.split(", ")])
                flags = " ".join(f"--where {it}" for it in conditions if it.name in names and it.equal)
                notes.append(f"{item}: took one of its fits, by {flags}")
            continue
        run = item if isinstance(item, Run) else read_run(item)
        factors += run.info.factors
        run, note = narrow(run, conditions)
        if note:
            notes.append(note)
        sources.append(run)
    for it in conditions:
        if it.name not in factors:
            raise InputError(f"--where {it}: nothing in --from has this factor; {hint(it.name, factors)}")
    return sources, notes


def label(source: Source) -> str:
    return str(source.folder if isinstance(source, Run) else source.path)


def series_in(source: Source) -> list[str]:
    return list(source.series()) if isinstance(source, Run) else [source.series]


def holders_of(series: str, sources: Sequence[Source], bound: Collection[str] = ()) -> list[Source]:
    """A saved fit also goes by its path, since the columns of two data files often share a name.

    PATH:SERIES takes one of a file's two series. One whose path is `bound` leaves its series' name to any
    other source that has it.
    """
    named = [it for it in sources if _goes_by(it, series)]
    if len(named) > 1 and len(names := {name for it in named for name in series_in(it)}) > 1:
        choices = " or ".join(f"{series}:{name}" for name in sorted(names))
        raise InputError(f"{series} holds two series; bind {choices}")
    holders = [it for it in sources if series in series_in(it)]
    return named or [it for it in holders if not any(_goes_by(it, name) for name in bound)] or holders


def _goes_by(source: Source, name: str) -> bool:
    return isinstance(source, SavedFit) and source.path == Path(name.removesuffix(f":{source.series}"))


def is_injected(source: Source, series: str) -> bool:
    if isinstance(source, SavedFit):
        return source.origin == "injected"
    return any(it.injected for it in source.samples if it.series == series)


def weigh(series: str, holders: Sequence[Source]) -> Evidence:
    if len(holders) == 1 and isinstance(it := holders[0], SavedFit):
        found = it.mean, it.fits, it.failure, it.misfit, it.observed, it.notes
        return Evidence(it.series, label(it), it.origin, it.n, [Yield(label(it), it.n, it.n)], *found)
    runs = [it for it in holders if isinstance(it, Run)]
    if len(runs) < len(holders):
        raise InputError(
            f"{' and '.join(map(label, holders))} each have {series}, and a saved fit has no samples to "
            "pool; give one of them, or bind each saved fit by its path: --bind NAME=FILE"
        )
    for first, second in combinations(runs, 2):
        if _repeats(first, second, series):
            raise InputError(
                f"{first.folder} and {second.folder} hold the same samples of {series}, "
                "which would count twice; give one of them"
                + (", or repeat a dry run with another --seed" if first.info.origin == "simulated" else "")
            )
    observations = observe_runs(runs)
    group = observations.in_unit("h").group(series)
    ranking = rank_fits(group.samples)
    notes = [
        f"pooled over {factor} ({', '.join(levels)}); --where {factor}=LEVEL takes one level"
        for factor, levels in group.pooled.items()
    ]
    mean = estimate_mean(group.samples, ranking)
    if mean and not mean.caveat and (censored := group.samples.censored):
        notes.append(f"{censored:,} of its {group.samples.n:,} samples are right-censored")
    notes += order_notes(group.samples)
    if len(runs) > 1:
        notes.append(f"the samples of {len(runs)} runs are pooled")
    return Evidence(
        series,
        observations.source,
        group.samples.origin,
        group.samples.n,
        _yields(series, runs),
        mean,
        ranking.fits,
        ranking.failure,
        ranking.misfit,
        None,
        notes,
    )


def _yields(series: str, runs: Sequence[Run]) -> list[Yield]:
    campaigns: dict[tuple[str, frozenset[str]], list[Run]] = {}
    for run in runs:
        campaigns.setdefault((run.info.campaign, frozenset(run.series())), []).append(run)
    return [
        Yield(
            " and ".join(map(label, alike)),
            sum(len(run.series()[series]) for run in alike),
            sum(len({it.trial for it in run.samples}) for run in alike),
        )
        for alike in campaigns.values()
    ]


def _repeats(first: Run, second: Run, series: str) -> bool:
    """One run given twice or copied, or two dry runs of one seed, even of different campaigns."""
    if first.info.seed != second.info.seed:
        return False
    ours, theirs = first.series()[series], second.series()[series]
    if first.info.origin == second.info.origin == "simulated":
        ended = {(it.lower, it.upper) for it in ours if it.upper}
        if any((it.lower, it.upper) in ended for it in theirs):
            return True
    return all(one == other for one, other in zip(ours, theirs, strict=False))
