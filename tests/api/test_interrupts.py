"""`run_campaign` inside somebody else's program, with its event loop, threads and signals."""

import asyncio
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from sqlite3 import OperationalError

import pytest

from tests.campaign.files import KILL, events, last_action
from tests.labs.processes import Descendants, started, wait_for
from tisvep import load_run, run_campaign
from tisvep.campaign.recovery.restore import Restorer

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# The fault stays in place until somebody interrupts.
_HELD = [{"send": "injectFault", "fields": {"TARGET": "$cache", "FAULT": "kill"}}, {"sleep": "10 min"}]


def rehearse(out, trials=3):
    return run_campaign("sfc-migration", "openstack", out, dry_run=True, seed=1, trials=trials)


def test_a_dry_run_is_the_same_in_an_event_loop_and_in_threads_side_by_side(tmp_path):
    async def in_loop():
        loop, heard = asyncio.get_running_loop(), asyncio.Event()
        loop.add_signal_handler(signal.SIGTERM, heard.set)
        run = rehearse(tmp_path / "loop")
        signal.raise_signal(signal.SIGTERM)
        await asyncio.wait_for(heard.wait(), 5)
        return run

    before = list(map(signal.getsignal, SIGNALS))
    with ThreadPoolExecutor(2) as pool:
        runs = [*pool.map(rehearse, [tmp_path / "a", tmp_path / "b"]), asyncio.run(in_loop())]
    plain = rehearse(tmp_path / "plain")
    assert len(plain.samples) == 12
    assert [it.samples.equals(plain.samples) for it in runs] == [True] * 3
    assert list(map(signal.getsignal, SIGNALS)) == before


def test_a_run_keeps_its_folder_when_the_program_changes_directory(tmp_path, monkeypatch):
    give_back = Restorer.give_back

    async def elsewhere(self):
        os.chdir(tmp_path.parent)
        return await give_back(self)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Restorer, "give_back", elsewhere)
    run = rehearse("run")
    assert (run.state, run.folder) == ("complete", tmp_path / "run")


def has_replied(out, message):
    with suppress(OperationalError):
        return any(it["message"] == message for _, it in events(out, "reply"))


def signalled_rehearsal(out, number):
    def send():
        wait_for(lambda: has_replied(out, "migrateChain"))
        os.kill(os.getpid(), number)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(send)
        return rehearse(out, trials=1_000_000)


def is_put_back(out):
    run = load_run(out).as_json()
    return (run["state"], run["left_behind"]) == ("interrupted", [])


def test_ctrl_c_comes_out_once_the_testbed_is_back_and_says_how_to_go_on(tmp_path):
    with pytest.raises(KeyboardInterrupt, match=r"as the run found it; `tisvep resume .*run` carries"):
        signalled_rehearsal(tmp_path / "run", signal.SIGINT)
    assert is_put_back(tmp_path / "run")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_second_ctrl_c_does_not_give_up_the_restoration(tmp_path, monkeypatch):
    give_back, finished = Restorer.give_back, []

    async def interrupted_again(self):
        os.kill(os.getpid(), signal.SIGINT)
        # Real time, for the main thread to pass it on.
        time.sleep(0.3)
        await asyncio.sleep(1)
        finished.append(await give_back(self))

    monkeypatch.setattr(Restorer, "give_back", interrupted_again)
    with pytest.raises(KeyboardInterrupt):
        signalled_rehearsal(tmp_path / "run", signal.SIGINT)
    assert finished
    assert is_put_back(tmp_path / "run")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1])
def test_the_callers_handler_is_heard_and_its_error_waits_for_the_testbed(tmp_path, number):
    def handler(*_):
        raise TimeoutError

    previous = signal.signal(number, handler)
    try:
        with pytest.raises(TimeoutError):
            signalled_rehearsal(tmp_path / "run", number)
        assert signal.getsignal(number) is handler
    finally:
        signal.signal(number, previous)
    assert is_put_back(tmp_path / "run")


@pytest.fixture
def real(files, monkeypatch):
    """Python that runs real local agents, given a campaign's keys. None of their processes may remain."""
    descendants = Descendants(monkeypatch)

    def code(**campaign):
        paths = ", ".join(
            repr(str(it)) for it in (*files.pair(KILL, warmup=0, **campaign), files.folder / "run")
        )
        return f"import asyncio, threading, tisvep\ngo = lambda: tisvep.run_campaign({paths}, confirm=True)\n"

    yield code
    wait_for(lambda: not descendants.alive())


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        "thread = threading.Thread(target=go)\nthread.start()\nthread.join()",
        "async def main():\n    go()\nasyncio.run(main())",
    ],
)
def test_a_real_run_works_in_a_thread_and_in_an_event_loop_and_prints_nothing(real, tmp_path, call):
    done = subprocess.run([sys.executable, "-c", real(trials=1) + call], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    run = load_run(tmp_path / "run")
    assert (run.state, run.samples.origin.tolist()) == ("complete", ["measured"] * 2)


@pytest.mark.slow
def test_a_run_in_a_thread_outlasts_the_main_one_and_still_looks_up_names(real, files, tmp_path):
    code = real(trials=1)
    for path in files.folder.glob("*.yaml"):
        path.write_text(path.read_text().replace("127.0.0.1", "localhost"))
    code += "threading.Thread(target=go).start()"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert load_run(tmp_path / "run").trials.status.tolist() == ["ok", "ok"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("call", "number"),
    [
        ("go()", signal.SIGINT),
        ("go()", signal.SIGTERM),
        ("threading.Thread(target=go, daemon=True).start()\nthreading.Event().wait()", signal.SIGINT),
    ],
)
def test_a_signal_ends_a_script_only_after_its_fault_is_repaired(real, tmp_path, call, number):
    with started(sys.executable, "-c", real(steps=_HELD) + call, stderr=subprocess.PIPE) as script:
        wait_for(lambda: has_replied(tmp_path / "run", "injectFault"))
        script.send_signal(number)
        assert script.wait(60) == -number, script.stderr.read()
    assert (is_put_back(tmp_path / "run"), last_action(tmp_path / "run")) == (True, "repairFault")


@pytest.mark.slow
def test_a_notebooks_interrupt_repairs_the_fault_and_leaves_the_kernel_usable(real, tmp_path):
    from jupyter_client.manager import start_new_kernel

    def answer():
        # A kernel that is slow to start is greeted several times, and answers each greeting.
        while (message := client.get_shell_msg(timeout=60))["msg_type"] != "execute_reply":
            pass
        return message["content"]

    manager, client = start_new_kernel(cwd=str(tmp_path))
    try:
        client.execute(real(steps=_HELD) + "go()", stop_on_error=False)
        wait_for(lambda: has_replied(tmp_path / "run", "injectFault"))
        manager.interrupt_kernel()
        reply = answer()
        assert (reply["ename"], "as the run found it" in reply["evalue"]) == ("KeyboardInterrupt", True)
        assert (is_put_back(tmp_path / "run"), last_action(tmp_path / "run")) == (True, "repairFault")

        client.execute("import pathlib, time; pathlib.Path('asleep').touch(); time.sleep(600)")
        wait_for((tmp_path / "asleep").exists)
        manager.interrupt_kernel()
        assert answer()["ename"] == "KeyboardInterrupt"
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
