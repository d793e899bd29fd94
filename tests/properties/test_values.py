"""Times, amounts, ids and the fields of messages."""

import asyncio
import json
import math
from fractions import Fraction

import pytest
from hypothesis import strategies as st

from tests.agent.wire import agent
from tests.properties.steady import given, outcome, soup
from tisvep.agent.reply_cache import parse_id
from tisvep.campaign.event_loop import run_on_clock
from tisvep.errors import InputError
from tisvep.files.document import parse_document
from tisvep.files.validation import validate
from tisvep.inventory.targets import HostTarget, LinkTarget
from tisvep.protocol.frames import ProtocolError
from tisvep.protocol.messages import MESSAGES, is_address
from tisvep.protocol.signing import sign, verify
from tisvep.units import format_seconds, parse_seconds

SECONDS = {"ms": Fraction(1, 1000), "s": 1, "min": 60, "h": 3600, "d": 86_400, "y": 31_536_000}
BYTES = {"kB": 1000, "MB": 1000**2, "GB": 1000**3, "KiB": 1024, "MiB": 1024**2, "TiB": 1024**4}
NUMERIC = (*"019.-+e, ٣²_", "999", "inf", "nan")
decimals = st.decimals(1, 100, places=3)


@given(decimals, st.integers(-9, 9), st.sampled_from(["", " ", "\u00a0"]), st.sampled_from(sorted(SECONDS)))
def test_a_time_is_its_number_times_its_unit(number, exponent, gap, unit):
    exact = Fraction(number) * Fraction(10) ** exponent * SECONDS[unit]
    assert parse_seconds(f"{number}e{exponent}{gap}{unit}") == pytest.approx(float(exact), rel=1e-15)


@given(st.floats(1e-9, 1e12))
def test_a_time_in_a_message_reads_back_to_three_digits(seconds):
    assert parse_seconds(format_seconds(seconds)) == pytest.approx(seconds, rel=0.0051)


@given(soup(*NUMERIC, most=5), soup(*SECONDS, most=1))
def test_any_text_is_a_finite_time_or_an_error(number, unit):
    assert 0 <= (outcome(ValueError, parse_seconds, number + unit) or 0) < math.inf


def target(kind, **keys):
    name = {HostTarget: "host", LinkTarget: "link"}[kind]
    text = json.dumps({"kind": name, "node": "a", "faults": []} | keys, ensure_ascii=False)
    return validate(parse_document("file", text), kind)


@given(decimals, st.sampled_from(sorted(BYTES)))
def test_an_amount_is_its_number_times_its_unit(number, unit):
    assert abs(target(HostTarget, memory=f"{number} {unit}").memory - number * BYTES[unit]) <= 0.6
    assert target(LinkTarget, interface="a", loss=f"{number}%").loss == pytest.approx(float(number / 100))


@given(soup(*NUMERIC, most=4), soup(*BYTES, "%", most=1))
def test_any_text_is_a_sound_amount_or_an_error(number, unit):
    host = outcome(InputError, lambda: target(HostTarget, memory=number + unit))
    link = outcome(InputError, lambda: target(LinkTarget, interface="a", loss=number + unit))
    assert host is None or host.memory >= 1000
    assert link is None or 0 < link.loss <= 1


@given(st.binary(min_size=1, max_size=16), st.integers(0, 10**18 - 1), soup(*"af09-\n٣"))
def test_a_request_id_reads_back_and_nothing_else_passes_for_one(sender, serial, text):
    assert parse_id(f"{sender.hex()}-{serial}") == (sender.hex(), serial)
    if found := outcome(ProtocolError, parse_id, text):
        assert text.replace("0", "") == "{}-{}".format(*found).replace("0", "")


@given(st.ip_addresses(), soup(*"1f:.% \n", "::", "1.2.3."))
def test_an_address_holds_only_digits_dots_and_colons(address, text):
    assert is_address(str(address))
    for candidate in (text, f"{address}{text}"):
        assert not is_address(candidate) or set(candidate) <= set("0123456789abcdefABCDEF.:")


@given(st.text(), st.binary(), st.data())
def test_a_signed_frame_verifies_and_no_edit_of_it_does(value, key, data):
    frame = sign(fields := {"MSG_ID": "400", "A": value}, key, "request")
    assert verify(frame, key, "request") == fields
    start = data.draw(st.integers(0, len(frame)))
    edited = frame[:start] + data.draw(st.text(max_size=2)) + frame[start + data.draw(st.integers(0, 2)) :]
    assert edited == frame or outcome(ProtocolError, verify, edited, key, "request") is None


VALUES = st.sampled_from(["cache", "stop", "video", "::1", "1", "1 s", "{}", "1e999", "[" * 2000]) | st.text()


@given(st.sampled_from(MESSAGES), st.data())
def test_an_agent_answers_any_signed_request_without_an_error_of_its_own(message, data):
    optional = dict.fromkeys((*message.optional, "DEADLINE"), VALUES)
    fields = data.draw(st.fixed_dictionaries(dict.fromkeys(message.required, VALUES), optional=optional))

    async def ask():
        async with agent() as wire:
            return await asyncio.wait_for(wire.ask(message.code, **fields), 1e6)

    assert "Error: " not in run_on_clock(ask(), virtual=True).get("DETAIL", "")
