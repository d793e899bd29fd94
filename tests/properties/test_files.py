"""Text, YAML, and the files that are written in it."""

import copy
import json
from functools import cache
from pathlib import Path

import pytest
import yaml
from hypothesis import strategies as st

from tests.conftest import ROOT
from tests.properties.steady import given, outcome, soup
from tisvep.agent.config import config_for, dump_config, read_config
from tisvep.analysis.models.reader import load_model
from tisvep.campaign.planning.factors import combinations
from tisvep.campaign.planning.plan import make_plan
from tisvep.errors import InputError
from tisvep.files.document import parse_document
from tisvep.files.text import read_text
from tisvep.inventory.commands import fill_in, placeholders
from tisvep.inventory.reading import read_inventory

words = st.text(st.characters(codec="utf-8", exclude_categories=["Cc"]), max_size=8).filter("<<".__ne__)
numbers = st.integers(-(10**30), 10**30) | st.floats(allow_nan=False, allow_infinity=False)
trees = st.recursive(
    st.none() | st.booleans() | numbers | words,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=3),
    max_leaves=8,
)


def read(text):
    return parse_document(Path("file"), text)


class Quoting(yaml.SafeDumper):
    """PyYAML leaves bare some text that is a number since YAML 1.2."""


Quoting.add_representer(str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, '"'))


@given(trees, st.booleans())
def test_what_pyyaml_writes_is_read_back_with_its_types(tree, flow):
    # The same list twice becomes an anchor and an alias.
    data = {"a": (shared := [tree]), "b": shared}
    assert repr(read(yaml.dump(data, Dumper=Quoting, default_flow_style=flow, sort_keys=False)).data) == repr(
        data
    )


@given(st.lists(st.dictionaries(st.sampled_from("abcd"), st.integers()), min_size=1, max_size=4))
def test_merges_agree_with_pyyaml(mappings):
    own, *sources = mappings
    text = "".join(f"m{index}: &m{index} {item}\n" for index, item in enumerate(sources))
    text += f"x: {{<<: [{', '.join(f'*m{index}' for index in range(len(sources)))}], {str(own)[1:]}"
    assert read(text).data == yaml.safe_load(text)


YAML = (
    *"[]{},?|>'\"#\t\n",
    "- ",
    ": ",
    "a",
    "1",
    "&x ",
    "*x ",
    "<<: ",
    "!t ",
    "  ",
    "---\n",
    "%",
    '"\\U',
    "d800",
)


@given(soup(*YAML))
def test_any_text_is_a_document_or_an_error_with_its_line(text):
    try:
        found = read(text).locate(())
    except InputError as error:
        found = str(error)
    assert found.startswith("file:")


@given(
    st.lists(words.filter(lambda word: "\ufeff" not in word), min_size=1),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_text_is_the_same_in_any_marked_encoding_and_line_ending(tmp_path, lines, encoding, ending):
    (tmp_path / "file").write_bytes(ending.join(lines).encode(encoding))
    assert read_text(tmp_path / "file") == "\n".join(lines)


@given(st.sampled_from([b"", b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf", b"\xff\xfe\0\0"]), st.binary())
def test_any_bytes_are_clean_text_or_an_error(tmp_path, mark, rest):
    (tmp_path / "file").write_bytes(mark + rest)
    assert not {"\0", "\r"} & set(outcome(InputError, read_text, tmp_path / "file") or "")


SPELLING = (["", "+", "-"], ["0", "7", "0755"], ["", ".", ".10"], ["", "e3", "E999"])


@given(st.lists(st.tuples(*map(st.sampled_from, SPELLING)).map("".join), min_size=1))
def test_a_number_that_stands_for_text_keeps_its_spelling(tmp_path, spelled):
    node = f"{{local: true, maintenance: [{', '.join(spelled)}]}}"
    (tmp_path / "file").write_text(f"version: 01\nname: 007\nnodes: {{a: {node}}}")
    inventory = read_inventory(tmp_path / "file")
    assert (inventory.version, inventory.name, inventory.nodes["a"].maintenance) == (1, "007", spelled)


ODD = st.sampled_from(
    [
        *(None, True, 0, -1, 1.5, 10**90, 1e308, "", [], {}, [[]], [{}], [None], {"a": None}, {"kind": []}),
        *("$", "${", "$x", "\0", "~nobody/x", "1e999 s", "0 s", "http://[", "http://a:b/", "a" * 300),
    ]
)


@cache
def places(name):
    document = parse_document(Path(name), (ROOT / name).read_text())
    return document.data, [place for place in document.lines if place]


def mutated(draw, name, path):
    """A shipped file in which one value is gone, odd, or taken from elsewhere in it."""
    original, known = places(name)
    data = copy.deepcopy(original)

    def at(place, value=data):
        return at(place[1:], value[place[0]]) if place else value

    *parent, key = draw(st.sampled_from(known))
    change = draw(st.just(...) | ODD | ODD | st.sampled_from(known).map(at).map(copy.deepcopy))
    if change is ...:
        del at(parent)[key]
    else:
        at(parent)[key] = change
    path.write_text(json.dumps(data))
    return path


def shipped(folder):
    return st.sampled_from(sorted(f"{folder}/{path.name}" for path in (ROOT / folder).glob("*.yaml")))


@given(st.data(), shipped("inventory"))
def test_any_inventory_is_refused_or_reaches_its_agents_unchanged(tmp_path, data, name):
    inventory = outcome(InputError, read_inventory, mutated(data.draw, name, tmp_path / "file"))
    for node in inventory.nodes if inventory else ():
        (tmp_path / "agent.json").write_text(dump_config(config := config_for(inventory, node)))
        assert read_config(tmp_path / "agent.json") == config


PAIRS = {
    "cache-kill": "local",
    "cache-stress": "squid",
    "cache-dependability": "squid",
    "sfc-migration": "openstack",
}


@given(st.data(), st.sampled_from(sorted(PAIRS)))
def test_any_campaign_is_a_plan_or_an_error(tmp_path, data, name):
    path = mutated(data.draw, f"experiments/{name}.yaml", tmp_path / "file")
    plan = outcome(InputError, make_plan, path, ROOT / f"inventory/{PAIRS[name]}.yaml")
    assert plan is None or plan.trials >= 1


@pytest.mark.parametrize("name", PAIRS)
def test_the_campaigns_are_sound_before_they_are_changed(name):
    assert make_plan(ROOT / f"experiments/{name}.yaml", ROOT / f"inventory/{PAIRS[name]}.yaml").trials


@given(st.data(), shipped("analysis"))
def test_any_model_file_is_read_or_refused(tmp_path, data, name):
    model = outcome(InputError, load_model, str(mutated(data.draw, name, tmp_path / "file")))
    assert model is None or model.models


templates = st.lists(st.sampled_from(["${a}", "${b}", "$a ", "$b-", "text", " ", "{a}", "é"]), max_size=6)
levels = st.lists(st.sampled_from(["x", "$b", "\\1", "", 1, 2.5]), min_size=1, max_size=3, unique=True)


def by_hand(pieces, a, b):
    return "".join({"${a}": f"{a}", "${b}": f"{b}", "$a ": f"{a} ", "$b-": f"{b}-"}.get(p, p) for p in pieces)


@given(templates, levels, levels)
def test_each_combination_of_factors_is_filled_in_once_and_a_level_is_never_read_again(pieces, first, second):
    body = {"steps": ["".join(pieces), "$a", {"key": "$b"}]}
    filled = [item["steps"] for *_, item in combinations(read("{}"), {"a": first, "b": second}, {}, body)]
    assert filled == [[by_hand(pieces, a, b), a, {"key": b}] for a in first for b in second]


@given(soup("$", "$$", "${", "}", "a", "b", "1"))
def test_any_text_is_filled_in_or_names_an_unknown_factor(text):
    filled = outcome(InputError, list, combinations(read("{}"), {"a": ["x"]}, {}, {"steps": [text, "$a"]}))
    assert filled is None or "$" in text or filled[0][2]["steps"][0] == text


@given(templates, words, words, soup("$", "${", "}", "a"))
def test_a_commands_placeholders_are_filled_once_and_other_dollars_are_left(pieces, a, b, other):
    assert fill_in("".join(pieces), {"a": a, "b": b}) == by_hand(pieces, a, b)
    assert placeholders("".join(pieces)) == {piece.strip("${} -") for piece in pieces if "$" in piece}
    assert fill_in(other, {}) == other
