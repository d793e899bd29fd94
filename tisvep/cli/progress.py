"""Trials done and time left, on standard error."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from tisvep.campaign.controller import Observer
from tisvep.campaign.planning.plan import Plan
from tisvep.units import format_seconds

_SECONDS_BETWEEN_LOG_LINES = 30


@contextmanager
def progress_bar(plan: Plan, *, dry_run: bool) -> Iterator[Observer]:
    label, total = "simulated trials" if dry_run else "trials", plan.campaign.warmup + plan.trials
    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    progress = Progress(
        TextColumn(label),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
        TextColumn("left"),
        console=console,
        refresh_per_second=2,
        # The default of 30 s is shorter than one migration, and would give no estimate.
        speed_estimate_period=math.inf,
        redirect_stdout=False,
    )
    task = progress.add_task(label, total=total)
    last_logged = time.monotonic()

    def notice(message: str) -> None:
        # The terminal may have gone away, and the run must still end in good order.
        with suppress(OSError):
            console.print(message)

    def trial_done() -> None:
        nonlocal last_logged
        progress.advance(task)
        # A log file shows no bar until the end.
        if not console.is_terminal and time.monotonic() - last_logged > _SECONDS_BETWEEN_LOG_LINES:
            last_logged, state = time.monotonic(), progress.tasks[0]
            left = f", {format_seconds(state.time_remaining)} left" if state.time_remaining else ""
            notice(f"{label} {state.completed:.0f}/{total}{left}")

    def trial_skipped() -> None:
        # Not an advance, which would count towards the speed from which the time left is estimated.
        progress.tasks[0].completed += 1

    with progress:
        yield Observer(trial_done, trial_skipped, notice)
