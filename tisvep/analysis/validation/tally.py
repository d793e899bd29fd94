"""Adds up what happened in a campaign's churn, in batches of equal length. Times are in seconds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tisvep.analysis.samples import Floats
from tisvep.journal.outages import ChurnRecord, Period, Span, Watched

# Rows of a down time: the least that the bounds allow, their middle, and the most.
LEAST, MIDDLE, MOST = range(3)


@dataclass(frozen=True)
class WatchedChurn:
    """One trial's churn step, and the probe that watched the service meanwhile."""

    step: ChurnRecord
    watched: Watched

    def window(self, warm_up: float) -> Span:
        start = max(self.step.start + warm_up, self.watched.start)
        return start, max(start, min(self.step.end, self.watched.end))


@dataclass(frozen=True)
class TargetTotals:
    """The targets that share a series. The last axis is the batch."""

    exposed: Floats  # Up or down, but neither waiting for `max_down` nor on a layer that is down.
    down: Floats  # By bound.
    failures: Floats
    repairs: Floats


@dataclass(frozen=True)
class ChurnTotals:
    seconds: float
    down: Floats  # Of the service, by bound and batch.
    outages: int
    units: dict[str, TargetTotals]  # By series.

    @property
    def batches(self) -> int:
        return int(self.down.shape[1])


def tally(stretches: Sequence[WatchedChurn], warm_up: float, batches: int) -> ChurnTotals:
    """The stretches are laid end to end, each without its warm-up."""
    windows = [it.window(warm_up) for it in stretches]
    offsets = np.cumsum([0, *(end - start for start, end in windows)])
    cuts = np.linspace(0, offsets[-1], batches + 1)
    down, outages = np.zeros((3, batches)), 0
    sums: dict[str, Floats] = {}
    for stretch, (start, end), offset in zip(stretches, windows, offsets, strict=False):
        edges, watched, targets = (
            np.clip(cuts - offset + start, start, end),
            stretch.watched,
            stretch.step.targets,
        )
        least, middle, most = _readings(watched.outages, end)
        down += [
            _covered(least, edges, but=watched.unwatched),
            _covered(middle, edges),
            _covered([*most, *watched.unknown], edges),
        ]
        outages += sum(began < end and ended > start for began, ended in middle)
        for target in targets.values():
            idle = [it for name in target.below for it in _readings(targets[name].outages, end)[MIDDLE]]
            idle += target.postponed
            own = _readings(target.outages, end)
            failed = [began for began, _ in own[MIDDLE] if start <= began < end]
            # A repair counts in the batch of its failure, or every cut between the two would add noise.
            repaired = [max(began, start) for began, ended in own[MIDDLE] if start < ended < end]
            rows = [_covered(it, edges, but=idle) for it in ([(start, end)], *own)]
            rows += [_counted(np.array(it) - start + offset, cuts) for it in (failed, repaired)]
            sums[target.series] = sums.get(target.series, 0) + np.array(rows)
    units = {series: TargetTotals(it[0], it[1:4], it[4], it[5]) for series, it in sums.items()}
    return ChurnTotals(float(offsets[-1]), down, int(outages), units)


def leaving_out(batches: Floats) -> Floats:
    """The whole sum, and then the sum without each batch in turn."""
    whole = batches.sum(axis=-1, keepdims=True)
    return np.concatenate([whole, np.maximum(whole - batches, 0)], axis=-1)


def _readings(periods: Iterable[Period], end: float) -> tuple[list[Span], list[Span], list[Span]]:
    bounds = [
        (
            it.began.earliest,
            it.began.latest,
            *((it.ended.earliest, it.ended.latest) if it.ended else (end, end)),
        )
        for it in periods
    ]
    return (
        [(late, early) for _, late, early, _ in bounds],
        [((a + b) / 2, (c + d) / 2) for a, b, c, d in bounds],
        [(early, late) for early, _, _, late in bounds],
    )


def _covered(spans: Sequence[Span], edges: Floats, but: Sequence[Span] = ()) -> Floats:
    """How much of the time between each two edges lies in some span, and in none of `but`."""
    if but:
        return np.maximum(_covered([*spans, *but], edges) - _covered(but, edges), 0)
    knots, totals = [-np.inf], [0.0]
    for start, end in sorted(spans):
        if end > (start := max(start, knots[-1])):
            knots += [start, end]
            totals += [totals[-1], totals[-1] + end - start]
    return np.diff(np.interp(edges, knots[1:] or [0.0], totals[1:] or [0.0]))


def _counted(instants: Floats, cuts: Floats) -> Floats:
    return np.histogram(np.clip(instants, cuts[0], cuts[-1]), cuts)[0].astype(float)
