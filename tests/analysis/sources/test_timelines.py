"""Logs and lists of outages: all the time that each unit was up, down or unobserved."""

import json
from datetime import date, datetime, timedelta, timezone
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import strategies as st

from tests.analysis.sources.reading import INF, bounds, said, timeline_of, times, watched
from tests.properties.steady import given
from tisvep import InputError
from tisvep.analysis.sources.timeline import DOWN, UNOBSERVED, UP

SPAN = {"start": "start", "end": "end"}
LOG = {"timestamp": "at", "up": "state"}
FAULTS = {"timestamp": "at", "down": "kind=fault_start", "per": "host"}
OVERLAPS = """host,start,end
a,2024-01-01T10:00Z,2024-01-01T12:00Z
a,2024-01-01T10:00Z,2024-01-01T12:00Z
a,2024-01-01T11:00Z,2024-01-01T13:00Z
a,2024-01-05T11:00Z,2024-01-05T12:00Z
"""


def table(header, rows):
    return "\n".join([header, *(rows.split() if isinstance(rows, str) else rows)]) + "\n"


def samples(found, series):
    return found.group(series).samples


@pytest.fixture
def one_flaky_host():
    down = {5, 14, 30, 38, 55, 71, 78, 92}
    rows = (
        f"{date(2024, 1, 1) + timedelta(day)},h{host},{int(host > 0 or day not in down)}"
        for host in range(10)
        for day in range(100)
    )
    return table("at,host,state", rows)


def test_hosts_that_never_failed_add_their_time(read, one_flaky_host):
    found = read(one_flaky_host, per="host", unit="d", **LOG)
    up = samples(found, "ttf").spells
    assert watched(up) == (982, 8)
    assert watched(samples(found, "ttr").spells) == (8, 8)
    assert up.unit.tolist() == [0] * 9 + list(range(1, 10))
    assert up.slack.tolist() == pytest.approx([0.5, *[1] * 7, 0.5, *[0] * 9])
    assert ["8 of 8 outages were seen by one poll only" in it for it in found.notes] == [True]


def test_spells_follow_where_and_by(read, one_flaky_host):
    flags = {"per": "host", "unit": "h", **LOG}
    groups = read(one_flaky_host, by="host", where=["host!=h2"], **flags).groups("ttf", "host")
    assert [watched(it.samples.spells) for it in groups] == [(91 * 24, 8), *[(99 * 24, 0)] * 8]


def test_a_log_in_which_nothing_failed_gives_censored_times(read):
    found = read(table("at,host,state", "0,a,up 2,b,up 9,a,up"), per="host", **LOG)
    (group,) = found.groups()
    assert (group.series, bounds(group.samples)) == ("ttf", [(9, INF), (7, INF)])
    assert watched(group.samples.spells) == (16, 0)


def test_each_series_has_its_own_spells(read):
    found = read(table("at,series,state", "0,db,up 0,web,up 4,db,down 5,db,up 9,web,up"), **LOG)
    assert {it.series: watched(it.samples.spells) for it in found.groups()} == {
        "db.ttf": (8, 1),
        "db.ttr": (1, 1),
        "web.ttf": (9, 0),
    }


def test_a_gap_in_polling_is_neither_up_nor_down(read, timeline):
    start = datetime(2024, 1, 1, tzinfo=timezone.utc)
    rows = (
        f"{start + timedelta(days=3 * (at > 50), minutes=at)},{int(at % 20 not in (10, 11))}"
        for at in range(100)
    )
    text = table("at,state", rows)
    found = read(text, unit="min", **LOG)
    assert bounds(samples(found, "ttr")) == [(1, 3)] * 4
    assert watched(samples(found, "ttr").spells) == (9, 5)
    assert "t.csv:52: 1 gap in polling" in said(found)
    whole = timeline(text, unit="min", **LOG)
    assert (watched(whole.spells(UNOBSERVED)), whole.began) == ((3 * 1440 + 1, 0), start)


def test_a_period_that_a_gap_interrupts_is_censored(read):
    rows = "0,1 1,1 2,0 3,0 4,0 50,0 51,0 52,1 53,1"
    assert bounds(samples(read(table("at,state", rows), **LOG), "ttr")) == [(2, INF)]


def test_a_slower_pace_is_no_gap(timeline):
    at = [*range(30), *range(30, 200, 10)]
    found = timeline(table("at,state", (f"{it},1" for it in at)), log="polls", **LOG)
    assert watched(found.spells(UP)) == (190, 0)


@pytest.mark.parametrize("word", ["unknown", "", "NaN", "No Data"])
@pytest.mark.parametrize("up", ["state", "state=up"])
def test_a_row_without_a_state_begins_unobserved_time(timeline, word, up):
    rows = ["0,up", "10,down", f"12,{word}", "40,up", "50,up"]
    found = timeline(table("at,state", rows), timestamp="at", up=up)
    assert [watched(found.spells(it)) for it in (UP, DOWN, UNOBSERVED)] == [(20, 1), (2, 0), (28, 0)]
    assert "t.csv:4: 1 row without a state" in said(found)


@pytest.mark.parametrize("flags", [{"per": "host"}, {"overlaps": "merge"}])
def test_overlapping_and_repeated_outages_are_one(read, flags):
    found = read(OVERLAPS, unit="min", **SPAN, **flags)
    assert times(samples(found, "ttr")) == [180, 60]
    assert "merged 2 outages" in said(found)


def test_rows_that_overlap_are_samples_with_a_warning_until_the_user_chooses(read):
    with pytest.raises(InputError, match=r"t.csv:3: .* the same times twice; .* give --per host"):
        read(OVERLAPS, unit="min", **SPAN)
    found = read("\n".join(dict.fromkeys(OVERLAPS.splitlines())), unit="min", **SPAN)
    assert times(found) == [120, 120, 60]
    assert "t.csv:3: 1 row began before an earlier one had ended" in said(found)
    assert "give --per host" in said(found)
    assert "give --overlaps merge" in said(read("start,end\n1,5\n2,3\n", **SPAN))
    assert read(OVERLAPS, overlaps="keep", **SPAN).notes == []
    assert read("host,start,end\na,1,5\nb,2,3\na,5,6\n", **SPAN).notes == []


def test_what_ends_after_until_is_censored(read):
    text = table("start,end", "2024-02-01,2024-02-04 2024-02-02,2024-02-07 2024-02-05,2024-02-20")
    assert bounds(read(text, until="2024-02-10", unit="d", **SPAN)) == [(3, 3), (5, 5), (5, INF)]
    early = read(text, until="2024-02-04", unit="d", **SPAN)
    assert bounds(early) == [(3, 3), (2, INF)]
    assert "t.csv:4: left out 1 row that began after --until" in said(early)


@pytest.mark.parametrize(("kind", "down"), [("changes", (2, 0)), ("polls", (2.5, 0))])
def test_a_log_is_cut_to_its_window(timeline, kind, down):
    rows = (f"{at},{int(not 5 <= at < 9)}" for at in range(12))
    found = timeline(table("at,state", rows), since="2", until="7", log=kind, **LOG)
    assert (found.length, watched(found.spells(DOWN))) == (5, down)


def test_faults_named_by_words_count_from_the_first(read):
    events = [(1, "fault_start"), (2, "fault_end"), (9, "fault_start"), (9.5, "fault_end")]
    text = json.dumps([{"node": "a", "t": at, "kind": kind} for at, kind in events])
    assert times(samples(read(text, timestamp="t", down="kind=fault_start"), "ttr")) == [1, 0.5]
    assert times(samples(read(text, timestamp="t", up="kind=fault_end"), "ttr")) == [1, 0.5]
    assert times(samples(read(text, timestamp="t", down="kind"), "ttr")) == [1, 0.5]


def test_a_repeated_start_without_its_own_end_is_asked_about(timeline, refusal):
    text = table(
        "at,host,kind", "1,a,fault_start 2,a,fault_start 4,a,fault_end 7,a,fault_start 9,a,fault_end"
    )
    assert "--log faults if each fault has its own start and end" in refusal(text, **FAULTS)
    assert watched(timeline(text, log="changes", **FAULTS).spells(DOWN)) == (5, 2)
    assert "do not pair up" in said(timeline(text, log="faults", **FAULTS))


def test_the_fleet_counts_units_that_have_no_row(read, refusal):
    text = table("host,start,end", "a,1,2 b,4,7")
    assert "only the 2 units in these rows count" in said(read(text, per="host", **SPAN))
    found = read(text, per="host", fleet=5, since="0", until="10", **SPAN)
    assert (watched(samples(found, "ttf").spells), found.notes) == ((46, 2), [])
    assert "has 2 units" in refusal(text, per="host", fleet=1, **SPAN)
    assert "does not tell the host" in refusal(text, per="host", by="host", fleet=5, **SPAN)


@given(
    st.lists(st.tuples(st.sampled_from("abc"), st.integers(0, 30), st.integers(1, 9)), min_size=1, max_size=9)
)
def test_a_list_and_a_log_of_faults_agree_with_a_count_hour_by_hour(timeline, outages):
    down = {host: np.zeros(40, int) for host in "abcd"}
    for host, start, length in outages:
        down[host][start : start + length] = 1
    # The window is from 3 to 33, and an outage that begins at its very end is seen to begin.
    hours = sum(it[3:33].sum() for it in down.values())
    failures = sum(pair == (0, 1) for it in down.values() for pair in pairwise(it[3:34]))
    repairs = sum(pair == (1, 0) for it in down.values() for pair in pairwise(it[3:34]))
    events = [(start, host, "fault_start") for host, start, _ in outages]
    events = sorted(events + [(start + length, host, "fault_end") for host, start, length in outages])
    window = {"since": "3", "until": "33", "fleet": 4}
    listed = table("host,start,end", (f"{host},{start},{start + length}" for host, start, length in outages))
    logged = table("at,host,kind", (",".join(map(str, it)) for it in events))
    for found in timeline(listed, per="host", **SPAN, **window), timeline(logged, **FAULTS, **window):
        assert watched(found.spells(DOWN)) == (hours, repairs)
        assert watched(found.spells(UP)) == (4 * 30 - hours, failures)


def test_the_relapsing_fleet_was_down_as_long_as_its_maker_says(shared):
    path = shared / "cases/field-data/relapses.csv"
    found = timeline_of(path, "d", timestamp="day", up="state", per="node", until="365")
    down, up = (watched(found.spells(it))[0] for it in (DOWN, UP))
    assert (round(down, 2), down + up, found.notes) == (348.15, pytest.approx(60 * 365), [])


def test_real_incidents_merge_to_their_known_availability(shared):
    path = shared / "data/github-incidents.csv"
    found = timeline_of(path, where=["impact!=maintenance"], start="downtime_start", end="downtime_end")
    assert round(watched(found.spells(UP))[0] / found.length, 5) == 0.95334


def test_up_time_by_the_kind_of_fault_draws_a_warning(read):
    found = read(table("host,start,end,kind", "a,1,2,x a,4,7,y a,8,9,x"), per="host", by="kind", **SPAN)
    assert "use --where kind=LEVEL" in found.group("ttf", "kind", "x").notes[0]
    assert found.group("ttr", "kind", "x").notes == []


def test_an_outage_that_never_ends_is_pointed_out(timeline):
    listed = timeline(table("host,start,end", "a,1,2 b,4, a,8,9"), per="host", **SPAN)
    logged = timeline(table("at,host,kind", "1,a,fault_start 4,b,fault_start 9,a,fault_end"), **FAULTS)
    assert (watched(listed.spells(DOWN)), watched(logged.spells(DOWN))) == ((7, 2), (13, 1))
    assert all("t.csv:3: 1 outage without an end" in said(it) for it in (listed, logged))


def test_units_that_first_appear_down_were_up_unless_the_user_says_otherwise(timeline):
    text = table("at,host,state", "0,a,down 1,a,up 4,b,down 5,b,up")
    found = timeline(text, per="host", **LOG)
    assert watched(found.spells(UP)) == (8, 1)
    assert "is taken as up until then" in said(found)
    assert watched(timeline(text, per="host", log="changes", **LOG).spells(UP)) == (4, 0)
