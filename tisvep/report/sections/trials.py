"""The trials that the statistics leave out."""

from collections.abc import Iterator, Mapping

from tisvep.analysis.levels import spelt
from tisvep.journal.records import Level
from tisvep.report import cells
from tisvep.report.blocks import Block, Cell, ReportColumn, ReportTable, Text
from tisvep.report.sections.subject import Subject

_MOST_LISTED = 10


def failures(subject: Subject) -> Iterator[Block]:
    troubled = [it for it in subject.runs if it.run.failures or it.run.interruptions]
    if not troubled:
        yield Text("None.")
    for found in troubled:
        run = found.run
        alike: dict[tuple[str, str, str], list[int]] = {}
        for it in (*run.failures, *run.interruptions):
            alike.setdefault((levels(it.factors), it.status, it.detail), []).append(it.number)
        columns = [
            ReportColumn("Trials", "trials"),
            ReportColumn("Count", "count", "number"),
            *([ReportColumn("Levels", "levels")] if run.info.factors else []),
            ReportColumn("Outcome", "outcome"),
            ReportColumn("Cause", "cause"),
        ]
        rows: list[list[Cell | str]] = [
            [_listed(numbers), cells.count(len(numbers)), *([at] if run.info.factors else []), status, cause]
            for (at, status, cause), numbers in alike.items()
        ]
        caption = subject.of(found.name, "Attempts that the statistics leave out.")
        yield ReportTable(subject.of(found.name, "failures"), caption, (found.origin,), columns, rows)


def _listed(numbers: list[int]) -> Cell:
    names = [str(it) if it > 0 else f"warm-up {-it}" for it in numbers]
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return Cell(", ".join(names[:_MOST_LISTED]) + more, (", ".join(names),))


def levels(factors: Mapping[str, Level]) -> str:
    return ", ".join(f"{factor} = {spelt(level)}" for factor, level in factors.items())
