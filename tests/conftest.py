import inspect
import json
import os
import shutil
import signal
import uuid
from dataclasses import dataclass
from pathlib import Path

import pytest

from tisvep.campaign.event_loop import run_on_clock
from tisvep.cli import main

ROOT = Path(__file__).resolve().parent.parent


# A background job inherits these as ignored, and so would the processes that the tests mean to interrupt.
for number, handler in ((signal.SIGINT, signal.default_int_handler), (signal.SIGHUP, signal.SIG_DFL)):
    if signal.getsignal(number) is signal.SIG_IGN:
        signal.signal(number, handler)


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Run `async def` tests, on the virtual clock where they are marked `virtual`."""
    test = pyfuncitem.obj
    if not inspect.iscoroutinefunction(test):
        return None
    arguments = {name: pyfuncitem.funcargs[name] for name in inspect.signature(test).parameters}
    run_on_clock(test(**arguments), virtual=bool(pyfuncitem.get_closest_marker("virtual")))
    return True


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def tisvep(capfd, monkeypatch):
    """Run the command in this process. An exception that would print a traceback fails the test."""
    # Whichever test happens to be the first to compile would hear of it.
    monkeypatch.setattr("tisvep.cli.work_lines.WorkLines.announce", lambda *_: None)

    def run(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as exit_info:
            main([str(argument) for argument in arguments])
        return Result(exit_info.value.code or 0, *capfd.readouterr())

    return run


@pytest.fixture(autouse=True)
def _own_state_folder(tmp_path_factory, monkeypatch):
    """Agents and controllers keep state under the user's home, which no test may touch."""
    monkeypatch.setenv(
        "XDG_STATE_HOME", str(tmp_path_factory.getbasetemp() / f"state-{uuid.uuid4().hex[:8]}")
    )


@pytest.fixture
def shared():
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the public data in ../shared is absent")
    return folder


def require_program(name):
    """The path of a system program. CI installs them all, so there a missing one is a failure."""
    path = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin:/sbin")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path
