"""Large but real input is read, and the worst that we could think of is refused quickly."""

import json
import time
from pathlib import Path

import pytest

from tests.conftest import ROOT
from tisvep.analysis.models.reader import load_model
from tisvep.campaign.planning.plan import make_plan
from tisvep.errors import InputError
from tisvep.files.document import parse_document, read_document
from tisvep.inventory.reading import read_inventory
from tisvep.protocol.frames import ProtocolError, decode
from tisvep.protocol.signing import sign, verify
from tisvep.units import parse_seconds

# Processor time, which a loaded machine does not stretch much. Unbounded, each case takes minutes.
QUICK = 10.0


def refused(complaint, work, kind=InputError):
    began = time.process_time()
    with pytest.raises(kind, match=complaint):
        work()
    assert time.process_time() - began < QUICK


def aliased(first, copies, form="[{}]"):
    return f"a: &a {first}\nb: {form.format('*a,' * copies)}"


WIDE = "{" + ",".join(f"k{number}: 1" for number in range(20_000)) + "}"
DOCUMENTS = {
    "deep lists": ("[" * 1_000_000, "nested more than 64"),
    "deep blocks": ("- " * 500_000, "nested more than 64"),
    "many values": ("[" + "1," * 900_000 + "]", "more than 200,000"),
    "a long text, often": (aliased("x" * 500_000, 100_000), "2,000,000 characters"),
    "a long list, often": (aliased(str([1] * 1000), 1000), "more than 200,000"),
    "endless merges": (f"w: &w {WIDE}\n" + aliased("{}", 50_000, "{{<<: [*w, {}]}}"), "aliases are expanded"),
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_a_hostile_yaml_file_is_refused_quickly(name):
    text, complaint = DOCUMENTS[name]
    refused(complaint, lambda: parse_document(Path("file"), text))


def test_a_file_without_end_is_not_read_to_it():
    refused("limit of 2,000,000 bytes", lambda: read_document(Path("/dev/zero")))


def test_long_runs_of_digits_and_spaces_cost_no_more_than_other_text():
    for text in ("1" * 500_000 + "!", "1" + " " * 500_000 + "!"):
        refused(
            "not a time", lambda text=text: parse_seconds(parse_document(Path("f"), text).data), ValueError
        )


def test_thousands_of_mistakes_are_reported_as_quickly_as_a_few(read):
    refused("and 9990 more", lambda: read(**{f"key{number}": 1 for number in range(10_000)}))
    nodes = {f"node-{number}": {"local": True} for number in range(1000)}
    clients = {f"c{number}": {"node": "node-x", "command": ["x"]} for number in range(1000)}
    refused("unknown node", lambda: read(nodes=nodes, clients=clients))


def test_an_inventory_of_a_thousand_nodes_is_within_the_limits(write):
    nodes = {f"node-{number}": {"address": "node.example", "ssh": {"user": "me"}} for number in range(1000)}
    target = {"kind": "unit", "unit": "cache.service", "faults": ["stop", "kill"]}
    targets = {f"cache-{node}": target | {"node": node} for node in nodes}
    assert len(read_inventory(write(transport={"kind": "ssh"}, nodes=nodes, targets=targets)).targets) == 1000


def plan(folder, steps=1, levels=(), trials=1):
    factors = {f"f{index}": list(range(count)) for index, count in enumerate(levels)}
    first = {"sleep": "1 s", "name": "x" + "".join(f"_${{{name}}}" for name in factors)}
    body = {"trials": trials, "factors": factors, "steps": [first, *[{"sleep": "1 s"}] * (steps - 1)]}
    (folder / "campaign.yaml").write_text(json.dumps({"version": 1, "title": "Large"} | body))
    return make_plan(folder / "campaign.yaml", ROOT / "inventory/local.yaml")


@pytest.mark.parametrize(
    ("size", "complaint"),
    [
        ({"steps": 1001}, "1,001 steps; the limit is 1,000"),
        ({"levels": (101, 100)}, "10,100 combinations; the limit is 10,000"),
        ({"levels": (2,) * 15_000}, "countless combinations"),
        ({"levels": (100, 100), "steps": 1000}, "written out; the limit is 1,000,000"),
        ({"levels": (100, 100), "trials": 101}, "1,010,000 trials; the limit is 1,000,000"),
    ],
)
def test_a_campaign_that_is_too_large_is_refused_before_it_is_expanded(tmp_path, size, complaint):
    refused(complaint, lambda: plan(tmp_path, **size))


def test_a_campaign_at_the_limits_of_steps_and_trials_is_planned(tmp_path):
    made = plan(tmp_path, steps=1000, levels=(2,), trials=500_000)
    assert (made.trials, len(made.trial_plans[0].steps)) == (1_000_000, 1000)


def test_a_huge_expression_is_refused_quickly(tmp_path):
    model = {"kind": "component", "mttf": "(" * 1_000_000, "mttr": "1 h"}
    (tmp_path / "model.yaml").write_text(json.dumps({"version": 1, "models": {"a": model}}))
    refused("more than 10,?000 parts", lambda: load_model(str(tmp_path / "model.yaml")))


def test_what_can_be_signed_can_be_received_and_nothing_longer_is_looked_at():
    room = 65_536 - len("<MSG_ID=:SIG=>") - 64
    frame = sign({"MSG_ID": "1" * room}, b"key", "reply")
    assert len(frame) == 65_536
    assert verify(frame, b"key", "reply") == {"MSG_ID": "1" * room}
    for work in (
        lambda: sign({"MSG_ID": "1" * (room + 1)}, b"key", "reply"),
        lambda: verify(f"<{frame}", b"key", "reply"),
        lambda: decode(f"<{frame}"),
    ):
        refused("at most 65,536", work, ProtocolError)
