"""The gamma family. A point is the log of its mean, in units of the central time, and of its shape."""

import math

import numpy as np

from tisvep.analysis.fitting.estimators.existence import TOO_WIDE, require_spread
from tisvep.analysis.fitting.family import Estimate, Family, NoEstimate, Parameters
from tisvep.analysis.fitting.numerics.curve_limits import RegionCurve
from tisvep.analysis.fitting.numerics.incomplete_gamma import (
    excess,
    log_density,
    log_quantile,
    log_summit,
    log_tails,
)
from tisvep.analysis.fitting.numerics.likelihood import central_time
from tisvep.analysis.fitting.numerics.newton import Height, batched, climb
from tisvep.analysis.fitting.numerics.profile import LOG_LARGEST, Constraint, Region, from_log
from tisvep.analysis.samples import Floats, Mask, Samples
from tisvep.distributions.gamma import DISTRIBUTION

_LOG_SHAPES = (-20.0, 60.0)
# Gauss's three-point rule on [0, 1]. It is right to 1e-12 where the log density changes by under _GENTLE.
_NODES = 0.5 + math.sqrt(0.15) * np.array([-1, 0, 1])
_WEIGHTS = np.array([5, 8, 5]) / 18
_GENTLE = 0.05


class GammaSearch:
    """The maximum over shapes from exp(`least_log_shape`) up, and the region around it."""

    def __init__(self, samples: Samples, least_log_shape: float = _LOG_SHAPES[0]) -> None:
        require_spread(samples)
        self.log_centre = math.log(central_time(samples))
        times = (-LOG_LARGEST - self.log_centre, LOG_LARGEST - self.log_centre)
        shapes = (least_log_shape, _LOG_SHAPES[1])
        height = _height(samples, self.log_centre)
        starts = _starts(samples, self.log_centre)
        starts[:, 1] = starts[:, 1].clip(*shapes)
        self.peak = climb(height, starts[height(starts).argmax()], (times, shapes))
        log_mean, log_shape = self.peak.point
        if log_mean - min(log_shape, 0) >= times[1] or log_shape <= _LOG_SHAPES[0]:
            raise NoEstimate(TOO_WIDE)
        if not self.peak.arrived:
            raise NoEstimate("the search did not converge")
        self.region = Region(height, [self.peak])
        error = 1 / math.sqrt(samples.events)
        mean_error = error * math.exp(-log_shape / 2)
        self.charts = {
            "mean": Constraint(lambda at: at[0], [1], lambda x, _: x, lambda _: [shapes], times, mean_error),
            "shape": Constraint(
                lambda at: at[1], [0], lambda x, _: x, lambda _: [times], shapes, 1.4 * error
            ),
            "scale": Constraint(
                lambda at: at[0] - at[1],
                [0],
                lambda x, free: free[:, 0] - x,
                lambda x: [(x + shapes[0], x + shapes[1])],
                times,
                1.4 * error,
            ),
        }

    def limit(self, name: str, score: float) -> float:
        value, _ = self.region.edge(self.charts[name], score)
        return from_log(value if name == "shape" else value + self.log_centre)

    def curve(self) -> RegionCurve:
        mean = self.charts["mean"]
        return RegionCurve(
            self.region.edge,
            self.log_centre,
            lambda times, at: np.exp(log_tails(np.exp(at[1]), np.log(times) - at[0])[1]),
            mean.free,
            lambda log_time, log_hazard, free: log_time - log_quantile(np.exp(free[:, 0]), log_hazard),
            lambda log_time, _: mean.box(log_time),
            mean.span,
            self.charts["shape"].error,
            math.exp(-self.peak.point[1] / 2),
        )


def _starts(samples: Samples, log_centre: float) -> Floats:
    """Around the moments of the midpoints, and at the central time in case wide intervals spoil those."""
    informative = samples.middle > 0
    y, count = np.log(samples.middle[informative]) - log_centre, samples.count[informative]
    log_mean = math.log(np.average(np.exp(y - y.max()), weights=count)) + y.max()
    gap = max(float(np.average(excess(y - log_mean), weights=count)), 1e-24)
    log_shape = math.log((3 - gap + math.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap))
    exponential = log_mean + math.log(count.sum() / samples.events)
    return np.array([(log_mean, log_shape), (exponential, min(log_shape, 0)), (0, log_shape)])


def _height(samples: Samples, log_centre: float) -> Height:
    def rows(times: Floats, chosen: Mask) -> tuple[Floats, Floats]:
        distinct, index = np.unique(times[chosen], return_inverse=True)
        return np.log(distinct) - log_centre, np.bincount(index, samples.count[chosen]).astype(float)

    # The exact times enter only through three sums, taken about their own mean.
    y, count = np.log(samples.lower[samples.exact]) - log_centre, samples.count[samples.exact]
    exact, log_times = count.sum(), (count * (y + log_centre)).sum()
    pivot = math.log(np.average(np.exp(y - y.max()), weights=count)) + y.max() if exact else 0.0
    spread, remainder = (count * excess(y - pivot)).sum(), (count * np.expm1(y - pivot)).sum()
    tails = [rows(samples.upper, samples.left), rows(samples.lower, samples.right & (samples.lower > 0))]
    lower, upper, within = (it[samples.between] for it in (samples.lower, samples.upper, samples.count))
    starts, widths = np.log(lower) - log_centre, np.log1p((upper - lower) / lower)

    def height(points: Floats) -> Floats:
        log_mean, shape = points[:, :1], np.exp(points[:, 1:])
        total = np.zeros(len(points))
        if exact:
            shift = pivot - log_mean
            misfit = spread + exact * excess(shift) + remainder * np.expm1(shift)
            total += (exact * log_summit(shape) - shape * misfit - log_times)[:, 0]
        for side, (ends, weights) in enumerate(tails):
            if ends.size:
                total += (log_tails(shape, ends - log_mean)[side] * weights).sum(axis=1)
        if starts.size:
            total += (_log_inside(shape, starts - log_mean, widths) * within).sum(axis=1)
        return total

    return batched(height, 1 + starts.size + sum(ends.size for ends, _ in tails))


def _log_inside(shape: Floats, u: Floats, width: Floats) -> Floats:
    """A narrow interval's chance is integrated, since the difference of its tails is mostly rounding."""
    shape, u, width = np.broadcast_arrays(shape, u, width)
    result = np.empty(u.shape)
    narrow = width * (1 + shape * np.abs(np.expm1(u)) + np.sqrt(shape * np.exp(u))) < _GENTLE
    if narrow.any():
        k, start, span = shape[narrow], u[narrow], width[narrow]
        logs = -k * excess(start + span * _NODES[:, None])
        relative = (_WEIGHTS[:, None] * np.exp(logs - logs[1])).sum(axis=0)
        result[narrow] = log_summit(k) + logs[1] + np.log(span * relative)
    if not narrow.all():
        start = u[~narrow]
        below, above = log_tails(shape[~narrow], np.stack([start, start + width[~narrow]]))
        near, far = np.where(start > 0, above, below[::-1])
        result[~narrow] = near + np.log(-np.expm1(far - near))
    return result


def _estimate(samples: Samples) -> Estimate:
    search = GammaSearch(samples)
    parameters = {name: search.limit(name, 0) for name in ("shape", "scale")}
    return Estimate(parameters, search.limit("mean", 0), search.peak.value, search.limit)


def _arguments(times: Floats, parameters: Parameters) -> tuple[Floats, Floats]:
    shape = parameters["shape"]
    return np.array(float(shape)), np.log(times / (shape * parameters["scale"]))


def _survival(times: Floats, parameters: Parameters) -> Floats:
    with np.errstate(all="ignore"):
        return np.exp(log_tails(*_arguments(times, parameters))[1])


FAMILY = Family(
    DISTRIBUTION,
    _estimate,
    survival=_survival,
    density=lambda times, fitted: np.exp(log_density(*_arguments(times, fitted))) / times,
    draw=lambda generator, n, fitted: generator.gamma(fitted["shape"], fitted["scale"], n),
    curve=lambda samples: GammaSearch(samples).curve(),
)
