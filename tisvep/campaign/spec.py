"""A campaign file, as it is written."""

from dataclasses import dataclass, field
from typing import Annotated, Any, cast

from pydantic import Field, create_model

from tisvep.campaign.steps import KINDS
from tisvep.campaign.steps.sleep import IdleTime
from tisvep.campaign.steps.step import TIMED_KEYS
from tisvep.files.fields import (
    Name,
    Parsed,
    Positive,
    PositiveSeconds,
    Section,
    Tolerance,
    Version,
    matching,
    whole_number,
)

MAX_TRIALS = 1_000_000
MAX_SEED = 2**53  # The largest whole number that every JSON reader keeps exact.


def _level(value: object) -> object:
    if not isinstance(value, str | int | float):
        raise ValueError("a level is a word, a number or a time")
    return value


FactorName = Annotated[str, matching(r"[A-Za-z_]\w*", "a factor's name: letters, digits and '_'")]


def _any_step() -> Any:
    """Has the keys of every kind, so that a misspelt one gets a hint even before the kind is known."""
    types = {key: it for kind in KINDS.values() for key, it in kind.keys.items()}
    for kind in KINDS.values():
        assert kind.keys.items() <= types.items(), f"{kind.__name__} gives a shared key another type"
    hints = {verb: kind.examples for verb, kind in KINDS.items()}
    order = [*KINDS, *(key for key in types if key not in TIMED_KEYS), *TIMED_KEYS]
    keys: dict[str, Any] = {key: (types[key] | None, Field(None, examples=hints.get(key))) for key in order}
    return create_model("Step", __config__=cast(Any, Section.__pydantic_config__), **keys)


WrittenStep: Any = _any_step()


@dataclass(frozen=True)
class Doubling(Section):
    factor: FactorName
    series: Name  # The doubling goes on while this has a sample that is not right-censored.
    up_to: Positive


@dataclass(frozen=True)
class Stop(Section):
    series: Name
    within: Tolerance
    # With fewer, a run too often stops on a spread that was small by chance.
    least: Annotated[int, whole_number(2, MAX_TRIALS)] = 10


@dataclass(frozen=True)
class WrittenRequirement(Section):
    series: Name
    mean_below: PositiveSeconds | None = None
    mean_above: PositiveSeconds | None = None
    max_below: PositiveSeconds | None = None


@dataclass(frozen=True)
class WrittenCall(Section):
    run: Name
    settings: dict[str, str] = field(default_factory=dict)


class _NameOrKeys(Parsed):
    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        return handler.resolve_ref_schema(handler(schema)) | {"type": ["string", "object"]}


Calls = list[Annotated[WrittenCall, _NameOrKeys(lambda it: it if isinstance(it, dict) else {"run": it})]]


@dataclass(frozen=True)
class Body(Section):
    """The keys in which `$factor` is replaced, so they are validated once for each combination."""

    steps: list[WrittenStep]
    chain: Name | None = None
    collectors: dict[Name, dict[str, Any]] = field(default_factory=dict)
    settings: dict[Name, dict[str, str]] = field(default_factory=dict)
    before_trial: Calls = field(default_factory=list)
    after_trial: Calls = field(default_factory=list)


@dataclass(frozen=True)
class Campaign(Section):
    version: Version
    title: str
    trials: Annotated[int, whole_number(1, MAX_TRIALS)]  # For each combination of the factors.
    steps: Any
    chain: Any = None
    collectors: Any = None
    settings: Any = None
    before_trial: Any = None
    after_trial: Any = None
    before_run: Calls = field(default_factory=list)
    after_run: Calls = field(default_factory=list)
    warmup: Annotated[int, whole_number(0, MAX_TRIALS)] = 0
    seed: Annotated[int, whole_number(0, MAX_SEED)] | None = None
    deadline: PositiveSeconds = 600.0
    pause: IdleTime | None = None
    max_failures: Annotated[int, whole_number(0, MAX_TRIALS)] = 3
    factors: dict[FactorName, list[Annotated[Any, Parsed(_level)]]] = field(default_factory=dict)
    double: Doubling | None = None
    stop: Stop | None = None  # `trials` is then the greatest number.
    require: list[WrittenRequirement] = field(default_factory=list)
    max_down: Annotated[int, whole_number(1, MAX_TRIALS)] | None = None
