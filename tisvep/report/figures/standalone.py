"""A figure outside a report: a command saves it, or a notebook shows it."""

import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from tisvep.errors import InputError

_SUFFIXES = (".png", ".svg", ".pdf")
_STYLE = {"font.size": 9, "text.usetex": False, "svg.fonttype": "none"}


class NotebookFigure(Figure):
    """Made without pyplot, which would open windows and keep every figure alive."""

    style: Mapping[str, Any] = _STYLE

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        # Ticks and fonts are settled only now.
        with _styled(self.style):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        """A notebook knows how to show a plain figure only once pyplot is in use."""
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=100)
        return content.getvalue()


@contextmanager
def standalone(style: Mapping[str, Any], **options: Any) -> Iterator[Figure]:
    with _styled(style := {**_STYLE, **style}):
        figure = NotebookFigure(**options)
        figure.style = style
        yield figure


def check_plot(path: Path) -> None:
    """Before the work, which may take long."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"--plot {path}: end the name in one of {', '.join(_SUFFIXES)}")
    if not path.parent.is_dir():
        raise InputError(f"--plot {path}: there is no folder {path.parent}")


def write_plot(figure: Figure, path: Path) -> None:
    try:
        figure.savefig(path, dpi=130)
    except OSError as error:
        raise InputError(f"--plot: cannot write {path}: {error.strerror}") from error


@contextmanager
def _styled(style: Any) -> Iterator[None]:
    with rc_context(style), warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which says as much.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield
