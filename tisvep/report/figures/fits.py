"""A series beside its fits."""

from matplotlib.figure import Figure

from tisvep.report.figures.canvas import canvas
from tisvep.report.figures.fit_panels import draw_panels
from tisvep.report.findings import SeriesFindings


def draw_fits(title: str, series: SeriesFindings) -> tuple[Figure, str]:
    """With what each panel shows."""
    with canvas(title, [series.ranking.samples.origin], 2.45, fit_margins=False) as figure:
        margins = {"left": 0.08, "right": 0.98, "bottom": 0.25, "top": 0.89, "wspace": 0.38}
        panels = figure.subplots(1, 3, gridspec_kw=margins)
        # The samples of a single trial are told apart by their order.
        trials = series.trials if len(set(series.trials)) > 1 else None
        shown = draw_panels(panels, series.ranking, trials, marked=False)
        figure.legend(*panels[0].get_legend_handles_labels(), loc="lower center", ncols=5, borderpad=0)
    sides = zip(("Left", "Middle", "Right"), shown, strict=True)
    return figure, " ".join(f"{side}: {what}." for side, what in sides if what)
