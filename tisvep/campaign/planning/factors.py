"""Expands a campaign's factors into every combination of their levels."""

import itertools
import math
from collections.abc import Iterator
from string import Template
from typing import Any

from tisvep.campaign.spec import Campaign
from tisvep.errors import hint
from tisvep.files.document import Document, Place
from tisvep.journal.export import COLUMNS, DISTURBED
from tisvep.journal.records import Level

# Each is validated on its own, at about a millisecond apiece.
MAX_COMBINATIONS = 10_000
MAX_STEPS = 1_000
MAX_EXPANDED = 1_000_000


def combinations(
    document: Document, factors: dict[str, list[Level]], body: dict[str, Any]
) -> Iterator[tuple[dict[str, Level], Any]]:
    """Each combination, with `body` as it reads at those levels."""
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
        unused = set(factors)
        filled = _fill(document, body, (), chosen, unused)
        if unused:
            # Its levels would label differences that nothing caused.
            name = min(unused)
            raise document.error(("factors", name), f"no step, collector or setting uses ${name}")
        yield chosen, filled


def _fill(document: Document, value: Any, place: Place, levels: dict[str, Level], unused: set[str]) -> Any:
    if isinstance(value, dict):
        return {key: _fill(document, item, (*place, key), levels, unused) for key, item in value.items()}
    if isinstance(value, list):
        return [_fill(document, item, (*place, index), levels, unused) for index, item in enumerate(value)]
    if not isinstance(value, str):
        return value
    template = Template(value)
    for name in template.get_identifiers():
        if name not in levels:
            raise document.error(place, f"unknown factor '{name}'; {hint(name, levels)}")
        unused.discard(name)
    # On its own a level keeps its type, so that a number stays a number.
    return levels[value[1:]] if value[:1] == "$" and value[1:] in levels else template.safe_substitute(levels)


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
