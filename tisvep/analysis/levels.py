"""The levels of a run's factors: how they are named, and how they divide its samples."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from tisvep.journal.records import Level, Run, Sample

# A level of each of some factors.
Combination = dict[str, Level]
UNSET = "unset"  # Where runs are pooled, and one lacks the factor.


def spelt(level: Level) -> str:
    """As the campaign file has it."""
    return level if isinstance(level, str) else json.dumps(level)


def named(levels: Mapping[str, Level]) -> str:
    """As --where takes them."""
    return ", ".join(f"{factor}={spelt(level)}" for factor, level in levels.items())


def varying(runs: Sequence[Run], series: str) -> dict[str, list[Level]]:
    """The factors that have several levels among the samples of a series, with those levels."""
    samples = [it for run in runs for it in run.samples if it.series == series]
    found = {}
    for factor in dict.fromkeys(factor for it in samples for factor in it.factors):
        seen = dict.fromkeys(it.factors.get(factor, UNSET) for it in samples)
        # Trials run in a shuffled order, so the campaign's list gives that of the levels.
        listed = [level for run in runs for level in run.info.factors.get(factor, ()) if level in seen]
        if len(seen) > 1:
            found[factor] = list(dict.fromkeys([*listed, *seen]))
    return found


def divided(run: Run, series: str, factors: Iterable[str] | None = None) -> list[tuple[Combination, Run]]:
    """The samples of a series at each combination that has any, in the campaign's order.

    The factors are by default those that vary. With none, there is one part.
    """
    order = varying([run], series)
    names = list(order if factors is None else factors)
    parts: dict[tuple[Level, ...], list[Sample]] = {}
    for it in run.samples:
        if it.series == series:
            parts.setdefault(tuple(it.factors.get(name, UNSET) for name in names), []).append(it)
    places = [{level: place for place, level in enumerate(order.get(name, ()))} for name in names]
    keys = sorted(parts, key=lambda key: [it.get(level, 0) for it, level in zip(places, key, strict=True)])
    return [(dict(zip(names, key, strict=True)), replace(run, samples=parts[key])) for key in keys]
