from dataclasses import asdict
from typing import TYPE_CHECKING

from tisvep.cli.options import RunFolder
from tisvep.cli.output import SIMULATED, JsonFlag, print_json, print_table
from tisvep.units import format_seconds

if TYPE_CHECKING:
    from tisvep.analysis.run_summary import SeriesSummary
    from tisvep.journal.records import Run

_FAILURES_SHOWN = 10


def status(folder: RunFolder, as_json: JsonFlag = False) -> None:
    """Show how far a run is, its failures and its mean times. The run may still be going."""
    from tisvep.journal.reader import read_run

    print_run(read_run(folder), as_json)


def exit_status(run: "Run") -> int:
    if run.state == "interrupted":
        return 130
    return int(run.state != "complete" or bool(run.failures or run.left_behind))


def run_as_json(run: "Run") -> dict[str, object]:
    from tisvep.analysis.run_summary import summarize_run

    return {
        "run": str(run.folder),
        "title": run.info.title,
        "origin": run.info.origin,
        "state": run.state,
        "cause": run.cause,
        "seed": run.info.seed,
        "trials": run.info.trials,
        "completed": run.completed,
        "failures": [asdict(trial) for trial in run.failures],
        "interruptions": [asdict(trial) for trial in run.interruptions],
        "disturbed": run.disturbed,
        "left_behind": run.left_behind,
        "duration": run.duration,
        "series": [asdict(summary) | {"unit": "s"} for summary in summarize_run(run)],
    }


def print_run(run: "Run", as_json: bool = False) -> None:
    from tisvep.analysis.run_summary import summarize_run

    if as_json:
        print_json(run_as_json(run))
        return
    state = f"{run.state} ({run.cause})" if run.cause else run.state
    print(f"{run.info.title} ({run.folder}): {state}")
    counts = f"{run.completed} of {run.info.trials} trials done, {len(run.failures)} unsuccessful"
    print(f"{counts}, {format_seconds(run.duration)} of testbed time, seed {run.info.seed}")
    if run.info.origin == "simulated":
        print(SIMULATED)
    for trial in run.failures[:_FAILURES_SHOWN]:
        print(f"  trial {trial.number} {trial.status}" + (f": {trial.detail}" if trial.detail else ""))
    if len(run.failures) > _FAILURES_SHOWN:
        print(f"  and {len(run.failures) - _FAILURES_SHOWN} more, which `status --json` lists")
    if run.interruptions:
        print(f"{len(run.interruptions)} interrupted attempt(s) are on record and out of the statistics")
    if run.disturbed:
        print(f"{run.disturbed} sample(s) are marked as disturbed: messages were held up meanwhile")
    for line in run.coarse_series():
        print(line)
    for line in run.left_behind:
        print(f"left behind: {line}")
    if run.state == "crashed" or run.left_behind:
        print(f"`tisvep cleanup {run.folder}` puts the testbed back")
    if run.state not in ("complete", "running"):
        print(f"`tisvep resume {run.folder}` carries the run on")
    if summaries := summarize_run(run):
        print()
        print_table(
            ("series", "n", "censored", "mean", "95% interval", "origin", "method"), map(_row, summaries)
        )


def _row(summary: "SeriesSummary") -> tuple[object, ...]:
    mean = "no estimate" if summary.mean is None else f"{summary.mean:.5g} s"
    interval = "{:.5g} to {:.5g} s".format(*summary.mean_ci) if summary.mean_ci else "none"
    return summary.series, summary.n, summary.censored, mean, interval, summary.origin, summary.method
