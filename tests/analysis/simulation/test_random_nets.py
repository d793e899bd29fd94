import random
from collections import Counter

import pytest

from tests.analysis.models.test_random_nets import random_net
from tests.analysis.simulation.nets import agrees, net
from tisvep.analysis.models.problem import load_problem
from tisvep.analysis.simulation.simulate import simulate_problem
from tisvep.errors import InputError


def tamed(transition, generator):
    """With its rate or weight near 1, since nothing could be told of most nets otherwise."""
    key = "rate" if "rate" in transition else "weight"
    factor = str(transition[key]).partition(" * ")[2] or "1"
    return transition | {key: f"{generator.randint(1, 9)} * {factor}"}


@pytest.mark.slow
def test_random_nets_are_refused_or_estimated_as_the_solver_has_them(written):
    generator, seen = random.Random(1), Counter()
    for _ in range(60):
        transitions = {f"t{n}": tamed(it, generator) for n, it in enumerate(next(random_net(generator)))}
        problem = load_problem(
            written(m=net({"a": 2, "b": 1, "c": 0, "d": 0}, transitions, up="#a + #b >= 2"))
        )
        try:
            exact = problem.solve().steady
        except InputError:
            with pytest.raises(InputError, match=r"deadlock|closed classes|in a row"):
                simulate_problem(problem, events=10_000)
            seen["refused"] += 1
            continue
        if found := simulate_problem(problem, events=10_000).unavailability:
            assert agrees(found, exact.down)
            seen["estimated"] += 1
    assert seen["refused"] >= 10
    assert seen["estimated"] >= 15
