"""A timeline from a log of states, of polls or of faults, or from a list of outages."""

import re
from dataclasses import dataclass

import numpy as np

from tisvep.analysis.samples import Floats, Indices, Mask, counted
from tisvep.analysis.sources.durations import read_spans
from tisvep.analysis.sources.observations import Labels
from tisvep.analysis.sources.options import Columns, Conventions
from tisvep.analysis.sources.rounding import coarse_step
from tisvep.analysis.sources.table import Column, Table
from tisvep.analysis.sources.timeline import (
    DOWN,
    UNOBSERVED,
    UP,
    Changes,
    States,
    Timeline,
    firsts,
    lasts,
    lay_out,
)
from tisvep.analysis.sources.timestamps import Instants, note_clock_changes, read_instants
from tisvep.analysis.sources.words import leave_out, read_states, split_flag
from tisvep.errors import InputError
from tisvep.journal.schema import Origin

_APART = "if the log is of several things, name the column that tells them apart with --per"
# Words for the moments at which a fault begins and ends, as against words for a state.
_FAULT_BEGINS = (
    r"(?i)(?<![a-z])(start(ed)?|begin|began|open(ed)?|raised?|trigger(ed)?|firing)$|[a-z](?-i:Start)$"
)
_FAULT_ENDS = r"(?i)(?<![a-z])(end(ed)?|resolved?|clear(ed)?|repaired)$|[a-z](?-i:End)$"
_LONG_GAP = 5  # Times the usual gap between polls.
# Of exponential outages, nearly a fifth fall between polls when this share is seen by just one.
_MOST_SHORT = 1 / 3
_SLIGHT = 0.01  # Of the window. Units never come under watch at quite the same moment.
_NEARBY = np.arange(-4, 5)  # The gaps that tell the pace around one.


@dataclass(frozen=True, eq=False)
class _Log:
    changes: Changes  # On the clock of `instants`.
    instants: Instants
    only_faults: bool  # A unit has no row until it fails.
    polled: bool = False
    merged: int = 0  # Faults that began during another of their unit.


def read_log(
    table: Table, columns: Columns, things: Labels, reading: Conventions, unit: str | None, origin: Origin
) -> Timeline:
    """Rows with the same label in `things` are of one unit."""
    read = _outages if columns.timestamp is None else _states
    log = read(table, columns, things.codes, reading, unit)
    instants, names = log.instants, things.names + _unlisted(table, things, reading.fleet)
    since, until = instants.window(table, reading)
    openings = _openings(log, len(names), since, reading)
    changes = openings.among(log.changes, np.concatenate([openings.unit, log.changes.unit]))
    changes = changes._replace(at=(changes.at - since) / instants.ticks, slack=changes.slack / instants.ticks)
    length = (until - since) / instants.ticks
    # Polls before the window were dropped, and the first period with them.
    keep_first = reading.keep_first and not (log.polled and instants.columns[0].min() < since)
    stretches, touching = lay_out(changes, length, keep_first)
    if not (stretches.state != UNOBSERVED).any() or not length:
        raise InputError(f"{table.source}: the log covers no time; see --since and --until")
    unframed = log.only_faults and reading.since is None and reading.until is None
    if unframed and UP not in stretches.state and stretches.ended.any():
        cure = "give the time that was watched with --since and --until"
        raise InputError(f"{table.source}: from its first time to its last, this is all one outage; {cure}")
    timeline = Timeline(
        table.source,
        names,
        len(things.names),
        stretches,
        length,
        instants.unit,
        instants.date(since),
        origin,
        [],
    )
    if not log.polled and not (log.changes.at.min() <= until and since <= log.changes.at.max()):
        side = "before" if log.changes.at.max() < since else "after"
        table.note(f"every row lies {side} the window; check that the file covers --since to --until")
    _note_resolution(table, log, timeline)
    _report(table, log, timeline, columns, reading)
    if merged := log.merged + touching:
        table.note(
            f"merged {counted(merged, 'outage')} into others of the same unit that they overlap or touch"
        )
    seen = stretches.begun & stretches.ended
    start, end = (since + each[seen] * instants.ticks for each in (stretches.start, stretches.end))
    note_clock_changes(table, instants, start, end, stretches.row[seen])
    return timeline


def _unlisted(table: Table, things: Labels, fleet: int | None) -> list[str]:
    listed = len(things.names)
    if fleet is not None and fleet < listed:
        raise InputError(f"--fleet {fleet}: {table.source} has {listed:,} units; give the whole fleet's size")
    return [f"unlisted {at}" for at in range(1, (fleet or listed) - listed + 1)]


def _openings(log: _Log, units: int, since: float, reading: Conventions) -> Changes:
    """The state of each unit before its first row. One that has no row never failed."""
    first = log.changes.take(firsts(log.changes.unit))
    state, row = np.full(units, UP, np.int8), np.zeros(units, np.intp)
    state[first.unit] = np.where(log.only_faults & (first.state == DOWN), UP, UNOBSERVED)
    row[first.unit] = first.row
    at = np.full(units, -np.inf if reading.since is None else since)
    at[first.unit[first.at < since]] = -np.inf
    return Changes(np.arange(units), at, state, np.zeros(units), row)


def _outages(table: Table, columns: Columns, things: Indices, reading: Conventions, unit: str | None) -> _Log:
    instants = read_spans(
        table, table.find(columns.start or ""), table.find(columns.end or ""), reading, unit
    )
    start, end = instants.columns
    over = np.flatnonzero(~np.isnan(end))
    rows = np.concatenate([np.arange(len(start)), over])
    state = np.repeat(np.array([DOWN, UP], np.int8), [len(start), len(over)])
    faults = Changes(things[rows], np.concatenate([start, end[over]]), state, np.zeros(len(rows)), rows)
    return _overlaid(faults, instants)


def _states(table: Table, columns: Columns, things: Indices, reading: Conventions, unit: str | None) -> _Log:
    stamp = table.find(columns.timestamp or "")
    column, value = split_flag(table, columns.up or columns.down or "")
    states = read_states(table, column, value, columns.up is not None)
    instants = read_instants(table, [stamp], reading, unit)
    (times,) = instants.columns
    if (empty := np.isnan(times)).any():
        raise table.error(stamp, int(empty.argmax()), f"the time is empty; {leave_out(stamp, '')}")
    rows = _in_order(table, stamp, times, things)
    entries = Changes(things[rows], times[rows], states[rows], np.zeros(len(rows)), rows)
    worded = any(
        re.search(word, column.cell(rows.argmax()))
        for word, rows in ((_FAULT_BEGINS, states == DOWN), (_FAULT_ENDS, states == UP))
        if rows.any()
    )
    only_faults = worded or (reading.log is None and _opens_with_faults(entries))
    kind = reading.log or _kind(table, stamp, entries, worded, only_faults)
    if kind == "polls":
        return _Log(_between_polls(table, entries, instants), instants, only_faults=False, polled=True)
    if only_faults and not worded:
        text = "most units first appear down, so such a unit is taken as up until then"
        table.note(f"{text}; if it was not watched before, give --log changes")
    if kind == "changes":
        return _Log(entries, instants, only_faults)
    table.refuse(column, states == UNOBSERVED, f"neither begins nor ends a fault; {leave_out(column, '')}")
    if len(unpaired := _unpaired(entries)):
        text = f"in {counted(len(unpaired), 'unit')}, the faults that begin and those that end do not pair up"
        table.note(f"{text}; if a repeated row is the same fault, give --log changes", int(unpaired.min()))
    return _overlaid(entries, instants)


def _in_order(table: Table, stamp: Column, times: Floats, things: Indices) -> Indices:
    """Oldest or newest first. To sort anything else would hide a second host or a clock that went back."""
    rows = np.argsort(things, kind="stable")
    unit = things[rows]
    first, last = np.flatnonzero(firsts(unit)), np.flatnonzero(lasts(unit))
    span = times[rows[last]] - times[rows[first]]
    # A unit whose rows all have one time goes the way of the others.
    backwards = (span < 0) | ((span == 0) & (span.sum() < 0))
    places = np.arange(len(rows))
    rows = rows[np.where(backwards[unit], (first + last)[unit] - places, places)]
    if (back := (np.diff(times[rows], prepend=0) < 0) & ~firsts(unit)).any():
        cause = f"is out of order; sort the log by time, or {_APART}"
        raise table.bad_cell(stamp, int(rows[back].min()), cause)
    return rows


def _opens_with_faults(entries: Changes) -> bool:
    """Units that first appear one by one, and down, appear because they failed."""
    first = entries.take(firsts(entries.unit))
    return bool(np.mean(first.state == DOWN) > 0.5 and np.ptp(first.at) > 0)


def _kind(table: Table, stamp: Column, entries: Changes, worded: bool, only_faults: bool) -> str:
    inner = ~firsts(entries.unit)
    # A last row may repeat the state, to mark the end of observation.
    repeats = inner & ~lasts(entries.unit) & (entries.state == np.roll(entries.state, 1))
    if not repeats.any():
        return "changes"
    gaps, unit = np.diff(entries.at)[inner[1:]], entries.unit[inner]
    usual = _medians(gaps, unit, entries.unit[-1] + 1)[unit]
    # The one gap of a unit with two rows is no sign of a pace.
    paced = ~(firsts(unit) & lasts(unit))
    if not worded and gaps.all() and np.mean((np.abs(gaps - usual) <= usual / 4)[paced]) >= 0.8:
        return "polls"
    if only_faults and not len(_unpaired(entries)) and (entries.state != UNOBSERVED).all():
        return "faults"
    raise table.bad_cell(
        stamp,
        int(entries.row[repeats].min()),
        "repeats the state before it; give --log polls if each row is a check, --log changes if a change is "
        f"logged as it happens, or --log faults if each fault has its own start and end; {_APART}",
    )


def _medians(values: Floats, unit: Indices, units: int) -> Floats:
    """Of each unit's values, which lie together; 0 if it has none. Of two in the middle, the lower."""
    ranked = values[np.lexsort((values, unit))]
    medians = np.zeros(units)
    first, last = np.flatnonzero(firsts(unit)), np.flatnonzero(lasts(unit))
    medians[unit[first]] = ranked[(first + last) // 2]
    return medians


def _open_faults(faults: Changes) -> tuple[Changes, Indices, Mask]:
    """The entries in order, how many faults of the unit are open after each, and the ends that had none."""
    # At one time, starts go first, so that faults that touch are one outage.
    faults = faults.take(np.lexsort((faults.state, faults.at, faults.unit)))
    steps = np.where(faults.state == DOWN, 1, -1)
    # Each unit starts lower than any before it reached, so that one running minimum serves them all.
    total = np.cumsum(steps) - 2 * len(steps) * faults.unit
    depth = total - np.minimum.accumulate(np.minimum(total, total - steps))
    return faults, depth, (steps < 0) & (firsts(faults.unit) | (np.roll(depth, 1) == 0))


def _unpaired(faults: Changes) -> Indices:
    """A row of each unit with an end too many, or with a fault still open after its last row, an end."""
    faults, depth, idle = _open_faults(faults)
    first, last = firsts(faults.unit), lasts(faults.unit)
    odd = faults.take((idle & ~first & ~last) | (last & (faults.state == UP) & (depth > 0)))
    return odd.row[firsts(odd.unit)]


def _overlaid(faults: Changes, instants: Instants) -> _Log:
    """A unit is down while any of its faults is open."""
    faults, depth, _ = _open_faults(faults)
    merged = int(((faults.state == DOWN) & (depth > 1)).sum())
    state: States = np.where(depth > 0, DOWN, UP).astype(np.int8)
    return _Log(faults._replace(state=state), instants, only_faults=True, merged=merged)


def _between_polls(table: Table, polls: Changes, instants: Instants) -> Changes:
    """A change lies midway between two polls. Nothing is known across a long gap, or after the last."""
    since = -np.inf if instants.since is None else instants.since
    inside = (polls.at >= since) & (polls.at <= (np.inf if instants.until is None else instants.until))
    gaps = np.where(lasts(polls.unit), 0, np.roll(polls.at, -1) - polls.at)
    long = _long(gaps, polls) & inside
    if long.any():
        text = f"{counted(int(long.sum()), 'gap')} in polling, of over {_LONG_GAP} times the usual"
        table.note(f"{text}, taken as neither up nor down", int(polls.row[long].min()))
    state: States = np.where(inside, polls.state, UNOBSERVED).astype(np.int8)
    cut = long | lasts(polls.unit) | (state == UNOBSERVED) | (np.roll(state, -1) == UNOBSERVED)
    slack = np.roll(np.where(cut, 0, gaps / 2), 1)
    news = np.flatnonzero(np.roll(cut, 1) | (state != np.roll(state, 1)))
    seen = Changes(polls.unit, polls.at - slack, state, slack, polls.row).take(news)
    lost = polls.take(cut)._replace(state=np.full(cut.sum(), UNOBSERVED, np.int8))
    return seen.among(lost, np.concatenate([news, np.flatnonzero(cut)]))


def _long(gaps: Floats, polls: Changes) -> Mask:
    """A monitor may hurry while a unit is down, and its pace may be changed for good."""
    units = polls.unit[-1] + 1
    usual = np.maximum(
        *(_medians(gaps[it], polls.unit[it], units) for it in (gaps > 0, (gaps > 0) & (polls.state == UP)))
    )
    long = gaps > _LONG_GAP * usual[polls.unit]
    suspects = np.flatnonzero(long)[:, None]
    nearby = (suspects + _NEARBY).clip(0, len(gaps) - 1)
    around = np.where(
        (polls.unit[nearby] == polls.unit[suspects]) & (nearby == suspects + _NEARBY), gaps[nearby], 0
    )
    long[long] = gaps[long] > _LONG_GAP * np.median(around, axis=1)
    return long


def _note_resolution(table: Table, log: _Log, timeline: Timeline) -> None:
    """Outages that are about as short as the log can tell."""
    stretches = timeline.stretches
    lengths = stretches.bounds()[0][(stretches.state == DOWN) & stretches.begun & stretches.ended]
    short = int((lengths == 0).sum())
    share, many = f"{short:,} of {counted(len(lengths), 'outage')}", short > _MOST_SHORT * len(lengths)
    if log.polled and many and short > 1:
        table.note(
            f"{share} were seen by one poll only, so others probably fell between polls; the availability "
            "still holds, but the MTTF and MTTR are too long. Poll more often to measure them"
        )
    elif not log.polled and many:
        table.note(f"{share} took no time; if the times are rounded, the time down may be far off")
    elif not log.polled and (step := coarse_step(lengths, timeline.unit)):
        table.note(f"the outages look rounded to {step}, so the length of each may be off by that much")


def _report(table: Table, log: _Log, timeline: Timeline, columns: Columns, reading: Conventions) -> None:
    """What the file cannot tell, and so was assumed."""
    stretches = timeline.stretches
    if log.only_faults and columns.per and reading.fleet is None:
        text = f"only the {counted(len(timeline.names), 'unit')} in these rows count"
        table.note(f"{text}; if others never failed, give the number of all with --fleet")
    if log.only_faults and reading.since is None and reading.until is None:
        table.note(
            "the window runs from the first time to the last; if it was longer, give --since and --until"
        )
    elif log.only_faults and reading.since is None:
        table.note("the window starts at the first time; if observation began before, give --since")
    elif not log.polled and reading.until is None and not _end_is_marked(log):
        table.note("the window ends at the latest time; if observation went on, give --until")
    still = lasts(log.changes.unit) & (log.changes.state == DOWN)
    ongoing = (
        lasts(stretches.unit) & (stretches.state == DOWN) & np.isin(stretches.unit, log.changes.unit[still])
    )
    if log.only_faults and ongoing.any():
        text = f"{counted(int(ongoing.sum()), 'outage')} without an end, taken as down until the window ends"
        table.note(f"{text}; if it did end, add when", int(stretches.row[ongoing].min()))
    late = firsts(stretches.unit) & (stretches.state == UNOBSERVED)
    lost = (stretches.end - stretches.start)[late].sum()
    if not log.polled and lost > _SLIGHT * timeline.length * len(timeline.names):
        cure = "" if log.only_faults else "; if a unit has no row until it fails, give --log faults"
        text = f"the time before the first row of {counted(int(late.sum()), 'unit')} is neither up nor down"
        table.note(text + cure, int(stretches.row[late].min()))


def _end_is_marked(log: _Log) -> bool:
    """By a last row that changes nothing."""
    unit, at, state, *_ = log.changes
    return bool(((at == at.max()) & ~firsts(unit) & (state == np.roll(state, 1))).any())
