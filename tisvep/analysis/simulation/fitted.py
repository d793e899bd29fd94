"""Times that are drawn from the fitted distributions themselves."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from tisvep.analysis.models.expressions.tree import Node
from tisvep.analysis.models.nets.net import General, Net
from tisvep.analysis.models.nets.retiming import Retiming
from tisvep.analysis.samples import Floats
from tisvep.analysis.simulation.times import Time


@dataclass(frozen=True)
class Drawn(General):
    """A sum of independent times. `parameters` holds the mean of each."""

    draws: Sequence[Callable[[Generator, int], Floats]]  # Each with a mean of 1.
    running: Node  # While this is false its timers stand still.

    def time(self, values: dict[str, float]) -> Time:
        """Raises ValueError, as `time_of` does."""
        total, terms = sum(values.values()), list(zip(values.values(), self.draws, strict=True))
        if not 0 < total < math.inf or min(values.values()) < 0:
            raise ValueError("a mean must be finite and above zero")
        return Time(
            total, lambda random, size: np.sum([mean * draw(random, size) for mean, draw in terms], 0)
        )


def drawn(net: Net, retiming: Retiming) -> Net:
    clocks, transitions = retiming.clocks(net, in_phases=False), []
    for transition in net.transitions:
        if clock := clocks.get(transition):
            timing = Drawn(
                "fitted",
                {f"mean {number}": it.mean for number, it in enumerate(clock.terms, 1)},
                [
                    retiming.times[it.parameter].draw if it.parameter else Generator.standard_exponential
                    for it in clock.terms
                ],
                clock.running,
            )
            transition = replace(transition, timing=timing)
        transitions.append(transition)
    return replace(net, transitions=tuple(transitions))
