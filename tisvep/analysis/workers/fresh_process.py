"""Shares work from a new interpreter, for a process that has threads and so must not fork.

A forked child has none of those threads, but all the locks that they held, and the pipes and sockets of a run
that one of them drives. multiprocessing's `spawn` is no cure: it would run the user's script again.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from tisvep.analysis.workers.pieces import attempt, gather, killed

_SERVE = f"from {__name__} import serve; serve()"


def in_fresh_process(call: Callable[..., list[Any]], *arguments: object) -> list[Any]:
    import cloudpickle

    job = cloudpickle.dumps(partial(call, *arguments))
    with subprocess.Popen(
        [sys.executable, "-P", "-c", _SERVE],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        bufsize=0,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        # Ctrl-C is the caller's to handle. Leaving this block closes the pipe, which ends the process.
        start_new_session=True,
    ) as process:
        assert process.stdin
        assert process.stdout
        with suppress(BrokenPipeError):
            while job:
                job = job[process.stdin.write(job) :]
        answer = process.stdout.read()
    if process.returncode:
        raise killed()
    if isinstance(outcome := pickle.loads(answer), Exception):
        raise outcome
    results: list[Any] = gather([outcome])[0]
    return results


def serve() -> None:
    def end_with_caller() -> None:
        # It takes no lock, so forking beside it is safe.
        os.read(0, 1)
        os._exit(1)

    outcome: object
    try:
        job = pickle.load(sys.stdin.buffer)
        threading.Thread(target=end_with_caller, daemon=True).start()
        outcome = attempt(lambda it: it(), [job])
    except Exception as error:
        outcome = error
    pickle.dump(outcome, sys.stdout.buffer)
    sys.stdout.flush()
    os._exit(0)
