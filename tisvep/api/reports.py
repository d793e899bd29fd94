"""`tisvep.write_report`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from tisvep.analysis.models.window import read_window
from tisvep.analysis.studies.outcomes import read_target_or_default
from tisvep.api.arguments import (
    Levels,
    PathLike,
    Value,
    conditions_of,
    dictionary,
    one_or_several,
    path_of,
    settings_of,
    value_text,
)
from tisvep.api.logged_warnings import logged_warnings
from tisvep.api.reword_flags import public
from tisvep.api.runs import Run
from tisvep.errors import InputError, TisvepError
from tisvep.report.answers import Answer, answer_runs
from tisvep.report.cases import Question
from tisvep.report.exports import check_exports, write_exports
from tisvep.report.findings import RunFindings, examine_runs
from tisvep.report.page import FILE_NAME, check_page, write_page
from tisvep.report.sections import compose


@dataclass(frozen=True)
class WrittenReport:
    path: Path
    exports: list[Path]
    runs: Sequence[RunFindings]
    answers: Sequence[Answer]

    @property
    def simulated(self) -> list[str]:
        return [it.name for it in self.runs if it.origin == "simulated"]

    @property
    def unanswered(self) -> list[Answer]:
        return [it for it in self.answers if not (it.solution or it.validations)]

    @property
    def notes(self) -> list[str]:
        notes = [
            f"{it.run.folder}: {note}" if self.runs[1:] else note
            for it in self.runs
            for note in it.run.caveats()
        ]
        for it in self.answers:
            unsolved = [f"no availability: {it.unsolved}"] if it in self.unanswered else []
            notes += [f"{it.case.name}: {note}" for note in (*unsolved, *it.omissions)]
        return notes

    def as_json(self) -> dict[str, object]:
        listed = [
            {
                "runs": [str(found.run.folder) for found in it.case.runs],
                "solution": it.solution and it.solution.as_json(),
                "verdict": it.validation and it.validation.verdict,
            }
            for it in self.answers
        ]
        return {
            "report": str(self.path),
            "origin": "simulated" if self.simulated else "measured",
            "solution": listed[0]["solution"] if len(listed) == 1 else None,
            "answers": listed,
            "exports": list(map(str, self.exports)),
        }


def make_report(
    folders: Sequence[Path], question: Question, out: Path | None, export: Path | None
) -> WrittenReport:
    if out:
        check_page(out)
    elif len(folders) > 1:
        raise InputError("a report of several runs belongs to none of their folders; add --out FILE.html")
    if export:
        check_exports(export)
    runs = examine_runs(folders, question.where)
    answers = answer_runs(runs, question)
    composed, path = compose(runs, answers, question), out or folders[0] / FILE_NAME
    write_page(composed, path)
    return WrittenReport(path, write_exports(composed, export) if export else [], runs, answers)


@public
def write_report(
    run: Run | PathLike | Iterable[Run | PathLike],
    out: PathLike | None = None,
    *,
    model: PathLike | None = None,
    submodel: str | None = None,
    values: Mapping[str, Value] | None = None,
    bind: Mapping[str, str] | None = None,
    where: Levels | None = None,
    target: float | str | None = None,
    window: str | timedelta | None = None,
    export: PathLike | None = None,
) -> Path:
    """Write one HTML page for a run, or for several side by side, and return its path.

    The page is `report.html` in the run's folder, unless `out` names another. It holds its own warnings.
    """
    folders = [
        it.folder if isinstance(it, Run) else path_of("run", it, "a run or its folder")
        for it in one_or_several(run)
    ]
    if not folders:
        raise InputError("run: give at least one")
    bound = dictionary("bind", bind, "{'mttr_server': 'cache.ttr'}")
    if not all(isinstance(it, str) for it in bound.values()):
        raise InputError("bind: a report takes only the series of its runs; give their names")
    aim = None if target is None else value_text("target", target)
    question = Question(
        None if model is None else str(path_of("model", model, "a bundled name or a file's path")),
        submodel,
        settings_of(values),
        bound,
        conditions_of(where),
        read_target_or_default(aim),
        read_window(None if window is None else value_text("window", window), aim),
    )
    page, exports = (
        None if it is None else path_of(name, it) for name, it in (("out", out), ("export", export))
    )
    with logged_warnings():
        report = make_report(folders, question, page, exports)
    if model and report.unanswered:
        causes = "; ".join(f"{it.case.name}: {it.unsolved}" for it in report.unanswered)
        raise TisvepError(f"{report.path} is written, but has no availability for {causes}")
    return report.path
