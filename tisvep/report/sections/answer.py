"""The answer: what a reader who stops after the first screen must know."""

from collections.abc import Iterator

from tisvep.analysis.formatting import format_confidence, format_hours
from tisvep.analysis.models.solution import Solution
from tisvep.analysis.samples import counted
from tisvep.analysis.validation import Validation
from tisvep.report import cells, wording
from tisvep.report.answers import PERIOD, Answer
from tisvep.report.blocks import (
    Block,
    Card,
    Cell,
    Headline,
    ReportColumn,
    ReportTable,
    Text,
    notes,
    origins_of,
    sentence,
)
from tisvep.report.sections.subject import Subject


def answer(subject: Subject) -> Iterator[Block]:
    if solved := [(it, it.solution) for it in subject.answers if it.solution]:
        yield _side_by_side(solved)
    for it in subject.answers:
        if it.solution:
            yield _prediction(subject, it, it.solution)
        if it.validation:
            yield _verdict(subject, it, it.validation)
        elif it.unsolved:
            text = f"no availability from the model {it.case.file.label}: {it.unsolved}"
            yield from notes([subject.of(it.case.name, text)])
        yield from notes(subject.of(it.case.name, text) for text in it.omissions)
    answered = {run.name for it in subject.answers for run in it.case.runs}
    for run in subject.runs:
        if run.series and run.name not in answered:
            text = "no bundled model takes these series. For an availability, add --model MODEL"
            yield Text(sentence(subject.of(run.name, text)))


def _side_by_side(solved: list[tuple[Answer, Solution]]) -> ReportTable:
    columns = [
        ReportColumn("Run", "run"),
        ReportColumn("Model", "model"),
        ReportColumn("Availability", "availability", "number lead"),
        ReportColumn("95% interval", "availability_low availability_high", "number"),
        ReportColumn("Downtime a year", "downtime_s_per_year", "number"),
        ReportColumn("Confidence in the target", "confidence target", "number"),
        cells.ORIGIN,
    ]
    rows: list[list[Cell | str]] = [
        [
            answer.case.name,
            answer.case.file.label,
            cells.availability(it.availability, it.places),
            cells.availabilities(it.interval, it.places),
            cells.duration(it.availability.downtime),
            Cell(format_confidence(it.confidence), (it.confidence, it.target.up)),
            it.origin,
        ]
        for answer, it in solved
        if it.availability
    ]
    caption = f"The availability. The target is {wording.target(solved[0][1].target)}."
    origins = origins_of(it.origin for _, it in solved)
    return ReportTable("availability", caption, origins, columns, rows, on_page=len(rows) > 1, predicted=True)


def _prediction(subject: Subject, answer: Answer, solution: Solution) -> Card:
    overall, ends = solution.availability, solution.interval
    assert overall
    downtimes = (ends[1].downtime, ends[0].downtime) if ends else None
    headlines = [
        Headline(
            "Predicted availability",
            cells.availability(overall, solution.places).text,
            f"95% interval {cells.availabilities(ends, solution.places).text}",
        ),
        Headline(
            "Downtime a year",
            cells.duration(overall.downtime).text,
            f"95% interval {cells.durations(downtimes, overall.downtime).text}",
        ),
        Headline(
            f"Confidence in {wording.target(solution.target)}",
            format_confidence(solution.confidence),
            f"the estimate has {overall.nines:.2f} nines" if overall.down else "",
        ),
    ]
    basis = solution.coverage
    if solution.mttf > 0:
        basis = (
            f"Mean up time {format_hours(solution.mttf, 4)}, down {format_hours(solution.mttr, 4)}. {basis}"
        )
    taken = {it.series for it in solution.inputs.values()}
    pooled = [
        factor
        for run in answer.case.runs
        for factor, contrasts in run.factors.items()
        if any(it.series in taken for it in contrasts)
    ]
    if pooled:
        basis += f" The levels of {', '.join(dict.fromkeys(pooled))} are pooled; --where takes one."
    lines = {
        "Caution": "; ".join(solution.caveats),
        "Best MTBPM": answer.curve and wording.best_period(answer.curve, solution),
        "Measure next": answer.advice and wording.next_trials(answer.advice),
        "Only assumed": answer.advice and wording.assumed(answer.advice),
        "Shape": answer.phases and wording.phase_move(answer.phases),
        "Basis": basis,
    }
    said = [(label, sentence(text)) for label, text in lines.items() if text]
    return Card(_title(subject, answer), solution.origin, headlines, said)


def _verdict(subject: Subject, answer: Answer, it: Validation) -> Card:
    seen, predicted = (
        (
            cells.availability(part.availability, 3).text,
            f"95% interval {cells.availabilities(part.interval, 3).text}",
        )
        for part in (it.observed, it.predicted)
    )
    outages = f"{counted(int(it.observed.outages), 'outage')} seen, {it.predicted.outages:.3g} predicted"
    headlines = [
        Headline("Model and testbed" if it.origin != "simulated" else "Model and mocks", it.verdict, outages),
        Headline("Availability seen", *seen),
        Headline("Availability predicted", *predicted),
    ]
    lines = [("Why", sentence(it.reason)), ("Basis", it.caveat)]
    if len(answer.validations) > 1:
        lines.insert(0, ("Where", f"At {it.label}, the worst of {len(answer.validations)} parts."))
    return Card(_title(subject, answer), it.origin, headlines, lines)


def _title(subject: Subject, answer: Answer) -> str:
    case = answer.case
    parts = [case.file.title, f"{case.file.label}, {case.submodel}"]
    if period := answer.inputs.get(PERIOD):
        parts.append(f"MTBPM {period.shown}")
    if not (subject.question.model or subject.question.submodel):
        parts.append("the default model")
    return subject.of(case.name, " \u00b7 ".join(parts))
