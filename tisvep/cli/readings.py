import csv
from collections import defaultdict
from pathlib import Path
from typing import Annotated, Any

import typer

from tisvep.cli.options import RunFolder
from tisvep.cli.output import JsonFlag, print_json, print_table
from tisvep.errors import InputError


def readings(
    folder: RunFolder,
    trial: Annotated[int | None, typer.Option(metavar="N", help="Take only this trial.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write them to a new CSV file.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show what a run's samplers saw, and whether it drifts with time."""
    from tisvep.journal.reader import read_run
    from tisvep.journal.readings import Reading, read_readings

    simulated = read_run(folder).info.origin == "simulated"
    rows = [row for row in read_readings(folder) if trial in (None, row.trial)]
    if not rows:
        cause = "mock agents sample nothing" if simulated else "name a sampler under 'collectors'"
        raise InputError(f"{folder} has no readings{'' if trial is None else f' in trial {trial}'}; {cause}")
    if out is not None:
        try:
            with out.open("x", newline="") as file:
                csv.writer(file, lineterminator="\n").writerows([Reading._fields, *rows])
        except OSError as error:
            raise InputError(f"{out}: {error.strerror}") from error
    points = defaultdict(list)
    for row in rows:
        points[row.quantity].append((row.time / 3600, row.value))
    results = [_describe(quantity, *zip(*pairs, strict=True)) for quantity, pairs in points.items()]
    if as_json:
        print_json(results)
    else:
        print_table(
            ("quantity", "n", "mean", "slope an hour", "95% interval", "p", "trend"), map(_row, results)
        )


def _describe(quantity: str, hours: tuple[float, ...], values: tuple[float, ...]) -> dict[str, Any]:
    from tisvep.analysis.statistics.ageing import find_trend

    trend = find_trend(hours, values)
    return {
        "quantity": quantity,
        "n": len(values),
        "mean": sum(values) / len(values),
        "slope_per_hour": trend and trend.slope,
        "slope_ci": trend and trend.slope_ci,
        "p": trend and trend.p,
    }


def _row(result: dict[str, Any]) -> tuple[object, ...]:
    head = result["quantity"], result["n"], f"{result['mean']:.5g}"
    if result["p"] is None:
        return *head, "", "", "", "too few readings"
    slope = result["slope_per_hour"]
    verdict = "none shown" if result["p"] >= 0.05 or not slope else "rising" if slope > 0 else "falling"
    return (
        *head,
        f"{slope:.4g}",
        "{:.4g} to {:.4g}".format(*result["slope_ci"]),
        f"{result['p']:.2g}",
        verdict,
    )
