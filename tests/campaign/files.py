"""The shipped campaigns and inventories with a few keys changed, and ways to run them."""

import asyncio
import json
import sqlite3
from contextlib import closing
from unittest import mock

import yaml

from tests.conftest import ROOT
from tisvep.campaign import run as run_module
from tisvep.campaign.controller import Observer
from tisvep.campaign.planning.plan import make_plan
from tisvep.drivers.mock.world import World

MIGRATION = ("sfc-migration", "openstack")
KILL = ("cache-kill", "local")


def fixed(seconds):
    return {"distribution": "fixed", "mean": f"{seconds} s"}


class Files:
    def __init__(self, folder):
        self.folder, self.count = folder, 0
        self.world = None

    def write(self, shipped, changes):
        """A key changed to None is removed."""
        self.count += 1
        data = yaml.safe_load((ROOT / shipped).read_text()) | changes
        path = self.folder / f"file-{self.count}.yaml"
        path.write_text(yaml.safe_dump({k: v for k, v in data.items() if v is not None}, sort_keys=False))
        return path

    def pair(self, shipped, inventory=None, **campaign):
        return (
            self.write(f"experiments/{shipped[0]}.yaml", campaign),
            self.write(f"inventory/{shipped[1]}.yaml", inventory or {}),
        )

    def plan(self, shipped, inventory=None, **campaign):
        return make_plan(*self.pair(shipped, inventory, **campaign))

    def run(self, plan, *, dry_run=True, seed=1, found=lambda world: None, observer=None):
        """In a dry run `found` arranges the mock testbed first, and `self.world` shows it afterwards."""

        def make_world(inventory, seed):
            self.world = World(inventory, seed)
            found(self.world)
            return self.world

        self.count += 1
        out = self.folder / f"run-{self.count}"
        with mock.patch.object(run_module, "World", make_world):
            return run_module.run_campaign(
                plan, out, dry_run=dry_run, seed=seed, observer=observer or Observer()
            )


def events(folder, kind):
    """(trial, detail) for each event of a kind. The trial is None for what happened between trials."""
    with closing(sqlite3.connect(f"file:{folder}/journal.sqlite?mode=ro", uri=True)) as database:
        query = "SELECT trial, detail FROM events LEFT JOIN attempts a ON attempt = a.id WHERE kind = ?"
        return [(trial, json.loads(detail)) for trial, detail in database.execute(query, (kind,))]


def timeline(folder, kind):
    """(time, detail) for each event of a kind."""
    with closing(sqlite3.connect(f"file:{folder}/journal.sqlite?mode=ro", uri=True)) as database:
        rows = database.execute("SELECT time, detail FROM events WHERE kind = ?", (kind,))
        return [(time, json.loads(detail)) for time, detail in rows]


def at(seconds, action):
    """Arrange for something to happen to the mock testbed, on its clock."""
    asyncio.get_running_loop().call_at(seconds, action)


def process(**keys):
    """A process target for mocks, which never start it."""
    service = {"kind": "process", "node": "node-1", "command": ["true"], "faults": ["kill"]}
    return service | {"url": "http://service.example/"} | keys


def last_action(folder):
    """The last message that changed something on the testbed."""
    replies = [detail for _, detail in events(folder, "reply") if detail["fields"].get("CHANGED") == "1"]
    return [reply["message"] for reply in replies if reply["message"] != "releaseNode"][-1]
