import itertools
import json
import math
import random
from fractions import Fraction

import pytest

import tisvep
from tisvep.analysis.models.expressions.parser import parse
from tisvep.analysis.models.reader import constant
from tisvep.errors import InputError

TIMES = {"a": (100, 7), "b": (50, 9), "c": (400, 1), "d": (3, 8), "e": (10**9, 1)}
UNITS = {
    name: {"kind": "component", "mttf": f"{up} h", "mttr": f"{down} h"} for name, (up, down) in TIMES.items()
}


@pytest.fixture
def solve(tmp_path):
    def run(text, **options):
        (tmp_path / "m.yaml").write_text(text)
        return tisvep.load_model(tmp_path / "m.yaml", **options).solve()

    return run


@pytest.fixture
def diagram(solve):
    def run(structure, **models):
        top = {"top": {"kind": "rbd", "structure": structure}}
        return solve(json.dumps({"version": 1, "main": "top", "models": UNITS | models | top}))

    return run


def enumerated(works, times):
    """Unavailability, mean up and mean down time, in exact fractions over every state."""
    down = frequency = 0
    for state in itertools.product((True, False), repeat=len(times)):
        up = {name for name, working in zip(times, state, strict=True) if working}
        chance = math.prod(Fraction(pair[name not in up], sum(pair)) for name, pair in times.items())
        if works(up):
            frequency += sum(chance / times[name][0] for name in up if not works(up - {name}))
        else:
            down += chance
    return pytest.approx(
        (float(down), float((1 - down) / frequency), float(down / frequency)), rel=1e-9, abs=0
    )


def results(solution):
    return solution.unavailability, solution.mttf, solution.mttr


def random_structure(generator, depth):
    if depth == 0 or generator.random() < 0.15:
        return generator.choice(list(TIMES))
    parts = [random_structure(generator, depth - 1) for _ in range(generator.randint(2, 3))]
    return {generator.choice(["series", "parallel"]): parts}


def holds(structure, up):
    if isinstance(structure, str):
        return structure in up
    ((kind, parts),) = structure.items()
    return (all if kind == "series" else any)(holds(part, up) for part in parts)


def test_diagrams_with_repeated_units_are_exact(diagram):
    generator = random.Random(1)
    for _ in range(40):
        structure = random_structure(generator, 3)
        assert results(diagram(structure)) == enumerated(lambda up, it=structure: holds(it, up), TIMES)


def random_tree(generator, depth):
    if depth == 0 or generator.random() < 0.15:
        return generator.choice(list(TIMES))
    events = [random_tree(generator, depth - 1) for _ in range(generator.randint(2, 4))]
    count = generator.randint(1, len(events))
    return generator.choice([{"and": events}, {"or": events}, *[{"at_least": count, "of": events}] * 2])


def occurs(event, up):
    if isinstance(event, str):
        return event not in up
    events = event.get("and") or event.get("or") or event["of"]
    return sum(occurs(it, up) for it in events) >= (
        len(events) if "and" in event else event.get("at_least", 1)
    )


def test_fault_trees_with_repeated_events_are_exact(diagram):
    generator = random.Random(2)
    for _ in range(40):
        top = random_tree(generator, 2)
        solution = diagram("tree", tree={"kind": "fault-tree", "top": top})
        assert results(solution) == enumerated(lambda up, it=top: not occurs(it, up), TIMES)


def test_a_fault_tree_shares_its_units_with_the_diagram_around_it(diagram):
    solution = diagram(
        {"at_least": 2, "of": ["tree", "a", "d"]}, tree={"kind": "fault-tree", "top": {"or": ["a", "b"]}}
    )
    assert results(solution) == enumerated(lambda up: "a" in up and bool(up & {"b", "d"}), TIMES)


@pytest.mark.parametrize("need", [1, 3, 5])
def test_copies_are_independent(diagram, need):
    expected = enumerated(lambda up: len(up) >= need, dict.fromkeys(range(5), TIMES["b"]))
    assert results(diagram({"copies": 5, "of": "b", "need": need})) == expected


def test_nested_diagrams_share_a_unit_that_both_name(diagram):
    sides = {side: {"kind": "rbd", "structure": {"series": ["a", own]}} for side, own in ("xb", "yc")}
    expected = enumerated(lambda up: "a" in up and bool(up & {"b", "c"}), TIMES)
    assert results(diagram({"parallel": ["x", "y"]}, **sides)) == expected


def test_use_makes_another_unit(diagram):
    expected = enumerated(bool, {"a": TIMES["a"], "twin": TIMES["a"]})
    assert results(diagram({"parallel": ["a", "twin"]}, twin={"use": "a"})) == expected


def test_a_tiny_unavailability_keeps_its_digits(diagram):
    solution = diagram({"series": [{"copies": 4, "of": "e"}, {"copies": 4, "of": "e"}]})
    assert solution.unavailability == pytest.approx(2 / (10**9 + 1) ** 4, rel=1e-12, abs=0)
    assert solution.mttr == pytest.approx(1 / 4)
    assert "1 - 2.000e-36" in repr(solution)


def test_an_unavailability_beyond_floating_point_gives_no_false_times(diagram):
    result = diagram({"copies": 100, "of": "e"}).as_json()
    assert (result["availability"], result["nines"], result["mttf"], result["mttr"]) == (1, None, None, None)


def test_a_long_chain_of_shared_units_is_solved(diagram):
    # The system fails when two neighbours do, and the chance that none do follows a recurrence.
    units = {f"u{index}": {"use": "b"} for index in range(40)}
    structure = {"series": [{"parallel": list(pair)} for pair in itertools.pairwise(units)]}
    before, now = 1, 1
    for _ in range(39):
        before, now = now, 50 / 59 * now + 9 / 59 * 50 / 59 * before
    assert diagram(structure, **units).availability == pytest.approx(now, rel=1e-12)


NESTED = """
version: 1
main: slow
parameters: {life: 90 h, repair: 10 h, n: 1}
models:
  unit: {kind: component, mttf: life, mttr: repair}
  group: {kind: rbd, structure: {copies: n, of: unit}}
  slow: {use: group, with: {repair: 3 * repair, n: n + 1}}
  derived: {kind: component, mttf: slow.mttf * unit.availability, mttr: "max(slow.mttr, 1 min)"}
"""


def test_with_reaches_into_nested_models(solve):
    assert solve(NESTED).unavailability == pytest.approx(0.25**2)
    assert solve(NESTED, submodel="group").unavailability == pytest.approx(0.1)


def test_an_expression_takes_another_models_results(solve):
    solution = solve(NESTED, submodel="derived")
    assert (solution.mttf, solution.mttr) == pytest.approx((225 * 0.9, 15))


@pytest.mark.parametrize(
    ("text", "hours", "power"),
    [
        ("90min", 1.5, 1),
        ("1 y", 8760, 1),
        ("1 d - 2 h - 3 h", 19, 1),
        ("2 + 3 * -4", -10, 0),
        ("(2 + 3) / 4 / 5", 0.25, 0),
        ("2 / 30 min", 4, -1),
        ("MIN(3.6e6 ms, 2 h, 1 d)", 1, 1),
        ("floor(1 min / 10 s) + floor(2.9)", 8, 0),
    ],
)
def test_expressions_evaluate_in_hours(text, hours, power):
    assert constant(parse(text, "here")) == (pytest.approx(hours), power)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("life: 90 h", "life: 90", r"m.yaml:4: parameters.life: needs a unit"),
        ("mttr: repair}", "mttr: 5}", r":6: models.unit.mttr: '5' needs a unit"),
        ("mttr: repair}", "mttr: repair + 5}", r":6: .*joins a time and a plain number"),
        ("mttr: repair}", "mttr: repair * life}", r":6: .*must be a time"),
        ("mttr: repair}", "mttr: repiar}", r":6: .*did you mean 'repair'"),
        ("mttr: repair}", "mtr: repair}", r":6: .*unknown key 'mtr'; did you mean 'mttr'"),
        ("mttr: repair}", "mttr: repair - life}", r":6: .*above zero"),
        ("mttr: repair}", "mttr: repair / 0}", r":6: .*must be finite"),
        ("mttr: repair}", "mttr: \"open('x')\"}", r":6: .*unknown function 'open'"),
        ("mttr: repair}", "mttr: (repair}", r":6: .*ends too early"),
        ("mttr: repair}", "mttr: }", r":6: .*has no value"),
        ("90 h", "90 hours", r":4: .*unknown unit 'hours'"),
        ("90 h", "repair", r":4: .*a parameter is a number or a time"),
        ("n: 1}", "n: {value: 1, series: x}}", r":4: .*needs a unit"),
        ("n: 1}", "n: 1.5}", r":7: .*whole number"),
        ("of: unit", "of: unit, need: 3", r":7: .*from 1 to 2"),
        ("of: unit", "of: unti", r":7: .*did you mean 'unit'"),
        ("of: unit", "of: slow", r"built of itself"),
        ("of: unit", "of: {paralel: [unit]}", r":7: .*did you mean 'parallel'"),
        ("of: unit", "of: {series: []}", r":7: .*empty"),
        ("of: unit", "of: {series: [unit], need: 1}", r":7: .*not one block"),
        ("of: unit", "of: [unit]", r":7: .*expected a model's name"),
        ("kind: rbd", "kind: spn", r":7: .*unknown kind 'spn'; did you mean 'srn'"),
        ("kind: rbd", "knid: rbd", r":7: .*did you mean 'kind'"),
        ("with:", "whit:", r":8: .*did you mean 'with'"),
        ("3 * repair", "3", r":8: .*needs a unit"),
        ("use: group", "use: unit", r":8: .*does not use the parameter 'n'"),
        ("slow.mttr", "slow.mtr", r":9: .*did you mean 'mttr'"),
        ("main: slow", "", r"names no main model"),
    ],
)
def test_a_mistake_is_located_and_explained(solve, old, new, message):
    with pytest.raises(InputError, match=message):
        solve(NESTED.replace(old, new, 1))
