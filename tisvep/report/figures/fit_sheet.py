"""The plots of several fits as a file of their own."""

import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from tisvep.analysis.fitting.ranking import Ranking
from tisvep.errors import InputError
from tisvep.report.figures.fit_panels import draw_panels

_SUFFIXES = (".png", ".svg", ".pdf")
_MOST_ROWS = 24


def check_sheet(path: Path, rows: int) -> None:
    """Before the fitting, which may take long."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"--plot {path}: end the name in one of {', '.join(_SUFFIXES)}")
    if not path.parent.is_dir():
        raise InputError(f"--plot {path}: there is no folder {path.parent}")
    if rows > _MOST_ROWS:
        raise InputError(
            f"--plot: {rows} groups are more than the {_MOST_ROWS} that a sheet holds; fit fewer"
        )


def write_sheet(path: Path, rows: Sequence[tuple[str, Ranking]]) -> None:
    with (
        rc_context({"font.size": 9, "text.usetex": False, "text.parse_math": False, "svg.fonttype": "none"}),
        warnings.catch_warnings(),
    ):
        # A name in a script that the font lacks shows as boxes, which says as much.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(11.5, 3.9 * len(rows)))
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
        try:
            figure.savefig(path, dpi=130)
        except OSError as error:
            raise InputError(f"--plot: cannot write {path}: {error.strerror}") from error
