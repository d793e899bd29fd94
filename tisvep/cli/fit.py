"""`tisvep fit`: distributions from a run or a data file."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from tisvep.cli.options import Scheduler
from tisvep.cli.output import JsonFlag
from tisvep.distributions import fitted_names
from tisvep.errors import InputError


def _option(panel: str, metavar: str, help_text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar=metavar, help=help_text, rich_help_panel=panel)
    return option


_TIMES = "The times in a file"
_LOG = "An up/down log"
_OPEN = "What a file may leave open"
_column = partial(_option, _TIMES, "COLUMN")


def fit(
    source: Annotated[
        Path, typer.Argument(metavar="FILE|RUN", help="A run's folder; or CSV, xlsx, MATLAB or an export.")
    ],
    series: Annotated[str | None, typer.Option(metavar="NAME", help="Fit only this series.")] = None,
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="Fit each level of this factor or column.")
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Keep only such rows, or with != all others; repeatable."),
    ] = None,
    dist: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FAMILY",
            help=f"One of {', '.join(fitted_names())}; repeatable. Default: all.",
        ),
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option(
            "--unit", metavar="UNIT", help="ms, s, min, h, d or y: of a file's times and the result."
        ),
    ] = None,
    bootstrap: Annotated[
        int | None, typer.Option(min=19, metavar="N", help="Test each fit's goodness on N simulated samples.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Fixes the bootstrap's draws.")] = 0,
    scheduler: Scheduler = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the fits to a .png, .svg or .pdf file.")
    ] = None,
    column: Annotated[str | None, _column("The times.")] = None,
    event: Annotated[str | None, _column("A flag in which 1 means failed.")] = None,
    censored: Annotated[str | None, _column("A flag in which 1 means censored.")] = None,
    censored_file: Annotated[
        Path | None, _option(_TIMES, "FILE", "One flag for each time, in which 1 means censored.")
    ] = None,
    lower: Annotated[str | None, _column("Lower bounds, in place of --column.")] = None,
    upper: Annotated[str | None, _column("Upper bounds; an empty one means right-censored.")] = None,
    start: Annotated[str | None, _column("When each period began, in place of --column.")] = None,
    end: Annotated[str | None, _column("When it ended; an empty one means right-censored.")] = None,
    until: Annotated[
        str | None, _option(_TIMES, "TIME", "When observation ended. Default: the file's latest time.")
    ] = None,
    count: Annotated[str | None, _column("How many samples each row stands for.")] = None,
    timestamp: Annotated[
        str | None, _option(_LOG, "COLUMN", "The time of each row. Gives the series ttf and ttr.")
    ] = None,
    up: Annotated[str | None, _option(_LOG, "COLUMN", "The state, in which 1 means up.")] = None,
    down: Annotated[str | None, _option(_LOG, "COLUMN", "The state, in which 1 means down.")] = None,
    per: Annotated[str | None, _option(_LOG, "COLUMN", "Each of its values has a log of its own.")] = None,
    log: Annotated[str | None, _option(_LOG, "KIND", "What the rows are: changes or polls.")] = None,
    keep_first: Annotated[
        bool,
        typer.Option("--keep-first", help="The first period began at the first row.", rich_help_panel=_LOG),
    ] = False,
    sheet: Annotated[str | None, _option(_OPEN, "NAME", "The workbook's sheet.")] = None,
    decimal: Annotated[str | None, _option(_OPEN, "MARK", "point or comma.")] = None,
    dates: Annotated[
        str | None, _option(_OPEN, "FORM", "dmy, mdy, ymd, unix, spreadsheet or numbers.")
    ] = None,
    timezone: Annotated[
        str | None, _option(_OPEN, "ZONE", "Of times without an offset, such as Europe/Lisbon.")
    ] = None,
    encoding: Annotated[str | None, _option(_OPEN, "NAME", "The code page, such as cp1251.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Fit distributions to times, censored or not, and rank them."""
    from tisvep.analysis.sources import read_observations
    from tisvep.analysis.sources.options import Columns, Conventions
    from tisvep.cli.fit_results import FitOptions, show_fits

    if scheduler is not None and bootstrap is None:
        raise InputError("--scheduler shares the work of a bootstrap; add --bootstrap N, or leave it out")
    columns = Columns(
        column=column,
        event=event,
        censored=censored,
        lower=lower,
        upper=upper,
        count=count,
        start=start,
        end=end,
        timestamp=timestamp,
        up=up,
        down=down,
        per=per,
    )
    reading = Conventions(
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        dates=dates,
        timezone=timezone,
        until=until,
        censored_file=censored_file,
        log=log,
        keep_first=keep_first,
    )
    observations = read_observations(source, columns, by, unit, reading, where or [])
    show_fits(observations, FitOptions(series, by, dist or [], bootstrap, seed, scheduler, plot, as_json))
