import tracemalloc

import numpy as np
import pytest
from scipy import stats

from tests.campaign.files import KILL, MIGRATION, fixed
from tisvep.campaign.resume_state import read_resume_state
from tisvep.campaign.stopping_rule import LevelSamples

QUICK = {"mock": {"times": {"migrate": {"distribution": "gamma", "mean": "1 s", "sd": "0.2 s"}}}}


def stop(within, least=4, series="chain.migrate"):
    return {"series": series, "within": within, "least": least}


def is_within(values, share):
    return stats.t.ppf(0.975, len(values) - 1) * stats.sem(values) <= share * np.mean(values)


def test_a_run_stops_at_the_first_trial_that_gives_the_precision(files):
    plan = files.plan(MIGRATION, QUICK, trials=100, stop=stop("9%"))
    run = files.run(plan)
    values = [sample.value for sample in run.series()["chain.migrate"]]
    assert [count for count in range(4, len(values) + 1) if is_within(values[:count], 0.09)] == [len(values)]
    assert (run.state, run.cause) == ("complete", "the mean of chain.migrate is within 9%")
    assert read_resume_state(run, plan).last_needed == len(values)


def test_a_run_keeps_to_its_least_and_greatest_number(files):
    assert files.run(files.plan(MIGRATION, QUICK, stop=stop("90%", least=6))).completed == 6
    run = files.run(files.plan(MIGRATION, QUICK, trials=5, stop=stop("0.1%")))
    assert run.completed == 5
    assert "ran out before" in run.cause


def test_every_combination_must_be_precise_and_coarse_polling_is_not(files):
    def completed(within):
        inventory = {"mock": {"times": {"repair": fixed(0.041)}}}
        return files.run(
            files.plan(KILL, inventory, trials=5, warmup=0, stop=stop(within, 3, "cache.ttr"))
        ).completed

    # The samples are all alike, but each is known only to 2 ms either way.
    assert (completed("10%"), completed("2%")) == (6, 10)


@pytest.mark.parametrize(("offset", "width"), [(0, 0), (0, 5), (1e6, 0.01)])
def test_running_sums_give_students_interval_on_the_bounds(offset, width):
    random, bounds = np.random.default_rng(1), LevelSamples()
    lowers = offset + random.exponential(1, 30) ** 3
    uppers = lowers + random.uniform(0, width, 30)
    for count, (lower, upper) in enumerate(zip(lowers, uppers, strict=True), 1):
        bounds.add(lower, upper)
        if count > 1:
            ends = [
                stats.t.interval(0.95, count - 1, it.mean(), stats.sem(it))
                for it in (lowers[:count], uppers[:count])
            ]
            mean, low, high = (lowers + uppers)[:count].mean() / 2, max(ends[0][0], 0), ends[1][1]
            assert bounds.relative_half_width() == pytest.approx(max(mean - low, high - mean) / mean)
    bounds.add(1, None)
    assert bounds.relative_half_width() == np.inf


def test_the_rule_keeps_no_samples_to_go_over_after_each_trial():
    bounds = LevelSamples()
    tracemalloc.start()
    for number in range(5000):
        bounds.add(number / 7, number / 3)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 5000
