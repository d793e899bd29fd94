"""Reads back what `tisvep fit --json` wrote."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from tisvep.analysis.fitting.assessment import SAVED_VERSION
from tisvep.analysis.fitting.family import Family
from tisvep.analysis.fitting.numerics.profile import LOG_LARGEST, from_log
from tisvep.analysis.fitting.ranking import FAMILIES, Fit
from tisvep.analysis.samples import Floats
from tisvep.errors import InputError, hint
from tisvep.files.text import read_text
from tisvep.journal.schema import Origin
from tisvep.units import SECONDS_IN

_MOST_BYTES = 10_000_000
_CURE = "write the file with `tisvep fit ... --json > FILE`"
# A normal's lower limit may be negative, which no time is.
_LEAST_SHARE = 1e-6

_Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
# A program that rewrites the file may turn 8 into 8.0.
_Count = Annotated[_Number, Field(ge=0, multiple_of=1)]


@dataclass(frozen=True)
class SavedFit:
    path: Path
    series: str
    origin: Origin
    n: int
    by: str | None  # The factor of which it is one level.
    fits: list[Fit]  # In hours, the best first.
    failure: str  # Why there are none.
    by_default: bool
    notes: list[str]


@dataclass(frozen=True)
class _FitKeys:
    parameters: dict[str, _Number]
    mean: Annotated[_Number, Field(gt=0)]
    mean_limits: Annotated[list[tuple[_Number, _Number | None]], Field(min_length=3)]
    loglik: _Number
    aic: _Number
    aicc: _Number | None


@dataclass(frozen=True)
class _Keys:
    series: str
    n: _Count
    unit: str | None
    origin: Origin
    best: str | None
    fits: dict[str, dict[str, Any]]
    best_by_default: bool = False
    warnings: list[str] = field(default_factory=list)


def read_saved_fit(path: Path, where: Sequence[str] = ()) -> SavedFit:
    """`where` holds NAME=LEVEL, which chooses among the groups of a fit made with `--by`."""
    text = read_text(path, _MOST_BYTES, any_code_page=True)
    if not text.strip():
        raise InputError(f"{path} is empty, as a `tisvep fit` that failed leaves it; {_CURE}")
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is neither a run's folder nor a saved fit, which is JSON ({error}); {_CURE}"
        ) from None
    return saved_fit(path, data, where)


def saved_fit(path: Path, data: Any, where: Sequence[str] = ()) -> SavedFit:
    """From the JSON itself. For a fit that was never written, `path` is only what messages call it."""
    by, data = _one_group(path, data, where)
    keys = _validate(_Keys, _checked_version(path, data), path, ())
    if keys.unit not in SECONDS_IN:
        cause = "its times have no unit" if keys.unit is None else f"'{keys.unit}' is not a unit of time"
        raise InputError(f"{path}: {cause}; fit them again with --unit")
    families, hours = {it.name: it for it in FAMILIES}, SECONDS_IN[keys.unit] / SECONDS_IN["h"]
    for name in keys.fits.keys() - families.keys():
        raise InputError(f"{path}: fits.{name}: not a family; {hint(name, families)}")
    fits = [
        _restore(families[name], _validate(_FitKeys, it, path, ("fits", name)), hours, path)
        for name, it in sorted(keys.fits.items(), key=lambda pair: pair[0] != keys.best)
        if "error" not in it
    ]
    if (fits[0].family.name if fits else None) != keys.best:
        raise InputError(f"{path}: 'best' does not name one of the fits; {_CURE}")
    failure = "; ".join(dict.fromkeys(str(it["error"]) for it in keys.fits.values() if "error" in it))
    return SavedFit(
        path, keys.series, keys.origin, int(keys.n), by, fits, failure, keys.best_by_default, keys.warnings
    )


def _one_group(path: Path, data: Any, where: Sequence[str]) -> tuple[str | None, Any]:
    if not (isinstance(data, dict) and isinstance(groups := data.get("groups"), dict)):
        return None, data
    by = str(data.get("by"))
    chosen = [it for level, it in groups.items() if f"{by}={level}" in where]
    if len(chosen) != 1:
        raise InputError(
            f"{path} holds a fit for each {by} ({', '.join(groups)}); choose one with --where {by}=LEVEL"
        )
    return by, chosen[0]


def _checked_version(path: Path, data: Any) -> Any:
    if not isinstance(data, dict) or "fits" not in data:
        raise InputError(f"{path} is JSON, but not a saved fit; {_CURE}")
    version = _validate(_Count, data.get("version", SAVED_VERSION), path, ("version",))
    if version != SAVED_VERSION:
        raise InputError(
            f"{path} has version {version:g}, and this tisvep reads {SAVED_VERSION}; upgrade tisvep"
        )
    return data


def _validate(kind: Any, data: Any, path: Path, place: tuple[str, ...]) -> Any:
    try:
        return TypeAdapter(kind).validate_python(data)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, (*place, *first["loc"])))
        raise InputError(f"{path}: {where}: {first['msg'].lower()}; {_CURE}") from None


def _restore(family: Family, keys: _FitKeys, hours: float, path: Path) -> Fit:
    scores = np.array([score for score, _ in keys.mean_limits])
    limits = np.array([math.inf if it is None else it for _, it in keys.mean_limits])
    logs = np.minimum(np.log(np.maximum(limits, _LEAST_SHARE * keys.mean) * hours), LOG_LARGEST)
    rising = (np.diff(scores) > 0).all() and (np.diff(logs) > -1e-9).all()
    if not rising or not logs[0] - 1e-9 <= math.log(keys.mean * hours) <= logs[-1] + 1e-9:
        raise InputError(f"{path}: fits.{family.name}: 'mean_limits' do not rise through 'mean'; {_CURE}")
    try:
        parameters = family.distribution.stretched(keys.parameters, hours)
        family.survival(np.array([keys.mean * hours]), parameters)
    except (KeyError, ValueError, ArithmeticError) as error:
        raise InputError(f"{path}: fits.{family.name}.parameters: {error} is amiss; {_CURE}") from None
    limit = partial(_interpolated, scores, logs)
    return Fit(parameters, keys.mean * hours, keys.loglik, limit, family=family, aic=keys.aic, aicc=keys.aicc)


def _interpolated(scores: Floats, logs: Floats, name: str, score: float) -> float:
    assert name == "mean"
    return from_log(float(np.interp(score, scores, logs)))
