"""`tisvep.run_campaign`."""

from dataclasses import replace
from pathlib import Path

from tisvep.api.arguments import PathLike, optional_number, path_of
from tisvep.api.display import describe_plan
from tisvep.api.logged_warnings import logged_warnings
from tisvep.api.reword_flags import public
from tisvep.api.runs import Run
from tisvep.campaign import run as runner
from tisvep.campaign.controller import Observer
from tisvep.campaign.planning.plan import make_plan
from tisvep.campaign.signals import Relay
from tisvep.errors import InputError, hint
from tisvep.files.bundled import bundled_files
from tisvep.journal.reader import read_run
from tisvep.journal.schema import FILE_NAME
from tisvep.journal.writer import require_unused


@public
def run_campaign(
    campaign: PathLike,
    inventory: PathLike,
    out: PathLike,
    *,
    dry_run: bool = False,
    confirm: bool = False,
    trials: int | None = None,
    seed: int | None = None,
) -> Run:
    """Run a campaign, record it in the new folder `out`, and return when the testbed has been put back.

    `campaign` and `inventory` are files or bundled names. A dry run uses mock agents; a real one needs
    `confirm=True`. A trial that fails raises no error: see the run's `state` and `warnings`.
    """
    folder, seed = path_of("out", out), optional_number("seed", seed, 0, 2**53)
    for name, switch in (("dry_run", dry_run), ("confirm", confirm)):
        # The text "no" would count as true.
        if switch not in (True, False):
            raise InputError(f"{name}: give True or False")
    plan = make_plan(
        _file("campaign", campaign, "experiments"),
        _file("inventory", inventory, "inventory"),
        optional_number("trials", trials, 1),
    )
    require_unused(folder)
    if not (dry_run or confirm):
        raise InputError(
            f"{describe_plan(plan)}\nGive confirm=True to go ahead, or dry_run=True to rehearse."
        )
    # Another thread may change directory while the run goes on.
    relay, place = Relay(), folder.absolute()
    # What mock agents log of a failure is in its trial's record too.
    with logged_warnings():
        try:
            record = relay.beside(
                lambda: runner.run_campaign(
                    plan, place, dry_run=dry_run, seed=seed, observer=Observer(), relay=relay
                )
            )
        except KeyboardInterrupt:
            raise KeyboardInterrupt(_how_it_ended(place)) from None
    return Run(replace(record, folder=folder) if folder.absolute() == place else record, plan.warnings)


def _file(name: str, given: PathLike, bundled_folder: str) -> Path:
    path = path_of(name, given, "a file's path or a bundled name")
    if path.is_file():
        return path
    bundled = bundled_files(bundled_folder)
    if path.name not in bundled and path.name == str(given) and not path.exists():
        raise InputError(
            f"{name}: '{given}' is neither a file nor a bundled name; {hint(path.stem, bundled)}"
        )
    return bundled.get(str(given), path)


def _how_it_ended(folder: Path) -> str:
    if not (folder / FILE_NAME).is_file():
        return "nothing was done"
    run = Run(read_run(folder))
    debts = run._debts() or ["the testbed is as the run found it"]
    rest = [] if run.state == "complete" else [f"`tisvep resume {folder}` carries the run on"]
    return "; ".join([*debts, *rest])
