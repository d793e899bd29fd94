import pytest

from tests.analysis.sources.reading import INF, bounds, said, times

HEADER = "unit id,site,hours,failed\n"
ROWS = "A,São Paulo,1250.5,1\nB,Zürich,310.25,0\nC,Zürich,88,1\n"
CLEAN = HEADER + ROWS
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVES = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "one stray byte": CLEAN.encode().replace("ü".encode(), b"\xfc", 1),
    "one decomposed accent": CLEAN.replace("ü", "u\u0308", 1),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1250", "1.250"),
    "thousands spaces": GERMAN.replace("1250", "1\u202f250"),
    "thousands commas": CLEAN.replace("1250.5", '"1,250.5"'),
    "full-width digits": CLEAN.replace("88", "\uff18\uff18"),
    "bars": CLEAN.replace(",", "|"),
    "title": "Hours,,,\n,,,\n" + CLEAN,
    "export details": "# Exported: 2024-01-31\nRows:,3\n" + CLEAN,
    "declared separator": "sep=;\n" + GERMAN,
    "two rows of names": "What,,Values,\n" + CLEAN,
    "row of units": HEADER + ",,(h),-\n" + ROWS,
    "blank rows": CLEAN.replace("\nB", "\n\n  \n,,,\nB") + ",,,\n\n",
    "stray spaces": CLEAN.replace(",", " , "),
    "capitals": HEADER.upper() + ROWS,
    "separator at the end": CLEAN.replace("\n", ",\n"),
    "quotes and spaces": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "line break in a cell": CLEAN.replace("\nA", '\n"A\nfirst, of three"'),
    "Markdown fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("save", SAVES)
def test_any_ordinary_save_gives_the_same_samples(read, save):
    found = read(SAVES[save], column="hours", event="failed", by="site")
    assert bounds(found) == [(1250.5, 1250.5), (310.25, INF), (88, 88)]
    assert found.factors["site"].names == ["São Paulo", "Zürich"]


@pytest.mark.parametrize(
    "text",
    [
        "   1.5000000e+00\n   2.0000000e+01\n   3.2500000e+00\n",
        "   1.5000000e+00\t\n   2.0000000e+01\t\n   3.2500000e+00\t\n",
        "   1.5000000e+00   2.0000000e+01   3.2500000e+00\n",
        "1.5,20,3.25\n",
        "# name: t\n# rows: 3\n 1.5\n 20\n 3.25\n",
        "hours\n1,5\n20\n3,25\n",
        "time to failure\n1.5\n20\n3.25\n",
        "Pumps, north site\n\nhours\n1.5\n20\n3.25\n",
        "2024 report\nhours\n1.5\n20\n3.25\n",
        '"hours"\n"1,5"\n"20"\n"3,25"\n',
    ],
)
def test_one_column_needs_no_flag(read, text):
    assert times(read(text)) == [1.5, 20, 3.25]


@pytest.mark.parametrize(
    ("text", "column", "event"),
    [
        ("  1.5000000e+00  1.0000000e+00\n  2.0000000e+01  0.0000000e+00\n", "1", "2"),
        ("% time flag\n1.5 1\n20 0\n", "1", "2"),
        ("1,5;1\n20;0\n", "1", "2"),
        ("Run 1\n1.5 1\n20 0\n", "1", "2"),
        ("# time ok\n1.5 1\n20 0\n", "time", "ok"),
        ("# time,ok\n1.5,1\n20,0\n", "time", "ok"),
        ("time,ok,title\n1.5,1,total\n20,0,Total outage\n", "time", "ok"),
        ("pump,1.5,1\nfan,20,0\n", "2", "3"),
        ("time   ok\n1.5    1\n20 \t   0\n", "time", "ok"),
        ("Time To Failure,ok\n1.5,1\n20,0\n", "time_to_failure", "ok"),
        ("2024,ok\n1.5,1\n20,0\n", "2024", "ok"),
    ],
)
def test_columns_go_by_name_or_else_by_number(read, text, column, event):
    assert bounds(read(text, column=column, event=event)) == [(1.5, 1.5), (20, INF)]


@pytest.mark.parametrize(
    "text",
    ['a,t\nx,"1,200"\ny,950\n', "a;t\nx;1,200\ny;950\n", "t\n1,200\n950\n", "a\tt\nx\t1,200\ny\t950\n"],
)
def test_a_comma_before_three_digits_is_asked_about(read, refusal, text):
    assert "may mean 1.2 (give --decimal comma) or 1200 (give --decimal point)" in refusal(text, column="t")
    assert times(read(text, column="t", decimal="point")) == [1200, 950]
    assert times(read(text, column="t", decimal="comma")) == [1.2, 950]


@pytest.mark.parametrize("text", ["a;t\nx;1.234\n", "t\n950\n6.700\n", "t\n" + "950\n" * 300 + "6.700\n"])
def test_so_is_a_point_that_may_divide_thousands(refusal, text):
    assert "give --decimal comma" in refusal(text, column="t")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a;t\nx;1,234\ny;0,125\n", [1.234, 0.125]),
        ("a;t\n20,5;1,234\n", [1.234]),
        ("a;t\nx;1.234\ny;12,5\n", [1234, 12.5]),
        ('a,t\nx,"1,234"\ny,"1,234,567"\n', [1234, 1234567]),
        ("t\n1.234\n6.700\n", [1.234, 6.7]),
    ],
)
def test_other_cells_settle_the_decimal_mark(read, text, expected):
    assert times(read(text, column="t")) == expected


def test_the_header_that_pandas_makes_up_is_not_a_sample(read):
    assert times(read(",0\n0,1.5\n1,20\n", column="0")) == [1.5, 20]


def test_a_count_is_whole_so_its_mark_divides_thousands(read):
    assert read("t;n\n1;1.200\n2;3\n", column="t", count="n").count.tolist() == [1200, 3]


def test_hours_minutes_and_seconds_carry_their_unit(read):
    found = read("t\n0:01:30\n26:00:00\n2 days 00:00:30\n", unit="min")
    assert (times(found), found.unit) == (pytest.approx([1.5, 1560, 2880.5]), "min")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n-2\n", "t.csv:2: column 1: '-2' is negative"),
        ("NaN\n2\n", "t.csv:1: column 1: 'NaN' is not a number"),
        ("1O\n2\n", "t.csv:1: column 1: '1O' is not a number"),
        ("t\nabc\n2\n", "t.csv:2: t: 'abc' is not a number"),
        ("t\n1\n10²\n", "t.csv:3: t: '10²' is not a number"),
        ("t\n1\n12 h\n", "t.csv:3: t: '12 h' is not a number"),
        ("t\n1\nNA\n", "leave such rows out with --where 't!=NA'"),
        ("t\n1\nt\n2\n", "t.csv:3: t: 't' repeats the header"),
        ("t\n12:30\n", "may be hours:minutes or minutes:seconds"),
        ("t\n2024-01-31\n", "is a date, not a duration"),
        ("t\n1,5\n2.5\n", "t.csv:3: t: '2.5' and '1,5' in line 2 differ in their decimal mark"),
        ("1,5\n2,25\n", "give --decimal comma"),
        ("1,5\n2,25\n3\n", "give --decimal comma"),
        ("1 2\n3\n4 5\n", "t.csv:2: 1 cell under a first row of 2"),
        ("t\n1\n\0\0\0", "t.csv:3: a NUL byte"),
        ("", "the file is empty"),
        (b"\xd0\xcf\x11\xe0\xa1", "save it as xlsx"),
    ],
)
def test_what_cannot_be_read_names_its_line(refusal, text, message):
    assert message in refusal(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,t\nx,1\ny,2\nGesamt,3\n", "t.csv:4: the row 'Gesamt'"),
        ("a,t\nx,1\nSubtotal,1\n" + "y,2\n" * 9, "t.csv:3: the row 'Subtotal'"),
        ('t,a\n1,"\n2,x\n3,"\n', "t.csv:2: not valid CSV (a quoted cell takes in 2 lines"),
        ("t,a\n" + "1,x\n" * 300 + '2,"y\n3,z\n', "t.csv:302: not valid CSV"),
        ("a,t\n" + "x,1\n" * 300 + "y,2,5\n", "t.csv:302: 3 cells under a header of 2"),
        ("a,t\n" + "x,1.5\n" * 300 + "\ny,nan\n", "t.csv:303: t: 'nan' is not a number"),
        ("a,t\n" + "x,1.5\n" * 300 + "y,\n", "t.csv:302: t: the time is empty"),
    ],
)
def test_no_row_is_lost_or_miscounted(refusal, text, message):
    assert message in refusal(text, column="t")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Pump report\n\nt\n1\n", "t.csv:3: taken as the header; skipped 1 line above"),
        ("t\n\n1\n", "t.csv:2: skipped 1 empty line"),
        ("t\n3\n1\n4\n8\n", "t.csv:5: this time is the sum of all above it"),
        ("t,x\n1,1.0\n2,0.0\n", "--event x (1 means failed)"),
        ("t,x\n1,Failed\n2,Survived\n", "--event x (1 means failed)"),
    ],
)
def test_what_was_skipped_or_unused_is_said(read, text, note):
    assert note in said(read(text, column="t"))


def test_a_clean_file_draws_no_warning(read):
    assert read(CLEAN, column="hours", event="failed").notes == []


@pytest.mark.parametrize(
    ("yes", "no"), [("1,0", "0,0"), ("TRUE", "false"), ("Y", "n"), ("T", "F"), ("WAHR", "FALSCH")]
)
def test_the_user_says_which_way_a_flag_points(read, yes, no):
    text = f"t;x\n1;{yes}\n2;{no}\n"
    assert bounds(read(text, event="x")) == [(1, 1), (2, INF)]
    assert bounds(read(text, censored="x")) == [(1, INF), (2, 2)]


@pytest.mark.parametrize(("failed", "censored"), [("Failed", "CENSORED"), ("F", "S")])
@pytest.mark.parametrize("flag", ["event", "censored"])
def test_words_that_say_it_themselves_point_one_way(read, flag, failed, censored):
    assert bounds(read(f"t,x\n1,{failed}\n2,{censored}\n", **{flag: "x"})) == [(1, 1), (2, INF)]


def test_a_lone_f_may_be_false_or_failed(refusal):
    assert "'F' is not a flag" in refusal("t,x\n1,F\n2,F\n", event="x")


def test_a_flag_used_against_its_name_draws_a_warning(read):
    notes = said(read("t,censored,ok\n1,1,0\n2,0,1\n", column="t", event="censored"))
    assert "read as failed, despite its name" in notes


def test_a_code_page_is_asked_for_only_where_it_matters(read, refusal):
    raw = "site,t\nМосква,1\nТверь,2\n".encode("cp1251")  # noqa: RUF001
    assert times(read(raw, column="t")) == [1, 2]
    assert "--encoding" in refusal(raw, column="t", by="site")
    assert read(raw, column="t", by="site", encoding="cp1251").factors["site"].names == ["Москва", "Тверь"]
    assert "not a known encoding" in refusal(raw, column="t", encoding="cp9")


def test_a_censoring_file_has_one_flag_for_each_row_before_any_is_left_out(read, refusal, tmp_path):
    flags = tmp_path / "flags.txt"
    flags.write_text("   0.0000000e+00\n   0.0000000e+00\n   1.0000000e+00\n")
    assert bounds(read("1\n2\n3\n", censored_file=flags)) == [(1, 1), (2, 2), (3, INF)]
    assert bounds(read("t\nNA\n2\n3\n", censored_file=flags, where=["t!=NA"])) == [(2, 2), (3, INF)]
    assert "3 flags for 2 rows" in refusal("1\n2\n", censored_file=flags)
    flags.write_text("0\n7.5\n")
    assert "flags.txt:2: column 1: '7.5' is not a flag" in refusal("1\n2\n", censored_file=flags)


def test_bounds_that_r_or_matlab_left_open_are_open(read):
    found = read("l,u\nNA,1\n2,NA\n3,Inf\n", lower="l", upper="u")
    assert bounds(found) == [(0, 1), (2, INF), (3, INF)]
    assert "t.csv:3: u: 1 cell of 'NA' read as empty" in said(found)


def test_a_unit_column_is_a_unit_of_time_or_a_name(read):
    assert times(read("unit,t\nHours,1\nh,2\n", column="t", unit="min")) == [60, 120]
    assert read("unit,t\nB,1\nC,2\nD,3\n", column="t").unit is None


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        (["size=1"], [1, 3]),
        (["Kind != A"], [3, 4]),
        (["kind=b", "kind=c"], [3, 4]),
        (["kind!=b", "size=1"], [1]),
        (["size!="], [1, 2, 3]),
    ],
)
def test_where_keeps_some_rows(read, where, expected):
    found = read("t,kind,size\n1,a,1\n2,a,1.000\n3,b,1.0\n4,c,\n", column="t", where=where)
    assert times(found) == expected


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"column": "t", "where": ["kind=smal"]}, "did you mean 'small'"),
        ({"column": "t", "where": ["kind!=small"]}, "no row passes"),
        ({"where": ["t>=1"]}, "NAME=VALUE or NAME!=VALUE"),
        ({"start": "t"}, "--start and --end go together"),
        ({"start": "t", "end": "kind", "column": "t"}, "--column does not go with --start and --end"),
        ({"timestamp": "t"}, "either --up (1 means up) or --down"),
        ({"timezone": "UTC"}, "--timezone needs --start and --end, or --timestamp"),
        ({"decimal": "dot"}, "point"),
        ({"sheet": "a"}, "--sheet is for an xlsx workbook"),
        ({"column": "t", "count": ""}, "no column ''"),
    ],
)
def test_a_flag_that_cannot_apply_is_refused(refusal, flags, message):
    assert message in refusal("t,kind\n1,small\n", **flags)


def test_a_flag_may_be_any_word(read, refusal):
    text = "t,why\n1,broke\n2,sold\n3,Burnt\n"
    assert bounds(read(text, event="why=broke,burnt")) == [(1, 1), (2, INF), (3, 3)]
    found = read(text, censored="why=sold")
    assert bounds(found) == [(1, 1), (2, INF), (3, 3)]
    assert "'broke', 'burnt' all count as the opposite of 'sold'" in said(found)
    assert "did you mean 'broke'" in refusal(text, event="why=brok")
    assert "name the word that means failed: --event why=WORD" in refusal(text, event="why")


def test_a_column_may_have_the_sign_in_its_name(read):
    assert bounds(read("t,end (1=failed)\n1,1\n2,0\n", event="end (1=failed)")) == [(1, 1), (2, INF)]


def test_an_unused_column_is_named_only_if_the_times_differ_by_it(read):
    rows = (f"{at * 1.01},{'ab'[at % 2]},{'cd'[at > 20]},1\n" for at in range(1, 41))
    found = read("t,site,size,failed\n" + "".join(rows), column="t")
    assert found.notes == []
    assert found.group("t").notes == ["pooled over size (c, d); to fit each level, add --by size"]


def test_what_may_change_the_answer_is_said_first_and_once(read):
    first, second = read("Pumps\n\nt,a,failed\n1,1,0\n2,0,1\n", column="t").notes
    assert "as 'a' and 'failed' may tell, give --event failed" in first
    assert "skipped 1 line above" in second


def test_a_condition_that_leaves_nothing_out_may_be_mistyped(read):
    assert "no row has kind 'smal'" in said(read("t,kind\n1,small\n", column="t", where=["kind!=smal"]))
