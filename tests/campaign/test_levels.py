"""A factor's level goes where it is wanted as it was typed."""

import pytest

from tests.campaign.files import KILL, process
from tisvep.campaign.planning.plan import make_plan


@pytest.fixture
def plan(files):
    def make(levels, body="settings: {t: {v: $v}}\nsteps: [{send: ping, node: node-1, series: p}]"):
        targets = {"t": process(command=["serve", "$v"], settings={"v": 1})}
        campaign, inventory = files.pair(KILL, {"targets": targets})
        campaign.write_text(f"version: 1\ntitle: x\ntrials: 2\nfactors: {{v: [{', '.join(levels)}]}}\n{body}")
        return make_plan(campaign, inventory)

    return make


def test_a_level_reaches_a_setting_as_typed(plan):
    typed = ["3.9", "3.10", "3.1", "007", "7", "1e3", "yes", "1_000", "0x1F", "true", "FALSE", "5."]
    made = plan(typed)
    assert [it.settings["t"]["v"] for it in made.trial_plans] == typed
    assert made.factors["v"][:6] == [3.9, "3.10", 3.1, "007", 7, "1e3"]


def test_a_level_is_text_or_a_number_as_its_place_requires(plan):
    body = """collectors: {p: {use: http-probe, target: t, expect: $v, header: "X-Version: v$v"}}
steps: [{churn: {duration: 1 s, acceleration: $v, targets: {t: {ttf: {distribution: fixed, mean: $v s}}}}}]"""
    [trial] = plan(["3.10"], body).trial_plans
    expectation = trial.watches["p"].expectation
    assert (expectation.expect, expectation.header) == ("3.10", "X-Version: v3.10")
    assert (trial.steps[0].acceleration, trial.factors) == (3.1, {"v": 3.1})


def test_results_name_the_level_as_typed(files, plan, tisvep):
    steps = "[{sleep: {min: 1 s, max: 2 s}, name: k}, {send: ping, node: node-1, series: p, since: k}]"
    run = files.run(plan(["3.1", "3.10"], f"settings: {{t: {{v: $v}}}}\nsteps: {steps}"))
    assert sorted(line.rpartition(",")[2] for line in tisvep("export", run.folder).out.split()[1:]) == [
        "3.1",
        "3.1",
        "3.10",
        "3.10",
    ]
    assert tisvep("fit", run.folder, "--where", "v=3.10", "--dist", "exponential", "--json").json["n"] == 2
