"""Short campaigns of each kind, each with the true value of its samples."""

import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import yaml

from tests.campaign.files import KILL, MIGRATION, Files, process
from tests.conftest import ROOT

POLL = 0.5
RESTART = 2
_MEANS = {"delete": 1.5, "migrate": 6, "create": 2.5, "repair": 2, "maintain": 5}
_TIMES = {
    name: {"distribution": "gamma", "mean": f"{mean} s", "sd": f"{mean / 10} s"}
    for name, mean in _MEANS.items()
}


@dataclass(frozen=True)
class Campaign:
    plan: object
    # From an attempt, by series: what the mocks took. None stands for a time that the campaign drew.
    truth: Callable
    found: Callable = lambda world: None
    # Whether the rest of a trial keeps its timing when one of its messages is late.
    rigid: bool = True
    # The trial in which the target that a guard watches dies, as that trial's fault is injected.
    collateral: int | None = None


def life_under_load(capacity):
    return capacity + 0.05 if capacity < 8 else math.inf


def _plan(shipped, inventory=None, failures=(), **keys):
    inventory = inventory or {}
    testbed = inventory | {"mock": inventory.get("mock", {}) | {"times": _TIMES, "failures": list(failures)}}
    with tempfile.TemporaryDirectory() as folder:
        return Files(Path(folder)).plan(shipped, testbed, **{"deadline": "30 s", "warmup": 0} | keys)


def _shipped(path):
    return yaml.safe_load((ROOT / path).read_text())


def _probe(target=None, **keys):
    return {"use": "http-probe", "interval": f"{POLL} s"} | ({"target": target} if target else {}) | keys


def _exponential(mean):
    return {"distribution": "exponential", "mean": f"{mean} s"}


def _chain_truth(attempt):
    steps = {f"chain.{name}": attempt.took(name) for name in ("delete", "migrate", "create")}
    return steps | {
        "chain.downtime": [sum(map(sum, steps.values()))],
        "chain.unsteered": [sum(times) for times in zip(*steps.values(), strict=True)],
        "host.maintain": attempt.took("maintain"),
        "maintenance.postponed": [0],
    }


def _migration():
    """Under a probe, with one host's firewall open before the run."""
    chain = _shipped("inventory/openstack.yaml")["chains"]["video"] | {"url": "http://chain.example/"}
    watch = {"client": _probe(downtime="chain.downtime")}
    plan = _plan(MIGRATION, {"chains": {"video": chain}}, trials=3, collectors=watch)
    return Campaign(
        plan, _chain_truth, lambda world: world.allowed.add(("compute-1", "video", "192.0.2.101"))
    )


def _failing_migration():
    """Each host steers for itself, and two trials go wrong by the testbed's own fault."""
    failures = [
        {"message": "migrateChain", "how": "rollback", "trials": [2]},
        {"message": "createChain", "how": "hang", "trials": [3]},
    ]
    return Campaign(
        _plan(("sfc-migration", "proxmox"), None, failures, trials=4, max_failures=9), _chain_truth
    )


def _kept_rules():
    """A crash between the move and its deleteChain leaves rules that lead nowhere."""
    plan = _plan(("sfc-keep-rules", "proxmox"), trials=3, collectors=None)

    def truth(attempt):
        steps = {f"chain.{name}": attempt.took(name) for name in ("delete", "migrate", "create")}
        return steps | {"chain.unsteered": [sum(steps["chain.delete"] + steps["chain.create"])]}

    return Campaign(plan, truth)


def _one_guest():
    def truth(attempt):
        return {"chain.migrate": attempt.took("migrate"), "vm.101.downtime": attempt.took("switch_over")}

    return Campaign(_plan(("vm-migration", "proxmox-vm"), trials=3), truth)


def _kill():
    steps = _shipped("experiments/cache-kill.yaml")["steps"]
    steps += [steps[0], {"wait": "down"}, {"send": "repairFault"}, {"wait": "up", "series": "cache.ttr"}]
    plan = _plan(KILL, trials=1, warmup=1, steps=steps, collectors={"service": _probe("$cache")})
    return Campaign(plan, lambda attempt: {"cache.ttr": attempt.took("repair")})


def _blind_kill():
    """No probe watches, and one of the targets was stopped before the run."""
    steps = [
        {"send": "injectFault", "name": "kill", "fields": {"TARGET": "$cache"}},
        {"sleep": "5 s"},
        {"send": "repairFault", "series": "held", "since": "kill"},
    ]
    plan = _plan(KILL, trials=2, steps=steps, collectors=None, max_failures=9)
    return Campaign(
        plan, lambda attempt: {"held": [5]}, lambda world: world.up_from.update({"cache-2": math.inf})
    )


def _guarded():
    """With the default pause and a random sleep. The second trial's fault takes a guarded service with it."""
    steps = [
        {"send": "injectFault", "fields": {"TARGET": "cache-1"}},
        {"wait": "down", "probe": "service"},
        {"sleep": {"min": "1 s", "max": "3 s"}},
        {"send": "repairFault", "name": "repair"},
        {"wait": "up", "probe": "service", "for": "1 s", "series": "cache.ttr", "since": "repair"},
    ]
    probes = {"service": _probe("cache-1"), "rest": _probe("cache-2", guard=True)}
    plan = _plan(KILL, trials=3, factors=None, pause=None, steps=steps, collectors=probes)
    return Campaign(plan, lambda attempt: {"cache.ttr": attempt.took("repair")}, collateral=2)


def _commands():
    """A fault that is a command, a timed one, and a set-up and tear-down around each trial and the run."""
    effects = {
        "open": {"stops": ["lab"]},
        "close": {"starts": ["lab"]},
        "prepare": {"stops": ["bench"]},
        "tidy": {"starts": ["bench"]},
        "sweep": {},
        "promote": {},
    }
    nodes = dict.fromkeys(effects, "node-1") | dict.fromkeys(("prepare", "sweep", "close"), "node-2")
    commands = {name: {"node": node, "command": [name]} for name, node in nodes.items()}
    commands |= {"off": commands["promote"] | {"repair": "on"}, "on": commands["promote"]}
    server = {"kind": "command", "node": "node-1", "faults": ["off"], "url": "http://service.example/"}
    marks = {name: {"kind": "command", "node": "node-2"} for name in ("lab", "bench")}
    steps = [
        {"send": "injectFault"},
        {"run": "promote", "series": "db.promote"},
        # Also a tear-down, which this must not be taken for.
        {"run": "sweep"},
    ]
    plan = _plan(
        KILL,
        {"commands": commands, "targets": {"server": server} | marks, "mock": {"commands": effects}},
        trials=2,
        factors=None,
        collectors=None,
        steps=steps,
        before_run=["open"],
        after_run=["close"],
        before_trial=["prepare"],
        after_trial=["tidy", "sweep"],
    )
    return Campaign(plan, lambda attempt: {"db.promote": attempt.took("command", "promote")})


def _churn():
    targets = {
        "prompt": process(),
        "held": process(node="node-2"),
        "supervised": process(restart=f"{RESTART} s"),
    }
    victims = {
        "prompt": {"ttf": _exponential(5)},
        "held": {"ttf": _exponential(5), "ttr": _exponential(3)},
        "supervised": {"ttf": _exponential(8), "repair": "system"},
    }
    probes = {name: _probe(name) for name in targets} | {"held": _probe("held", downtime="held.downtime")}
    steps = [{"churn": {"duration": "15 s", "targets": victims}}]
    plan = _plan(
        KILL, {"targets": targets}, trials=2, factors=None, steps=steps, collectors=probes, max_down=2
    )

    def truth(attempt):
        return {
            **{f"{name}.injected_{kind}": None for name in targets for kind in ("ttf", "ttr")},
            **{f"{name}.ttf": 99 * [math.inf] for name in targets},
            "prompt.ttr": attempt.took("repair", "prompt"),
            "supervised.ttr": [RESTART + time for time in attempt.took("repair", "supervised")],
            "held.downtime": [attempt.downtime["held"]],
        }

    return Campaign(plan, truth, rigid=False)


def _stress():
    testbed = {
        "targets": {"cache-1": process(command=["cache", "$capacity"], settings={"capacity": 1})},
        "clients": {"viewers": {"node": "node-2", "url": "http://service.example/"}},
    }
    plan = _plan(
        ("cache-stress", "local"),
        testbed,
        trials=1,
        factors={"capacity": [2]},
        collectors={"service": _probe("cache-1"), "load": {"use": "video"}},
        steps=[{"wait": "down", "series": "cache.ttf", "deadline": "6 s"}],
    )
    return Campaign(plan, lambda attempt: {"cache.ttf": attempt.took("life")})


def _rejuvenation():
    nodes = {"controller": {}} | {host: {"maintenance": ["upgrade"]} for host in ("compute-1", "compute-2")}
    steps = _shipped("experiments/rejuvenation.yaml")["steps"]
    steps[0], steps[1]["postpone"] = {"sleep": "1 h"}, "5 s"
    plan = _plan(("rejuvenation", "openstack"), {"nodes": nodes}, trials=2, steps=steps)
    return Campaign(plan, _chain_truth)


_MAKERS = (
    _migration,
    _failing_migration,
    _kill,
    _blind_kill,
    _churn,
    _stress,
    _rejuvenation,
    _guarded,
    _commands,
    _kept_rules,
    _one_guest,
)
NAMES = [make.__name__[1:] for make in _MAKERS]


@cache
def campaign(name):
    return _MAKERS[NAMES.index(name)]()
