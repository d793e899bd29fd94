"""Carries out what `tisvep deploy` asks of a node, and answers in one line."""

import base64
import getpass
import json
import os
import platform
import signal
import sys
import threading
from contextlib import suppress
from typing import Any

from tisvep import node_layout
from tisvep.deploy.node.installation import Installation
from tisvep.errors import TisvepError


def carry_out(order: dict[str, Any]) -> None:
    # Once begun, the work ends in a sound state even if the controller goes. A handler, unlike SIG_IGN,
    # is not passed on to the agent.
    signal.signal(signal.SIGHUP, lambda number, frame: None)
    done = threading.Event()
    pulse = threading.Thread(target=_show_life, args=(done,), daemon=True)
    pulse.start()
    try:
        answer = _act(order)
    except (TisvepError, OSError) as error:
        answer = {"error": str(error)}
    done.set()
    pulse.join()
    print(node_layout.ANSWER + json.dumps(answer), flush=True)


def _show_life(done: threading.Event) -> None:
    """Tells a slow start from a node that has died."""
    with suppress(OSError):
        while not done.wait(1):
            print(flush=True)


def _act(order: dict[str, Any]) -> dict[str, object]:
    installation = Installation(order["testbed"], order["node"])
    if order["remove"]:
        return {"result": installation.remove(force=order["force"])}
    files = {name: base64.b64decode(content) for name, content in order["files"].items()}
    # Unless the platform takes libraries from the node, nothing that is installed there can interfere.
    flags = ["-E"] if order["needs_site"] else ["-I", "-S"]
    files[node_layout.INTERPRETER] = json.dumps([sys.executable, *flags]).encode()
    result = installation.install(files, force=order["force"])
    return {
        "result": result,
        "supervisor": installation.supervisor.kind,
        "pid": (installation.standing() or {}).get("pid"),
        "user": getpass.getuser(),
        "python": platform.python_version(),
        "folder": str(installation.folder),
        "root": os.geteuid() == 0,
    }
