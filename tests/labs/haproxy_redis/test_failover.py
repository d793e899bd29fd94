"""The shipped failover experiment on real Redis, held to Redis's own clock."""

import re
from datetime import datetime

import pytest
import yaml

from tests.campaign.files import Files
from tests.conftest import ROOT, require_program
from tisvep.campaign.connection.local_agents import free_port
from tisvep.journal.readings import read_readings

pytestmark = [pytest.mark.lab, pytest.mark.timeout(300)]

# What a busy machine may add to a timer or to a message.
LATE = 0.15
# The replica notices the primary's death only once it is given a core.
NOTICE = 0.03
# Redis logs whole milliseconds.
TICK = 0.002


@pytest.fixture
def run(tisvep, tmp_path):
    def start(change, **campaign):
        for program in ("redis-server", "redis-cli"):
            require_program(program)
        inventory = yaml.safe_load((ROOT / "inventory/redis.yaml").read_text())
        balancer = inventory["targets"]["balancer"]
        balancer["command"][0] = require_program("haproxy")
        balancer["config_file"] = str(ROOT / "inventory/redis-haproxy.conf")
        change(inventory)
        paths = Files(tmp_path).pair(("redis-failover", "redis"), inventory, **campaign)
        ran = tisvep("run", paths[0], "-i", paths[1], "--out", tmp_path / "run", "--yes")
        assert ran.status == 0, ran.err
        return tmp_path / "run"

    return start


def logged(log, text):
    stamps = re.findall(rf"^\d+:\w (\d+ \w+ \d+ [\d:.]+) . {text}", log, re.MULTILINE)
    return [datetime.strptime(it, "%d %b %Y %H:%M:%S.%f").astimezone().timestamp() for it in stamps]


def test_the_times_agree_with_the_replicas_clock_and_feed_the_model(run, tisvep):
    def add_witness(inventory):
        # MONITOR stamps each command with the server's clock. A client that is sent to the replica
        # only while it is the primary shows there first when the failover is over.
        script = 'while :; do redis-cli -p "$0" monitor | grep --line-buffered INCR; sleep 0.1; done'
        witness = {"kind": "process", "node": "db-2", "command": ["sh", "-c", script, "${replica.port}"]}
        inventory["targets"]["witness"] = witness

    folder = run(add_witness, trials=4)
    log = (folder / "agent-db-2.log").read_text()
    promotions = logged(log, "MASTER MODE enabled")
    losses = [max(it for it in logged(log, "Connection with master lost") if it < at) for at in promotions]
    writes = [float(it) for it in re.findall(r'^(\d+\.\d+) \[.*"INCR"', log, re.MULTILINE)]
    rows = tisvep("export", folder, "--format", "json").json
    failovers, commands = (
        [it for it in rows if it["series"] == name] for name in ("db.failover", "db.promote")
    )
    assert len(failovers) == len(commands) == len(promotions) == 8
    for failover, command, lost, promoted in zip(failovers, commands, losses, promotions, strict=True):
        true = min(it for it in writes if it > promoted) - lost
        assert failover["lower"] - NOTICE <= true <= failover["upper"] + TICK
        assert command["lower"] - LATE <= promoted - lost <= command["upper"] + LATE
        # Two checks must pass, of which the first comes within one interval of the promotion.
        interval = failover["check_ms"] / 1000
        assert interval - TICK <= true <= promoted - lost + 2 * interval + LATE

    solved = tisvep("model", "solve", "failover", "--from", folder, "--json").json
    hours = solved["parameters"]["failover"]["value"]
    mean = sum(it["lower"] + it["upper"] for it in failovers) / 2 / len(failovers)
    assert (solved["parameters"]["failover"]["origin"], hours * 3600) == (
        "measured",
        pytest.approx(mean, 0.02),
    )
    # The balance equations, relative to the state in which both servers are up.
    switching, one = hours / 720, 2 * (5 / 60) / 720
    neither = one * (5 / 60) / 720
    assert solved["unavailability"] == pytest.approx((switching + neither) / (1 + switching + one + neither))


def test_haproxys_metrics_page_counts_the_probes_connections(run, tmp_path):
    port = free_port()
    page = f"\nfrontend metrics\n mode http\n timeout client 5s\n bind 127.0.0.1:{port}\n"
    page += " http-request use-service prometheus-exporter\n"

    def add_page(inventory):
        (tmp_path / "with-page.conf").write_text((ROOT / "inventory/redis-haproxy.conf").read_text() + page)
        keys = {
            "config_file": str(tmp_path / "with-page.conf"),
            "metrics": f"http://127.0.0.1:{port}/metrics",
        }
        inventory["targets"]["balancer"] |= keys

    wanted = ['haproxy_frontend_sessions_total{proxy="redis"}', 'haproxy_server_status{state="UP"}']
    collectors = {
        "writes": {"use": "tcp-probe", "target": "balancer", "interval": "50 ms"},
        "lb": {"use": "prometheus", "target": "balancer", "metrics": wanted},
    }
    folder = run(
        add_page, trials=1, factors={"check_ms": [100]}, collectors=collectors, steps=[{"sleep": "3.5 s"}]
    )
    last = {it.quantity: it.value for it in read_readings(folder)}
    assert last[f"lb.rate({wanted[0]})"] == pytest.approx(20, abs=4)
    status = 'lb.haproxy_server_status{{proxy="redis",server="{}",state="UP"}}'
    assert (last[status.format("primary")], last[status.format("replica")]) == (1, 0)
