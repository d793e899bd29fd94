"""A few thousand weighted points that give the same sum of any smooth function as a million do."""

from itertools import pairwise

import numpy as np
import scipy
from numpy.polynomial.chebyshev import chebvander

from tisvep.analysis.samples import Floats, Indices

_DEGREE = 7
_WANTED = np.add.outer(np.arange(_DEGREE + 1), np.arange(_DEGREE + 1)) <= _DEGREE
_MISMATCH = 1e-11  # Of a cell's moments, which lie from -1 to 1.
_FEWEST_IN_A_CELL = 64
_CANDIDATES = (200, 800, 3200)


def gauss_points(y: Floats, count: Floats, width: float) -> tuple[Floats, Floats]:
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


def stand_ins(x: Floats, y: Floats, count: Floats) -> tuple[Indices, Floats]:
    """Some of the points, and weights above zero that keep the moments of each cell of side 1.

    There is no Gauss rule for a plane in which the points may lie anyhow, or along a curve.
    """
    # Narrow numbers are sorted several times as fast.
    cells = [(it - it.min()).astype(np.min_scalar_type(int(np.ptp(it)))) for it in (x, y)]
    order = np.lexsort(cells)
    changes = np.flatnonzero(np.diff(cells[0][order]) | np.diff(cells[1][order])) + 1
    x, y, weights = x[order], y[order], count[order]
    for start, end in pairwise([0, *changes.tolist(), len(order)]):
        if end - start >= _FEWEST_IN_A_CELL:
            _reweigh(x[start:end], y[start:end], weights[start:end])
    return order[weights > 0], weights[weights > 0]


def _reweigh(x: Floats, y: Floats, weights: Floats) -> None:
    """Leaves them as they are if no few will do."""
    across, up = (chebvander((it - it.min()) * (2 / (np.ptp(it) or 1)) - 1, _DEGREE).T for it in (x, y))
    total, extremes = weights.sum(), [x.argmin(), x.argmax(), y.argmin(), y.argmax()]
    # Unlike `@`, einsum starts no threads, which on a busy machine cost more than the sums.
    moments = np.einsum("ik,jk", across, up * (weights / total))[_WANTED]
    for size in sorted({min(it, len(x)) for it in _CANDIDATES}):
        some = np.union1d(np.linspace(0, len(x) - 1, size).round().astype(int), extremes)
        try:
            shares, mismatch = scipy.optimize.nnls((across[:, None, some] * up[:, some])[_WANTED], moments)
        except RuntimeError:
            continue
        if mismatch < _MISMATCH:
            weights[:] = 0
            weights[some] = shares * (total / shares.sum())
            return
