"""A table as CSV and as LaTeX."""

import csv
import io
import re

from tisvep.report.blocks import MEANINGS, Cell, ReportTable, Value

_LATEX = {letter: f"\\{letter}" for letter in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row, these would be read as options of the command that ends the one before.
    "[": "{[}",
    "*": "{*}",
}
_RULES = "".join(rf"\providecommand{{\{name}rule}}{{\hline}}" for name in ("top", "mid", "bottom"))
# A column with a longer text than this wraps.
_LONGEST = 40


def as_csv(table: ReportTable) -> str:
    """Numbers in full. Every row has an origin, since a row may be copied without the rest."""
    fields = [column.fields.split() for column in table.columns]
    origin = [] if ["origin"] in fields else [" and ".join(table.origins)]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*(name for names in fields for name in names), *(["origin"] if origin else [])])
    for row in table.rows:
        values: list[Value] = []
        for cell, names in zip(row, fields, strict=True):
            own = cell.values if isinstance(cell, Cell) else (cell,)
            values += [*own, *[None] * (len(names) - len(own))]
        writer.writerow([*map(_inert, values), *origin])
    return text.getvalue()


def as_latex(table: ReportTable) -> str:
    """A tabular for \\input. It takes the rules of booktabs if that is loaded, and needs no package."""
    rows = [[cell.text if isinstance(cell, Cell) else cell for cell in row] for row in table.rows]
    forms = [
        "r" if "number" in column.style else "p{5cm}" if any(len(row[at]) > _LONGEST for row in rows) else "l"
        for at, column in enumerate(table.columns)
    ]
    origins = "; ".join(f"{it} ({MEANINGS[it]})" if it in MEANINGS else it for it in table.origins)
    lead = "Predicted by a model. Origin of the data" if table.predicted else "Origin"

    def line(texts: list[str]) -> str:
        return " & ".join(map(_escaped, texts)) + r" \\"

    lines = [
        f"% {_escaped(table.caption)}",
        f"{{{_RULES}%",
        rf"\begin{{tabular}}{{{''.join(forms)}}}",
        r"\toprule",
        line([column.title for column in table.columns]),
        r"\midrule",
        *map(line, rows),
        r"\bottomrule",
        rf"\multicolumn{{{len(forms)}}}{{l}}{{\footnotesize {lead}: {origins}.}} \\",
        r"\end{tabular}}",
    ]
    return "\n".join(lines) + "\n"


def _inert(value: Value) -> Value:
    """Keep a spreadsheet from taking a user's text for a formula."""
    return f"'{value}" if isinstance(value, str) and re.match(r"[\t\r]|\s*[-=+@]", value) else value


def _escaped(text: str) -> str:
    text = "".join(_LATEX.get(letter, letter if letter.isprintable() else " ") for letter in text)
    # Two hyphens would join into a dash, and a flag such as --set would lose one.
    return re.sub("-(?=-)", "-{}", text)
