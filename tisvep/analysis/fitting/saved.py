"""Reads back what `tisvep fit --json` wrote."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from tisvep.analysis.fitting.assessment import SAVED_VERSION
from tisvep.analysis.fitting.family import Family
from tisvep.analysis.fitting.mean import Mean, mean_without_events
from tisvep.analysis.fitting.mean.estimate import SavedLimits
from tisvep.analysis.fitting.mean.observed import Observed
from tisvep.analysis.fitting.mean.version_1 import LACKS, Summary, mean_of_version_1
from tisvep.analysis.fitting.ranking import FAMILIES, Fit
from tisvep.errors import InputError, hint
from tisvep.files.text import read_text
from tisvep.journal.schema import Origin
from tisvep.units import SECONDS_IN

# `tisvep outages` writes about 130 bytes for each unit of a fleet, and up to 300.
_MOST_BYTES = 500_000_000
_CURE = "write the file with `tisvep fit ... --json > FILE`"

_Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
# A program that rewrites the file may turn 8 into 8.0.
_Count = Annotated[_Number, Field(ge=0, multiple_of=1)]
_Positive = Annotated[_Number, Field(gt=0)]
_Limits = Annotated[list[tuple[_Number, _Number | None]], Field(min_length=3)]


@dataclass(frozen=True)
class SavedFit:
    """Times are in hours."""

    path: Path
    series: str
    origin: Origin
    n: int
    by: str | None  # The factor of which it is one level.
    mean: Mean | None
    fits: list[Fit]  # The closest first.
    failure: str  # Why there are none.
    misfit: bool
    observed: Observed | None
    notes: list[str]


@dataclass(frozen=True)
class _FitKeys:
    parameters: dict[str, _Number]
    mean: _Positive
    mean_limits: _Limits
    loglik: _Number
    aic: _Number
    aicc: _Number | None


@dataclass(frozen=True)
class _MeanKeys:
    mean: _Positive
    mean_limits: _Limits
    mean_method: str
    mean_caveat: str | None
    mean_is_bound: bool
    unseen_tail: bool


@dataclass(frozen=True)
class _Statistics:
    mean: tuple[_Number, _Number | None]
    maximum: tuple[_Number, _Number | None] = (math.inf, None)
    sd: _Number | None = None


@dataclass(frozen=True)
class _Keys:
    series: str
    n: _Count
    unit: str | None
    origin: Origin
    best: str | None
    fits: dict[str, dict[str, Any]]
    events: _Count | None = None
    statistics: _Statistics | None = None
    mttf_lower_bound: _Positive | None = None
    log: Observed | None = None
    warnings: list[str] = field(default_factory=list)


def read_saved_fits(path: Path, where: Sequence[str] = ()) -> list[SavedFit]:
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
    return saved_fits(path, data, where)


def saved_fits(path: Path, data: Any, where: Sequence[str] = ()) -> list[SavedFit]:
    """From the JSON itself: one series, or the two of `tisvep outages`.

    For a result that was never written, `path` is only what messages call it.
    """
    if isinstance(data, dict) and isinstance(several := data.get("series"), dict) and several:
        return [_saved_fit(path, it, None) for it in several.values()]
    by, data = _one_group(path, data, where)
    return [_saved_fit(path, data, by)]


def _saved_fit(path: Path, data: Any, by: str | None) -> SavedFit:
    version, keys = _version(path, data), _validate(_Keys, data, path, ())
    if keys.unit not in SECONDS_IN:
        cause = "its times have no unit" if keys.unit is None else f"'{keys.unit}' is not a unit of time"
        raise InputError(f"{path}: {cause}; fit them again with --unit")
    families, hours = {it.name: it for it in FAMILIES}, SECONDS_IN[keys.unit] / SECONDS_IN["h"]
    for name in keys.fits.keys() - families.keys():
        raise InputError(f"{path}: fits.{name}: not a family; {hint(name, families)}")
    fits = [
        _restore(families[name], _validate(_FitKeys, it, path, ("fits", name)), hours, path)
        for name, it in sorted(keys.fits.items(), key=lambda pair: (pair[0] != keys.best, _rank(pair[1])))
        if "error" not in it
    ]
    misfit = version > 1 and bool(fits) and keys.best is None
    if not misfit and (fits[0].family.name if fits else None) != keys.best:
        raise InputError(f"{path}: 'best' does not name one of the fits; {_CURE}")
    failure = "; ".join(dict.fromkeys(str(it["error"]) for it in keys.fits.values() if "error" in it))
    if version > 1:
        mean = _restore_mean(data, hours, path)
        notes = [it for it in keys.warnings if not (mean and it == mean.caveat)]
    else:
        mean, notes = _mean_of_version_1(keys, fits, hours), [LACKS, *keys.warnings]
    return SavedFit(
        path, keys.series, keys.origin, int(keys.n), by, mean, fits, failure, misfit, keys.log, notes
    )


def _rank(fit: dict[str, Any]) -> float:
    """A program that rewrites the file may sort its keys."""
    return aicc if isinstance(aicc := fit.get("aicc"), int | float) else math.inf


def _restore_mean(data: dict[str, Any], hours: float, path: Path) -> Mean | None:
    if data.get("mean", 0) is None:
        return None
    keys = _validate(_MeanKeys, data, path, ())
    limits = _limits(keys.mean_limits, keys.mean, hours, f"{path}")
    caveat = keys.mean_caveat or ""
    return Mean(keys.mean * hours, limits, keys.mean_method, caveat, keys.unseen_tail, keys.mean_is_bound)


def _mean_of_version_1(keys: _Keys, fits: list[Fit], hours: float) -> Mean | None:
    if not fits:
        bound = keys.mttf_lower_bound
        return mean_without_events(bound * hours * -math.log(0.05)) if bound else None
    if keys.statistics is None or keys.events is None:
        return mean_of_version_1(fits, None)
    (least, most), sd = keys.statistics.mean, keys.statistics.sd
    # That version said this of every log, and of nothing else.
    of_log = any("the last period" in it for it in keys.warnings)
    times = least * hours, math.inf if most is None else most * hours, keys.statistics.maximum[0] * hours
    return mean_of_version_1(fits, Summary(int(keys.n), int(keys.events), *times, sd and sd * hours, of_log))


def _one_group(path: Path, data: Any, where: Sequence[str]) -> tuple[str | None, Any]:
    if not (isinstance(data, dict) and isinstance(groups := data.get("groups"), dict)):
        return None, data
    by = str(data.get("by"))
    # A repeated --by is saved as one factor, such as "host, kind" with the level "a, disk".
    names, given = by.split(", "), [it.partition("=")[::2] for it in where]
    parts = ([level for name, level in given if name == part] for part in names)
    wanted = {*map(", ".join, product(*parts)), *(level for name, level in given if name == by)}
    chosen = [it for level, it in groups.items() if level in wanted]
    if len(chosen) != 1:
        flags = " ".join(f"--where {name}=LEVEL" for name in names)
        raise InputError(f"{path} holds a fit for each {by} ({', '.join(groups)}); choose one with {flags}")
    return by, chosen[0]


def _version(path: Path, data: Any) -> int:
    if not isinstance(data, dict) or "fits" not in data:
        raise InputError(f"{path} is JSON, but not a saved fit; {_CURE}")
    version = _validate(_Count, data.get("version", 1), path, ("version",))
    if not 1 <= version <= SAVED_VERSION:
        raise InputError(
            f"{path} has version {version:g}, and this tisvep reads 1 to {SAVED_VERSION}; upgrade tisvep"
        )
    return int(version)


def _validate(kind: Any, data: Any, path: Path, place: tuple[str, ...]) -> Any:
    try:
        return TypeAdapter(kind).validate_python(data)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, (*place, *first["loc"])))
        raise InputError(f"{path}: {where}: {first['msg'].lower()}; {_CURE}") from None


def _limits(pairs: _Limits, mean: float, hours: float, place: str) -> SavedLimits:
    limits = SavedLimits.of([(score, it and it * hours) for score, it in pairs], mean * hours)
    rising = (np.diff(limits.scores) > 0).all() and (np.diff(limits.logs) > -1e-9).all()
    if not rising or not limits.logs[0] - 1e-9 <= math.log(mean * hours) <= limits.logs[-1] + 1e-9:
        raise InputError(f"{place}: 'mean_limits' do not rise through 'mean'; {_CURE}")
    return limits


def _restore(family: Family, keys: _FitKeys, hours: float, path: Path) -> Fit:
    limit = partial(_of_the_mean, _limits(keys.mean_limits, keys.mean, hours, f"{path}: fits.{family.name}"))
    try:
        parameters = family.distribution.stretched(keys.parameters, hours)
        family.survival(np.array([keys.mean * hours]), parameters)
    except (KeyError, ValueError, ArithmeticError) as error:
        raise InputError(f"{path}: fits.{family.name}.parameters: {error} is amiss; {_CURE}") from None
    return Fit(parameters, keys.mean * hours, keys.loglik, limit, family=family, aic=keys.aic, aicc=keys.aicc)


def _of_the_mean(limits: SavedLimits, name: str, score: float) -> float:
    assert name == "mean"
    return limits(score)
