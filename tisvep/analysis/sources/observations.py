"""All that a run or a file holds, column by column, and the way it divides into samples to fit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import NDArray

from tisvep.analysis.samples import Floats, Mask, Samples, Spells
from tisvep.errors import InputError, hint
from tisvep.journal.schema import Origin
from tisvep.units import SECONDS_IN


@dataclass(frozen=True, eq=False)
class Labels:
    """A column of few distinct names, held as an index into them for each row."""

    names: list[str]
    codes: NDArray[np.intp]

    @staticmethod
    def of(cells: list[str]) -> "Labels":
        index = {name: code for code, name in enumerate(dict.fromkeys(cells))}
        return Labels(list(index), np.fromiter(map(index.__getitem__, cells), np.intp, len(cells)))

    @staticmethod
    def same(name: str, rows: int) -> "Labels":
        return Labels([name], np.zeros(rows, np.intp))

    def paired(self, other: "Labels", joint: str) -> "Labels":
        """A name for each pair of names that some row has."""
        pairs, codes = np.unique(self.codes * len(other.names) + other.codes, return_inverse=True)
        places = (divmod(pair, len(other.names)) for pair in pairs.tolist())
        return Labels([f"{self.names[ours]}{joint}{other.names[theirs]}" for ours, theirs in places], codes)

    def rows(self, name: str) -> Mask:
        return np.equal(self.codes, self.names.index(name))

    def among(self, rows: Mask) -> list[str]:
        return [self.names[code] for code in np.flatnonzero(np.bincount(self.codes[rows]))]

    def renamed(self, rename: Callable[[str], str]) -> "Labels":
        """Names that become the same are merged."""
        merged = Labels.of(list(map(rename, self.names)))
        return Labels(merged.names, merged.codes[self.codes])

    def take(self, rows: Mask | NDArray[np.intp]) -> "Labels":
        """Names that no row has any more are dropped."""
        codes = self.codes[rows]
        present = np.bincount(codes, minlength=len(self.names)) > 0
        return Labels([self.names[code] for code in np.flatnonzero(present)], (np.cumsum(present) - 1)[codes])


@dataclass(frozen=True)
class Group:
    """One series, or its part at one level of a factor."""

    series: str
    by: str | None
    level: str | None
    samples: Samples
    pooled: dict[str, list[str]]  # The factors that vary within the group, with their levels.

    @property
    def label(self) -> str:
        return f"{self.series}, {self.by} = {self.level}" if self.by else self.series

    @property
    def notes(self) -> list[str]:
        return [
            f"pooled over {factor} ({', '.join(levels)}); to fit each level, use tisvep fit --by {factor}"
            for factor, levels in self.pooled.items()
        ]


@dataclass(frozen=True, eq=False)
class Observations:
    source: str
    lower: Floats
    upper: Floats
    count: Floats
    unit: str | None
    series: Labels
    origins: Labels
    factors: dict[str, Labels]
    notes: list[str]
    spells: Spells | None = None  # In a log each row is one, and has a count of 0 if its age is unknown.

    def in_unit(self, unit: str | None) -> "Observations":
        """Convert the times, or name their unit if the source did not."""
        if unit is None or self.unit is None:
            return replace(self, unit=unit or self.unit)
        ratio = SECONDS_IN[self.unit] / SECONDS_IN[unit]
        spells = self.spells and self.spells.scaled(ratio)
        return replace(self, lower=self.lower * ratio, upper=self.upper * ratio, unit=unit, spells=spells)

    def take(self, rows: Mask) -> "Observations":
        return replace(
            self,
            lower=self.lower[rows],
            upper=self.upper[rows],
            count=self.count[rows],
            series=self.series.take(rows),
            origins=self.origins.take(rows),
            factors={name: labels.take(rows) for name, labels in self.factors.items()},
            spells=self.spells and self.spells.take(rows),
        )

    def only_series(self) -> str | None:
        if len(self.series.names) > 1:
            names = ", ".join(self.series.names)
            raise InputError(f"{self.source} has several series; give --series with one of: {names}")
        return next(iter(self.series.names), None)

    def groups(self, series: str | None = None, by: str | None = None) -> list[Group]:
        """The named series or all of them, each divided by the levels of `by`."""
        if not self._telling.any():
            raise InputError("; ".join([f"{self.source} holds no samples", *self.notes]))
        if series is not None and series not in self.series.names:
            raise InputError(f"{self.source} has no series '{series}'; {hint(series, self.series.names)}")
        if by is not None and by not in self.factors:
            raise InputError(f"{self.source} has no factor '{by}'; {hint(by, self.factors)}")
        return [
            self.group(name, by, level)
            for name in (self.series.names if series is None else [series])
            for level in (self.factors[by].among(self.series.rows(name) & self._telling) if by else [None])
        ]

    def group(self, series: str, by: str | None = None, level: str | None = None) -> Group:
        whole = self.series.rows(series)
        if by is not None and level is not None:
            whole &= self.factors[by].rows(level)
        rows, count = whole & (self.count > 0), self.count
        if self.spells and not rows.any():
            # Periods of unknown age would bias a fit to others, but alone they still give a bound.
            rows, count = whole & self._telling, np.ones(len(count))
        origins = self.origins.among(rows)
        if not origins:
            raise InputError(f"{self.source}: every count of '{series}' is 0")
        if len(origins) > 1:
            raise InputError(
                f"{self.source}: the series '{series}' mixes {' and '.join(origins)} samples; "
                "use one origin at a time"
            )
        origin, spells = cast(Origin, origins[0]), self.spells and self.spells.take(whole)
        samples = Samples(self.lower[rows], self.upper[rows], count[rows], self.unit, origin, spells)
        levels = {factor: labels.among(rows) for factor, labels in self.factors.items()}
        pooled = {factor: names for factor, names in levels.items() if len(names) > 1}
        return Group(series, by, level, samples, pooled)

    @cached_property
    def _telling(self) -> Mask:
        return (self.count > 0) | (self.lower > 0) if self.spells else self.count > 0
