"""A safeguarded Newton search. SciPy's optimizers take longer to import than a fit takes to run."""

import math
from collections.abc import Callable

from tisvep.analysis.fitting.family import NoEstimate

_MOST_STEPS = 300


def falling_root(
    function: Callable[[float], tuple[float, float]],
    start: float,
    stride: float,
    limits: tuple[float, float],
    close: Callable[[float, float], bool],
) -> float:
    """Where a falling function, given with its slope, crosses zero; or the limit that it has not by.

    Until the root is bracketed no step is longer than `stride`, which doubles each time.
    `close` says whether a value and slope are near enough for one last Newton step to finish.
    """
    below, above = -math.inf, math.inf
    x, last = min(max(start, limits[0]), limits[1]), math.inf
    for _ in range(_MOST_STEPS):
        value, slope = function(x)
        if math.isnan(value):
            break
        step = -value / slope if slope < 0 else math.copysign(math.inf, value)
        if value == 0:
            return x
        if slope < 0 and close(value, slope):
            return x + step
        below, above = (x, above) if value > 0 else (below, x)
        if below >= limits[1] or above <= limits[0] or above - below <= 1e-15 * abs(x):
            return x
        crawling = abs(step) > last / 2
        if math.isinf(above - below):
            step = math.copysign(min(max(abs(step), 2 * last) if crawling else abs(step), stride), value)
            stride *= 2
        elif crawling or not below < x + step < above:
            step = (below + above) / 2 - x
        x, last = min(max(x + step, limits[0]), limits[1]), abs(step)
    raise NoEstimate("the search did not converge")
