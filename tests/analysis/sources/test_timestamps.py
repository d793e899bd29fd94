import pytest

from tests.analysis.sources.reading import INF, bounds, said, times

SPAN = {"start": "s", "end": "e"}
LOG = {"timestamp": "at", "up": "state"}


def spans(*rows):
    return "s;e\n" + "".join(f"{start};{end}\n" for start, end in rows)


@pytest.mark.parametrize(
    ("start", "end", "flags"),
    [
        ("2024-01-31T23:00:00Z", "2024-02-01T00:30:00Z", {}),
        ("2024-01-31 23:00:00+00:00", "2024-02-01 01:30:00+01:00", {}),
        ("2024-01-31T18:00-0500", "2024-02-01T06:00:00.000+05:30", {}),
        ("2024-01-31 23:00 UTC", "Thu, 01 Feb 2024 00:30:00 GMT", {}),
        ("2024/1/31 23:00", "2024/2/1 0:30", {}),
        ("31.01.2024 23:00", "01.02.2024 00:30", {}),
        ("1/31/24 11:00 PM", "2/1/24 12:30 AM", {}),
        ("31-Jan-2024 23:00:00", "01-Feb-2024 00:30:00", {}),
        ("January 31, 2024 23:00", "Feb 1, 2024, 0:30", {}),
        ("20240131230000", "20240201003000", {}),
        ("2024-01-31 22:30", "2024-01-31 24:00", {}),
        ("10:00:00", "11:30:00", {}),
        ("1706742000", "1706747400", {"dates": "unix"}),
        ("1706742000000", "1706747400000", {"dates": "unix"}),
        ("45322,9583333333", "45323,0208333333", {"dates": "spreadsheet"}),
        ("45000", "45090", {"dates": "numbers"}),
        ("10", "100", {}),
        # The clocks of Berlin went forward at 02:00 on 31 March 2024, and back at 03:00 on 27 October.
        ("2024-03-31 01:00", "2024-03-31 03:30", {"timezone": "Europe/Berlin"}),
        ("45382,0416666667", "45382,1458333333", {"timezone": "Europe/Berlin", "dates": "spreadsheet"}),
        ("2024-10-27 02:00 CEST", "2024-10-27 02:30 CET", {"timezone": "Europe/Berlin"}),
        ("2024-07-01 12:00", "2024-07-01T11:30Z", {"timezone": "Europe/Berlin"}),
    ],
)
def test_ninety_minutes_however_they_are_written(read, start, end, flags):
    assert times(read(spans((start, end)), unit="min", **SPAN, **flags)) == pytest.approx([90], rel=1e-12)


def test_a_difference_keeps_its_microseconds(read):
    assert times(read(spans(("2024-01-31T23:00:00.000001Z", "2024-01-31T23:00:00.000004Z")), **SPAN)) == [
        3e-6
    ]


def test_day_or_month_first_is_asked_unless_some_date_settles_it(read, refusal):
    row = ("01/02/2024", "01/03/2024")
    assert "day first (give --dates dmy) or the month first (give --dates mdy)" in refusal(spans(row), **SPAN)
    assert times(read(spans(row), unit="d", dates="dmy", **SPAN)) == pytest.approx([29])
    assert times(read(spans(row), unit="d", dates="mdy", **SPAN)) == pytest.approx([1])
    assert times(read(spans(row, ("12/03/2024", "14/03/2024")), unit="d", **SPAN)) == pytest.approx([29, 2])


@pytest.mark.parametrize(
    ("row", "flags", "message"),
    [
        (("2024-01-02", "2024-01-01"), {}, "t.csv:2: e: '2024-01-01' is before the start"),
        (("", "2024-01-01"), {}, "t.csv:2: s: the start is empty"),
        (("2023-02-28 10:00", "2023-02-29 10:00"), {}, "t.csv:2: e: '2023-02-29 10:00' is not a date"),
        (("2024-01-01 10:00", "2024-01-01 25:00"), {}, "is not a time of day"),
        (("2024-01-01 10:00", "ongoing"), {}, "'ongoing' is not a date"),
        (("2024-01-01 10:00", "9999-12-31 23:59"), {}, "placeholder"),
        (("13/01/2024", "01/14/2024"), {}, "is not a date with the day first"),
        (("24/01/25", "24/01/26"), {}, "--dates ymd"),
        (("2024-02-01", "13/01/2024"), {}, "a spreadsheet may have converted wrongly"),
        (
            ("2024-01-01 10:00", "2024-01-01T12:00Z"),
            {},
            "has no UTC offset, and others have; give --timezone",
        ),
        (("2024-01-01 10:00 CST", "2024-01-01 11:00 CST"), {}, "give --timezone"),
        (("2024-03-31 02:30", ""), {"timezone": "Europe/Berlin"}, "was skipped in Europe/Berlin"),
        (("2024-10-27 02:30", ""), {"timezone": "Europe/Berlin"}, "add +0200 or +0100"),
        (("2024-01-01", ""), {"timezone": "Berlin"}, "not a known time zone"),
        (("45322", "45323"), {}, "--dates spreadsheet"),
        (("1706742000", "1706747400"), {"unit": "h"}, "--dates unix"),
        (
            ("2024-01-02", "2024-01-03"),
            {"until": "2024-01-01"},
            "--until 2024-01-01 is before the first time",
        ),
        (("2024-01-01T00:00Z", ""), {"until": "2024-01-02"}, "add Z or an offset"),
        (("1", ""), {"until": "2024-01-02"}, "write it as 's' is written"),
    ],
)
def test_a_doubtful_timestamp_names_its_row_and_the_cure(refusal, row, flags, message):
    assert message in refusal(spans(row), **SPAN, **flags)


@pytest.mark.parametrize(
    ("start", "end", "flags"),
    [
        ("1970-01-01T00:00Z", "2024-01-02T11:00Z", {}),
        ("1969-12-31T19:00-05:00", "2024-01-02T11:00Z", {}),
        ("0001-01-01T00:00:00Z", "2024-01-02T11:00Z", {}),
        ("0000-00-00T00:00Z", "2024-01-02T11:00Z", {}),
        ("1900-01-01T00:00Z", "2024-01-02T11:00Z", {}),
        ("1904-01-01T00:00Z", "2024-01-02T11:00Z", {}),
        ("2024-01-02T11:00Z", "2038-01-19T03:14:07Z", {}),
        ("2024-01-02T11:00Z", "2099-12-31T23:59Z", {}),
        ("0", "1704193200", {}),
        ("0", "1704193200000", {"dates": "unix"}),
        ("1704193200", "253402300799", {"dates": "unix"}),
        ("0", "45293", {"dates": "spreadsheet"}),
    ],
)
def test_a_placeholder_is_not_a_date(refusal, start, end, flags):
    message = refusal(spans((start, end)), **SPAN, **flags)
    assert "looks like a placeholder" in message
    assert "leave such rows out with --where" in message


def test_without_its_placeholder_a_file_is_read_and_a_clock_may_start_in_1970(read):
    rows = [("2024-01-01T10:00Z", "2024-01-01T12:00Z"), ("2024-01-03T10:00Z", "2024-01-03T10:30Z")]
    text = spans(*rows, ("1970-01-01T00:00Z", "2024-01-02T11:00Z"))
    assert times(read(text, where=["s!=1970-01-01T00:00Z"], unit="min", **SPAN)) == [120, 30]
    assert times(read(spans(("1970-01-01T00:00Z", "1970-01-04T00:00Z")), unit="d", **SPAN)) == [3]
    assert "a clock that was reset" in said(
        read(spans(*rows, ("2000-01-01T00:03Z", "2024-01-02T11:00Z")), **SPAN)
    )


def test_every_time_of_a_day_on_which_clocks_change_is_read_by_its_own_offset(read):
    rows = [
        ("03/30/2024 11:30 PM", f"03/31/2024 {clock}")
        for clock in ("12:30 AM", "1:59 AM", "3:00 AM", "12:30 PM")
    ]
    found = read(spans(*rows), timezone="Europe/Berlin", unit="min", **SPAN)
    assert times(found) == pytest.approx([60, 149, 150, 720])


def test_times_without_a_zone_draw_a_warning_only_where_clocks_may_change(read):
    assert read(spans(("2024-03-30 01:00", "2024-03-30 03:30")), **SPAN).notes == []
    text = spans(("2024-03-31 01:00", "2024-03-31 03:30"))
    assert "give --timezone" in said(read(text, **SPAN))
    assert read(text, timezone="UTC", **SPAN).notes == []


def test_an_empty_end_is_censored_when_observation_ended(read):
    text = spans(("2024-01-01", ""), ("2024-01-02", "2024-01-04"))
    found = read(text, unit="h", **SPAN)
    assert bounds(found) == [(72, INF), (48, 48)]
    assert "t.csv:2: 1 row without an end, right-censored at the latest time" in said(found)
    assert bounds(read(text, unit="h", until="2024-01-11", **SPAN)) == [(240, INF), (48, 48)]


def test_a_flag_tells_a_removal_from_a_failure(read, refusal):
    assert bounds(read("s,e,f\n1,3,1\n2,7,0\n4,,0\n", event="f", **SPAN)) == [(2, 2), (5, INF), (3, INF)]
    assert "flagged as failed" in refusal("s,e,f\n1,,1\n", event="f", **SPAN)


def log(rows):
    return "at,state\n" + rows.replace(" ", "\n") + "\n"


def periods(found):
    return {group.series: bounds(group.samples) for group in found.groups()}


@pytest.mark.parametrize(
    ("rows", "flags"),
    [
        ("0,up 10,down 12,up 42,down 45,up 50,up", LOG),
        ("50,up 45,up 42,down 12,up 10,down 0,up", LOG),
        ("0,1 10,0 12,1 42,0 45,1", LOG | {"until": "50"}),
        ("0,0 10,1 12,0 42,1 45,0 50,0", {"timestamp": "at", "down": "state"}),
        ("0,UP 10,DOWN 11,DOWN 12,UP 42,DOWN 45,UP 50,UP", LOG | {"log": "changes"}),
    ],
)
def test_a_log_loses_its_first_period_and_censors_its_last(read, rows, flags):
    found = read(log(rows), **flags)
    assert periods(found) == {"ttf": [(30, 30), (5, INF)], "ttr": [(2, 2), (3, 3)]}


def test_the_first_period_counts_if_the_user_knows_its_start(read):
    assert periods(read(log("0,up 10,down 12,up"), keep_first=True, **LOG)) == {
        "ttf": [(10, 10)],
        "ttr": [(2, 2)],
    }


def test_a_log_may_be_lines_of_a_time_and_a_word(read):
    text = "2024-01-01 10:00:00 down\n2024-01-01 10:05:00 up\n"
    assert periods(read(text, timestamp="1", up="2", keep_first=True)) == {"ttr": [(300, 300)]}


def test_polls_bound_each_period(read):
    found = read(log("0,1 10,1 20,0 30,1 40,1 50,1 60,0 70,0"), **LOG)
    assert periods(found) == {"ttf": [(20, 40)], "ttr": [(0, 20), (10, INF)]}


def test_each_host_has_its_own_log_and_the_lack_of_per_is_said(read):
    text = "at,host,state\n0,a,down\n1,a,up\n2,b,down\n5,b,up\n7,a,down\n9,a,up\n"
    found = read(text, per="host", keep_first=True, **LOG)
    assert periods(found) == {"ttf": [(6, 6), (4, INF)], "ttr": [(1, 1), (2, 2), (3, 3)]}
    assert "give --per host" in said(read(text, **LOG))
    assert "give --per host" in said(read(text, by="host", **LOG))
    groups = read(text, per="host", by="host", keep_first=True, **LOG).groups("ttr", "host")
    assert {group.level: times(group.samples) for group in groups} == {"a": [1, 2], "b": [3]}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,up 9,down 5,up 20,down", "t.csv:4: at: '5' is out of order"),
        ("0,up 10,down 11,down 50,up 51,down", "t.csv:4: at: '11' repeats the state before it; give --log"),
        ("0,up 5,degraded", "t.csv:3: state: 'degraded' is not a flag"),
        ("0,up", "the log covers no time"),
    ],
)
def test_a_log_that_could_mislead_is_refused(refusal, rows, message):
    assert message in refusal(log(rows), **LOG)
