"""Field data whose right availability is known, from the file to a model."""

import json
import shlex

import numpy as np
import pytest

SERVICE = "model", "solve", "two-services", "--model", "service"


@pytest.fixture
def fit(tisvep, shared, tmp_path):
    def run(name, flags):
        result = tisvep("fit", shared / "cases/field-data" / name, *shlex.split(flags), "--json")
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.json"
        path.write_text(result.out)
        return result.json, path

    return run


def test_failures_that_relapse_give_the_availability_that_was_seen(tisvep, fit):
    log = "--timestamp day --up state --per node --unit d --until 365 --series"
    (_, ttf), (_, ttr) = fit("relapses.csv", f"{log} ttf"), fit("relapses.csv", f"{log} ttr")
    bindings = "--bind", "mttf=ttf", "--bind", "mttr=ttr"
    found = tisvep(*SERVICE, "--from", ttf, "--from", ttr, *bindings, "--json").json
    seen = 1 - 348.15 / (60 * 365)
    assert found["availability"] == pytest.approx(seen, abs=2e-4)
    assert 0.97 < found["availability_ci"][0] < seen < found["availability_ci"][1] < 0.992
    assert found["observed"][0]["observed_availability"] == pytest.approx(seen, abs=1e-6)
    assert found["confidence"] == 0


def test_repairs_of_two_kinds_give_their_own_mean_and_no_best_family(tisvep, fit):
    found, path = fit("reboot-or-replace.csv", "--unit min")
    assert (round(found["mean"], 2), found["best"]) == (25.64, None)
    assert found["mean_ci"][0] < 23.8 < found["mean_ci"][1]
    solved = tisvep(*SERVICE, "--from", path, "--bind", "mttr=minutes", "--json").json
    assert solved["mttr"] * 60 == pytest.approx(found["mean"])


def test_hosts_that_never_failed_count(fit):
    found, _ = fit("one-flaky-host.csv", "--timestamp time --up up --per host --unit d --series ttf")
    assert found["mean"] == pytest.approx(982 / 8)


def test_wearing_out_is_a_trend(fit):
    found, _ = fit("wearing-out.csv", "--unit h")
    trend = found["trend"]
    assert (round(trend["laplace_u"], 2), round(trend["beta"], 2), round(trend["present_mtbf"])) == (
        3.64,
        2.53,
        85,
    )
    assert "there is a trend" in found["warnings"][0]


def test_one_failure_in_forty_tells_no_shape_and_no_confidence(tisvep, fit):
    found, path = fit("one-in-forty.csv", "--column hours --event failed --count n --unit h")
    assert (found["mean"], found["best_by_default"]) == (pytest.approx(39_035), True)
    solve = *SERVICE, "--from", path, "--bind", "mttf=hours", "--target", "0.9"
    assert tisvep(*solve, "--json").json["confidence"] is None
    assert "no shape can be told from 1 event" in tisvep(*solve).out


def test_an_outage_that_is_listed_twice_is_refused_with_the_cure(tisvep, shared, fit):
    flags = "--start start --end end --unit min"
    refused = tisvep("fit", shared / "cases/field-data/overlaps.csv", *flags.split())
    assert (refused.status, "--per host" in refused.err) == (2, True)
    found, _ = fit("overlaps.csv", f"{flags} --per host --series ttr")
    assert (found["n"], found["mean"]) == (2, 120)


@pytest.mark.parametrize(
    ("name", "flags", "mean"),
    [
        ("unit-in-header.csv", "--column 'Duration (min)' --unit h", 1.5),
        ("units-column.csv", "--column duration --unit h", 7.3125),
        ("epoch-start.csv", "--start start --end end --unit min --where start!=1970-01-01T00:00Z", 75),
        ("poll-gap.csv", "--timestamp time --up up --unit min --series ttr", 1.8),
        ("until.csv", "--start start --end end --until 2024-02-10 --unit d", 6.5),
        ("state-words.json", "--timestamp t --down kind --series ttr", 0.75),
        ("prometheus.json", "--series ttr --unit min", 2),
        ("lines.jsonl", "", 49 / 3),
        ("worded.csv", "--unit min", 335 / 3),
    ],
)
def test_what_operators_have_is_read(fit, name, flags, mean):
    assert fit(name, flags)[0]["mean"] == pytest.approx(mean)


def test_whole_hours_as_bounds(fit):
    found, _ = fit("whole-hours.csv", "--unit h --rounded up")
    assert found["mean"] == pytest.approx(1.557, abs=0.005)


@pytest.mark.parametrize(
    ("name", "bind", "hours", "sure"),
    [("complete", "mttr", 6 / 60, True), ("skewed", "mttr", None, True), ("censored", "mttf", 39_035, False)],
)
def test_a_fit_of_version_1_opens_says_what_it_lacks_and_misleads_nobody(
    tisvep, request, name, bind, hours, sure
):
    path = request.path.with_name("kept_fits_1") / f"{name}.json"
    kept = json.loads(path.read_text())
    found = tisvep(*SERVICE, "--from", path, "--bind", f"{bind}={path}", "--json").json
    assert kept["version"] == 1
    assert found[bind] == pytest.approx(hours or kept["statistics"]["mean"][0] / 60, rel=0.01)
    assert (found["confidence"] is not None) == sure
    assert any("version 1 lacks" in it for it in found["warnings"])


def test_a_sound_fit_of_many_levels_has_next_to_no_warnings_and_repeats_are_merged(tisvep, tmp_path):
    random = np.random.default_rng(1)
    rows = [f"{level},{time:.4f},1" for level in "abcdefgh" for time in random.weibull(4, 30)]
    (path := tmp_path / "t.csv").write_text("\n".join(["level,t,ended", *rows]))
    fit = "fit", path, "--column", "t", "--event", "ended", "--by", "level", "--unit", "s"
    assert tisvep(*fit, "--dist", "weibull", "--dist", "gamma").err == ""
    path.write_text("\n".join(["level,t,ended", *rows, *(f"{level},9,0" for level in "abcdefgh" * 40)]))
    warnings = tisvep(*fit, "--dist", "weibull", "--dist", "lognormal").err.splitlines()
    assert "had not ended" in warnings[0]
    assert "likewise" in warnings[0]
    assert len(warnings) < 5
