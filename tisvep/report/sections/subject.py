"""What the sections are about."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from tisvep.analysis.differences import Differences, find_differences
from tisvep.report.answers import Answer
from tisvep.report.cases import Question
from tisvep.report.findings import RunFindings


@dataclass(frozen=True)
class Subject:
    runs: Sequence[RunFindings]
    answers: Sequence[Answer]
    question: Question

    @property
    def several(self) -> bool:
        return len(self.runs) > 1

    @cached_property
    def differences(self) -> Differences:
        """Between the runs, or between the levels of the only one."""
        return find_differences({it.name: it.run for it in self.runs})

    def of(self, name: str, text: str) -> str:
        """A title or a key, which names its run only where there are several."""
        return f"{name}: {text}" if self.several else text

    def unsaid(self, notes: Iterable[str]) -> list[str]:
        """Without the warnings that stand under the title already, or beside a series' fits."""
        said = {f"{it.run.folder}: {caveat}" for it in self.runs for caveat in it.run.caveats()}
        series = [series for it in self.runs for series in it.series]
        said |= {f"{it.name}: {note}" for it in series for note in it.notes}
        pooled = tuple(f"{it.name}: pooled over " for it in series)
        pooled += ("the main figures are pooled over ",)
        return [note for note in notes if note not in said and not note.startswith(pooled)]
