"""The inventory's commands as steps, collectors, set-ups and tear-downs."""

import json
import subprocess

import pytest

from tests.campaign.files import KILL, events, fixed, process
from tests.labs.processes import TISVEP, started, wait_for
from tisvep.campaign.planning.plan import make_plan
from tisvep.errors import InputError
from tisvep.journal.readings import read_readings

REDIS = ("redis-failover", "redis")
NAMES = ("open", "close", "prepare", "tidy", "work")
COMMANDS = {name: {"node": "node-2", "command": [name]} for name in NAMES} | {
    "look": {"node": "node-2", "command": ["look"], "read_only": True},
    "install": {"node": "node-2", "command": ["install", "v$version"], "settings": {"version": 1}},
    "off": {"node": "node-2", "command": ["off"], "repair": "work"},
}
AROUND = {
    "before_run": ["open"],
    "after_run": ["close"],
    "before_trial": ["prepare"],
    "after_trial": ["tidy"],
}


@pytest.fixture
def plan(files):
    def make(steps, inventory=None, **keys):
        bare = {"trials": 1, "warmup": 0, "factors": None, "collectors": None, "steps": steps}
        return files.plan(KILL, {"commands": COMMANDS} | (inventory or {}), **bare | keys)

    return make


def sent(run):
    requests = [detail for _, detail in events(run.folder, "request")]
    shown = ("runCommand", "injectFault", "repairFault")
    return [it["fields"].get("COMMAND", it["message"]) for it in requests if it["message"] in shown]


def test_the_shipped_failover_is_rehearsed_with_the_mocks_time_for_the_promotion(files):
    effects = {"promote": {"takes": fixed(3), "starts": ["replica"]}, "demote": {"stops": ["replica"]}}
    mock = {"behind": {"balancer": ["primary", "replica"]}, "commands": effects}
    series = files.run(files.plan(REDIS, {"mock": mock}, trials=2)).series()
    assert {(it.lower, it.upper, it.origin) for it in series["db.promote"]} == {(3, 3, "simulated")}
    assert [it.upper for it in series["db.failover"]] == pytest.approx([3] * 4, abs=0.011)


def test_a_mock_command_probe_with_no_target_sees_any_fault(files, plan):
    steps = [{"send": "injectFault", "fields": {"TARGET": "cache-2"}}, {"wait": "down"}]
    steps += [{"send": "repairFault", "name": "repair"}, {"wait": "up", "series": "ttr", "since": "repair"}]
    probe = {"it": {"use": "command-probe", "command": "look"}}
    [sample] = files.run(plan(steps, {"mock": {"times": {"repair": fixed(4)}}}, collectors=probe)).samples
    assert sample.lower <= 4 <= sample.upper < 4.2


def test_tear_downs_follow_the_repairs_even_of_a_trial_that_fails(files, plan):
    steps = [{"send": "injectFault", "fields": {"TARGET": "cache-1"}}, {"run": "work"}]
    failing = {"mock": {"failures": [{"message": "injectFault", "trials": [1]}]}}
    failing["targets"] = {"cache-1": process(url=None)}
    run = files.run(plan(steps, failing, trials=2, **AROUND))
    assert sent(run) == [
        "open",
        *("prepare", "injectFault", "repairFault", "tidy"),
        *("prepare", "injectFault", "work", "repairFault", "tidy"),
        "close",
    ]
    assert (len(run.failures), run.left_behind) == (1, [])


def test_a_level_reaches_a_command_as_typed_and_check_shows_it(files, plan):
    steps = [{"run": "install", "settings": {"version": "$v"}}, {"run": "look"}]
    draft = plan(steps, factors={"v": [3.9, 7777]}, after_run=["close"])
    path = draft.document.path
    path.write_text(path.read_text().replace("7777", "3.10"))
    typed = make_plan(path, draft.inventory_path)
    assert typed.disturbances() == [
        "command install on node-2: install v3.9",
        "command install on node-2: install v3.10",
        "command close on node-2: close",
    ]
    assert typed.factors == {"v": [3.9, "3.10"]}
    settings = {it["fields"].get("SETTINGS") for _, it in events(files.run(typed).folder, "request")}
    assert settings == {None, '{"version": "3.9"}', '{"version": "3.10"}'}


@pytest.mark.parametrize(
    ("steps", "chosen"),
    [
        ([{"run": "work"}, {"sleep": "5 s"}, {"run": "tidy"}], True),
        ([{"send": "injectFault", "fields": {"TARGET": "cache-1"}}, {"sleep": "5 s"}, {"run": "work"}], True),
        ([{"run": "work"}, {"wait": "down"}, {"run": "tidy"}, {"sleep": "5 s"}], False),
        ([{"run": "work"}, {"sleep": "5 s"}, {"run": "look"}], False),
    ],
)
def test_a_downtime_that_a_sleep_between_commands_sets_is_not_called_measured(plan, steps, chosen):
    probe = {"it": {"use": "http-probe", "target": "cache-1", "downtime": "down"}}
    assert plan(steps, collectors=probe).trial_plans[0].origins == {("down", chosen)}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"steps": [{"run": "wrok"}]}, "unknown command 'wrok'; did you mean 'work'"),
        ({"steps": [{"run": "off"}]}, "it is a fault; send injectFault"),
        ({"steps": [{"run": "install", "settings": {"version": "--force"}}]}, "is not a setting"),
        ({"steps": [{"send": "runCommand"}]}, "write 'run: NAME'"),
        ({"after_run": [{"run": "install", "settings": {"versoin": 2}}]}, "did you mean 'version'"),
        ({"before_trial": ["nothing"]}, "unknown command 'nothing'"),
        ({"collectors": {"it": {"use": "command-probe", "command": "work"}}}, "'read_only: true'"),
        ({"collectors": {"it": {"use": "command-sampler"}}}, "name its 'command'"),
        ({"collectors": {"it": {"use": "cpu", "command": "look"}}}, "go with command-probe"),
        ({"collectors": {"it": {"use": "prometheus", "target": "cache-1"}}}, "a 'metrics' URL"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(plan, keys, cause):
    with pytest.raises(InputError, match=cause):
        plan(**{"steps": [{"run": "work"}]} | keys)


def test_a_target_that_is_only_probed_needs_no_faults_and_is_not_offered_for_one(plan):
    watched = {key: value for key, value in process().items() if key != "faults"}
    targets = {"targets": {"victim": process(), "watched": watched}}
    assert plan([{"send": "injectFault"}], targets).trial_plans[0].faults == [("victim", "kill")]
    with pytest.raises(InputError, match="gives watched no 'faults'"):
        plan([{"send": "injectFault", "fields": {"TARGET": "watched"}}], targets)


def test_a_node_that_is_maintained_by_name_may_restart(plan):
    nodes = {"nodes": {name: {"local": True, "maintenance": ["upgrade"]} for name in ("node-1", "node-2")}}
    made = plan([{"send": "maintainNode", "node": "node-1"}], nodes)
    assert made.steady_nodes(made.trial_plans[0]) == ["node-2"]


def write(folder, inventory, **campaign):
    head = {"version": 1, "name": folder.name[-30:].lstrip("_"), "nodes": {"box": {"local": True}}}
    (folder / "i.yaml").write_text(json.dumps(head | inventory))
    keys = {"version": 1, "title": "t", "trials": 1, "pause": "0 s", "deadline": "20 s"}
    (folder / "c.yaml").write_text(json.dumps(keys | campaign))
    return ["run", folder / "c.yaml", "-i", folder / "i.yaml", "--out", folder / "run", "--yes"]


def shell(script, folder, **keys):
    return {"node": "box", "command": ["sh", "-c", f"cd {folder} && {script}"]} | keys


@pytest.mark.slow
def test_commands_alone_break_watch_sample_and_repair_a_system(tisvep, tmp_path):
    commands = {
        "off": shell("touch off && date +%s.%N >> times", tmp_path, repair="on"),
        "on": shell("sleep 0.5 && date +%s.%N >> times && rm off", tmp_path),
        "state": shell("test -e off && echo down || echo up", tmp_path, read_only=True),
        "number": shell("echo ' 1.5e3'", tmp_path, read_only=True),
    }
    arguments = write(
        tmp_path,
        {"commands": commands, "targets": {"it": {"kind": "command", "node": "box", "faults": ["off"]}}},
        collectors={
            "up": {"use": "command-probe", "command": "state", "expect": "up", "interval": "20 ms"},
            "size": {"use": "command-sampler", "command": "number", "interval": "100 ms"},
        },
        steps=[
            {"send": "injectFault"},
            {"wait": "down", "name": "down"},
            {"send": "repairFault"},
            {"wait": "up", "series": "ttr", "since": "down"},
        ],
    )
    assert (ran := tisvep(*arguments)).status == 0, ran.err
    [sample] = tisvep("export", tmp_path / "run", "--format", "json").json
    off, on = map(float, (tmp_path / "times").read_text().split())
    # The two stamps lie within the outage, each one program's start from its end.
    assert sample["lower"] - 0.1 <= on - off <= sample["upper"]
    assert {(it.quantity, it.value) for it in read_readings(tmp_path / "run")} == {("size.value", 1500)}


@pytest.mark.slow
@pytest.mark.parametrize(("then", "story"), [("cleanup", ""), ("resume", "open prepare off on tidy close")])
def test_after_a_crash_the_agent_repairs_and_the_next_controller_tears_down(tisvep, tmp_path, then, story):
    commands = {name: shell(f"echo {name} >> story", tmp_path) for name in (*NAMES, "on", "off")}
    commands["off"]["repair"] = "on"
    commands["work"] = shell("test -e begun || { touch begun; sleep 60; }", tmp_path)
    arguments = write(
        tmp_path,
        {"commands": commands, "targets": {"it": {"kind": "command", "node": "box", "faults": ["off"]}}},
        steps=[{"send": "injectFault"}, {"run": "work"}],
        **AROUND,
    )
    with started(*TISVEP, *arguments, stderr=subprocess.DEVNULL) as controller:
        wait_for((tmp_path / "begun").exists, 60)
        controller.kill()
        wait_for(lambda: "on" in (tmp_path / "story").read_text().split(), 60)
    assert (ran := tisvep(then, tmp_path / "run")).status == 0, ran.err
    assert (tmp_path / "story").read_text().split() == f"open prepare off on tidy close {story}".split()


@pytest.mark.slow
def test_a_tear_down_that_fails_stops_the_run_and_stays_owed(tisvep, tmp_path):
    commands = {name: shell(f"echo {name} >> story", tmp_path) for name in NAMES}
    commands["tidy"] = shell("test -e mended || { echo locked >&2; exit 7; }", tmp_path)
    ran = tisvep(*write(tmp_path, {"commands": commands}, trials=2, steps=[{"run": "work"}], **AROUND))
    assert ran.status == 1
    assert "the command tidy ended with status 7: locked" in ran.err
    assert "left behind: the tear-down close on box has not succeeded" in ran.err
    (tmp_path / "mended").touch()
    assert tisvep("cleanup", tmp_path / "run").status == 0
    assert (tmp_path / "story").read_text().split() == ["open", "prepare", "work", "close"]


@pytest.mark.slow
def test_a_service_that_exits_at_start_is_quoted_in_the_trials_error(tisvep, tmp_path):
    service = process(node="box", command=["sh", "-c", "echo bad flag; exit 4", "$port"])
    arguments = write(
        tmp_path,
        {"targets": {"db": service | {"url": "tcp://127.0.0.1:$port"}}},
        deadline="1 s",
        collectors={"it": {"use": "tcp-probe", "target": "db"}},
        steps=[{"sleep": "1 s"}],
    )
    assert "(db is not running: it ended with status 4: bad flag)" in tisvep(*arguments).err


@pytest.mark.slow
def test_one_that_nothing_probes_is_reported_once(tisvep, tmp_path):
    service = process(node="box", command=["sh", "-c", "echo bad flag; exit 4"], url="tcp://127.0.0.1:$port")
    ran = tisvep(*write(tmp_path, {"targets": {"db": service}}, trials=2, steps=[{"sleep": "300 ms"}]))
    ending = "db is not running: it ended with status 4: bad flag"
    assert [it["text"] for _, it in events(tmp_path / "run", "incident")] == [ending]
    assert ending in ran.err
    assert (tmp_path / "run/agent-box.log").read_text().count(ending) == 1
