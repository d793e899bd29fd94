"""Decides which refusals are written down, so that a stranger cannot fill a log or a journal."""

from collections import Counter
from collections.abc import Hashable

_IN_FULL = 8
_PERIOD = 3600.0


class RefusalCounter:
    """In each hour: the first few of a kind, and then the 16th, the 32nd and so on.

    Kinds are counted apart, so a flood of one hides no other. A stranger must not be able to invent one.
    """

    def __init__(self) -> None:
        self._counts: Counter[Hashable] = Counter()
        self._period = 0.0

    def note(self, kind: Hashable, time: float) -> str | None:
        """What to add to the record of this refusal, or None if it is to have none."""
        if time // _PERIOD != self._period:
            self._period, self._counts = time // _PERIOD, Counter()
        self._counts[kind] += 1
        if (count := self._counts[kind]) <= _IN_FULL:
            return ""
        return f" ({count:,} like it within the hour)" if count.bit_count() == 1 else None
