"""What a model expects of a watch that begins with everything up."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tisvep.analysis.models.markov.graph import Unsolved
from tisvep.analysis.models.problem import Problem
from tisvep.analysis.models.transient import Transient
from tisvep.analysis.samples import Floats
from tisvep.analysis.validation.rates import Rate
from tisvep.analysis.validation.tally import ChurnTotals
from tisvep.journal.outages import Span
from tisvep.units import SECONDS_IN

_HOUR = SECONDS_IN["h"]
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
# Within this share of the steady state, the start no longer matters.
_SETTLED = 0.01


@dataclass(frozen=True)
class Prediction:
    down: Floats  # Unavailability, in the order of `Rate.seconds`.
    # The share of it that has built up early on. The rest is from parts so slow that a run may not see them.
    prompt: float
    frequency: float  # Outages a second.
    notes: list[str]


def predict(
    problem: Problem, bound: Mapping[str, Rate], tally: ChurnTotals, window: Span, early: float
) -> Prediction:
    """`window` and `early` are in seconds from the start of the churn."""
    changes = {key: rate.seconds(tally) / _HOUR for key, rate in bound.items()}
    steady = problem.solve(changes).steady
    assert steady is not None
    down, frequency = (np.broadcast_to(it, tally.batches + 3) for it in (steady.down, steady.frequency))
    instants = window[0] + (window[1] - window[0]) * (_NODES + 1) / 2

    def from_start(values: Mapping[str, Floats], seconds: Floats) -> Floats:
        with problem.limits():
            start = Transient(problem.scope(values), problem.name)
            return np.array([float(start.availability(it / _HOUR).down) for it in seconds])

    def on_average(member: int) -> float:
        values = {key: np.array(it[member]) for key, it in changes.items()}
        return float(from_start(values, instants) @ _WEIGHTS / 2)

    prompt, notes = 1.0, []
    try:
        if abs(on_average(2) - down[2]) > _SETTLED * min(down[2], 1 - down[2]):
            settled, down = down[2], np.array(list(map(on_average, range(len(down)))))
            notes.append(
                f"a trial is too short for the model's steady state (unavailability {settled:.4g}), "
                "so the prediction is its average from a start with everything up"
            )
        if down[2] > 0:
            prompt = min(1.0, float(from_start({}, np.array([early]))[0] / down[2]))
    except Unsolved:
        notes.append("the model could not be solved from its start, so its steady state is taken")
    return Prediction(down, prompt, float(frequency[2]) / _HOUR, notes)
