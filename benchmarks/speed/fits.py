"""Censored fits beside SurPyval's: as a call in Python, and as a whole process from a CSV file."""

import compileall
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import tisvep
from benchmarks.speed.rows import PEER_PYTHON, ROOT, TISVEP, faster, run

PEERS = ROOT / "benchmarks" / "peers"
# SurPyval's name for each family, and ours for its parameters in its order.
FAMILIES = {"weibull": ("Weibull", ("scale", "shape")), "lognormal": ("LogNormal", ("mu", "sigma"))}
# By size: the sets that are fitted in Python, and the runs of each process. A figure is their median.
REPEATS = {200: (100, 3), 10**6: (3, 3)}
TOLERANCE = 1e-5


def draw(family, n, seed):
    """Hours, and flags for the third or so that are withdrawn first. Hardly any two times are equal."""
    generator = np.random.default_rng([n, seed])
    lives = 1000 * generator.weibull(1.5, n) if family == "weibull" else generator.lognormal(6.5, 0.8, n)
    withdrawals = generator.exponential(2000, n)
    return np.array([np.minimum(lives, withdrawals), withdrawals < lives])


def require_same(family, ours, theirs):
    mine = [ours[name] for name in FAMILIES[family][1]]
    if not np.allclose(mine, theirs, rtol=TOLERANCE, atol=0):
        raise SystemExit(f"the {family} estimates differ: {mine} from tisvep, {theirs} from SurPyval")


def as_calls(family, sets, folder):
    np.save(folder / "sets.npy", sets)
    peer = run(PEER_PYTHON, PEERS / "surpyval_calls.py", folder / "sets.npy", FAMILIES[family][0]).json
    tisvep.fit(sets[0][0, :200], censored=sets[0][1, :200].astype(int), dist=family)
    bare, complete = [], []
    for (hours, flags), theirs in zip(sets, peer["estimates"], strict=True):
        censored = flags.astype(int)
        started = time.perf_counter()
        result = tisvep.fit(hours, censored=censored, dist=family)
        bare.append(time.perf_counter() - started)
        # These are computed when first read.
        _ = result.best.parameter_ci, result.best.mean_ci, result.warnings
        complete.append(time.perf_counter() - started)
        require_same(family, result.best.parameters, theirs)
    return median(bare), median(complete), median(peer["seconds"])


def as_processes(family, samples, runs, folder):
    path = folder / "times.csv"
    np.savetxt(path, samples.T, ("%.9g", "%d"), ",", header="hours,censored", comments="")
    flags = ("--column", "hours", "--censored", "censored", "--dist", family, "--json")
    ours, theirs = [], []
    for _ in range(runs):
        ours.append(run(TISVEP, "fit", path, *flags))
        theirs.append(run(PEER_PYTHON, PEERS / "surpyval_file.py", path, FAMILIES[family][0]))
        require_same(family, ours[-1].json["fits"][family]["parameters"], theirs[-1].json)
    return median(it.seconds for it in ours), median(it.seconds for it in theirs)


def compare(family, n, folder):
    calls, runs = REPEATS[n]
    sets, work = [draw(family, n, seed) for seed in range(calls)], f"Censored {family}, n = {n:,}"
    bare, complete, theirs = as_calls(family, sets, folder)
    yield faster(f"{work}: the estimate", bare, "SurPyval", theirs, 10)
    row = faster(f"{work}: with profile intervals and warnings", complete, "SurPyval's fit alone", theirs, 1)
    yield replace(row, target="", met=None)
    ours, theirs = as_processes(family, sets[0], runs, folder)
    yield faster(f"{work}: file to answer", ours, "SurPyval", theirs, 2)


def large_files():
    """By kind: the table, and our flags for it."""
    generator, n = np.random.default_rng(1), 10**6
    hours, censored = draw("weibull", n, 0)
    lives, gaps = 1000 * generator.weibull(1.5, n), generator.uniform(12, 96, n)
    lower = np.maximum(lives - gaps * generator.random(n), 1e-3)
    start = np.datetime64("2024-01-01T00:00:00") + generator.integers(0, 3e7, n)
    end = start + np.ceil(lives * 3600).astype(int)
    return {
        "censored times": (
            {"hours": hours, "censored": censored.astype(int)},
            "--column hours --censored censored",
        ),
        "intervals": ({"lower": lower, "upper": lower + gaps}, "--lower lower --upper upper"),
        "pairs of dates": (
            {"start": start, "end": end},
            "--start start --end end --overlaps keep --timezone UTC",
        ),
    }


def all_families(folder):
    path = folder / "large.csv"
    for kind, (columns, flags) in large_files().items():
        pd.DataFrame(columns).to_csv(path, index=False, float_format="%.9g")
        ours, theirs = [], []
        for _ in range(3):
            ours.append(run(TISVEP, "fit", path, *flags.split(), "--unit", "h", "--json"))
            theirs.append(run(PEER_PYTHON, PEERS / "surpyval_file.py", path, "Weibull"))
            require_same("weibull", ours[-1].json["fits"]["weibull"]["parameters"], theirs[-1].json)
        seconds = [median(it.seconds for it in side) for side in (ours, theirs)]
        work = f"All families on a million {kind}: file to answer"
        yield faster(work, seconds[0], "SurPyval, a Weibull alone", seconds[1], 1)


def measure():
    # pip compiled the peer as it installed it, and would compile this package too.
    compileall.compile_dir(ROOT / "tisvep", quiet=1)
    with tempfile.TemporaryDirectory() as name:
        for n in REPEATS:
            for family in FAMILIES:
                yield from compare(family, n, Path(name))
        yield from all_families(Path(name))
