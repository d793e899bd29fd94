"""Opens a run, finished or not, without changing it."""

import json
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from tisvep.errors import InputError
from tisvep.journal import lock
from tisvep.journal.records import Requirement, Run, RunInfo, Sample, Trial
from tisvep.journal.schema import APPLICATION_ID, FILE_NAME, FORMAT_VERSION, MIGRATIONS, format_of, migrate

# Format 1 had no such mark. Of its dry runs, only the times that churn drew can still be told.
_INJECTED = "coalesce(injected, origin = 'injected' OR series GLOB '*.injected_tt[fr]')"
_TRIALS_NAMED = 5


def read_run(folder: Path, *, live: bool | None = None) -> Run:
    """`live` is for the one who holds the run's lock, and so cannot learn from it whether another does."""
    if live is None:
        # Asked first, so that a run which ends while it is being read does not look crashed.
        live = folder.is_dir() and lock.is_held(folder)
    with _snapshot(folder) as database:
        return _read(folder, database, live)


def read_events(folder: Path) -> Iterator[tuple[str, dict[str, Any], bool]]:
    """Each event's kind and detail, and whether it belongs to a trial that succeeded."""
    with _snapshot(folder) as database:
        query = "SELECT kind, e.detail, status FROM events e LEFT JOIN outcomes USING (attempt) ORDER BY id"
        for kind, detail, status in database.execute(query):
            yield kind, json.loads(detail), status == "ok"


class Event(NamedTuple):
    time: float
    kind: str
    detail: dict[str, Any]


def read_timed_events(folder: Path, kinds: Collection[str]) -> Iterator[Event]:
    with _snapshot(folder) as database:
        query = (
            f"SELECT time, kind, detail FROM events WHERE kind IN ({', '.join('?' * len(kinds))}) ORDER BY id"
        )
        for time, kind, detail in database.execute(query, tuple(kinds)):
            yield Event(time, kind, json.loads(detail))


class TrialEvents(NamedTuple):
    trial: Trial
    start: float
    end: float
    events: list[Event]


def read_histories(folder: Path, kinds: Collection[str]) -> list[TrialEvents]:
    """The events of those kinds in each trial that counts: neither warm-up nor failed."""
    with _snapshot(folder) as database:
        histories = {
            attempt: TrialEvents(Trial(number, json.loads(factors), "ok", detail), start, end, [])
            for attempt, number, factors, detail, start, end in database.execute(
                "SELECT id, trial, factors, detail, a.time, o.time FROM attempts a "
                "JOIN outcomes o ON attempt = id WHERE status = 'ok' AND trial > 0 ORDER BY id"
            )
        }
        marks = ", ".join("?" * len(kinds))
        query = f"SELECT attempt, time, kind, detail FROM events WHERE kind IN ({marks}) ORDER BY id"
        for attempt, time, kind, detail in database.execute(query, tuple(kinds)):
            if attempt in histories:
                histories[attempt].events.append(Event(time, kind, json.loads(detail)))
    return list(histories.values())


@contextmanager
def _snapshot(folder: Path) -> Iterator[sqlite3.Connection]:
    path = folder / FILE_NAME
    if not path.is_file():
        cause = f"it holds no {FILE_NAME}" if folder.is_dir() else "a run is a folder, and this names none"
        raise InputError(f"{folder} is not a run: {cause}")
    try:
        with ExitStack() as stack:
            # A controller that died while opening or closing the file left a change that must be rolled back.
            mode = "rw" if path.with_name(f"{FILE_NAME}-journal").exists() else "ro"
            address = f"{path.resolve().as_uri()}?mode={mode}"
            database = stack.enter_context(closing(sqlite3.connect(address, uri=True, isolation_level=None)))
            if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                raise InputError(f"{path} is not a tisvep journal")
            if format_of(database) in MIGRATIONS:
                # An empty name makes a temporary file.
                copy = stack.enter_context(closing(sqlite3.connect("", isolation_level=None)))
                database.backup(copy)
                migrate(database := copy)
            if (version := format_of(database)) != FORMAT_VERSION:
                raise InputError(f"{path} has format {version}, and this tisvep reads up to {FORMAT_VERSION}")
            database.execute("BEGIN")
            yield database
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} cannot be read: {error}") from error


def _read(folder: Path, database: sqlite3.Connection, live: bool) -> Run:
    meta = {key: json.loads(value) for key, value in database.execute("SELECT * FROM meta")}
    requirements = [Requirement(**it) for it in meta.pop("requirements", ())]
    info = RunInfo(edition=meta.pop("edition", 1), requirements=requirements, **meta)
    # A long run repeats a few words and levels, and one copy of each takes half the memory.
    levels, word = cache(json.loads), cache(lambda text: text)
    unended = "running" if live else "interrupted"
    trials = {
        attempt: Trial(number, levels(factors), word(status or unended), detail)
        for attempt, number, factors, status, detail in database.execute(
            "SELECT id, trial, factors, status, coalesce(detail, '') "
            "FROM attempts LEFT JOIN outcomes ON attempt = id ORDER BY id"
        )
    }
    samples = [
        Sample(
            trial.number, word(series), lower, upper, word(origin), trial.factors, bool(late), bool(injected)
        )
        for attempt, series, lower, upper, origin, late, injected in database.execute(
            f"SELECT attempt, series, lower, upper, origin, disturbed, {_INJECTED} FROM samples ORDER BY id"
        )
        if (trial := trials[attempt]).status == "ok" and trial.number > 0
    ]
    last = database.execute("SELECT time, kind, detail FROM events ORDER BY id DESC LIMIT 1").fetchone()
    end = json.loads(last[2]) if last and last[1] == "run-ended" else {}
    return Run(
        folder=folder,
        info=info,
        state=end.get("ending", "running" if live else "crashed"),
        cause=end.get("cause", ""),
        left_behind=end.get("left_behind", []),
        duration=last[0] if last else 0.0,
        trials=list(trials.values()),
        samples=samples,
        noticed=_noticed(database, trials),
    )


def _noticed(database: sqlite3.Connection, trials: dict[int, Trial]) -> list[str]:
    """A `warning` is about the campaign, an `incident` about the testbed, a `doubt` about samples."""
    # What happens between trials is put down to the one before.
    query = """SELECT kind, detail,
        (SELECT attempt FROM events WHERE id <= e.id AND attempt ORDER BY id DESC LIMIT 1)
        FROM events e WHERE kind IN ('warning', 'incident', 'doubt') ORDER BY id"""
    numbers: dict[str, dict[int, None]] = {}
    for kind, detail, attempt in database.execute(query):
        trial = None if kind == "warning" else trials.get(attempt)
        if kind != "doubt" or (trial and trial.status == "ok" and trial.number > 0):
            numbers.setdefault(json.loads(detail)["text"], {}).update({trial.number: None} if trial else {})
    return [text + _in_trials(list(seen)) for text, seen in numbers.items()]


def _in_trials(numbers: list[int]) -> str:
    if not numbers:
        return ""
    more = f" and {len(numbers) - _TRIALS_NAMED} more" if numbers[_TRIALS_NAMED:] else ""
    return f" (trial{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_TRIALS_NAMED]))}{more})"
