"""JSON as programs and APIs write it. The shapes are those of each API, and the contents are made up."""

import json

import pytest

from tests.analysis.sources.reading import INF, bounds, said, times, watched


def prometheus(*series, **more):
    result = [
        {"metric": labels, "values": [[1709251200.781 + 60 * at, value] for at, value in enumerate(values)]}
        for labels, values in series
    ]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}, **more})


@pytest.mark.parametrize(
    "text",
    [
        '{"minutes": 12}\n{"minutes": 30}\n\n{"minutes": 7}\n',
        '{\n "minutes": 12\n}\n{\n "minutes": "30"\n}\n{\n "minutes": 7\n}',
        '{"data": {"rows": [{"minutes": 12}, {"minutes": 30}, {"minutes": 7}]}, "errors": []}',
        '[{"minutes": 12}]\n[{"minutes": 30}, {"minutes": 7}]',
        '// exported on Monday\n{"minutes": [12, 30, 7]}',
        '{"columns": ["minutes"], "index": [0, 1, 2], "data": [[12], [30], [7]]}',
        '[{"repair": {"minutes": 12}}, {"repair": {"minutes": 30}}, {"repair": {"minutes": 7}}]',
        '["12 min", "30 min", "7 min"]',
    ],
)
def test_one_field_needs_no_flag(read, text):
    found = read(text)
    assert (times(found), found.unit, found.notes) == ([12, 30, 7], "min", [])


def test_a_nested_field_goes_by_its_dotted_name_or_its_last_part(read):
    text = json.dumps(
        [{"t": at, "cause": {"level": level}} for at, level in enumerate(["hw", "sw", "hw"], 1)]
    )
    assert times(read(text, column="t", where=["cause.level=hw"])) == [1, 3]
    assert times(read(text, column="t", where=["level=sw"])) == [2]


def test_the_pages_of_an_answer_are_one_table(read):
    assert times(read('{"data": [{"t": 1}]}\n{"data": [{"t": 2}]}', column="t")) == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"t": 1}\n\n{"t": "x"}\n', "t.csv:3: t: 'x' is not a number"),
        ('{"t": 1}\n{"t": 2}\n{"t": ', "t.csv:3: not valid JSON"),
        ('[{"t": 1}, 2]', "row 2 is not of the same shape"),
        ('{"data": []}', "no rows of data"),
        ('{"a": [{"t": 1}], "b": [{"t": 2}]}', "give --sheet with one of: a, b"),
        ('{"status": "error", "errorType": "timeout", "error": "too slow"}', "an error (too slow)"),
        ('{"data": {"resultType": "vector", "result": []}}', "use /api/v1/query_range"),
        (prometheus(({"__name__": "ALERTS"}, "11")), "either --up (1 means up) or --down"),
    ],
)
def test_json_that_could_mislead_is_refused(refusal, text, message):
    assert message in refusal(text)


def test_a_prometheus_range_needs_no_flag(read):
    found = read(prometheus(({"instance": "a"}, ("1" * 10 + "00" + "1" * 8) * 2)), unit="min")
    assert bounds(found.group("ttr").samples) == [pytest.approx((1, 3))] * 2
    assert found.notes == []


def test_each_prometheus_series_is_a_unit(read, timeline):
    series = [
        ({"__name__": "up", "instance": instance, "job": job}, values)
        for instance, job, values in [
            ("a", "db", "11011"),
            ("a", "web", "11111"),
            ("b", "db", [*"111", "NaN", "1"]),
        ]
    ]
    text = prometheus(*series, warnings=["a store did not answer"])
    assert timeline(text).names == ["a db", "a web", "b db"]
    assert timeline(text, where=["job=db"], up="value=1").names == ["a db", "b db"]
    found = read(text, by="job", unit="min")
    assert [watched(it.samples.spells) for it in found.groups("ttf", "job")] == [(5, 1), (4, 0)]
    assert "a store did not answer" in said(found)


def test_a_prometheus_value_may_be_a_time(read):
    assert times(read(prometheus(({"__name__": "boot_seconds"}, ["2.5", "4"])), column="value")) == [2.5, 4]


def test_statuspage_incidents_are_told_from_their_updates_and_from_maintenance(read):
    def incident(start, end):
        updates = [{"status": "investigating", "created_at": start}]
        return {
            "created_at": start,
            "resolved_at": end,
            "status": str(bool(end)) + "!",
            "incident_updates": updates,
        }

    incidents = [
        incident("2024-05-14T15:00:00.000-06:00", None),
        incident("2024-05-14T14:20:00.441-06:00", "2024-05-14T14:50:00.441-06:00"),
    ]
    flags = {"start": "created_at", "end": "resolved_at", "until": "2024-05-14T22:00Z", "unit": "min"}
    page = {"page": {"name": "Shop"}, "components": [{"created_at": "2020-01-01"}], "incidents": incidents}
    found = read(json.dumps(page), **flags)
    assert (bounds(found), found.notes) == ([(60, INF), (30, 30)], [])
    page["scheduled_maintenances"] = incidents[:1]
    assert bounds(read(json.dumps(page), sheet="incidents", **flags)) == bounds(found)
    assert "since 'incidents' is empty" in said(read(json.dumps(page | {"incidents": []}), **flags))


def test_proxmox_tasks_have_unix_times_and_may_be_only_a_page(read):
    tasks = [
        {
            "upid": "UPID:a",
            "type": "qmigrate",
            "starttime": 1709251200,
            "endtime": 1709251290,
            "status": "OK",
        },
        {"upid": "UPID:b", "type": "vzdump", "starttime": 1709251300},
    ]
    text = json.dumps({"data": tasks, "total": 120})
    found = read(text, start="starttime", end="endtime", where=["type=qmigrate"], unit="min")
    assert times(found) == [1.5]
    assert "holds 2 of a total of 120 rows" in said(found)
