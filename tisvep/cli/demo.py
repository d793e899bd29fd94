"""`tisvep demo`: three campaigns, each taken to its decision."""

import itertools
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tisvep.analysis.formatting import format_confidence, format_duration
from tisvep.cli.output import SIMULATED, JsonFlag, print_json, print_table, tell, warn
from tisvep.cli.run import run_with_progress
from tisvep.cli.status import exit_status, run_as_json
from tisvep.errors import TisvepError

if TYPE_CHECKING:
    from tisvep.analysis.validation import Validation
    from tisvep.journal.records import Run
    from tisvep.report.answers import Answer

_SEED = 7
_LABEL, _WIDTH = 24, 110


def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder. By default one is made under runs/.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Rehearse a migration campaign, kill small local services for real, and take each to a model."""
    from tisvep.journal.writer import require_unused

    if out is None:
        names = (Path("runs", "demo" if count == 1 else f"demo-{count}") for count in itertools.count(1))
        out = next(name for name in names if not name.exists())
    require_unused(out)

    # One thing at a time: an analysis beside a real campaign would show in its timings.
    tell("1. Migrating a service chain on a mock OpenStack cloud")
    migration = _run("sfc-migration", "openstack", out / "migration", dry_run=True)
    rejuvenation = _report(migration, quiet=as_json)
    tell("2. Killing and restarting real HTTP services on this machine, over MQTT")
    faults = _run("cache-kill", "local", out / "faults", dry_run=False)
    cluster = _report(faults, quiet=as_json)
    tell("3. Failing and repairing two redundant services for 18 s, to test a model against them")
    services = _run("two-services", "two-services", out / "services", dry_run=False)
    redundant = _report(services, quiet=True)

    from tisvep.analysis.validation import validate
    from tisvep.report.page import FILE_NAME

    verdicts = [redundant.validation or validate(services, "two-services")]
    verdicts.append(validate(services, "two-services", name="series"))
    runs = (faults, migration, services)
    if as_json:
        print_json(
            {
                "runs": list(map(run_as_json, runs)),
                "model": cluster.solution and cluster.solution.as_json(),
                "reports": [str(run.folder / FILE_NAME) for run in runs],
                "sweep": rejuvenation.curve
                and rejuvenation.curve.as_json() | {"origin": rejuvenation.origin},
                "verdicts": {it.name: it.verdict for it in verdicts},
            }
        )
    else:
        _print_verdicts(verdicts)
        print("Reports:", *(f"  {run.folder / FILE_NAME} ({run.info.origin})" for run in runs), sep="\n")


def _run(campaign: str, inventory: str, out: Path, *, dry_run: bool) -> "Run":
    from tisvep.campaign.planning.plan import make_plan
    from tisvep.files.bundled import bundled_files

    plan = make_plan(bundled_files("experiments")[campaign], bundled_files("inventory")[inventory])
    run = run_with_progress(plan, out, dry_run=dry_run, seed=_SEED)
    if status := exit_status(run):
        for trial in run.failures[:1]:
            tell(f"trial {trial.number} {trial.status}: {trial.detail}")
        tell(f"The demo stops here; see `tisvep status {out}`")
        raise typer.Exit(status)
    return run


def _report(run: "Run", *, quiet: bool) -> "Answer":
    from tisvep.report.answers import answer_runs
    from tisvep.report.cases import Question
    from tisvep.report.findings import examine
    from tisvep.report.page import FILE_NAME, write_page
    from tisvep.report.sections import compose

    runs, question = [examine(run)], Question()
    [answer] = answer_runs(runs, question)
    for note in (*run.caveats(), *answer.omissions):
        warn(note)
    if not (answer.solution or answer.validations):
        raise TisvepError(f"{run.folder} gives no availability: {answer.unsolved}")
    if not quiet:
        _print_answer(answer)
    write_page(compose(runs, [answer], question), run.folder / FILE_NAME)
    return answer


def _print_answer(answer: "Answer") -> None:
    from tisvep.report import cells, wording

    solution = answer.solution
    assert solution
    assert solution.availability
    means = [it.timing.summary for it in answer.case.runs[0].series]
    print_table(
        ("series", "n", "censored", "mean", "95% interval", "origin"),
        [
            (
                it.series,
                it.n,
                it.censored,
                cells.duration(it.mean).text,
                cells.durations(it.mean_ci, it.mean).text,
                it.origin,
            )
            for it in means
        ],
    )
    print(f"{solution.title} (model {answer.case.file.label})")
    if solution.origin == "simulated":
        print(SIMULATED)
    target = f" that {wording.target(solution.target)} is met"
    lines = {
        "availability": wording.with_interval(solution.availability, solution.interval),
        "downtime a year": format_duration(solution.availability.downtime, 4),
        "confidence": solution.confidence is not None and format_confidence(solution.confidence) + target,
        f"best MTBPM ({solution.origin})": answer.curve and wording.best_period(answer.curve, solution),
        "measure next": answer.advice and wording.next_trials(answer.advice),
        "only assumed": answer.advice and wording.assumed(answer.advice),
        "phases": answer.phases and wording.phase_move(answer.phases),
    }
    for label, text in lines.items():
        if text:
            start = f"  {label}".ljust(_LABEL) + " "
            print(textwrap.fill(text, _WIDTH, initial_indent=start, subsequent_indent=" " * len(start)))
    print(flush=True)


def _print_verdicts(verdicts: "list[Validation]") -> None:
    from tisvep.report import wording

    first = verdicts[0]
    print_table(
        ("", "availability", "verdict"),
        [
            ("seen by the probe", wording.estimate(first.observed), ""),
            *((f"model {it.name}", wording.estimate(it.predicted), it.verdict) for it in verdicts),
        ],
    )
    for it in verdicts:
        print(f"  {it.name}: {it.reason}")
    print(f"These are under injected faults, at an acceleration of {first.acceleration:g}.\n")
