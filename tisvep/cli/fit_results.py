"""Fits what `tisvep fit` has read, and prints it."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from pathlib import Path

import typer

from tisvep.analysis.fitting.assessment import Assessment, assess
from tisvep.analysis.fitting.ranking import Fit, choose_families
from tisvep.analysis.formatting import format_interval, format_number
from tisvep.analysis.sources.observations import Group, Observations
from tisvep.analysis.statistics.comparison import compare_groups
from tisvep.analysis.workers import here, open_workers
from tisvep.cli.output import SIMULATED, print_json, print_table, tell, warn


@dataclass(frozen=True)
class FitOptions:
    series: str | None
    by: str | None
    families: list[str]
    bootstrap: int | None
    seed: int
    scheduler: str | None
    plot: Path | None
    as_json: bool


_Results = Sequence[tuple[Group, Assessment]]


def show_fits(observations: Observations, options: FitOptions) -> None:
    families = choose_families(options.families)
    series = observations.only_series() if options.as_json and options.series is None else options.series
    groups = observations.groups(series, options.by)
    if options.plot:
        from tisvep.report.figures.fit_sheet import check_sheet

        check_sheet(options.plot, len(groups))
    for note in observations.notes:
        warn(note)
    with open_workers(options.scheduler) if options.bootstrap else nullcontext(here) as workers:
        results = [
            (it, assess(it.samples, families, options.bootstrap, options.seed, workers)) for it in groups
        ]
    if options.as_json:
        _print_as_json(results, observations.notes, options.by)
    else:
        for index, name in enumerate(dict.fromkeys(group.series for group in groups)):
            print(end="\n" if index else "")
            _print_series([(group, result) for group, result in results if group.series == name])
    if options.plot:
        from tisvep.report.figures.fit_sheet import write_sheet

        write_sheet(options.plot, [(group.label, result.ranking) for group, result in results])
        tell(f"wrote {options.plot}")
    if any(result.ranking.best is None for _, result in results):
        raise typer.Exit(1)


def _warn(group: Group, result: Assessment) -> list[str]:
    notes = [*group.notes, *result.notes]
    for note in notes:
        warn(f"{group.label}: {note}")
    return notes


def _print_as_json(results: _Results, notes: list[str], by: str | None) -> None:
    by_level = {
        group.level: {"series": group.series} | result.as_json() | {"warnings": notes + _warn(group, result)}
        for group, result in results
    }
    if by is None:
        print_json(by_level[None])
        return
    comparison = compare_groups([group.samples for group, _ in results])
    print_json({"by": by, "groups": by_level, "comparison": asdict(comparison) if comparison else None})


def _print_series(results: _Results) -> None:
    for index, (group, result) in enumerate(results):
        print(end="\n" if index else "")
        _print_assessment(group, result)
        _warn(group, result)
    if len(results) > 1:
        _print_comparison(results)


def _print_assessment(group: Group, result: Assessment) -> None:
    samples, ranking = group.samples, result.ranking
    print(f"{group.label}: {samples.describe()}; {samples.origin}")
    if samples.origin == "simulated":
        print(SIMULATED)
    print(result.statistics.describe())
    if ranking.fits:
        tested = ["fit p"] if result.goodness else []
        print_table(
            ("family", _mean(group), "95% interval", "log-likelihood", "AICc", *tested, ""),
            [_row(fitted, result) for fitted in ranking.fits],
        )
        print_table(
            ("family", "parameters (95% interval)"),
            [(fitted.family.name, _parameters(fitted)) for fitted in ranking.fits],
        )
    for fitted in ranking.fits:
        if fitted.note:
            print(f"{fitted.family.name}: {fitted.note}")
    for cause in dict.fromkeys(ranking.errors.values()):
        names = ", ".join(name for name, error in ranking.errors.items() if error == cause)
        print(f"{names}: no estimate: {cause}")
    if bound := ranking.mttf_bound:
        time = f"{format_number(bound)} {samples.unit or ''}".rstrip()
        print(f"MTTF at least {time} (one-sided 95% bound, at a constant rate)")


def _mean(group: Group) -> str:
    return f"mean ({group.samples.unit})" if group.samples.unit else "mean"


def _row(fitted: Fit, result: Assessment) -> list[str]:
    ranking, test = result.ranking, result.goodness.get(fitted.family.name)
    return [
        fitted.family.name,
        format_number(fitted.mean),
        format_interval(fitted.mean_ci),
        f"{fitted.loglik:.3f}",
        "-" if fitted.aicc is None else f"{fitted.aicc:.2f}",
        *([f"{test.p_value:.3g}" if test else "-"] if result.goodness else []),
        ranking.verdict if fitted is ranking.best else "tied" if fitted in ranking.tied else "",
    ]


def _parameters(fitted: Fit) -> str:
    return ", ".join(
        f"{name} {format_number(value)} ({format_interval(fitted.parameter_ci[name], 4)})"
        for name, value in fitted.parameters.items()
    )


def _print_comparison(results: _Results) -> None:
    first = results[0][0]
    print(f"\n{first.series} by {first.by}")
    rows = []
    for group, result in results:
        best = result.ranking.best
        cells = (format_number(best.mean), format_interval(best.mean_ci), best.family.name) if best else "---"
        rows.append((group.level, group.samples.n, *cells, group.samples.origin))
    print_table((str(first.by), "n", _mean(first), "95% interval", "family", "origin"), rows)
    comparison = compare_groups([group.samples for group, _ in results])
    print(comparison.describe() if comparison else "no test: no sample is known to be longer than another")
