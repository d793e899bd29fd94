"""Estimates a family whose time, or log time, has a location and a scale."""

import math

import numpy as np

from tisvep.analysis.fitting.estimators.existence import SAME, TOO_WIDE, require_spread
from tisvep.analysis.fitting.family import NoEstimate
from tisvep.analysis.fitting.numerics.curve_limits import LOG_HAZARDS
from tisvep.analysis.fitting.numerics.likelihood import Likelihood, Shift, Standard, Surface, no_shift
from tisvep.analysis.fitting.numerics.profile import LOG_LARGEST, from_log, profile_limit
from tisvep.analysis.fitting.numerics.root_finding import falling_root
from tisvep.analysis.samples import Samples

_MOST_STEPS = 200
_LOG_B_SPAN = (-40.0, 40.0)
# On a linear axis, the positions of time 0 and of a time too long to mean anything.
_LINEAR_SPAN = (-1.0, 1e12)


class LocationScale:
    """The maximum. Each quantity is given at a normal score: at 0 its estimate, elsewhere a limit."""

    def __init__(self, samples: Samples, standard: Standard) -> None:
        require_spread(samples, standard.logarithmic)
        self._likelihood = Likelihood(samples, standard)
        self._a, self._b, self._peak = _climb(self._likelihood, _first_b(self._likelihood))
        self.loglik = self._peak.value
        if standard.logarithmic and not all(0 < time < math.inf for time in (self.mean(), self.location())):
            raise NoEstimate(TOO_WIDE)

    def mean(self, score: float = 0) -> float:
        return self._time(self._likelihood.standard.mean_shift, score)

    def location(self, score: float = 0) -> float:
        """As a time, even where the axis is logarithmic."""
        return self._time(no_shift, score)

    def time(self, log_hazard: float, score: float) -> float:
        z = self._likelihood.standard.z_at(log_hazard)
        return self._time(lambda scale: (z * scale, z, 0), score)

    def log_hazard(self, time: float, score: float) -> float:
        """With z held at the time's position y, the points lie on the line a = b y - z."""
        likelihood, peak, standard = self._likelihood, self._peak, self._likelihood.standard
        y, log_b, here = float(likelihood.position(np.array(time))), math.log(self._b), peak

        def height(z: float) -> tuple[float, float]:
            nonlocal log_b

            def slope(log_b: float) -> tuple[float, float]:
                nonlocal here
                b = math.exp(log_b)
                here = likelihood.at(b * y - z, b)
                along = b * (here.a * y + here.b)
                return along, along + b * b * (here.aa * y * y + 2 * here.ab * y + here.bb)

            # The best b on the parabola at the peak, which spares a search from far up a steep side.
            guess = self._b + (z - estimate) * (peak.aa * y + peak.ab) / curve
            log_b = falling_root(slope, math.log(guess) if guess > 0 else log_b, 0.5, _LOG_B_SPAN, _arrived)
            # A far time magnifies the error in `here.a`. This is its value after the search's last step.
            bend = here.aa * y * y + 2 * here.ab * y + here.bb
            step = (here.a * y + here.b) / bend if bend < 0 else 0.0
            return here.value, (here.aa * y + here.ab) * step - here.a

        y = min(y, _LINEAR_SPAN[1])
        estimate, curve = self._b * y - self._a, peak.aa * y * y + 2 * peak.ab * y + peak.bb
        low, high = map(standard.z_at, LOG_HAZARDS)
        error = math.sqrt(-curve / _determinant(peak))
        # In standard errors, since z may be thousands of them from anything that matters.
        span = ((low - estimate) / error, (high - estimate) / error)
        if span[score > 0] * score <= 0:
            return math.copysign(math.inf, score)

        def standardized(x: float) -> tuple[float, float]:
            value, slope = height(estimate + x * error)
            return value, slope * error

        bounds = (min(span[0], -1), max(span[1], 1))
        z = estimate + error * profile_limit(standardized, 0, self.loglik, 1, score, bounds)
        if not low < z < high:
            return math.copysign(math.inf, z)
        return math.log(-standard.log_survival(np.array([z])).value[0])

    def scale(self, score: float = 0) -> float:
        peak, likelihood = self._peak, self._likelihood
        last_a, last_b, here = self._a, self._b, peak

        def height(log_b: float) -> tuple[float, float]:
            nonlocal last_a, last_b
            b = math.exp(log_b)

            def slope(a: float) -> tuple[float, float]:
                nonlocal here
                here = likelihood.at(a, b)
                return here.a, here.aa

            drift = -here.ab / here.aa if here.aa < 0 else 0.0
            start = last_a + drift * (b - last_b)
            last_a, last_b = falling_root(slope, start, 0.5, (-math.inf, math.inf), _arrived), b
            return here.value, b * here.b

        error = math.sqrt(-peak.aa / _determinant(peak)) / self._b
        log_b = profile_limit(height, math.log(self._b), peak.value, error, -score, _LOG_B_SPAN)
        return math.exp(-log_b) * (1 if likelihood.standard.logarithmic else likelihood.centre)

    def _time(self, shift: Shift, score: float) -> float:
        likelihood = self._likelihood
        logarithmic, log_centre = likelihood.standard.logarithmic, math.log(likelihood.centre)
        y = self._a / self._b + shift(1 / self._b)[0]
        if score:
            span = (-LOG_LARGEST - log_centre, LOG_LARGEST - log_centre) if logarithmic else _LINEAR_SPAN
            # An early quantile of a normal may lie before time 0, and its upper limit after it.
            span = span if y > span[0] else (2 * y, span[1])
            profile = _PositionProfile(likelihood, shift, self._b, y, self._peak)
            y = profile_limit(profile.at, y, self.loglik, profile.error, score, span)
        return from_log(log_centre + y) if logarithmic else likelihood.centre * max(1 + y, 0)


def _arrived(slope: float, curve: float) -> bool:
    return slope * slope < -1e-10 * curve


def _first_b(likelihood: Likelihood) -> float:
    """From the spread of the data, but never so large that an outlier's term swamps all others."""
    spread, highest = likelihood.extent()
    return 1 / max(spread, highest / 8) if spread > SAME / 1000 else 1.0


def _climb(likelihood: Likelihood, b: float) -> tuple[float, float, Surface]:
    """Newton's method, each step halved until it gains. On a concave surface that always arrives."""
    a = 0.0
    here = likelihood.at(a, b)
    for _ in range(_MOST_STEPS):
        step_a, step_b = _newton_step(here, b)
        gain = here.a * step_a + here.b * step_b
        if not math.isfinite(gain):
            break
        noise = 1e-10 * (likelihood.n + abs(here.value))
        if gain < 1e-6 * noise and abs(step_b) < 1e-6 * b and _determinant(here) > 0:
            return a + step_a, b + step_b, here
        share = min(1, 0.9 * b / -step_b) if step_b < 0 else 1
        while share > 1e-30:
            there = likelihood.at(a + share * step_a, b + share * step_b)
            if there.value >= here.value + 1e-4 * share * gain - noise:
                break
            share /= 2
        else:
            break
        a, b, here = a + share * step_a, b + share * step_b, there
    raise NoEstimate("the search did not converge")


def _determinant(surface: Surface) -> float:
    return surface.aa * surface.bb - surface.ab * surface.ab


def _newton_step(here: Surface, b: float) -> tuple[float, float]:
    determinant = _determinant(here)
    if here.aa < 0 and determinant > 1e-14 * here.aa * here.bb:
        return (
            (here.ab * here.b - here.bb * here.a) / determinant,
            (here.ab * here.a - here.aa * here.b) / determinant,
        )
    # Rounding has hidden the curvature in one direction; a damped step still goes uphill.
    return here.a / (abs(here.aa) + 1), here.b / (abs(here.bb) + 1 / b**2)


class _PositionProfile:
    """The likelihood maximized over b with a position held. Each search starts where the last ended."""

    def __init__(self, likelihood: Likelihood, shift: Shift, b: float, y: float, peak: Surface) -> None:
        self._likelihood, self._shift = likelihood, shift
        self._y, self._log_b, self._here = y, math.log(b), peak
        _, tilt, _ = self._path(b)
        curve = peak.aa * tilt**2 + 2 * peak.ab * tilt + peak.bb
        self.error = math.sqrt(max(-curve / _determinant(peak), 1e-300)) / b
        # How fast the best log b moves with the position.
        self._drift = -(peak.aa * tilt + peak.ab) / curve if curve < 0 else 0.0

    def at(self, y: float) -> tuple[float, float]:
        move = min(max(self._drift * (y - self._y), -0.5), 0.5)
        earlier_y, earlier_b, self._y = self._y, self._log_b, y
        self._log_b = falling_root(self._slope, earlier_b + move, 0.5, _LOG_B_SPAN, _arrived)
        if y != earlier_y:
            self._drift = (self._log_b - earlier_b) / (y - earlier_y)
        return self._here.value, self._here.a * math.exp(self._log_b)

    def _path(self, b: float) -> tuple[float, float, float]:
        """The a that gives the position at this b, and its first two derivatives."""
        shift, slope, curve = self._shift(1 / b)
        location = self._y - shift
        return b * location, location + slope / b, -curve / b**3

    def _slope(self, log_b: float) -> tuple[float, float]:
        b = math.exp(log_b)
        a, tilt, bend = self._path(b)
        here = self._here = self._likelihood.at(a, b)
        slope = here.a * tilt + here.b
        curve = here.aa * tilt * tilt + 2 * here.ab * tilt + here.bb + here.a * bend
        return b * slope, b * slope + b * b * curve
