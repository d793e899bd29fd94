"""Reads a file as `tisvep fit` does, and stops short of fitting it."""

from dataclasses import fields

from tisvep.analysis.sources import read_observations, read_timeline
from tisvep.analysis.sources.options import Columns, Conventions

INF = float("inf")


def _options(flags):
    columns = {field.name: flags.pop(field.name) for field in fields(Columns) if field.name in flags}
    return Columns(**columns), Conventions(**flags)


def observe(path, by=None, unit=None, where=(), **flags):
    columns, reading = _options(flags)
    return read_observations(path, columns, by, unit, reading, where)


def timeline_of(path, unit=None, where=(), **flags):
    columns, reading = _options(flags)
    return read_timeline(path, columns, unit, reading, where)


def watched(spells):
    """The time in all, and how many spells were seen to end."""
    return round(float((spells.end - spells.start).sum()), 9), int(spells.ended.sum())


def bounds(observations):
    """Of the rows that are fitted."""
    fitted = observations.count > 0
    return list(zip(observations.lower[fitted].tolist(), observations.upper[fitted].tolist(), strict=True))


def times(observations):
    assert observations.lower.tolist() == observations.upper.tolist()
    return observations.lower.tolist()


def said(observations):
    return "\n".join(observations.notes)
