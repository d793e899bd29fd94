"""The kinds of number that tables hold."""

from tisvep.analysis.formatting import (
    finite,
    format_duration,
    format_durations,
    format_interval,
    format_number,
)
from tisvep.analysis.models.availability import Availability
from tisvep.report.blocks import Cell, ReportColumn

DIGITS = 4
ORIGIN = ReportColumn("Origin", "origin", "origin")
NOTHING = Cell("", ())


def count(value: int | None) -> Cell:
    return NOTHING if value is None else Cell(f"{value:,}", (value,))


def number(value: float | None, form: str = "") -> Cell:
    if value is None:
        return NOTHING
    return Cell(format(value, form) if form else format_number(value, DIGITS), (finite(value),))


def interval(ends: tuple[float, float], digits: int = DIGITS) -> Cell:
    return Cell(format_interval(ends, digits), tuple(map(finite, ends)))


def duration(seconds: float | None) -> Cell:
    return Cell("no estimate", ()) if seconds is None else Cell(format_duration(seconds, DIGITS), (seconds,))


def durations(ends: tuple[float, float] | None, like: float | None) -> Cell:
    if ends is None or like is None:
        return Cell("none", ())
    text = (
        format_duration(like, DIGITS) if ends[0] == ends[1] == like else format_durations(ends, like, DIGITS)
    )
    return Cell(text, tuple(map(finite, ends)))


def availability(it: Availability, places: int = 8) -> Cell:
    return Cell(it.written(places) if it.down else "1", (it.up,))


def availabilities(ends: tuple[Availability, Availability] | None, places: int = 8) -> Cell:
    if ends is None:
        return Cell("none", ())
    return Cell(" to ".join(availability(it, places).text for it in ends), tuple(it.up for it in ends))
