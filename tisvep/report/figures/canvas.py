"""The look that all figures share, the mark of their origin, and the forms in which they are saved."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from tisvep.report.figures.standalone import NotebookFigure

INK, MUTED, SHADE, GRID = "#1b2733", "#5c6b7a", "#cfd8e2", "#e9edf2"
BLUE, RED, GREEN = "#0072b2", "#d55e00", "#009e73"
ORIGIN_COLOURS = {"measured": "#0a6b49", "injected": "#5b34a3", "simulated": "#b45309"}

# In inches. Across both columns of a paper, the letters are still near 7 points.
_WIDTH, _HEADER = 8.6, 0.24
_STYLE = {
    "font.size": 8,
    "text.parse_math": False,
    "text.color": INK,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.labelcolor": MUTED,
    "axes.edgecolor": SHADE,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.formatter.useoffset": False,
    "grid.color": GRID,
    "xtick.color": SHADE,
    "xtick.labelcolor": MUTED,
    "ytick.left": False,
    "legend.frameon": False,
    "svg.fonttype": "none",
    # Publishers refuse the default, Type 3.
    "pdf.fonttype": 42,
}


@contextmanager
def canvas(
    title: str, origins: Sequence[str], height: float, *, predicted: bool = False, fit_margins: bool = True
) -> Iterator[Figure]:
    """A figure says by itself where its numbers come from, since it may travel without the page.

    Fitting the margins to the labels takes as long as the drawing, so a figure may set its own.
    """
    with _styled():
        height += _HEADER
        layout = ConstrainedLayoutEngine(rect=(0, 0, 1, 1 - _HEADER / height), wspace=0.06, hspace=0.06)
        figure = NotebookFigure(figsize=(_WIDTH, height), layout=layout if fit_margins else None)
        figure.style = _STYLE
        # Without a canvas of its own, a figure makes a new renderer to measure each text.
        FigureCanvasAgg(figure)
        top, mark = 1 - 0.05 / height, " and ".join(origins)
        mark = f"predicted from {mark} data" if predicted else mark
        figure.text(0.004, top, label(title, 100 - len(mark)), weight="bold", va="top")
        colour = ORIGIN_COLOURS.get(origins[0], MUTED)
        figure.text(0.996, top, mark.upper(), weight="bold", va="top", ha="right", color=colour)
        yield figure
        if fit_margins:
            # Once, and not again for each form in which it is saved.
            layout.execute(figure)
            figure.set_layout_engine(None)


def label(text: str, most: int = 32) -> str:
    """A user's text, short enough to leave room for the plot, and with nothing that XML forbids."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= most else f"{text[: most // 2]}\u2026{text[1 - most // 2 :]}"


def name_rows(axes: Axes, names: Sequence[str], most: int = 30) -> None:
    """From the top down. Of too many to read, every so many are named."""
    step = -(-len(names) // most)
    axes.set_yticks(range(0, len(names), step), names[::step])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(axis="x")


def saved(figure: Figure, form: str, salt: str = "") -> bytes:
    """With no date, so that the same figure gives the same bytes."""
    content = io.BytesIO()
    with _styled(), style.context({"svg.hashsalt": salt or "tisvep"}):
        figure.savefig(
            content, format=form, dpi=200, metadata={"Date" if form == "svg" else "CreationDate": None}
        )
    return content.getvalue()


def inline(figure: Figure, key: str) -> str:
    """SVG for the page, with its text escaped by matplotlib. `key` keeps its ids apart from others."""
    svg = saved(figure, "svg", key).decode()
    svg = re.sub(r"<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    # Every figure would repeat the ids of its groups.
    return re.sub(r' xmlns(:xlink)?="http://www.w3.org/[\w/]*"|(?<=<g) id="[^"]*"', "", svg)


@contextmanager
def _styled() -> Iterator[None]:
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes in a PDF, which says as much.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield
