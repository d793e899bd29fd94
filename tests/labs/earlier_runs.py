"""A lab never overwrites the runs that it left before."""

import itertools
import sys
from pathlib import Path


def move_aside(*runs):
    """Under one number, so that the runs of one lab stay a pair."""
    number = next(n for n in itertools.count(1) if not any(Path(f"{run}.{n}").exists() for run in runs))
    for run in runs:
        if run.exists():
            print(f"The earlier {run} is now {run.rename(f'{run}.{number}')}", file=sys.stderr, flush=True)
