"""Timelines: a lane for each thing that happens, and a bar for each time that it does."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tisvep.analysis.formatting import fitting_unit
from tisvep.journal.outages import Span
from tisvep.report.figures.canvas import BLUE, MUTED, ORIGIN_COLOURS, RED, canvas, label, name_rows
from tisvep.units import SECONDS_IN

MOST_LANES = 20
_COLOURS = {"message": BLUE, "wait": MUTED, "outage": RED, "fault": ORIGIN_COLOURS["injected"]}
_WATCHED = "#d9f0e6"
# Past so many bars in a lane they run together, and the first few get a panel of their own.
_CROWDED, _ENLARGED, _MOST_VECTORS = 60, 15, 1000


@dataclass(frozen=True)
class Lane:
    name: str
    kind: str  # A key of _COLOURS.
    bars: list[Span] = field(default_factory=list)
    watched: list[Span] = field(default_factory=list)
    remark: str = ""


def draw_lanes(title: str, origin: str, lanes: Sequence[Lane], window: Span, since: str) -> Figure:
    if len(lanes) > MOST_LANES:
        title, lanes = f"{title} (the first {MOST_LANES} of {len(lanes)} lanes)", lanes[:MOST_LANES]
    busiest = max((lane.bars for lane in lanes), key=len)
    windows = [window, *([(busiest[0][0], busiest[_ENLARGED][0])] if len(busiest) > _CROWDED else [])]
    with canvas(title, [origin], len(windows) * (0.6 + 0.25 * len(lanes))) as figure:
        for index, it in enumerate(windows):
            axes = figure.add_subplot(len(windows), 1, index + 1)
            _panel(axes, lanes, it, f"{since}, the first part enlarged" if index else since, not index)
    return figure


def _panel(axes: Axes, lanes: Sequence[Lane], window: Span, since: str, remarks: bool) -> None:
    start, end = window[0], max(window[1], window[0] + 1e-3)
    unit = fitting_unit(end)
    scale = SECONDS_IN[unit]

    def within(spans: list[Span]) -> list[Span]:
        return [(low / scale, (high - low) / scale) for low, high in spans if high >= start and low <= end]

    for row, lane in enumerate(lanes):
        bars, colour = within(lane.bars), _COLOURS[lane.kind]
        many = len(bars) + len(lane.watched) > _MOST_VECTORS
        axes.broken_barh(within(lane.watched), (row - 0.28, 0.56), color=_WATCHED, lw=0, rasterized=many)
        axes.broken_barh(bars, (row - 0.28, 0.56), color=colour, lw=0, rasterized=many)
        # Widening a bar until it shows would overstate the time, so a mark above it says that it is there.
        slight = [low for low, width in bars if width * scale < (end - start) / 600]
        axes.plot(slight, [row - 0.36] * len(slight), "v", color=colour, ms=3.5, mew=0, rasterized=many)
        if remarks:
            place = axes.get_yaxis_transform()
            axes.text(1.01, row, lane.remark, transform=place, va="center", color=MUTED)
    name_rows(axes, [label(lane.name, 40) for lane in lanes])
    margin = (end - start) / 150
    axes.set(xlim=((start - margin) / scale, (end + margin) / scale), xlabel=f"time ({unit}) {since}")
