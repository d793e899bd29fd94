import random

import numpy as np
import pytest

from tisvep.analysis.kernels import compiled, interpreted
from tisvep.analysis.models.expressions.code import Assembler, run
from tisvep.analysis.models.expressions.program import evaluate
from tisvep.analysis.models.expressions.tree import COMPARISONS, Name, Number, Tokens, apply

MARKINGS = np.array([[0, 0, 0], [1, 0, 2], [2, 3, 1], [3, 3, 300], [10**9, 1, 6]])
NUMBERS = (0, 1, 2, 3, 0.5, -1, 2.5, 1e12, 1e300, float("inf"))


def number(draw, depth):
    if not depth or draw.random() < 0.25:
        return draw.choice([Tokens(draw.randrange(3))] * 3 + [Number(draw.choice(NUMBERS))] * 2 + [Name("x")])
    symbol = draw.choice(["+", "*", "/", "min", "max", "negative", "floor", "if", "condition"])
    if symbol == "condition":
        return condition(draw, depth - 1)
    count = {"/": 2, "if": 2, "negative": 1, "floor": 1}.get(symbol, draw.randint(2, 3))
    operands = [number(draw, depth - 1) for _ in range(count)]
    return apply(symbol, *([condition(draw, depth - 1)] if symbol == "if" else []), *operands)


def condition(draw, depth):
    symbol = draw.choice([*COMPARISONS, *(["and", "or", "not"] * 2 if depth else [])])
    if symbol in COMPARISONS:
        return apply(symbol, number(draw, depth), number(draw, depth))
    return apply(symbol, *(condition(draw, depth - 1) for _ in range(1 if symbol == "not" else 3)))


@pytest.mark.parametrize(
    ("way", "count"), [(interpreted, 200), pytest.param(compiled, 5000, marks=pytest.mark.slow)]
)
def test_the_instructions_give_what_numpy_gives(way, count):
    draw, look_up = random.Random(1), {"x": np.array(1 / 3)}.__getitem__
    trees = [number(draw, draw.randint(1, 4)) for _ in range(count)]
    assembler = Assembler(look_up)
    entries = [assembler.add(tree) for tree in trees]
    code = assembler.finish()
    for tree, entry in zip(trees, entries, strict=True):
        found = [way(run)(code, entry, marking) for marking in MARKINGS]
        np.testing.assert_array_equal(found, evaluate(tree, look_up, MARKINGS.T), err_msg=repr(tree))
