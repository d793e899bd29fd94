"""A condition that the points of a sweep must keep, such as `coa >= 0.95`."""

import numpy as np

from tisvep.analysis.models.definition import RESULTS
from tisvep.analysis.models.expressions.parser import parse
from tisvep.analysis.models.expressions.program import evaluate
from tisvep.analysis.models.expressions.tree import Expression, names_in
from tisvep.analysis.models.expressions.units import CONDITION, Units
from tisvep.analysis.models.problem import Problem, Results
from tisvep.analysis.samples import Floats, Mask
from tisvep.errors import hint


def read_keep(problem: Problem, text: str) -> Expression:
    condition, known = parse(text, "--keep"), problem.outputs.units
    if not (names := list(names_in(condition.tree))):
        raise condition.error("write a condition on a result, such as 'coa >= 0.95', in quotes")
    for name in (name for name in names if name not in known):
        raise condition.error(f"the model '{problem.name}' gives no '{name}'; {hint(name, known)}")
    Units(known).require(condition, CONDITION)
    return condition


def keeping(condition: Expression, results: Results) -> Mask:
    def look_up(name: str) -> Floats:
        if results.steady and name in RESULTS:
            return np.asarray(getattr(results.steady, RESULTS[name][0]))
        return results.measures[name]

    return np.asarray(evaluate(condition.tree, look_up) > 0)
