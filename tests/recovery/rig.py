"""A real testbed on loopback, whose trials can be held at a point where their fault is in place."""

import subprocess
import sys
from contextlib import ExitStack

from tests.campaign.files import KILL
from tests.conftest import require_program
from tests.labs.processes import TISVEP, Descendants, listens, started, wait_for
from tisvep.campaign.connection.local_agents import free_port
from tisvep.journal.reader import read_run

_STEPS = [
    {"send": "injectFault"},
    {"wait": "down", "name": "failure"},
    {"send": "maintainNode"},
    {"send": "repairFault"},
    {"wait": "up", "series": "outage", "since": "failure"},
]
# Counts its own runs, and lasts for as long as a file bears its number.
_MAINTENANCE = 'cd "$0"; echo >> count; n=$(wc -l < count); while [ -e "hold-$n" ]; do sleep 0.05; done'


class Rig(ExitStack):
    """With `local`, each controller starts its own agent and broker. Otherwise the rig starts both."""

    def __init__(self, files, monkeypatch):
        super().__init__()
        self._files, self.folder, self.out = files, files.folder, files.folder / "run"
        self.descendants = Descendants(monkeypatch)
        self._broker_port, self._port = free_port(), free_port()
        self.service = self.folder / "service"
        self.service.write_text(f"#!/bin/sh\nexec {sys.executable} -m tisvep.demo.service {self._port}\n")
        self.service.chmod(0o700)
        (self.folder / "count").touch()
        monkeypatch.setenv("LAB_KEY", "0123456789abcdef" * 4)
        # What a killed controller cannot remove goes with the test's own folder.
        monkeypatch.setenv("TMPDIR", str(self.folder))

    def lay_out(self, trials, *, local=False, steps=_STEPS):
        target = {"kind": "process", "node": "web", "faults": ["kill"], "command": [str(self.service)]}
        inventory = {
            "nodes": {"web": {"local": local, "maintenance": ["sh", "-c", _MAINTENANCE, str(self.folder)]}},
            "targets": {"cache": target | {"url": f"http://127.0.0.1:{self._port}/"}},
        }
        if not local:
            inventory |= {
                "key": {"env": "LAB_KEY"},
                "transport": {"host": "127.0.0.1", "port": self._broker_port},
            }
        probe = {"service": {"use": "http-probe", "target": "cache", "timeout": "30 s"}}
        self.campaign, self.inventory = self._files.pair(
            KILL,
            inventory,
            trials=trials,
            warmup=0,
            factors=None,
            steps=steps,
            collectors=probe,
            deadline="5 min",
        )
        if not local:
            self.start_broker()
            self.start_agent()

    def start_broker(self):
        config = self.folder / "mosquitto.conf"
        config.write_text(f"user root\nlistener {self._broker_port} 127.0.0.1\nallow_anonymous true\n")
        self.broker = self.enter_context(
            started(require_program("mosquitto"), "-c", config, stderr=subprocess.DEVNULL)
        )
        wait_for(lambda: listens(self._broker_port))

    def start_agent(self):
        command = (*TISVEP, "agent", "-i", self.inventory, "--node", "web")
        self.agent = self.enter_context(started(*command, stdout=subprocess.PIPE))
        assert "ready" in self.agent.stdout.readline()

    def arguments(self, out=None):
        return ("run", self.campaign, "-i", self.inventory, "--out", out or self.out, "--yes")

    def control(self, *arguments, within=()):
        """Starts a controller. `said` gives what the latest one has written."""
        log = self.enter_context((self.folder / "said").open("w"))
        process = self.enter_context(started(*within, *TISVEP, *arguments, stdout=log, stderr=log))
        # After a failed check, nothing is to wait for a hold.
        self.callback(self.release)
        return process

    @property
    def said(self):
        text = (self.folder / "said").read_text()
        assert "Traceback" not in text, text
        return text

    @property
    def maintenances(self):
        return (self.folder / "count").read_text().count("\n")

    def hold(self, *numbers):
        for number in numbers:
            (self.folder / f"hold-{number}").touch()

    def until_held(self, number):
        wait_for(lambda: self.maintenances >= number, 100)
        assert not self.service_runs()

    def release(self, number="*"):
        for path in self.folder.glob(f"hold-{number}"):
            path.unlink()

    def service_runs(self):
        return listens(self._port)

    def attempts(self):
        return [(trial.number, trial.status) for trial in read_run(self.out).trials]


def kill(process):
    process.kill()
    process.wait()
