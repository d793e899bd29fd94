"""The plots of several fits on one sheet."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from tisvep.analysis.fitting.ranking import Ranking
from tisvep.errors import InputError
from tisvep.report.figures.fit_panels import draw_panels
from tisvep.report.figures.standalone import check_plot, standalone

_MOST_ROWS = 24


def check_sheet(path: Path, rows: int) -> None:
    """Before the fitting, which may take long."""
    check_plot(path)
    if rows > _MOST_ROWS:
        raise InputError(
            f"--plot: {rows} groups are more than the {_MOST_ROWS} that a sheet holds; fit fewer"
        )


def draw_sheet(rows: Sequence[tuple[str, Ranking]]) -> Figure:
    with standalone({"text.parse_math": False}, figsize=(11.5, 3.9 * len(rows))) as figure:
        for part, (label, ranking) in zip(
            figure.subfigures(len(rows), squeeze=False).flat, rows, strict=True
        ):
            samples = ranking.samples
            layout = {"left": 0.075, "right": 0.98, "bottom": 0.25, "top": 0.8, "wspace": 0.3}
            panels = part.subplots(1, 3, gridspec_kw=layout)
            captions = draw_panels(panels, ranking)
            part.text(
                0.01, 0.95, f"{label}: {samples.describe()}; {samples.origin}", weight="bold", va="center"
            )
            handles, names = panels[0].get_legend_handles_labels()
            part.legend(
                handles, names, loc="center left", bbox_to_anchor=(0.003, 0.885), ncols=5, frameon=False
            )
            for axes, caption in zip(panels, captions, strict=True):
                text = textwrap.fill(caption[:1].upper() + caption[1:], 56)
                axes.text(0, -0.24, text, transform=axes.transAxes, va="top", size=7.5)
    return figure
