"""pandas is loaded only for a DataFrame."""

import subprocess
import sys

import pytest

_SCRIPT = """
import contextlib, sys, tisvep, tisvep.cli

def command(line):
    with contextlib.suppress(SystemExit):
        tisvep.cli.main(line.split())

command("--help")
assert not {"numpy", "pandas", "pydantic"} & set(sys.modules)
run = tisvep.run_campaign("cache-kill", "local", "run", dry_run=True, seed=1, trials=3)
repr((run, run.fit(), tisvep.load_model("cache-cluster", sources=[run]).solve()))
for line in ("status run", "export run", "fit run --plot fit.png", "model solve five-layer",
             "model sweep five-layer --vary containers=1..2 --plot sweep.png", "report run"):
    command(line)
assert "pandas" not in sys.modules
run.samples
assert "pandas" in sys.modules
"""


@pytest.mark.slow
def test_neither_a_command_nor_a_repr_loads_pandas(tmp_path):
    done = subprocess.run([sys.executable, "-c", _SCRIPT], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "error" in done.stderr) == (0, False), done.stderr
