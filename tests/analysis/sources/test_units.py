"""Units in cells, headers and columns of their own, and times that were rounded."""

import numpy as np
import pytest

from tests.analysis.sources.reading import INF, bounds, said, times


def column(name, values):
    return "\n".join([name, *map(str, values)]) + "\n"


@pytest.mark.parametrize(
    "cell",
    [
        "1h 30m",
        "1h30m0s",
        "90 min",
        "90m",
        "1.5 H",
        "1,5 h",
        "1 hour and 30 minutes",
        "1 hr, 30 mins.",
        "5400000ms",
        "0d 1h 30m",
        "0d 01:30:00",
        "PT1H30M",
        "P0DT5400S",
        "PT1.5H",
    ],
)
def test_ninety_minutes_however_they_are_worded(read, cell):
    assert times(read(f"id;t\na;{cell}\nb;0\n", column="t", unit="min")) == pytest.approx([90, 0])


@pytest.mark.parametrize("header", ["duration\n", "repair time\n", ""])
def test_worded_times_come_in_their_shortest_unit(read, header):
    found = read(header + "3h 20m\n45m\n1h 30m\n")
    assert (times(found), found.unit, found.notes) == ([200, 45, 90], "min", [])


@pytest.mark.parametrize(
    "cell", ["30", "1h 30", "30m 1h", "3M", "2 km", "-5 min", "PT", "<1 min", "1,500 s", "NA"]
)
def test_a_time_that_is_not_plainly_a_duration_is_refused(refusal, cell):
    assert f"t.csv:3: t: '{cell}' " in refusal(f"id;t\na;1 h\nb;{cell}\n", column="t")


@pytest.mark.parametrize(
    "name",
    [
        "Duration (min)",
        "t [mins]",
        "minutes",
        "duration_min",
        "durationMinutes",
        "minutes to repair",
        "t/min",
    ],
)
def test_a_unit_in_the_header_is_honoured(read, name):
    text = f"id,{name}\n1,90\n2,200\n3,45\n4,25\n"
    assert np.mean(times(read(text, column=name, unit="h"))) == pytest.approx(1.5)
    assert read(text, column=name).unit == "min"


@pytest.mark.parametrize(
    "name", ["s", "t_y", "downtime_per_day", "down_last_30_days", "day_of_repair", "t (total)"]
)
def test_a_name_may_only_look_like_a_unit(read, name):
    assert read(column(name, [90])).unit is None


def test_a_word_beside_the_times_is_their_unit_only_if_there_is_no_header(read):
    found = read("t,shift\n1,day\n2,day\n", column="t", unit="h")
    assert times(found) == [1, 2]
    assert "name the column 'unit'" in said(found)
    assert times(read("90,min\n3,h\n", unit="h")) == pytest.approx([1.5, 3])


def test_a_minimum_is_not_a_minute_nor_a_fourth_pump_a_day(read):
    assert read("pump_c,pump_d\n1,2\n", column="pump_d").unit is None
    assert read("t_min,t_max\n1,2\n", lower="t_min", upper="t_max").unit is None


def test_a_row_of_units_and_the_header_of_timestamps_are_honoured(read):
    assert times(read("id,t\n-,min\na,90\n", column="t", unit="h")) == [1.5]
    found = read(
        "start_ms,end_ms\n1000,4000\n5000,\n", start="start_ms", end="end_ms", until="9000", unit="s"
    )
    assert bounds(found) == [(3, 3), (4, INF)]


def test_a_unit_that_results_never_have_is_converted_or_left_alone(read):
    assert times(read("weeks\n2\n", unit="d")) == [14]
    assert times(read("t_us\n2500\n", unit="ms")) == pytest.approx([2.5])
    assert (times(found := read("weeks\n2\n")), found.unit) == ([2], None)
    assert "in km and not h" in said(read("km\n2\n", unit="h"))


@pytest.mark.parametrize("name", ["units", "Unit", "duration_unit", "UoM"])
def test_a_column_of_mixed_units_is_converted(read, name):
    text = f"duration,{name}\n90,min\n3,h\n45,Minutes\n1,d\n"
    assert np.mean(times(read(text, column="duration", unit="h"))) == pytest.approx(7.3125)
    assert (times(found := read(text)), found.unit) == ([90, 180, 45, 1440], "min")


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("t,units\n1,h\n2,h\n3,\n", {"column": "t"}, "t.csv:4: units: '' is not one of"),
        ("t,units\n1,h\n2,m\n", {"column": "t"}, "t.csv:3: units: 'm' is not one of"),
        ("hours,units\n1,min\n", {"column": "hours"}, "differs from the unit in the header 'hours'"),
        ("a (h),b (d)\n1,2\n", {"lower": "a (h)", "upper": "b (d)"}, "write both in one unit"),
        ("t (m)\n1\n", {"unit": "h"}, "the file's unit is 'm', and --unit says h"),
    ],
)
def test_units_that_cannot_be_honoured_are_refused(refusal, text, flags, message):
    assert message in refusal(text, **flags)


def test_rounded_times_draw_a_warning_and_as_bounds_give_the_true_mean(tisvep, tmp_path):
    whole = np.ceil(np.random.default_rng(1).exponential(1.5, 100))
    (path := tmp_path / "t.csv").write_text(column("hours", whole))
    assert "look rounded to 1 h" in tisvep("fit", path, "--dist", "exponential").err
    result = tisvep("fit", path, "--rounded", "up", "--dist", "exponential", "--json")
    # Exponential times rounded up are geometric.
    assert result.json["fits"]["exponential"]["mean"] == pytest.approx(-1 / np.log(1 - 1 / whole.mean()))
    assert "look rounded" not in result.err


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ({"rounded": "up"}, [(0, 15), (30, 45), (15, INF)]),
        ({"rounded": "down"}, [(15, 30), (45, 60), (30, INF)]),
        ({"rounded": "nearest", "rounded_to": "5"}, [(12.5, 17.5), (42.5, 47.5), (27.5, INF)]),
        ({"rounded": "up", "rounded_to": "300s"}, [(10, 15), (40, 45), (25, INF)]),
    ],
)
def test_a_rounded_time_lies_within_its_step(read, flags, expected):
    assert bounds(read("minutes,f\n15,1\n45,1\n30,0\n", event="f", **flags)) == expected


def test_between_two_rounded_timestamps_lies_a_step_more_or_less(read):
    text = "a,b\n2024-01-01,2024-01-02\n2024-01-05,2024-01-08\n"
    assert bounds(read(text, start="a", end="b", rounded="down", unit="d")) == [(0, 2), (2, 4)]


def test_a_few_exact_times_do_not_hide_the_rounding_of_the_rest(read):
    text = column("minutes", [15, 30, 30, 45, 60] * 4 + [22])
    assert "look rounded to 15 min" in said(read(text))
    assert bounds(read(text, rounded="up"))[-2:] == [(45, 60), (22, 22)]


@pytest.mark.parametrize(("mean", "places"), [(30, 0), (1.5, 1), (0.002, 6)])
def test_a_step_that_is_small_beside_the_times_draws_no_warning(read, mean, places):
    assert read(column("t", np.random.default_rng(2).exponential(mean, 2000).round(places))).notes == []


def test_a_step_that_the_times_do_not_have_is_refused(refusal):
    assert "check --rounded-to" in refusal("t\n1\n2\n3\n", rounded="up", rounded_to="2")
    assert "give it with --rounded-to" in refusal(column("t", [2**0.5, 3**0.5]), rounded="up")
