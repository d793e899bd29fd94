"""What a run holds, computed and not yet worded. Samples of different runs are never pooled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tisvep.analysis.fitting.assessment import Assessment
from tisvep.analysis.fitting.ranking import Ranking, rank_fits
from tisvep.analysis.formatting import fitting_unit
from tisvep.analysis.levels import UNSET, spelt
from tisvep.analysis.requirements import Ruling, judge
from tisvep.analysis.run_summary import SeriesSummary, summarize_run
from tisvep.analysis.samples import Samples
from tisvep.analysis.sources.chosen_runs import choose_runs
from tisvep.analysis.sources.runs import observe_runs
from tisvep.analysis.statistics.comparison import Comparison, compare_groups
from tisvep.journal.reader import read_run
from tisvep.journal.records import Run


@dataclass(frozen=True)
class SeriesTiming:
    """One series of a run, or its part at one level."""

    label: str  # The run or the level.
    summary: SeriesSummary
    samples: Samples  # In seconds.


@dataclass(frozen=True)
class SeriesFindings:
    timing: SeriesTiming
    trials: list[int]  # Of each sample.
    ranking: Ranking  # In the unit that suits the samples.
    notes: list[str]

    @property
    def name(self) -> str:
        return self.timing.summary.series


@dataclass(frozen=True)
class Contrast:
    """One series at several levels, or in several runs."""

    series: str
    timings: list[SeriesTiming]

    def test(self) -> Comparison | str:
        """Or why there is none."""
        if len({it.summary.origin for it in self.timings}) > 1:
            return "not tested, since the origins differ"
        found = compare_groups([it.samples for it in self.timings])
        return found or "not tested, since no sample is known to be longer than another"


@dataclass(frozen=True)
class RunFindings:
    run: Run
    name: str  # Short, and unlike that of any other run in the report.
    narrowed: str  # What --where left out.
    series: list[SeriesFindings]
    factors: dict[str, list[Contrast]]

    @property
    def origin(self) -> str:
        simulated = any(it.timing.summary.origin == "simulated" for it in self.series)
        return "simulated" if simulated else self.run.info.origin

    @property
    def rulings(self) -> list[Ruling]:
        """Of the whole run, whatever --where left out."""
        return judge(read_run(self.run.folder) if self.narrowed else self.run)

    @property
    def kept(self) -> set[int]:
        """The trials that count, less those that --where left out."""
        if self.narrowed:
            return {it.trial for it in self.run.samples}
        return {it.number for it in self.run.trials if it.status == "ok" and it.number > 0}


def examine_runs(folders: Sequence[Path], where: Sequence[str] = ()) -> list[RunFindings]:
    return [examine(it.run, it.narrowed, it.name) for it in choose_runs(folders, where)]


def examine(run: Run, narrowed: str = "", name: str = "") -> RunFindings:
    name = name or run.folder.name
    factors = dict.fromkeys(factor for sample in run.samples for factor in sample.factors)
    contrasts = {factor: found for factor in factors if (found := _by_level(run, factor))}
    return RunFindings(run, name, narrowed, _series(run, name), contrasts)


def across_runs(runs: Sequence[RunFindings]) -> list[Contrast]:
    return _contrasts([series.timing for it in runs for series in it.series])


def series_timings(run: Run, label: str) -> list[SeriesTiming]:
    observations = observe_runs([run])
    return [SeriesTiming(label, it, observations.group(it.series).samples) for it in summarize_run(run)]


def _series(run: Run, name: str) -> list[SeriesFindings]:
    observations, records = observe_runs([run]), run.series()
    found = []
    for timing in series_timings(run, name):
        samples = records[timing.summary.series]
        unit = fitting_unit(timing.summary.mean or max(sample.lower for sample in samples))
        group = observations.in_unit(unit).group(timing.summary.series)
        ranking = rank_fits(group.samples)
        notes = [f"pooled over {factor}; --where {factor}=LEVEL takes one level" for factor in group.pooled]
        found.append(
            SeriesFindings(
                timing, [it.trial for it in samples], ranking, [*Assessment(ranking, {}).notes, *notes]
            )
        )
    return found


def _by_level(run: Run, factor: str) -> list[Contrast]:
    # Trials run in a shuffled order, so the campaign's list gives that of the levels.
    parts = {spelt(level): replace(run, samples=[]) for level in run.info.factors.get(factor, [])}
    for sample in run.samples:
        level = spelt(sample.factors.get(factor, UNSET))
        parts.setdefault(level, replace(run, samples=[])).samples.append(sample)
    return _contrasts(
        [it for level, part in parts.items() if part.samples for it in series_timings(part, level)]
    )


def _contrasts(timings: Sequence[SeriesTiming]) -> list[Contrast]:
    by_series: dict[str, list[SeriesTiming]] = {}
    for it in timings:
        by_series.setdefault(it.summary.series, []).append(it)
    return [Contrast(series, found) for series, found in by_series.items() if len(found) > 1]
