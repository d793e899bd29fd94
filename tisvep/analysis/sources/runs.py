"""The samples of one run, or of several pooled."""

import math
from collections.abc import Sequence

import numpy as np

from tisvep.analysis.levels import UNSET, spelt
from tisvep.analysis.samples import Samples
from tisvep.analysis.sources.observations import Labels, Observations
from tisvep.journal.records import Run


def observe_runs(runs: Sequence[Run]) -> Observations:
    records = [sample for run in runs for sample in run.samples]
    factors = dict.fromkeys(factor for sample in records for factor in sample.factors)
    # Even a time that a dry run injected was never seen on a testbed.
    origins = [
        "simulated" if run.info.origin == "simulated" else str(sample.origin)
        for run in runs
        for sample in run.samples
    ]
    return Observations(
        source=" and ".join(str(run.folder) for run in runs),
        lower=np.array([sample.lower for sample in records], float),
        upper=np.array([math.inf if sample.upper is None else sample.upper for sample in records], float),
        count=np.ones(len(records)),
        unit="s",
        series=Labels.of([sample.series for sample in records]),
        origins=Labels.of(origins),
        factors={
            factor: Labels.of([spelt(sample.factors.get(factor, UNSET)) for sample in records])
            for factor in factors
        },
        notes=[f"{run.folder}: {caveat}" for run in runs for caveat in run.caveats()],
    )


def samples_of(run: Run, series: str) -> Samples:
    """In seconds."""
    return observe_runs([run]).group(series).samples
