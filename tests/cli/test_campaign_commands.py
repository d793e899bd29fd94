import csv
import io
import socket
import subprocess
import sys

import pytest
from pyarrow import parquet

from tests.campaign.files import KILL, MIGRATION, Files
from tests.conftest import ROOT
from tests.journal.made_runs import make_run, run_info
from tisvep.journal.writer import create_journal

SHIPPED = (ROOT / "experiments/sfc-migration.yaml", "-i", ROOT / "inventory/openstack.yaml")
LOCAL = (ROOT / "experiments/cache-kill.yaml", "-i", ROOT / "inventory/local.yaml")


@pytest.fixture
def offline(monkeypatch):
    for name in ("connect", "connect_ex", "bind"):
        monkeypatch.setattr(socket.socket, name, lambda *arguments: pytest.fail("the network was used"))
    monkeypatch.setattr(socket, "getaddrinfo", lambda *arguments, **_: pytest.fail("a name was looked up"))


def test_the_shipped_dry_run_uses_no_network_and_every_output_says_simulated(tisvep, tmp_path, offline):
    out = tmp_path / "run"
    result = tisvep("run", *SHIPPED, "--dry-run", "--seed", 7, "--out", out)
    assert result.status == 0
    assert "40/40" in result.err
    assert "40 of 40 trials done" in result.out
    resumed = tisvep("resume", out)
    assert (resumed.status, "0/40" in resumed.err, "40 of 40 trials done" in resumed.out) == (0, False, True)
    assert "simulated" in result.out
    assert "simulated" in tisvep("status", out).out
    status = tisvep("status", out, "--json").json
    assert (status["origin"], status["seed"]) == ("simulated", 7)
    assert status["duration"] / 60 == pytest.approx(88.5, abs=6)
    rows = tisvep("export", out, "--format", "json").json
    assert (len(rows), {row["origin"] for row in rows}) == (160, {"simulated"})


def test_a_failed_trial_shows_in_every_summary_and_in_the_exit_status(tisvep, tmp_path):
    campaign, inventory = Files(tmp_path).pair(
        MIGRATION, {"mock": {"failures": [{"message": 316, "trials": [2]}]}}
    )
    result = tisvep("run", campaign, "-i", inventory, "--dry-run", "--trials", 3, "--out", tmp_path / "r")
    assert result.status == 1
    assert "2 of 3 trials done, 1 unsuccessful" in result.out
    assert "trial 2 failed: migrateChain" in tisvep("status", tmp_path / "r").out
    assert "1 trial(s) did not succeed" in tisvep("export", tmp_path / "r").err


@pytest.mark.parametrize(
    ("answer", "status", "said"), [("", 2, "--yes"), ("n\n", 1, "declined"), ("\n", 1, "declined")]
)
def test_a_real_run_says_what_it_disturbs_and_asks(
    tisvep, tmp_path, monkeypatch, offline, answer, status, said
):
    monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
    result = tisvep("run", *LOCAL, "--out", tmp_path / "r")
    assert result.status == status
    assert "target cache-1 on node-1: kill" in result.err
    assert said in result.err
    assert not (tmp_path / "r").exists()


def test_a_real_run_goes_ahead_on_yes(tisvep, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("y\n"))
    campaign, inventory = Files(tmp_path).pair(KILL, warmup=0, factors={"cache": ["cache-1"]})
    assert (
        tisvep("run", campaign, "-i", inventory, "--trials", 1, "--out", tmp_path / "r", "--json").json[
            "completed"
        ]
        == 1
    )


def test_a_folder_in_use_is_refused(tisvep, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    result = tisvep("run", *SHIPPED, "--dry-run", "--out", tmp_path)
    assert (result.status, [path.name for path in tmp_path.iterdir()]) == (2, ["notes.txt"])


def test_a_mistake_in_a_file_is_one_line_and_status_2(tmp_path):
    campaign = tmp_path / "c.yaml"
    campaign.write_text("version: 1\ntitle: x\ntrails: 3\nsteps: [{send: 313}]\n")
    command = [sys.executable, "-m", "tisvep", "check", campaign, *SHIPPED[1:]]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 2
    assert result.stderr == f"error: {campaign}:3: trails: unknown key 'trails'; did you mean 'trials'?\n"


def test_init_lays_out_files_that_check_and_keeps_the_users_edits(tisvep, tmp_path, offline):
    assert tisvep("init", tmp_path, "--json").json["kept"] == []
    campaign = tmp_path / "experiments/sfc-migration.yaml"
    campaign.write_text(campaign.read_text().replace("trials: 40", "trials: 4"))
    assert tisvep("init", tmp_path, "--json").json["written"] == []
    for platform in ("openstack", "proxmox"):
        assert (
            tisvep("check", campaign, "-i", tmp_path / f"inventory/{platform}.yaml", "--json").json["trials"]
            == 4
        )


@pytest.mark.parametrize(
    ("campaign", "inventory"),
    [
        ("cache-stress", "squid"),
        ("cache-dependability", "squid"),
        ("two-services", "two-services"),
        ("sfc-downtime", "qemu"),
        ("sfc-downtime", "proxmox"),
        ("rejuvenation", "openstack"),
    ],
)
def test_each_shipped_campaign_has_a_shipped_inventory_that_it_fits(tisvep, tmp_path, campaign, inventory):
    tisvep("init", tmp_path)
    result = tisvep(
        "check", tmp_path / f"experiments/{campaign}.yaml", "-i", tmp_path / f"inventory/{inventory}.yaml"
    )
    assert (result.status, result.err) == (0, "")


class TestExport:
    def test_bounds_and_censoring_are_kept(self, tisvep, tmp_path):
        make_run(tmp_path, {"x": [2.0, (1.0, 2.0), (5.0, None)]})
        assert tisvep("export", tmp_path).out.splitlines() == [
            "trial,series,value,lower,upper,unit,origin",
            "1,x,2.0,2.0,2.0,s,measured",
            "2,x,1.5,1.0,2.0,s,measured",
            "3,x,,5.0,,s,measured",
        ]

    def test_every_format_holds_the_same_rows_with_their_factors(self, tisvep, tmp_path):
        journal = create_journal(tmp_path, run_info(factors={"size": [1, 2], "label": ["=1+1"]}), lambda: 0.0)
        journal.begin_trial(1, {"size": 2, "label": "=1+1"})
        journal.sample("x", 4.0, None, "measured")
        journal.end_trial("ok")
        journal.close()
        [row] = tisvep("export", tmp_path, "--json").json
        assert (row["size"], row["label"], row["upper"]) == (2, "=1+1", None)
        tisvep("export", tmp_path, "--out", tmp_path / "x.parquet")
        assert parquet.read_table(tmp_path / "x.parquet").to_pylist() == [row]
        [line] = csv.DictReader(io.StringIO(tisvep("export", tmp_path).out))
        assert (list(line), line["label"]) == (list(row), "'=1+1")

    def test_it_does_not_write_over_a_journal(self, tisvep, tmp_path):
        make_run(tmp_path, {"x": [1.0]})
        assert tisvep("export", tmp_path, "--out", tmp_path / "journal.sqlite").status == 2
        assert tisvep("status", tmp_path, "--json").json["completed"] == 1


class TestSend:
    def test_a_real_local_agent_answers(self, tisvep):
        result = tisvep("send", "node-1", "<MSG_ID=400>", *LOCAL[1:])
        assert result.status == 0
        assert "STATUS=OK" in result.out
        assert "ORIGIN=measured" in result.out

    def test_a_refusal_is_status_1(self, tisvep, offline):
        result = tisvep(
            "send", "controller", "<MSG_ID=316:DST_CMP_HN=192.0.2.12>", *SHIPPED[1:], "--dry-run", "--json"
        )
        assert (result.status, result.json["STATUS"], result.json["ORIGIN"]) == (1, "REFUSED", "simulated")
        assert "live rules" in result.err

    @pytest.mark.parametrize(
        ("node", "frame", "cause"),
        [
            ("node-3", "<MSG_ID=400>", "unknown node"),
            ("node-1", "400", "starts with"),
            ("node-1", "<MSG_ID=316>", "needs DST_CMP_HN"),
        ],
    )
    def test_bad_input_is_status_2_before_anything_is_sent(self, tisvep, offline, node, frame, cause):
        result = tisvep("send", node, frame, *LOCAL[1:])
        assert result.status == 2
        assert cause in result.err


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        (
            "tisvep.cli",
            {"numpy", "pydantic", "asyncio", "matplotlib", "tisvep.journal", "tisvep.distributions"},
        ),
        ("tisvep.agent.__main__", {"numpy", "scipy", "pydantic", "yaml", "typer"}),
    ],
)
def test_light_entry_points_stay_light(module, unwanted):
    script = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not unwanted & set(loaded.split())
