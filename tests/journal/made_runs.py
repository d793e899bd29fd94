"""Runs with chosen samples, written through the real journal."""

from tisvep.journal.records import RunInfo
from tisvep.journal.writer import create_journal


def run_info(**changes):
    fields = {
        "id": "0123456789abcdef",
        "repetitions": 1,
        "title": "A test run",
        "origin": "measured",
        "seed": 1,
        "trials": 1,
        "factors": {},
        "started": "2026-01-01T00:00:00+00:00",
        "command": "tisvep run campaign.yaml -i inventory.yaml --seed 1",
        "campaign": "version: 1\n",
        "collectors": {},
        "inventory": {"name": "test"},
        "versions": {"tisvep": "0"},
    }
    return RunInfo(**fields | changes)


def make_run(folder, series, origin="measured", failed=0, **info):
    """`series` maps a name to its samples, each a number or (lower, upper). Trial n holds the nth of each."""
    count = max(map(len, series.values()), default=0)
    run_origin = "simulated" if origin == "simulated" else "measured"
    journal = create_journal(folder, run_info(origin=run_origin, trials=count + failed, **info), lambda: 0.0)
    for index in range(count):
        journal.begin_trial(index + 1, {})
        for name, samples in series.items():
            for sample in samples[index : index + 1]:
                journal.sample(name, *(sample if isinstance(sample, tuple) else (sample, sample)), origin)
        journal.end_trial("ok")
    for index in range(failed):
        journal.begin_trial(count + index + 1, {})
        journal.end_trial("failed", "the migration was rolled back")
    journal.end_run("complete", "", [])
    journal.close()
    return folder


def make_factorial_run(folder, trials, origin="measured", ending="complete", **info):
    """A trial is its levels and a sample for each series, or None for the samples if it failed."""
    factors = {name: list(dict.fromkeys(levels[name] for levels, _ in trials)) for name in trials[0][0]}
    info = run_info(origin=origin, trials=len(trials), **{"factors": factors} | info)
    journal = create_journal(folder, info, lambda: 0.0)
    for number, (levels, samples) in enumerate(trials, 1):
        journal.begin_trial(number, levels)
        for name, sample in (samples or {}).items():
            journal.sample(name, *(sample if isinstance(sample, tuple) else (sample, sample)), origin)
        journal.end_trial("ok" if samples else "failed")
    journal.end_run(ending, "", [])
    journal.close()
    return folder
