"""What other code writes is read back exactly, and any other text ends in samples or a message."""

import csv
import io
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from itertools import accumulate
from unittest import mock

import numpy as np
from hypothesis import strategies as st

from tests.analysis.sources.reading import INF, bounds, times
from tests.properties.steady import given, outcome, soup
from tisvep.analysis.sources import csv_file, lines
from tisvep.errors import InputError

MARKS = st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\u00a0")])


@given(st.lists(st.integers(0, 10**10), min_size=1, max_size=5), st.integers(0, 4), MARKS)
def test_a_number_in_any_locale_is_read_right_or_asked_about(read, integers, places, marks):
    values = [Decimal(integer).scaleb(-places) for integer in integers]
    local = str.maketrans({".": marks[0], ",": marks[1]})
    text = "a;t\n" + "".join(f"x;{f'{value:,f}'.translate(local)}\n" for value in values)
    expected = list(map(float, values))
    assert times(read(text, column="t", decimal="point" if marks[0] == "." else "comma")) == expected
    try:
        unaided = times(read(text, column="t"))
    except InputError as error:
        unaided = expected if "give --decimal" in str(error) else error
    assert unaided == expected


@given(
    st.lists(
        st.tuples(st.text('a ,;\t"|\né', max_size=5), st.floats(1e-9, 1e12), st.booleans()),
        min_size=1,
        max_size=5,
    ),
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
    st.sampled_from(["utf-8", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(["", "Pumps; north, south\r\n\r\n"]),
)
def test_what_the_csv_module_writes_is_read_exactly(read, rows, delimiter, quoting, encoding, title):
    csv.writer(text := io.StringIO(), delimiter=delimiter, quoting=quoting).writerows(
        [("a", "t", "f"), *rows]
    )
    found = read((title + text.getvalue()).encode(encoding), column="t", event="f", decimal="point")
    assert bounds(found) == [(time, time if failed else INF) for _, time, failed in rows]


CELLS = st.sampled_from(
    ["1", "2.5", "6.700", "1e3", "", " 3 ", '"4"', '"5,5"', '"', '"a"b', "nan", "1_0", "x", "٣"]
)


@given(
    st.lists(st.lists(CELLS, max_size=3), max_size=4), st.sampled_from(",;\t "), st.sampled_from(["1", "2.5"])
)
def test_the_quick_parser_and_the_careful_one_agree(read, rows, delimiter, usual):
    text = "\n".join(map(delimiter.join, [["t", "u"], *[[usual, usual]] * 3, *rows]))

    def result():
        try:
            return bounds(read(text, lower="t", upper="u"))
        except InputError as error:
            return str(error)

    # With a short head, the odd rows lie beyond the sample from which the quick parser takes its types.
    with mock.patch.object(csv_file, "HEAD", 4), mock.patch.object(lines, "_STRETCH", 7):
        quick = result()
        with mock.patch.object(csv_file, "_load_regular", return_value=None):
            assert quick == result()


@given(st.text("a\n\x0c", max_size=12), st.integers(0, 5))
def test_lines_are_the_same_whatever_the_stretch(text, stretch):
    with mock.patch.object(lines, "_STRETCH", stretch):
        found = lines.Lines(text)
        assert (list(found), len(found)) == (text.split("\n"), len(text.split("\n")))


FORMATS = {
    "%Y-%m-%dT%H:%M:%S%z": None,
    "%a, %d %b %Y %H:%M:%S %z": None,
    "%Y-%m-%d %H:%M:%S.%f": None,
    "%Y%m%d%H%M%S": None,
    "%d/%m/%Y %H:%M:%S": "dmy",
    "%m/%d/%y %I:%M:%S %p": "mdy",
    "%y.%m.%d %H:%M:%S": "ymd",
}


@given(
    st.integers(10**9, 2 * 10**9),
    st.integers(0, 10**8),
    st.sampled_from(sorted(FORMATS)),
    st.integers(-48, 56).map(lambda quarters: timezone(timedelta(minutes=15 * quarters))),
)
def test_a_timestamp_is_read_right_or_asked_about(read, start, seconds, form, zone):
    zones = (timezone.utc, zone if "%z" in form else timezone.utc)
    cells = [
        datetime.fromtimestamp(at, tz).strftime(form)
        for at, tz in zip((start, start + seconds), zones, strict=True)
    ]
    text = "s;e\n" + ";".join(cells)
    assert times(read(text, start="s", end="e", dates=FORMATS[form])) == [seconds]
    try:
        unaided = times(read(text, start="s", end="e"))
    except InputError as error:
        unaided = [seconds] if "give --dates" in str(error) else error
    assert unaided == [seconds]


@given(st.lists(st.integers(11, 99), min_size=2, max_size=6))
def test_the_bounds_from_polls_hold_the_true_periods(read, lengths):
    changes = list(accumulate(lengths))
    polls = [(at, sum(change <= at for change in changes) % 2) for at in range(0, changes[-1] + 20, 10)]
    text = "at,off\n" + "".join(f"{at},{off}\n" for at, off in polls)
    *ended, last = bounds(read(text, timestamp="at", down="off", log="polls"))
    assert all(low <= true <= high <= low + 20 for (low, high), true in zip(ended, lengths[1:], strict=True))
    assert last == (10, INF)


@given(
    st.sampled_from(["", "t\n", "t,u\n", "t;u\n", "t u\n"]),
    soup(
        *'110.,,;- :e"\n\n\n', "2024-01-31", " 10:00", "Z", "1/2/24", "up", "NA", "inf", "1e999", "#", most=14
    ),
    st.sampled_from(
        [
            {},
            {"column": "t"},
            {"lower": "t", "upper": "u"},
            {"start": "t", "end": "u"},
            {"start": "t", "end": "u", "dates": "spreadsheet", "timezone": "Europe/Lisbon"},
            {"timestamp": "t", "up": "u", "keep_first": True},
        ]
    ),
)
def test_any_text_gives_sound_bounds_or_a_message(read, header, rest, flags):
    found = outcome(InputError, lambda: read((header + rest).encode(errors="replace"), **flags))
    assert (
        found is None or (np.isfinite(found.lower) & (found.lower >= 0) & (found.upper >= found.lower)).all()
    )
