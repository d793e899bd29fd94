"""Means with their intervals, over the samples that gave them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tisvep.analysis.formatting import fitting_unit
from tisvep.report.blocks import origins_of
from tisvep.report.figures.canvas import MUTED, ORIGIN_COLOURS, canvas, label, name_rows
from tisvep.report.findings import Contrast
from tisvep.units import SECONDS_IN

KEY = (
    "A diamond is a mean, and its bar the 95% interval. A dot is the middle of a sample's bounds; "
    "a triangle means at least this long."
)
_ACROSS, _MOST_PANELS, _MOST_NAMED, _MOST_DOTS = 3, 12, 24, 1500
_GOLDEN = (5**0.5 - 1) / 2


def draw_means(title: str, contrasts: Sequence[Contrast]) -> Figure:
    """A panel for each series, with a row for each of its timings."""
    if len(contrasts) > _MOST_PANELS:
        title, contrasts = f"{title} (the first {_MOST_PANELS} series)", contrasts[:_MOST_PANELS]
    origins = origins_of(it.summary.origin for contrast in contrasts for it in contrast.timings)
    most = max(len(it.timings) for it in contrasts)
    longest = max(len(it.label) for contrast in contrasts for it in contrast.timings) if most > 1 else 0
    across = min(len(contrasts), 2 if longest > 10 or len(contrasts) == 4 else _ACROSS)
    down = -(-len(contrasts) // across)
    height = 0.8 + min(most, _MOST_NAMED) * (0.34 if most <= 6 else 0.17)
    with canvas(title, origins, down * height) as figure:
        for index, contrast in enumerate(contrasts, 1):
            _panel(figure.add_subplot(down, across, index), contrast, len(origins) > 1)
    return figure


def _panel(axes: Axes, contrast: Contrast, mixed: bool) -> None:
    timings = contrast.timings
    unit = fitting_unit(max(it.summary.mean or float(it.samples.middle.max()) for it in timings))
    scale = SECONDS_IN[unit]
    for row, it in enumerate(timings):
        samples, summary, colour = it.samples, it.summary, ORIGIN_COLOURS[it.summary.origin]
        heights = row + 0.6 * (np.arange(samples.n) * _GOLDEN + 0.5) % 0.6 - 0.3
        many = samples.n * len(timings) > _MOST_DOTS
        for chosen, marker in ((~samples.right, "o"), (samples.right, ">")):
            if chosen.any():
                places = samples.middle[chosen] / scale, heights[chosen]
                axes.plot(*places, marker, color=MUTED, ms=3.5, mew=0, alpha=0.4, rasterized=many)
        if summary.mean_ci:
            axes.plot(np.divide(summary.mean_ci, scale), [row, row], "|-", color=colour, lw=1.8, ms=7)
        if summary.mean is not None:
            axes.plot(summary.mean / scale, row, "D", color=colour, mec="white", mew=0.6, ms=6)
    differ = len({it.summary.origin for it in timings}) > 1
    names = [label(it.label, 22) + (f"\n({it.summary.origin})" if differ else "") for it in timings]
    name_rows(axes, names if len(timings) > 1 else [""], _MOST_NAMED)
    origin = f" ({timings[0].summary.origin})" if mixed and not differ else ""
    axes.set(title=label(contrast.series, 28) + origin, xlabel=f"time ({unit})")
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
