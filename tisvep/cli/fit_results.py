"""Prints the fits of what `tisvep fit` has read."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import typer

from tisvep.analysis.fitting.assessment import Assessment
from tisvep.analysis.fitting.ranking import Fit, choose_families
from tisvep.analysis.formatting import format_interval, format_number
from tisvep.analysis.sources.observations import Group, Observations
from tisvep.analysis.statistics.comparison import compare_groups
from tisvep.api.fits import Fits, fit_groups, levels_as_json, plot_fits
from tisvep.cli.output import SIMULATED, print_json, print_table, save_plot, warn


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


def show_fits(observations: Observations, options: FitOptions) -> None:
    choose_families(options.families)
    series = observations.only_series() if options.as_json and options.series is None else options.series
    groups = observations.groups(series, options.by)
    if options.plot:
        from tisvep.report.figures.fit_sheet import check_sheet

        check_sheet(options.plot, len(groups))
    for note in observations.notes:
        warn(note)
    results = fit_groups(
        groups, options.families, options.bootstrap, options.seed, observations.notes, options.scheduler
    )
    if options.as_json:
        for result in results:
            _warn(result)
        print_json(results[0].as_json() if options.by is None else levels_as_json(results))
    else:
        for index, name in enumerate(dict.fromkeys(group.series for group in groups)):
            print(end="\n" if index else "")
            _print_series([it for it in results if it._group.series == name])
    if options.plot:
        save_plot(plot_fits(results), options.plot)
    if any(result.best is None for result in results):
        raise typer.Exit(1)


def _warn(result: Fits) -> None:
    for note in result._notes:
        warn(f"{result._group.label}: {note}")


def _print_series(results: Sequence[Fits]) -> None:
    for index, result in enumerate(results):
        print(end="\n" if index else "")
        _print_assessment(result._group, result._assessment)
        _warn(result)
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


def _print_comparison(results: Sequence[Fits]) -> None:
    first = results[0]._group
    print(f"\n{first.series} by {first.by}")
    rows = []
    for result in results:
        group, best = result._group, result.best
        cells = (format_number(best.mean), format_interval(best.mean_ci), best.family) if best else "---"
        rows.append((group.level, group.samples.n, *cells, group.samples.origin))
    print_table((str(first.by), "n", _mean(first), "95% interval", "family", "origin"), rows)
    comparison = compare_groups([it._group.samples for it in results])
    print(comparison.describe() if comparison else "no test: no sample is known to be longer than another")
