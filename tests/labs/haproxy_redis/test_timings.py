"""A newcomer's first campaigns, on Debian's HAProxy and Redis. The true times follow from their settings."""

import math
import statistics
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml

from tests.campaign.files import timeline
from tests.conftest import require_program
from tests.labs.processes import TISVEP
from tisvep.campaign.connection.local_agents import free_port
from tisvep.journal.reader import read_run

pytestmark = [pytest.mark.lab, pytest.mark.timeout(300)]

# What a busy machine may add to a timer, or to the delivery of a signal.
LATE = 0.15
KILL = {"send": "injectFault", "name": "kill", "fields": {"TARGET": "web-1", "FAULT": "kill"}}
REPAIR = {"send": "repairFault"}
BALANCER = """
global
    maxconn 200
resolvers default
    nameserver unused 127.0.0.1:53
listen web
    bind 127.0.0.1:$port
    mode http
    timeout connect 1s
    timeout client 5s
    timeout server 5s
    retries 0
    balance roundrobin
    option httpchk GET /
    default-server check inter ${inter}ms fall 2 rise 1
    server web-1 127.0.0.1:%d
    server web-2 127.0.0.1:%d %s
"""


def service(command, port, scheme="http", **keys):
    url = f"{scheme}://127.0.0.1:{port}/"
    return {"kind": "process", "node": "box", "command": command, "url": url, "faults": ["kill"]} | keys


def web(*arguments, port=None):
    port = port or free_port()
    return service([sys.executable, "-S", str(Path(__file__).with_name("web.py")), port, *arguments], port)


def probe(target, **keys):
    return {"use": "http-probe", "target": target} | keys


@pytest.fixture
def start(tmp_path):
    started = []

    def begin(targets, text="", **campaign):
        inventory = {"version": 1, "name": f"lab-{free_port()}", "nodes": {"box": {"local": True}}}
        (tmp_path / "i.yaml").write_text(yaml.safe_dump(inventory | {"targets": targets}))
        keys = {"version": 1, "title": "Lab", "trials": 1, "deadline": "20 s", "seed": 1} | campaign
        (tmp_path / "c.yaml").write_text(yaml.safe_dump(keys) + text)
        command = [*TISVEP, "run", "c.yaml", "-i", "i.yaml", "--out", "r", "-y"]
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        started.append(subprocess.Popen(command, cwd=tmp_path, **output))
        return started[-1]

    yield begin
    for process in started:
        if process.poll() is None:
            process.terminate()
            process.communicate()


@pytest.fixture
def carry_out(start, tmp_path):
    def run(targets, status=0, **campaign):
        process = start(targets, **campaign)
        said, _ = process.communicate()
        assert process.returncode == status, said
        return read_run(tmp_path / "r"), said

    return run


def balanced(folder, second=""):
    ports = free_port(), free_port()
    (folder / "lb.conf").write_text(BALANCER % (*ports, second))
    command = [require_program("haproxy"), "-db", "-f", "$config"]
    balancer = service(command, free_port(), config_file="lb.conf", settings={"inter": 500})
    return {"web-1": web(port=ports[0]), "web-2": web(port=ports[1]), "lb": balancer}


def assert_within(samples, least, most):
    assert samples
    assert [it for it in samples if it.upper < least - LATE or it.lower > most + LATE] == []


def test_round_robin_has_recovered_only_once_the_dead_server_is_left_out(carry_out, tmp_path):
    recovery = {"wait": "up", "since": "kill"}
    steps = [KILL, recovery | {"series": "lucky"}, recovery | {"series": "lasting", "for": "1 s"}]
    run, _ = carry_out(balanced(tmp_path), trials=3, collectors={"client": probe("lb")}, steps=steps)
    # Two checks must fail, 500 ms apart.
    assert_within(run.series()["lasting"], 0.5, 1.0)
    assert statistics.median(it.value for it in run.series()["lucky"]) < 0.3


def test_round_robin_without_for_is_warned_of(carry_out, tmp_path):
    steps = [KILL, {"wait": "down"}, {"wait": "up", "series": "recover", "since": "kill"}]
    _, said = carry_out(balanced(tmp_path), collectors={"client": probe("lb")}, steps=steps)
    assert "recover: the service changed state again" in said


def test_a_failover_is_spread_over_the_health_checks_period(carry_out, tmp_path):
    steps = [KILL, {"wait": "down"}, {"wait": "up", "series": "failover", "since": "kill"}]
    keys = {"settings": {"lb": {"inter": 400}}, "collectors": {"client": probe("lb")}, "steps": steps}
    run, _ = carry_out(balanced(tmp_path, "backup"), trials=14, **keys)
    assert_within(run.samples, 0.4, 0.8)
    # Uniform on 0.4 to 0.8 s. In step with the checks, the mean is 0.785 s and the spread 0.005 s.
    times, sd = [it.value for it in run.samples], 0.4 / math.sqrt(12)
    assert statistics.mean(times) == pytest.approx(0.6, abs=4 * sd / math.sqrt(len(times)))
    assert statistics.stdev(times) > sd / 3


def test_a_frozen_redis_is_down_to_a_probe_that_expects_an_answer(carry_out):
    port = free_port()
    command = [require_program("redis-server"), "--bind", "127.0.0.1", "--port", port, "--save", ""]
    plain = {"use": "tcp-probe", "target": "redis"}
    asking = plain | {"send": "PING\r\n", "expect": "PONG"}
    collectors = {"blind": plain | {"interval": "100 ms"}, "here": asking, "agent": asking | {"node": "box"}}
    run, said = carry_out(
        {"redis": service(command, port, "tcp", faults=["freeze"])},
        collectors={name: keys | {"downtime": name} for name, keys in collectors.items()},
        steps=[{"send": "injectFault"}, {"sleep": "2 s"}, REPAIR],
    )
    series = run.series()
    for [sample] in (series["here"], series["agent"]):
        assert 1.5 < sample.lower <= 2 + LATE
        assert 2 <= sample.upper < 3
    assert series["blind"][0].lower == 0
    assert "probe blind cannot see the fault 'freeze' on redis" in said
    assert "probe here cannot" not in said


def test_a_service_that_comes_back_broken_keeps_to_the_deadline_and_says_so(start, tmp_path, tisvep):
    steps = [KILL, {"wait": "down"}, REPAIR, {"wait": "up", "series": "ttr", "since": "kill"}]
    keys = {"deadline": "4 s", "pause": "0 s", "collectors": {"p": probe("web-1")}, "steps": steps}
    process, awaited = start({"web-1": web(str(tmp_path / "marker"))}, **keys), set()
    while process.poll() is None:
        if (status := tisvep("status", tmp_path / "r", "--json")).status == 0 and status.json["awaited"]:
            awaited.add(status.json["awaited"]["what"])
        time.sleep(0.25)
    assert {"probe p to see the service go up", "web-1 to answer after its repair"} <= awaited
    assert "web-1 did not answer within 4 s of its repair" in process.communicate()[0]
    run = read_run(tmp_path / "r")
    [(began, _)] = timeline(run.folder, "probe")
    assert (process.returncode, run.samples[0].upper) == (1, None)
    assert run.duration - began < 2 * 4 + 3


@pytest.mark.parametrize("guard", [False, True])
def test_another_services_death_is_reported_and_a_guard_aborts(start, tmp_path, tisvep, guard):
    def mortal(name):
        target = web()
        command = ["sh", "-c", f'echo $$ > {tmp_path / name}; exec "$@"', "sh", *target["command"]]
        return target | {"command": command}

    process = start(
        {"web-1": web(), "watched": mortal("watched"), "unwatched": mortal("unwatched")},
        pause="2 s",
        collectors={"rest": probe("watched", guard=guard)},
        steps=[KILL, {"sleep": "60 s" if guard else "4 s"}, REPAIR],
    )
    faults = []
    while not faults and process.poll() is None:
        time.sleep(0.1)
        status = tisvep("status", tmp_path / "r", "--json")
        faults = status.json["faults"] if status.status == 0 else []
    assert [(it["target"], it["fault"], it["lease_left"] > 15) for it in faults] == [("web-1", "kill", True)]
    subprocess.run(["sh", "-c", "kill $(cat unwatched watched)"], cwd=tmp_path, check=True)
    said, _ = process.communicate(timeout=40)
    assert "watched had failed with no fault on it, and the controller restarted it (trial 1)" in said
    assert ("guard rest found watched down" if guard else "unwatched stopped listening") in said
    assert (process.returncode, read_run(tmp_path / "r").left_behind) == (int(guard), [])


def test_a_wait_without_since_is_warned_of(carry_out):
    steps = [KILL, {"wait": "down", "series": "detect"}, REPAIR, {"wait": "up"}]
    _, said = carry_out(
        {"web-1": web()}, pause="0 s", trials=3, collectors={"p": probe("web-1")}, steps=steps
    )
    assert "detect: the time is zero" in said


def test_a_level_reaches_the_command_as_typed(carry_out, tmp_path):
    command = ["sh", "-c", f'echo "$1" >> {tmp_path}/got; exec sleep 99', "sh", "$v"]
    target = {"kind": "process", "node": "box", "command": command, "settings": {"v": 1}, "faults": ["kill"]}
    levels = ["3.9", "3.10", "007", "1e3", "yes", "1_000", "true"]
    text = f"factors: {{v: [{', '.join(levels)}]}}\n"
    carry_out({"t": target}, text=text, settings={"t": {"v": "$v"}}, steps=[{"sleep": "300 ms"}])
    assert set((tmp_path / "got").read_text().split()) - {"1"} == set(levels)
