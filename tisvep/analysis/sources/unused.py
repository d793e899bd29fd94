"""What the rest of a table says about the fit: factors, flags that were not used, and rows of totals."""

import re
import shlex

from tisvep.analysis.sources.observations import Labels
from tisvep.analysis.sources.options import Columns
from tisvep.analysis.sources.table import Column, Table, fold
from tisvep.analysis.sources.words import FAILED, THING_NAME, is_flag, leave_out
from tisvep.errors import InputError

_FLAG_NAME = re.compile(r"(?<!li)cens|suspen|^(event|status|state|fail(ed|ure)?)$")
_COUNT_NAME = re.compile(r"counts?|freq(uency)?|quantity|qty|weight")
_TOTAL = re.compile(
    r"((grand |sub-?)?totals?( \w+)?|sum|mean|average|avg|median|summe|gesamt|soma|suma|somme|totale|média"
    r"|итого|合计|合計|합계)\s*:?"
)
# A column with more levels than this is taken for a name or a measurement, not for a factor.
_MOST_LEVELS = 8
_FOOTER = 5  # Rows.


def refuse_totals(table: Table) -> None:
    """Higher up, or more than once, `total` may be a kind of outage and `average` a grade."""
    for column in table.columns:
        if column.numeric is not None:
            continue
        cells = column.cells
        # Row labels stand in the first column. In another, `Total outage` is more likely a title.
        labels = column is table.columns[0]
        for cell in dict.fromkeys(
            [*cells[-_FOOTER if labels else -1 :], *cells[: int(labels)], "Subtotal", "subtotal"]
        ):
            if not labels and " " in cell and not fold(cell).startswith("grand"):
                continue
            if (
                _TOTAL.fullmatch(fold(cell))
                and cell in cells
                and (cells.count(cell) == 1 or "ubtotal" in cell)
            ):
                place = table.place(cells.index(cell))
                raise InputError(f"{place}: the row '{cell}' is not a sample; {leave_out(column, cell)}")


def survey(
    table: Table, unused: list[Column], columns: Columns, flagged: bool, log: bool
) -> dict[str, Labels]:
    """The columns that look like factors. Others that might have changed the fit get a warning."""
    factors, flags, apart = {}, [], []
    for column in unused:
        name, levels = fold(column.name), column.few_levels(_MOST_LEVELS)
        said = f"the column '{column.name}' is not used"
        if name == "upper" and columns.column is not None:
            table.note(f"{said}; if the times are known only between bounds, give --lower and --upper")
        elif _COUNT_NAME.fullmatch(name) and columns.count is None and not log:
            if not levels or levels.names != ["1"]:
                cure = f"if it counts samples, give --count {shlex.quote(column.name)}"
                table.note(f"{said}, so each row is one sample; {cure}")
        elif not flagged and _may_censor(name, levels, ends=columns.end is not None):
            flags.append((not _FLAG_NAME.search(name), column.name, bool(levels and is_flag(levels.names))))
        elif levels and len(table.lines) >= 2 * len(levels.names):
            factors[column.name] = levels
        if log and columns.per is None and THING_NAME.search(name) and len(column.labels.names) > 1:
            apart.append(column.name)
    if flags:
        _, likeliest, plain = min(flags)
        typed, means = shlex.quote(likeliest if plain else f"{likeliest}=WORD"), "1" if plain else "WORD"
        names = " and ".join(f"'{name}'" for _, name, _ in flags)
        table.note(
            f"every time counts as a failure, since no flag is named; if some are censored, as {names} may "
            f"tell, give --event {typed} ({means} means failed) "
            f"or --censored {typed} ({means} means censored)"
        )
    # Where the states of two things are mixed, any factor may be what tells them apart.
    if columns.timestamp is not None and columns.per is None:
        apart += [name for name, levels in factors.items() if len(levels.names) > 1]
    if apart:
        cure = f"give --per {shlex.quote(apart[0])}"
        table.note(f"read as one unit; if each value of '{apart[0]}' is a unit of its own, {cure}")
    return factors


def _may_censor(name: str, levels: Labels | None, ends: bool) -> bool:
    if levels is None:
        return bool(_FLAG_NAME.search(name)) and not ends
    if len(levels.names) == 1:
        # A flag that never changes matters only if it says that nothing failed.
        failed = ("0", "false", "no") if re.search("cens|suspen", name) else ("1", "true", "yes")
        return (
            bool(_FLAG_NAME.search(name))
            and is_flag(levels.names)
            and not (fold(levels.names[0]) in failed or FAILED.get(fold(levels.names[0])))
        )
    # Beside an end, which is empty while a row is open, a status seldom tells more.
    return is_flag(levels.names) or (
        bool(_FLAG_NAME.search(name)) and not (ends and name in ("status", "state"))
    )
