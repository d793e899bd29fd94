"""A model's measures, from the time averages of the P{...} and E{...} in them."""

from collections.abc import Sequence

import numpy as np

from tisvep.analysis.models.expressions.program import evaluate
from tisvep.analysis.models.expressions.tree import Node, walk
from tisvep.analysis.models.expressions.values import finite_measure
from tisvep.analysis.models.kinds.instance import resolve
from tisvep.analysis.models.kinds.net_model import NetModel
from tisvep.analysis.models.scope import Scope
from tisvep.analysis.samples import Floats
from tisvep.analysis.simulation.checks import DRIFT
from tisvep.analysis.simulation.intervals import drifts
from tisvep.analysis.simulation.long_run import ReplicationTotals
from tisvep.analysis.simulation.system import System


def measure_from(scope: Scope, name: str, measure: str, system: System, means: Floats) -> Floats:
    """`means` has a row for each reward. A diagram has none: its measures are made of other results."""
    model, inner = resolve(scope, name)
    if not isinstance(model, NetModel):
        return model.measure(inner, measure)
    expression = system.units[0].net.measures[measure]
    known: dict[Node, Floats] = dict(zip(system.units[0].rewards, means, strict=True))
    return finite_measure(expression, evaluate(expression.tree, inner.look_up, rewards=known))


def doubt_about(measure: str, system: System, tallies: Sequence[ReplicationTotals]) -> str | None:
    """Why the replications cannot tell it, if they cannot."""
    rules = system.units[0]
    if not rules.rewards:
        return None
    expression = rules.net.measures[measure]
    used = [rules.rewards.index(node) for node in walk(expression.tree) if node in rules.rewards]
    parts = np.array([it.means[:, 2:] for it in tallies])
    finite_measure(expression, parts[:, :, used])
    varied = np.mean([it.varied[0] < it.varied[1] for it in tallies], axis=0)
    # Nine replications in ten see a change once there are about as many as `LEAST_FAILURES`.
    if (varied[used] < 0.9).any():
        return "it changed too seldom to tell"
    return DRIFT if any(drifts(parts[:, :, column]) for column in used) else None
