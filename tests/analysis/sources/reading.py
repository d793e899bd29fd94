"""Reads a file as `tisvep fit` does, and stops short of fitting it."""

from dataclasses import fields

from tisvep.analysis.sources import read_observations
from tisvep.analysis.sources.options import Columns, Conventions

INF = float("inf")


def observe(path, by=None, unit=None, where=(), **flags):
    columns = {field.name: flags.pop(field.name) for field in fields(Columns) if field.name in flags}
    return read_observations(path, Columns(**columns), by, unit, Conventions(**flags), where)


def bounds(observations):
    return list(zip(observations.lower.tolist(), observations.upper.tolist(), strict=True))


def times(observations):
    assert observations.lower.tolist() == observations.upper.tolist()
    return observations.lower.tolist()


def said(observations):
    return "\n".join(observations.notes)
