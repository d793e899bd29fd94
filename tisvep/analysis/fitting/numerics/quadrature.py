"""A few thousand weighted points that give the same sum of any smooth function as a million do."""

import numpy as np

from tisvep.analysis.samples import Floats


def condense(y: Floats, count: Floats, width: float) -> tuple[Floats, Floats]:
    """Gauss's two-point rule in each cell of that width: it keeps the cell's count and three moments.

    A point's term in the sum of f is then off by at most `width`^4 / 1536 times f's fourth derivative.
    """
    least = y.min()
    within = y - least
    within /= width
    cells = within.astype(np.intp)
    within -= cells
    terms = count.copy()
    totals = np.bincount(cells, terms)
    filled = np.flatnonzero(totals)
    totals = totals[filled]
    mean, square, cube = (
        np.bincount(cells, np.multiply(terms, within, out=terms))[filled] / totals for _ in range(3)
    )
    # Where a cell's points coincide, its variance and skew are mere rounding. Bounded, they do no harm.
    variance = np.maximum(square - mean**2, 1e-18)
    lean = ((cube - 3 * mean * square + 2 * mean**3) / variance).clip(-1, 1) / 2
    reach = np.sqrt(lean**2 + variance)
    sides = np.array([[-1], [1]])
    return (
        (least + width * (filled + mean + lean + sides * reach)).ravel(),
        (totals * (1 - sides * lean / reach) / 2).ravel(),
    )
