"""openpyxl and SciPy write these files, standing in for Excel and MATLAB."""

import io
import zipfile
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from tests.analysis.sources.reading import INF, bounds, said, times


def workbook(number_format=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["A"] if number_format else ():
            cell.number_format = number_format
    book.save(raw := io.BytesIO())
    return raw.getvalue()


def rewritten(raw, old, new):
    """The workbook with a change in its sheet's XML that openpyxl cannot make."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as source, zipfile.ZipFile(out, "w") as target:
        sheet = (
            source.read("xl/worksheets/sheet1.xml").replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
        )
        assert old in sheet
        for name in source.namelist():
            target.writestr(
                name, sheet.replace(old, new) if name.endswith("sheet1.xml") else source.read(name)
            )
    return out.getvalue()


def mat(version="5", **variables):
    savemat(raw := io.BytesIO(), variables, format=version, do_compression=True)
    return raw.getvalue()


def test_a_sheet_is_read_below_its_title_with_numbers_stored_either_way(read):
    rows = [["Pumps"], [], [None, "Hours", "failed"], [None, 6.7, True], [], [None, "12,5", False]]
    assert bounds(read(workbook(a=rows), column="hours", event="failed")) == [(6.7, 6.7), (12.5, INF)]


def test_the_sheet_is_asked_for_only_if_several_could_be_meant(read, refusal):
    raw = workbook(notes=[["Read me"]], north=[["t"], [1]], south=[["t"], [2]], prices=[["euro"], [3]])
    assert "give --sheet with one of: north, south" in refusal(raw, column="t")
    assert times(read(raw, sheet="South")) == [2]
    assert "did you mean 'south'" in refusal(raw, sheet="suoth")
    assert "read the sheet 'prices', not north, south" in said(read(raw, column="euro"))
    assert times(read(workbook(notes=[["Read me"]], data=[["t"], [4]]))) == [4]


def test_an_error_names_the_sheet_and_the_row(refusal):
    raw = workbook(notes=[["Read me"]], data=[["t"], [1], [], ["#DIV/0!"]])
    assert "t.csv[data]:4: t: '#DIV/0!' is not a number" in refusal(raw)


def test_date_cells_are_timestamps(read, refusal):
    start = datetime.fromisoformat("2024-01-31 23:00")
    raw = workbook(a=[["s", "e"], [start, start + timedelta(minutes=90)], [start, None]])
    assert bounds(read(raw, start="s", end="e")) == [(5400, 5400), (5400, INF)]
    assert "is a date, not a duration" in refusal(raw, column="s")


@pytest.mark.parametrize("number_format", ["[h]:mm:ss", "h:mm:ss", "mm:ss.0"])
def test_duration_cells_are_read_in_seconds_whatever_their_format_hides(read, number_format):
    found = read(workbook(number_format, a=[["t"], [time(0, 1, 30, 500000)], [1.25], [70]]))
    assert (times(found), found.unit) == ([90.5, 30 * 3600, 70 * 86400], "s")


def test_a_formula_counts_only_with_its_stored_value(read, refusal):
    raw = workbook(a=[["l", "u"], [1, "=A2*2"]])
    assert "t.csv:2: u: '=A2*2' is a formula without a stored value" in refusal(raw, lower="l", upper="u")
    assert "without a stored value" in refusal(rewritten(raw, b"<v/>", b"<v>0</v>"), column="u")
    assert times(read(raw, column="l")) == [1]
    assert bounds(read(rewritten(raw, b"<v/>", b"<v>2</v>"), lower="l", upper="u")) == [(1, 2)]
    empty_text = rewritten(raw, b'<c r="B2">', b'<c r="B2" t="str">')
    assert bounds(read(empty_text, lower="l", upper="u")) == [(1, INF)]


def test_rows_beyond_the_recorded_size_are_read(read):
    assert times(read(rewritten(workbook(a=[["t"], [1], [2]]), b'ref="A1:A3"', b'ref="A1:A2"'))) == [1, 2]


@pytest.mark.parametrize(
    ("variables", "flags"),
    [
        ({"t": [1.5, 20], "c": [False, True], "shape": 2}, {"column": "t", "censored": "c"}),
        ({"t": [[1.5], [20]], "c": [0, 1]}, {"censored": "c", "column": "T"}),
        ({"m": [[1.5, 1], [20, 0]]}, {"column": "1", "event": "2"}),
        ({"m": [[1.5, 1], [20, 0]], "other": [1, 2, 3]}, {"column": "m.1", "event": "m.2"}),
        (
            {"s": {"t": [1.5, 20], "c": np.array(["failed", "censored"], object)}},
            {"column": "s.t", "event": "s.c"},
        ),
    ],
)
def test_matlab_variables_are_columns(read, variables, flags):
    assert bounds(read(mat(**variables), **flags)) == [(1.5, 1.5), (20, INF)]


def test_a_lone_vector_needs_no_flag_in_either_version(tisvep, tmp_path):
    for version in "45":
        (tmp_path / "t.mat").write_bytes(mat(version, t=np.array([1.0, 2, 6])))
        result = tisvep("fit", tmp_path / "t.mat", "--dist", "exponential", "--json").json
        assert result["fits"]["exponential"]["mean"] == pytest.approx(3)


@pytest.mark.parametrize(
    ("raw", "flags", "message"),
    [
        (mat(t=[1, np.nan]), {}, "t.csv:2: t: 'NaN' is not a number"),
        (mat(t=[1, 2, 3], c=[0, 1]), {"column": "t", "censored": "c"}, "t has 3, c has 2"),
        (mat(a=[1, 2], b=[3, 4]), {}, "--column"),
        (mat(time=[1, 2]), {"column": "tme"}, "did you mean 'time'"),
        (mat(z=[1j, 2]), {}, "no vector or matrix of numbers"),
        (mat(t=np.arange(99.0))[:150], {}, "not a readable MAT-file"),
        (
            b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM",
            {},
            "v7.3 MAT-file, which is HDF5; in MATLAB, load it",
        ),
        (workbook(a=[["t"], [1]])[:500], {}, "not a readable xlsx workbook"),
        (workbook(a=[]), {}, "no rows of data"),
        (b"PAR1\0\0\0\0", {}, "not a readable Parquet file"),
        (b'{"t": []}', {}, "an array of objects"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_used_says_why(refusal, raw, flags, message):
    assert message in refusal(raw, **flags)
