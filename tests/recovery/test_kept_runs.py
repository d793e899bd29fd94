"""Runs that earlier versions made. Trial 2 of 8 failed, and the controller was killed in trial 5."""

import csv
import io
import re
import shutil
import statistics
from pathlib import Path

import pytest

from tests.campaign.files import events
from tisvep.journal.schema import FORMAT_VERSION

KEPT = Path(__file__).parent / "kept_runs"


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def kept(request, tmp_path):
    return shutil.copytree(KEPT / f"format-{request.param}", tmp_path / "kept")


def rows(text):
    """The columns that every version has."""
    keys = ("trial", "series", "value", "lower", "upper", "unit", "origin")
    return [{key: row[key] for key in keys} for row in csv.DictReader(io.StringIO(text))]


def test_a_kept_run_opens_whole_and_is_not_changed(kept, tisvep):
    run, expected = kept / "complete", rows((kept / "samples.csv").read_text())
    before = (run / "journal.sqlite").read_bytes()
    status = tisvep("status", run, "--json").json
    assert (status["state"], status["origin"], status["completed"]) == ("complete", "simulated", 7)
    assert [[trial["number"] for trial in status[key]] for key in ("failures", "interruptions")] == [[2], [5]]
    assert rows(tisvep("export", run).out) == expected
    fit = tisvep(
        "fit", run, "--series", "chain.migrate", "--dist", "exponential", "--unit", "s", "--json"
    ).json
    times = [float(row["value"]) for row in expected if row["series"] == "chain.migrate"]
    assert (fit["n"], fit["fits"]["exponential"]["mean"]) == (7, pytest.approx(statistics.mean(times)))
    # The default model's studies would take seconds, and read nothing more of the journal.
    assert tisvep("report", run, "--model", "two-services", "--bind", "mttr=chain.migrate").status == 0
    assert "chain.migrate" in (run / "report.html").read_text()
    assert (run / "journal.sqlite").read_bytes() == before


def test_a_kept_run_that_crashed_resumes(kept, tisvep):
    run, expected = kept / "crashed", rows((kept / "samples.csv").read_text())
    assert tisvep("status", run, "--json").json["state"] == "crashed"
    status = tisvep("resume", run, "--json").json
    assert (status["state"], status["completed"], status["left_behind"]) == ("complete", 7, [])
    found = rows(tisvep("export", run).out)
    assert [(row["trial"], row["series"]) for row in found] == [
        (row["trial"], row["series"]) for row in expected
    ]
    # A later version's mocks may draw other times for the trials that it runs.
    assert found[:9] == expected[:9]


def test_a_run_from_before_the_default_pause_resumes_as_it_was_planned(tmp_path, tisvep):
    """It kills a service under the settings 3.9 and 3.10. Its own release resumed it for the samples."""
    kept = shutil.copytree(KEPT / "edition-1", tmp_path / "kept")
    assert tisvep("resume", kept / "crashed", "--json").json["completed"] == 6
    assert tisvep("export", kept / "crashed").out == (kept / "samples.csv").read_text()
    assert events(kept / "crashed", "pause") == []
    sent = {it["fields"].get("SETTINGS") for _, it in events(kept / "crashed", "request")}
    assert sent == {None, '{"v": "3.9"}', '{"v": "3.1"}'}


def test_a_kept_run_holds_no_path_or_name_of_the_machine_that_made_it(kept):
    for path in kept.glob("*/journal.sqlite"):
        text = path.read_bytes().decode("latin-1")
        assert set(re.findall(r'"HOLDER": "([^"]*)"', text)) == {"run on controller.example"}
        assert not re.search(r'[" ]/[a-z]+/', text)
