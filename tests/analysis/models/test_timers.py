"""Nets with one timer at a time, against closed forms, the dense embedded chain and the simulator."""

import math
import random

import mpmath
import numpy as np
import pytest
from scipy import linalg, optimize

from tests.analysis.simulation.nets import agrees, fixed, move, net, unit
from tisvep.analysis.models.markov import timer_stay
from tisvep.analysis.models.problem import load_problem
from tisvep.analysis.simulation.simulate import simulate_problem
from tisvep.errors import InputError

# Each with E[exp(-s T)], for a time whose mean is 2 h.
TIMES = {
    "fixed": (fixed("2 h"), lambda s: mpmath.exp(-2 * s)),
    "uniform": (
        {"distribution": "uniform", "min": "0 h", "max": "4 h"},
        lambda s: -mpmath.expm1(-4 * s) / (4 * s),
    ),
    "gamma": ({"distribution": "gamma", "mean": "2 h", "shape": 2.5}, lambda s: (1 + 0.8 * s) ** -2.5),
    "wide gamma": ({"distribution": "gamma", "mean": "2 h", "shape": 0.02}, lambda s: (1 + 100 * s) ** -0.02),
    "narrow gamma": (
        {"distribution": "gamma", "mean": "2 h", "shape": 10**6},
        lambda s: (1 + 2 * s / 10**6) ** -(10**6),
    ),
    "weibull": (
        {"distribution": "weibull", "shape": 0.5, "scale": "1 h"},
        lambda s: mpmath.quad(lambda x: mpmath.exp(-x - s * x * x), [0, 0.01, 1, 10, 200]),
    ),
    "lognormal": (
        {"distribution": "lognormal", "mu": math.log(2) - 2, "sigma": 2, "unit": "h"},
        lambda s: mpmath.quad(
            lambda z: mpmath.npdf(z) * mpmath.exp(-2 * s * mpmath.exp(2 * z - 2)), range(-14, 15, 2)
        ),
    ),
    "hyperexponential": (
        {"distribution": "hyperexponential", "p": 0.75, "mean1": "1 h", "mean2": "5 h"},
        lambda s: 0.75 / (1 + s) + 0.25 / (1 + 5 * s),
    ),
}


def steady(path, **changes):
    return load_problem(path).solve(changes).steady


def standby(rate, repair):
    """One unit works and one waits. A repair goes on through the second failure."""
    return net(
        {"ok": 2, "bad": 0},
        {"fail": move("ok", "bad", rate=rate), "fix": move("bad", "ok", **repair)},
        up="#ok > 0",
    )


@pytest.mark.parametrize("rate", [0.3, 2e-5, 1e-7])
@pytest.mark.parametrize("name", TIMES)
def test_a_cold_standby_has_the_unavailability_of_its_closed_form(written, name, rate):
    keys, transform = TIMES[name]
    with mpmath.workdps(40):
        load = 2 * mpmath.mpf(rate)
        cycle = transform(mpmath.mpf(rate)) + load
        down, frequency = float(1 - 1 / cycle), float(rate * (1 - cycle + load) / cycle)
    found = steady(written(m=standby(rate, keys)))
    assert (found.down, found.frequency) == pytest.approx((down, frequency), rel=1e-8, abs=0)


@pytest.mark.parametrize("name", ["fixed", "uniform", "gamma", "weibull", "lognormal"])
def test_a_timer_that_seldom_beats_a_fast_rival_keeps_its_digits(written, name):
    keys, transform = TIMES[name]
    moves = {
        "rival": move("ok", "passing", rate=12),
        "again": move("passing", "ok", weight=1),
        "late": move("ok", "bad", **keys),
        "mend": move("bad", "ok", mean="1 s"),
    }
    with mpmath.workdps(40):
        wins = transform(mpmath.mpf(12))
        odds = float(wins / 3600 / ((1 - wins) / 12))
    found = steady(written(m=net({"ok": 1, "passing": 0, "bad": 0}, moves, up="#bad = 0")))
    assert found.down / found.up == pytest.approx(odds, rel=1e-8, abs=0)


def rejuvenation(interval):
    """By renewal and reward: ageing in 240 h, then failure in 160 h, unless the clock comes first."""
    a, b = 1 / 240, 1 / 160
    lasts = (b * math.exp(-a * interval) - a * math.exp(-b * interval)) / (b - a)
    up = (b / a * -math.expm1(-a * interval) - a / b * -math.expm1(-b * interval)) / (b - a)
    down = 4 * (1 - lasts) + lasts / 6
    return down / (up + down)


def test_every_study_works_on_a_fixed_timetable(shared, tisvep):
    path = shared / "cases/models/fixed-timer.yaml"
    assert tisvep("model", "solve", path, "--json").json["unavailability"] == pytest.approx(5.377134437e-3)
    swept = tisvep("model", "sweep", path, "--vary", "interval=70h..74h", "--points", 41, "--json").json
    for point in swept["points"]:
        assert point["unavailability"] == pytest.approx(rejuvenation(point["values"]["interval"]), rel=1e-10)
    assert swept["best"]["values"]["interval"] == pytest.approx(72.1)
    [index] = tisvep("model", "sensitivity", path, "--json").json["indices"]
    assert index["derivative"] == pytest.approx(
        (rejuvenation(99.999) - rejuvenation(100.001)) / 0.002, rel=1e-5
    )
    lost = tisvep("model", "critical", path, "--parameter", "interval", "--target", 0.994, "--json").json
    ends = [optimize.brentq(lambda it: rejuvenation(it) - 0.006, *span) for span in ((10, 72), (72, 999))]
    assert [it["value"] for it in lost["crossings"]] == pytest.approx(ends)


def queue(room, arrivals, service):
    moves = {"come": move("free", "busy", rate=arrivals), "serve": move("busy", "free", **service)}
    return net({"free": room, "busy": 0}, moves, up="#free > 0")


def blocking(room, arrivals):
    """Of M/D/1/K with a service of 1, from the dense chain at departures."""
    counts = np.arange(room)
    coming = np.array([math.exp(-arrivals) * arrivals**n / math.factorial(n) for n in counts])
    steps = np.zeros((room, room))
    for left in counts:
        start = max(left - 1, 0)
        steps[left, start:-1] = coming[: room - 1 - start]
    steps[:, -1] = 1 - steps.sum(axis=1)
    [shares] = linalg.null_space(steps.T - np.eye(room)).T
    return 1 - 1 / (shares[0] / shares.sum() + arrivals)


@pytest.mark.parametrize("by_squares", [True, False])
@pytest.mark.parametrize(("room", "arrivals"), [(5, 0.5), (30, 0.95), (60, 1.0), (40, 3.0)])
def test_a_queue_with_a_fixed_service_agrees_with_its_embedded_chain(
    written, monkeypatch, room, arrivals, by_squares
):
    monkeypatch.setattr(timer_stay, "_A_PRODUCT", 0 if by_squares else math.inf)
    found = steady(written(m=queue(room, arrivals, fixed("1 h"))))
    assert found.down == pytest.approx(blocking(room, arrivals), rel=1e-8)


@pytest.mark.parametrize("by_squares", [True, False])
def test_an_erlang_timer_is_its_phases_even_against_a_sharp_rival(written, monkeypatch, by_squares):
    monkeypatch.setattr(timer_stay, "_A_PRODUCT", 0 if by_squares else math.inf)

    def down(**repair):
        model = standby(1, repair)
        model["transitions"]["fail"] = move("ok", "bad", mean="3 h", phases=60)
        return steady(written(m=model)).down

    assert down(distribution="erlang", shape=2, mean="2 h") == pytest.approx(
        down(mean="2 h", phases=2), rel=1e-9
    )


def test_a_timer_starts_afresh_after_an_instant_and_reads_its_keys_when_it_starts(written):
    model = unit(fixed("(1 + #slow) * 1 h"), {"mean": "1 h"})
    model["places"] |= {"slow": 1, "away": 0}
    model["transitions"] |= {"go": move("up", "away", rate=1), "back": move("away", "up", weight=1)}
    assert steady(written(m=model)).mttf == pytest.approx(math.exp(2) - 1, rel=1e-10)


def test_timers_in_turn_make_a_cycle_with_no_chance_in_it(written):
    found = steady(written(m=unit(fixed("9 h"), fixed("1 h"))))
    assert tuple(found) == pytest.approx((0.9, 0.1, 0.1))


def test_a_component_takes_a_distribution(written, tisvep):
    repair = {"distribution": "lognormal", "mean": "2 h", "sd": "9 h"}
    path = written(
        one={"kind": "component", "mttf": "98 h", "mttr": repair},
        two={"kind": "rbd", "structure": {"copies": 2, "of": "one"}},
    )
    assert steady(path).down == pytest.approx(0.02**2, rel=1e-9)
    early = tisvep("model", "solve", path, "--at", "1h")
    assert (early.status, "only the long run is solved" in early.err) == (1, True)
    for wrong, complaint in (
        ({"mean": "2 h"}, "'distribution'"),
        (repair | {"servers": 2}, "unknown key 'servers'"),
    ):
        with pytest.raises(InputError, match=complaint):
            load_problem(written(one={"kind": "component", "mttf": "98 h", "mttr": wrong}))


@pytest.mark.parametrize(
    ("life", "repair", "complaint"),
    [
        (fixed("5 h"), fixed("1 h"), "timers of 'fail' and 'fix' run at once in the marking {ok: 1, bad: 1}"),
        (
            {"rate": 1},
            fixed("1 h") | {"servers": 2},
            "several timers of 'fix' run at once in the marking {bad: 2}",
        ),
        ({"rate": 1}, fixed("(1 - #bad) * 1 h"), "'fix' has mean 0 in the marking {ok: 1, bad: 1}"),
    ],
)
def test_what_cannot_be_solved_is_named_with_its_marking(written, tisvep, life, repair, complaint):
    model = standby(1, repair)
    model["transitions"]["fail"] = move("ok", "bad", **life)
    refused = tisvep("model", "solve", written(m=model))
    assert (refused.status, complaint in refused.err) == (2, True)


def random_timed_net(generator):
    places = list("abcd")
    moves = {
        f"ring{n}": move(it, places[n - 1], rate=generator.uniform(0.2, 3)) for n, it in enumerate(places)
    }
    for number in range(2):
        keys, _ = TIMES[generator.choice(["fixed", "uniform", "gamma", "weibull"])]
        keys = fixed(f"(1 + #{generator.choice(places)}) * 20 min") if generator.random() < 0.3 else keys
        moves[f"timer{number}"] = move(*generator.sample(places, 2), guard=f"(#a > 1) = {number}", **keys)
    source, target = generator.sample(places, 2)
    moves["spill"] = {"in": {source: 3}, "out": {target: 2, source: 1}, "weight": 1}
    return net({"a": 2, "b": 1, "c": 1, "d": 0}, moves, up="#a + #b >= 2", measures={"c": "E{#c}"})


@pytest.mark.slow
def test_random_nets_agree_with_the_simulator(written):
    generator = random.Random(1)
    for _ in range(40):
        problem = load_problem(written(m=random_timed_net(generator)))
        exact, found = problem.solve(), simulate_problem(problem, events=1_000_000)
        assert agrees(found.unavailability, exact.steady.down)
        assert agrees(found.mttr, exact.steady.mttr)
        assert agrees(found.measures["c"], exact.measures["c"])
