"""From the command line to the fit."""

import pytest

from tests.journal.made_runs import run_info
from tisvep.journal.writer import create_journal

INCIDENTS = ("--start", "downtime_start", "--end", "downtime_end")


@pytest.fixture
def dry_run(tmp_path):
    factors = {"size": [1, 2], "flag": ["-x"], "warm": [True]}
    info = run_info(origin="simulated", trials=6, factors=factors)
    journal = create_journal(tmp_path / "run", info, lambda: 0.0)
    samples = [(1, 0.1, 0.1), (2, 10, 12.125), (1, 1.234, 1.234), (2, 30, None), (1, 3, None), (2, 0, 5)]
    for trial, (size, lower, upper) in enumerate(samples, 1):
        journal.begin_trial(trial, {"size": size, "flag": "-x", "warm": True})
        journal.sample("cache.ttf", lower, upper, "simulated")
        journal.end_trial("ok")
    journal.end_run("complete", "", [])
    journal.close()
    return tmp_path / "run"


def test_real_incidents_are_read_as_they_are(tisvep, shared):
    result = tisvep(
        "fit", shared / "data/github-incidents.csv", *INCIDENTS, "--dist", "exponential", "--json"
    )
    assert (result.json["n"], result.json["events"], result.json["unit"]) == (819, 819, "s")
    assert "22 durations of zero" in result.err


def test_the_positive_incidents_outside_maintenance_fit_as_in_r(tisvep, shared):
    flags = "--where impact!=maintenance --where duration_minutes!=0 --unit min --dist weibull --json"
    result = tisvep("fit", shared / "data/github-incidents.csv", *INCIDENTS, *flags.split())
    assert result.json["n"] == 779
    assert "give --overlaps merge" in result.err
    weibull = result.json["fits"]["weibull"]
    # By R 4.2.2, survival::survreg.
    expected = (0.85587683, 131.095457, -4635.076285)
    assert (*weibull["parameters"].values(), weibull["loglik"]) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("kind", ["csv", "json", "parquet"])
def test_an_export_fits_as_its_run_and_stays_simulated(tisvep, dry_run, tmp_path, kind):
    tisvep("export", dry_run, "--out", tmp_path / f"samples.{kind}")
    for flags in ("--by size", "--by warm", "--by flag", "--where size=2"):
        run, export = (
            tisvep("fit", source, *flags.split(), "--dist", "exponential", "--json").json
            for source in (dry_run, tmp_path / f"samples.{kind}")
        )
        expected, groups = (result.get("groups", {"": result}) for result in (run, export))
        assert list(groups) == list(expected)
        for level, group in groups.items():
            assert (group["origin"], group["unit"]) == ("simulated", "s")
            assert group["fits"] == expected[level]["fits"]


def test_where_picks_one_level_of_a_run(tisvep, dry_run):
    result = tisvep("fit", dry_run, "--where", "size=1", "--dist", "exponential", "--json")
    assert result.json["fits"]["exponential"]["mean"] == pytest.approx((0.1 + 1.234 + 3) / 2)
    assert "pooled" not in result.err
    assert "did you mean 'size'" in tisvep("fit", dry_run, "--where", "sise=1").err
    assert "--censored-file is for a data file" in tisvep("fit", dry_run, "--censored-file", "x").err


def test_a_log_gives_a_time_to_failure_and_a_time_to_repair(tisvep, tmp_path):
    rows = ["01.02.2024 00:00;1", "01.02.2024 10:00;0", "01.02.2024 12:00;1", "02.02.2024 12:00;0"]
    (tmp_path / "log.csv").write_text("\n".join(["at;ok", *rows]))
    flags = "--timestamp at --up ok --dates dmy --timezone UTC --keep-first --until 2024-02-02T13:00 --unit h"
    for series, mean in (("ttf", (10 + 24) / 2), ("ttr", (2 + 1) / 1)):
        result = tisvep(
            "fit", tmp_path / "log.csv", *flags.split(), "--series", series, "--dist", "exponential", "--json"
        )
        assert result.json["fits"]["exponential"]["mean"] == pytest.approx(mean)


def test_a_row_that_has_only_just_begun_changes_no_fit(tisvep, tmp_path):
    def fits(text):
        (tmp_path / "t.csv").write_text(text)
        flags = ["--start", "s", "--end", "e", "--dist", "weibull", "--json"]
        return tisvep("fit", tmp_path / "t.csv", *flags).json["fits"]["weibull"]["parameters"]

    ended = "s,e\n0,1\n0,3\n0,8\n"
    assert fits(ended + "9,\n") == pytest.approx(fits(ended))


def test_a_repeated_by_fits_each_combination(tisvep, dry_run, tmp_path):
    (tmp_path / "t.csv").write_text("t,host,kind\n1,a,x\n3,a,x\n5,a,y\n7,b,x\n")
    flags = ["--dist", "exponential", "--json"]
    result = tisvep("fit", tmp_path / "t.csv", "--column", "t", "--by", "host", "--by", "kind", *flags).json
    means = {level: it["fits"]["exponential"]["mean"] for level, it in result["groups"].items()}
    assert (result["by"], means) == ("host, kind", pytest.approx({"a, x": 2, "a, y": 5, "b, x": 7}))
    groups = tisvep("fit", dry_run, "--by", "size", "--by", "warm", *flags).json["groups"]
    assert list(groups) == ["1, true", "2, true"]
