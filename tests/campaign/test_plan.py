import pytest

from tests.campaign.files import KILL, MIGRATION, process
from tisvep.errors import InputError

FACTORIAL = {
    "factors": {"mode": ["serial", "parallel"], "pause": ["0 s", "1 s", "2 min"]},
    "steps": [{"send": 313}, {"sleep": "$pause"}, {"send": 316, "fields": {"MODE": "$mode"}}],
}


def order(plan, seed):
    return [tuple(trial_plan.factors.values()) for _, trial_plan in plan.order(seed)]


def test_every_repetition_holds_each_combination_once_in_an_order_of_its_own(files):
    levels = order(files.plan(MIGRATION, trials=5, **FACTORIAL), seed=1)
    blocks = [tuple(levels[start : start + 6]) for start in range(0, 30, 6)]
    expected = {(mode, pause) for mode in ("serial", "parallel") for pause in ("0 s", "1 s", "2 min")}
    assert len(levels) == 30
    assert all(set(block) == expected for block in blocks)
    assert len(set(blocks)) > 1


def test_the_order_follows_the_seed(files):
    plan = files.plan(MIGRATION, trials=3, **FACTORIAL)
    assert order(plan, 1) == order(plan, 1) != order(plan, 2)


def test_levels_reach_the_steps(files):
    last = files.plan(MIGRATION, **FACTORIAL).trial_plans[-1]
    assert (last.steps[1].duration.mean, last.steps[2].fields["MODE"]) == (120, "parallel")


def test_a_collector_beside_the_campaign_wins_over_the_bundled_one(files):
    (files.folder / "collectors").mkdir()
    (files.folder / "collectors/http-probe.yaml").write_text(
        "{version: 1, kind: http, interval: 3 s, timeout: 7 s}"
    )
    files.folder /= "experiments"
    files.folder.mkdir()
    assert files.plan(KILL).trial_plans[0].watches["service"].timeout == 7


def test_the_plan_says_what_it_disturbs(files):
    assert files.plan(KILL).disturbances() == [
        "target cache-1 on node-1: kill",
        "target cache-2 on node-2: kill",
    ]
    lines = "\n".join(files.plan(MIGRATION).disturbances())
    assert "migrate balancer, firewall, cache between compute-1 and compute-2" in lines
    assert "steering rules" in lines
    assert "192.0.2.101 through the firewall" in lines


INJECT = {"send": "injectFault", "fields": {"TARGET": "$cache"}}
MIXED = [
    {"send": 313, "name": "a", "series": "x"},
    {"sleep": "1 s"},
    {"send": 312, "series": "x", "since": "a"},
]


def test_a_probe_needs_a_url(files):
    unprobed = {key: value for key, value in process().items() if key != "url"}
    with pytest.raises(InputError, match="no 'url'"):
        files.plan(KILL, {"targets": dict.fromkeys(("cache-1", "cache-2"), unprobed)})


@pytest.mark.parametrize(
    ("shipped", "changes", "cause"),
    [
        (MIGRATION, {"steps": []}, "at least one step"),
        (
            MIGRATION,
            {"steps": [{"send": "deleteChian"}]},
            "steps[1].send: unknown message 'deleteChian'; did",
        ),
        (MIGRATION, {"steps": [{"send": 313, "seires": "x"}]}, "did you mean 'series'?"),
        (MIGRATION, {"steps": [{"send": 313, "sleep": "1 s"}]}, "exactly one of"),
        (MIGRATION, {"steps": [{"sleep": "1 s", "series": "x"}]}, "'series' does not go with 'sleep'"),
        (MIGRATION, {"steps": [{"sleep": 5}]}, "needs a unit"),
        (MIGRATION, {"steps": [{"send": 314}]}, "needs a migrateChain before it"),
        (MIGRATION, {"steps": [{"send": 312}, {"send": 316}]}, "under live rules"),
        (MIGRATION, {"steps": [{"send": 316, "fields": {"MODE": "paralel"}}]}, "did you mean 'parallel'?"),
        (MIGRATION, {"steps": [{"send": 316, "fields": {"mode": "serial"}}]}, "did you mean 'MODE'?"),
        (MIGRATION, {"steps": [{"send": 316, "fields": {"DST_CMP_HN": "x"}}]}, "compute-1, compute-2"),
        (MIGRATION, {"steps": [{"send": 313, "node": "compute-1"}]}, "choose from: controller"),
        (MIGRATION, {"steps": [{"send": 313, "series": "x", "since": "y"}]}, "no earlier step is named 'y'"),
        (MIGRATION, {"steps": [{"send": 313, "name": "a"}, {"send": 312, "name": "a"}]}, "already named"),
        (MIGRATION, {"steps": [{"send": "ping"}]}, "must name its node"),
        (MIGRATION, {"steps": [{"wait": "up"}]}, "must name its probe"),
        (MIGRATION, {"steps": [{"sleep": "$pause"}]}, "unknown factor 'pause'"),
        (MIGRATION, {"chain": "vidoe"}, "did you mean 'video'?"),
        (MIGRATION, {"factors": {"size": [1, 2]}}, "no step, collector or setting uses $size"),
        (MIGRATION, {"factors": {"origin": [1]}}, "a column of the export"),
        (MIGRATION, {"factors": {"size": [1, 1]}}, "each level once"),
        (MIGRATION, {"factors": {name: list(range(10)) for name in "abcde"}}, "100,000 combinations"),
        (MIGRATION, {"steps": [{"send": 316}, {"send": 314, "series": "x"}]}, "is over before"),
        (MIGRATION, {"steps": MIXED}, "'x' would mix"),
        (MIGRATION, {"stop": {"series": "chain.migrat", "within": "2%"}}, "did you mean 'chain.migrate'"),
        (MIGRATION, {"stop": {"series": "chain.migrate", "within": 0.02}}, "such as 2%"),
        (MIGRATION, {"stop": {"series": "chain.migrate", "within": "2%", "least": 41}}, "greatest number"),
        (MIGRATION, {"trials": 0}, "whole number from 1"),
        (MIGRATION, {"trials": True}, "whole number from 1"),
        (MIGRATION, {"version": 2}, "reads version 1"),
        (KILL, {"steps": [{"send": 313}]}, "the inventory has none"),
        (KILL, {"steps": [{"send": "repairFault"}]}, "no injectFault before"),
        (KILL, {"steps": [{"send": "injectFault"}]}, "must name its TARGET"),
        (KILL, {"steps": [{"send": 401, "fields": {"TARGET": "$cache", "FAULT": "stop"}}]}, "from: kill"),
        (KILL, {"factors": {"cache": ["cache-1", "cache-9"]}}, "unknown target 'cache-9'"),
        (KILL, {"collectors": {"p": {"use": "http", "target": "$cache"}}}, "unknown collector 'http'"),
        (KILL, {"trials": 600_000}, "1,200,000 trials"),
    ],
)
def test_a_campaign_that_cannot_work_is_refused_before_it_starts(files, shipped, changes, cause):
    with pytest.raises(InputError) as error:
        files.plan(shipped, **changes)
    assert cause in str(error.value)


@pytest.mark.parametrize(
    ("steps", "injected"),
    [
        ([{"sleep": "1 s"}, {"send": "repairFault"}], True),
        ([{"send": "repairFault"}, {"sleep": "1 s"}], False),
    ],
)
def test_an_outage_that_the_campaign_holds_open_is_an_injected_time(files, steps, injected):
    steps = [INJECT | {"name": "kill"}, *steps, {"wait": "up", "series": "ttr", "since": "kill"}]
    trial_plan = files.plan(KILL, steps=steps).trial_plans[0]
    assert trial_plan.steps[-1].timing.injected is trial_plan.holds_outage_open("service") is injected
