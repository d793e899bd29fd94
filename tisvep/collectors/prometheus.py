"""Samples a metrics page in Prometheus's text format, version 0.0.4."""

import math
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import NamedTuple
from urllib.parse import urlsplit

from tisvep.errors import TisvepError, nearest

_NAME = r"[A-Za-z_:][A-Za-z0-9_:]*"
_LABEL = r'[ \t]*([A-Za-z_][A-Za-z0-9_]*)[ \t]*=[ \t]*"((?:[^"\\]|\\.)*)"[ \t]*'
_SERIES = re.compile(rf"(?P<name>{_NAME})(?:[ \t]*\{{(?P<labels>(?:{_LABEL},)*(?:{_LABEL})?)[ \t]*\}})?")
_TYPE = re.compile(r"#[ \t]*TYPE[ \t]+(\S+)[ \t]+(\S+)")
_MOST_BYTES = 2**24
# One reading has to fit into a frame, in which most of its punctuation takes three characters.
_MOST_LENGTH = 8000
_TIMEOUT = 10.0


class Series(NamedTuple):
    name: str
    labels: frozenset[tuple[str, str]]  # Each value as it is escaped on the page.

    def __str__(self) -> str:
        labels = ",".join(f'{name}="{value}"' for name, value in sorted(self.labels))
        return f"{self.name}{{{labels}}}" if labels else self.name

    def selects(self, other: "Series") -> bool:
        """A label that is empty is one that is absent."""
        theirs = dict(other.labels)
        return self.name == other.name and all(theirs.get(name, "") == value for name, value in self.labels)


def _series(found: "re.Match[str]") -> Series:
    return Series(found["name"], frozenset(re.findall(_LABEL, found["labels"] or "")))


def selector(text: str) -> Series:
    if not (found := _SERIES.fullmatch(text.strip())):
        raise ValueError(f"""'{text}' is not a metric's name with optional labels, such as up{{job="db"}}""")
    return _series(found)


def read_page(page: str, names: set[str]) -> Iterator[tuple[Series, float, bool]]:
    """The series of these names, each with its value and whether it is a counter."""
    types: dict[str, str] = {}
    # Only a line feed ends a line: a label may hold the other characters at which `splitlines` cuts.
    for line in map(str.strip, page.split("\n")):
        if declared := _TYPE.match(line):
            types[declared[1]] = declared[2]
        elif (start := re.match(_NAME, line)) and (name := start[0]) in names:
            found = _SERIES.match(line)
            assert found is not None
            try:
                # A timestamp may follow. The reading is dated by when it was fetched.
                value = float(line[found.end() :].split()[0])
            except (ValueError, IndexError):
                raise TisvepError(f"this is not a line of a metrics page: {line[:200]}") from None
            family, _, suffix = name.rpartition("_")
            counts = suffix in ("bucket", "count", "sum") and types.get(family) in ("histogram", "summary")
            # OpenMetrics declares a counter without its suffix.
            counts = counts or (suffix == "total" and types.get(family) == "counter")
            yield _series(found), value, types[name] == "counter" if name in types else counts


def page_sampler(url: str, metrics: Sequence[str]) -> Callable[[], dict[str, float] | None]:
    """It blocks. A counter also gives `rate(SERIES)`, its growth per second since the last reading."""
    selectors = [selector(text) for text in metrics]
    before: dict[str, float] = {}
    then: float | None = None

    def sample() -> dict[str, float] | None:
        nonlocal before, then
        page, instant = _fetch(url), time.monotonic()
        found = list(read_page(page, {it.name for it in selectors}))
        for wanted in selectors:
            # A series appears only once its labels have occurred, so only a name can be called wrong.
            if then is None and not re.search(rf"(?m)^[ \t]*(# *(TYPE|HELP) +)?{wanted.name}\b", page):
                like = nearest(wanted.name, set(re.findall(rf"(?m)^{_NAME}", page)))
                cure = f"; did you mean '{like}'?" if like else ""
                raise TisvepError(f"{url} has no metric '{wanted.name}'{cure}")
        values, counters = {}, {}
        for series, value, counts in found:
            if math.isfinite(value) and any(wanted.selects(series) for wanted in selectors):
                values[key := str(series)] = value
                if counts:
                    counters[key] = value
                    # One that has fallen was reset, at a time that nobody knows.
                    if then is not None and value >= before.get(key, math.inf):
                        values[f"rate({key})"] = (value - before[key]) / (instant - then)
        if len(str(values)) > _MOST_LENGTH:
            raise TisvepError(f"{len(values)} values of {url} are too many; narrow 'metrics' with labels")
        before, then = counters, instant
        return values or None

    return sample


def _fetch(url: str) -> str:
    """Without a proxy or a redirection, which would lead to an address that the inventory does not list."""
    # Most agents never get here, and are spared its memory.
    import http.client

    parts = urlsplit(url)
    kind = http.client.HTTPSConnection if parts.scheme == "https" else http.client.HTTPConnection
    path = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    try:
        with closing(kind(parts.netloc, timeout=_TIMEOUT)) as connection:
            connection.request("GET", path, headers={"Accept": "text/plain;version=0.0.4"})
            answer = connection.getresponse()
            page = answer.read(_MOST_BYTES + 1)
    except (OSError, http.client.HTTPException) as error:
        raise TisvepError(f"cannot read {url}: {error}") from error
    if answer.status != http.client.OK:
        raise TisvepError(f"{url} answers {answer.status} {answer.reason}")
    if len(page) > _MOST_BYTES:
        raise TisvepError(f"{url} is longer than {_MOST_BYTES >> 20} MiB")
    # The last line of a page that was cut short could hold the start of a number.
    if answer.length:
        raise TisvepError(f"{url} broke off")
    return page.decode(errors="replace")
