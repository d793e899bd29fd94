"""What the rest of a table says about the fit: factors, flags that were not used, and rows of totals."""

import re
import shlex

from tisvep.analysis.sources.observations import Labels
from tisvep.analysis.sources.options import Columns
from tisvep.analysis.sources.table import Column, Table, fold
from tisvep.analysis.sources.words import THING_NAME, is_flag, leave_out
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
    """The columns that look like factors. Each that might have changed the fit gets a warning."""
    factors = {}
    for column in unused:
        name, typed = fold(column.name), shlex.quote(column.name)
        levels = column.few_levels(_MOST_LEVELS)
        said = f"the column '{column.name}' is not used"
        if name == "upper" and columns.column is not None:
            table.note(f"{said}; if the times are known only between bounds, give --lower and --upper")
        elif _COUNT_NAME.fullmatch(name) and columns.count is None and not log:
            table.note(f"{said}, so each row is one sample; if it counts samples, give --count {typed}")
        elif _FLAG_NAME.search(name) or (levels and is_flag(levels.names)):
            if flagged:
                table.note(f"{said}, though it looks like a flag")
            else:
                table.note(
                    f"{said}, so every time counts as a failure; if it is a flag, give "
                    f"--event {typed} (1 means failed) or --censored {typed} (1 means censored)"
                )
        elif levels and len(table.lines) >= 2 * len(levels.names):
            factors[column.name] = levels
        one_log = log and columns.per is None
        if one_log and (column.name in factors or THING_NAME.search(name)) and len(column.labels.names) > 1:
            table.note(f"read as one log; if each value of '{column.name}' has its own, give --per {typed}")
    return factors
