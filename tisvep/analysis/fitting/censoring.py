"""Censors simulated times in the way that the samples were censored.

A file does not say how each unit was watched, only what was seen. But if the watching is independent of the
times, a time within the bounds of some row is reported as those bounds with a chance that does not depend
on where in them it lies: the row's share of the samples, over the share of times that Turnbull's estimate
puts there. For right-censoring, that is the Kaplan-Meier estimate of the censoring times; for inspections
on a common schedule, it is the schedule.
"""

from dataclasses import replace

import numpy as np

from tisvep.analysis.samples import Floats, Samples
from tisvep.analysis.statistics.empirical import estimate_empirical


class Censoring:
    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self._once_each = samples.left.any() and not (samples.exact | samples.between).any()
        empirical, rows = estimate_empirical(samples), ~samples.exact
        held = empirical.remaining[empirical.first] - empirical.remaining[empirical.past]
        self._lower, self._upper = samples.lower[rows], samples.upper[rows]
        self._edges = np.unique(np.concatenate([self._lower, self._upper, [0, np.inf]]))
        first, past = (np.searchsorted(self._edges, ends) for ends in (self._lower, self._upper))
        chances = (samples.count / held)[rows] / samples.n
        # Each row's cells are split into blocks of 1, 2, 4 and so on. A time then lies in one block of each
        # size, and the rows that hold it are found without looking at the others.
        self._levels = []
        while (first < past).any():
            left, right = (first < past) & (first % 2 == 1), (first < past) & (past % 2 == 1)
            blocks = np.concatenate([first[left], past[right] - 1])
            order = np.argsort(blocks, kind="stable")
            owners = np.concatenate([np.flatnonzero(left), np.flatnonzero(right)])[order]
            self._levels.append((blocks[order], owners, np.append(0, np.cumsum(chances[owners]))))
            first, past = (first + 1) // 2, past // 2
        widths = (samples.upper - samples.lower)[samples.between]
        self._width = 0.0 if samples.exact.any() or not widths.size else float(np.median(widths))

    def apply(self, times: Floats, generator: np.random.Generator) -> Samples:
        """`times` has one for each of the samples, and all are positive."""
        lower, upper = self._inspect(times) if self._once_each else self._report(times, generator)
        return replace(self._samples, lower=lower, upper=upper, count=np.ones(len(times)))

    def _inspect(self, times: Floats) -> tuple[Floats, Floats]:
        """Each unit was looked at once, and here the file does say when."""
        samples = self._samples
        looks = np.where(samples.right, samples.lower, samples.upper).repeat(samples.count.astype(int))
        return np.where(times > looks, looks, 0), np.where(times > looks, np.inf, looks)

    def _report(self, times: Floats, generator: np.random.Generator) -> tuple[Floats, Floats]:
        cells = np.searchsorted(self._edges, times) - 1
        lower, upper = times.copy(), times.copy()
        luck, covered = generator.random(len(times)), np.zeros(len(times), bool)
        for level, (blocks, owners, totals) in enumerate(self._levels):
            begin = totals[np.searchsorted(blocks, cells >> level, "left")]
            end = totals[np.searchsorted(blocks, cells >> level, "right")]
            claimed = (luck >= 0) & (begin + luck < end)
            rows = owners[np.searchsorted(totals, (begin + luck)[claimed], "right") - 1]
            lower[claimed], upper[claimed] = self._lower[rows], self._upper[rows]
            luck, covered = np.where(claimed, -1, luck - (end - begin)), covered | (end > begin)
        if self._width:
            # A time that no row claims gets bounds of the usual width: among overlapping rows at a phase
            # of its own, and in a gap between rows in step with them.
            start, stop = self._edges[cells], np.where(covered, np.inf, self._edges[cells + 1])
            start = np.where(covered, generator.random(len(times)) * self._width, start)
            start += np.floor((times - start) / self._width) * self._width
            lower = np.where(luck < 0, lower, np.maximum(start, 0))
            upper = np.where(luck < 0, upper, np.minimum(start + self._width, stop))
        return lower, upper
