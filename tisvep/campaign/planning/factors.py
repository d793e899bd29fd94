"""Expands a campaign's factors into every combination of their levels."""

import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from string import Template
from typing import Any, NamedTuple

from tisvep.campaign.spec import Campaign
from tisvep.errors import hint
from tisvep.files.document import Document, Place
from tisvep.journal.export import COLUMNS, DISTURBED
from tisvep.journal.records import Level

# Each is validated on its own, at about a millisecond apiece.
MAX_COMBINATIONS = 10_000
MAX_STEPS = 1_000
MAX_EXPANDED = 1_000_000


class Typed(NamedTuple):
    value: Level
    text: str


Spelt = dict[tuple[str, Level], Typed]  # By factor and level.


def combinations(
    document: Document, factors: dict[str, list[Level]], typed: Spelt, body: dict[str, Any]
) -> Iterator[tuple[dict[str, Level], Document, Any]]:
    """Each combination, with the document and `body` as they read at those levels."""
    for name, levels in factors.items():
        if name in (*COLUMNS, DISTURBED):
            raise document.error(
                ("factors", name), f"'{name}' is a column of the export; choose another name"
            )
        if not levels or len(set(levels)) < len(levels):
            raise document.error(("factors", name), "list at least one level, and each level once")
    if (count := math.prod(map(len, factors.values()))) > MAX_COMBINATIONS:
        shown = f"{count:,}" if count < 10**18 else "countless"
        raise document.error(("factors",), f"{shown} combinations; the limit is {MAX_COMBINATIONS:,}")
    if isinstance(steps := body.get("steps"), list) and len(steps) > MAX_STEPS:
        raise document.error(("steps",), f"{len(steps):,} steps; the limit is {MAX_STEPS:,}")
    if (size := count * sum(place[0] in body for place in document.lines if place)) > MAX_EXPANDED:
        cause = f"{size:,} values once every combination is written out; the limit is {MAX_EXPANDED:,}"
        raise document.error(("factors",), cause)
    for values in itertools.product(*factors.values()):
        chosen = dict(zip(factors, values, strict=True))
        filler = _Filler(
            document, {name: typed.get((name, it), Typed(it, str(it))) for name, it in chosen.items()}
        )
        filled = filler.fill(body, ())
        if unused := factors.keys() - filler.used:
            # Its levels would label differences that nothing caused.
            name = min(unused)
            raise document.error(("factors", name), f"no step, collector or setting uses ${name}")
        spelt = (
            replace(document, spellings=document.spellings | filler.spellings)
            if filler.spellings
            else document
        )
        yield chosen, spelt, filled


@dataclass
class _Filler:
    document: Document
    levels: dict[str, Typed]
    used: set[str] = field(default_factory=set)
    spellings: dict[Place, str] = field(default_factory=dict)

    def fill(self, value: Any, place: Place) -> Any:
        if isinstance(value, dict):
            return {key: self.fill(item, (*place, key)) for key, item in value.items()}
        if isinstance(value, list):
            return [self.fill(item, (*place, index)) for index, item in enumerate(value)]
        if not isinstance(value, str):
            return value
        template = Template(value)
        for name in template.get_identifiers():
            if name not in self.levels:
                raise self.document.error(place, f"unknown factor '{name}'; {hint(name, self.levels)}")
            self.used.add(name)
        if value[:1] != "$" or value[1:] not in self.levels or _is_setting(place):
            return template.safe_substitute({name: level.text for name, level in self.levels.items()})
        # On its own a level keeps its type, so that a number stays a number wherever one is wanted.
        level = self.levels[value[1:]]
        if level.text != str(level.value):
            self.spellings[place] = level.text
        return level.value


def _is_setting(place: Place) -> bool:
    """A target's or a command's."""
    return place[0] == "settings" or place[2:3] == ("settings",)


def _settings_of(campaign: Campaign) -> list[Any]:
    found = [campaign.settings]
    for section in (campaign.steps, campaign.collectors, campaign.before_trial, campaign.after_trial):
        if isinstance(section, list | dict):
            entries = section.values() if isinstance(section, dict) else section
            found += [entry.get("settings") for entry in entries if isinstance(entry, dict)]
    return found


def as_typed(document: Document, campaign: Campaign) -> tuple[dict[str, list[Level]], Spelt]:
    """The levels as results name them, and those that Python would spell otherwise than the file does.

    `3.10` is named as text where it goes into a setting, or stands beside `3.1`. Elsewhere it is a number.
    """
    in_settings = Template(json.dumps(_settings_of(campaign))).get_identifiers()
    factors: dict[str, list[Level]] = {}
    typed: Spelt = {}
    for name, levels in campaign.factors.items():
        is_doubled = campaign.double is not None and campaign.double.factor == name
        is_text = not is_doubled and (name in in_settings or len(set(levels)) < len(levels))
        factors[name] = []
        for index, value in enumerate(levels):
            text = document.spellings.get(("factors", name, index))
            label = text if text and is_text and text != json.dumps(value) else value
            factors[name].append(label)
            if text:
                typed[name, label] = Typed(value, text)
    return factors, typed


def with_doublings(document: Document, campaign: Campaign) -> dict[str, list[Level]]:
    """The factors, with every level that the doubled one may reach."""
    if (doubling := campaign.double) is None:
        return campaign.factors
    name, place = doubling.factor, ("double", "factor")
    if name not in campaign.factors:
        raise document.error(place, f"unknown factor '{name}'; {hint(name, campaign.factors)}")
    levels = list(campaign.factors[name])
    if len(levels) != 1 or type(levels[0]) not in (int, float) or not 0 < levels[0] <= doubling.up_to:
        raise document.error(place, f"give {name} one level to start from: a positive number within 'up_to'")
    while levels[-1] * 2 <= doubling.up_to:
        levels.append(levels[-1] * 2)
    return campaign.factors | {name: levels}
