"""What other programs write: HTTP, SSH's files, Proxmox's tasks, /proc and rule listings."""

import asyncio
import fnmatch
import http.client
import io
import os
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import paramiko
import psutil
from hypothesis import strategies as st

from tests.properties.steady import given, outcome, soup
from tisvep.collectors.http import http_check
from tisvep.collectors.video import origin
from tisvep.collectors.video.download import Download
from tisvep.drivers.linux import firewall, ovs
from tisvep.drivers.linux.faults import procfs
from tisvep.drivers.proxmox import migration, tasks
from tisvep.drivers.waiting import Seen
from tisvep.inventory.linux import Iptables
from tisvep.inventory.spec import Node
from tisvep.transport.channel import TransportError
from tisvep.transport.ssh import config as ssh_config
from tisvep.transport.ssh.trust import known_keys

HTTP = (
    "HTTP/1.1 ",
    "HTTP/1.0 ",
    "200",
    "304",
    "503",
    "0",
    " OK",
    "\r\n",
    "\r\n\r\n",
    "Content-Length: ",
    "3",
)
names = st.text("abz019", max_size=5).map("n{}".format)


def as_the_standard_library_reads(answer):
    response = http.client.HTTPResponse(SimpleNamespace(makefile=lambda mode: io.BytesIO(answer)))
    response.begin()
    return response


def probe(answer):
    async def connect(*arguments, **keywords):
        reader = asyncio.StreamReader()
        reader.feed_data(answer)
        reader.feed_eof()
        return reader, mock.Mock()

    with mock.patch("asyncio.open_connection", connect):
        return asyncio.run(http_check("http://service.example/")())


@given(st.integers(101, 599), st.sampled_from(["", " OK", " 200"]), soup(*HTTP))
def test_a_service_is_up_exactly_for_a_2xx_or_3xx_status_line(status, reason, noise):
    assert probe(f"HTTP/1.1 {status}{reason}\r\n{noise}".encode()) is (200 <= status < 400)
    assert not probe(noise.encode()) or noise.startswith(tuple(f"HTTP/1.{v} {c}" for v in "01" for c in "23"))


def download(answer, size, piece):
    async def feed():
        protocol = Download(b"", size, lambda: None)
        for start in range(0, len(answer), piece):
            part = answer[start : start + piece]
            protocol.get_buffer(-1)[: len(part)] = part
            protocol.buffer_updated(len(part))
        protocol.connection_lost(None)
        return protocol.ended.result(), protocol.hit

    return asyncio.run(feed())


@given(
    st.binary(min_size=1), st.integers(1, 99), st.sampled_from(["HIT from a", "MISS from hit"]), soup(*HTTP)
)
def test_a_download_is_judged_the_same_however_it_is_cut_up(body, piece, verdict, noise):
    answer = f"HTTP/1.1 200 OK\r\nX-Cache: {verdict}\r\ncontent-length: {len(body)}\r\n\r\n".encode() + body
    assert download(answer, len(body), piece) == (None, verdict.startswith("HIT"))
    assert download(answer[:-1], len(body), piece)[0] is not None
    assert download(noise.encode(), 3, piece) == download(noise.encode(), 3, 1000)


def served(request):
    sent = io.BytesIO()
    writer = SimpleNamespace(write=sent.write, drain=mock.AsyncMock())
    asyncio.run(origin._answer(request.encode(), writer, memoryview(bytes(origin._BLOCK))))
    return as_the_standard_library_reads(sent.getvalue())


@given(
    st.integers(0, 600_000), soup("GET ", "/", "videos/", "1/", "?", "health", " HTTP/1.1", "\r\n", most=8)
)
def test_the_origin_answers_any_request_in_valid_http(size, noise):
    assert len(served(f"GET /videos/1/{size} HTTP/1.1\r\n\r\n").read()) == size
    assert served(f"{noise}\r\n\r\n").status in (200, 400, 404)


def route(folder, monkeypatch, text):
    """Without the ssh program, so that the reading is ours and paramiko's."""
    (folder / ".ssh").mkdir(exist_ok=True)
    (folder / ".ssh/config").write_text(text)
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.setenv("PATH", str(folder))
    return ssh_config.route_to("the-node", Node())


hops = st.tuples(names, names | st.ip_addresses(v=6).map(str), st.integers(1, 65535))


@given(st.lists(hops, min_size=1, max_size=3))
def test_jump_hosts_are_read_in_order(tmp_path, monkeypatch, jumps):
    listed = ",".join(f"{user}@{f'[{host}]' if ':' in host else host}:{port}" for user, host, port in jumps)
    found = route(tmp_path, monkeypatch, f"Host the-node\n ProxyJump {listed}\n")
    assert [(hop.user, hop.hostname, hop.port) for hop in found[:-1]] == jumps


KEYS = ("Port", "ProxyJump", "ProxyCommand", "ConnectTimeout", "IdentityFile", "User", "HostName", "Match")


@given(st.lists(st.tuples(st.sampled_from(KEYS), soup(*'a1@:,[]%~/" ', "%h", "none", most=4)), max_size=3))
def test_any_ssh_configuration_gives_a_route_or_an_error(tmp_path, monkeypatch, lines):
    text = "Host the-node\n" + "".join(f" {key} {value}\n" for key, value in lines)
    assert outcome(TransportError, route, tmp_path, monkeypatch, text) != []


@given(st.text("ab.*?", min_size=1, max_size=4), st.text("ab.", min_size=1, max_size=4), soup(*"|1@! a=\n"))
def test_known_hosts_match_as_shell_patterns_and_as_paramiko_hashes_them(tmp_path, pattern, host, noise):
    def lines(text):
        (tmp_path / "known").write_text(text)
        return [
            key.line for key in known_keys(SimpleNamespace(known_hosts=[tmp_path / "known"], known_as=host))
        ]

    matches = fnmatch.fnmatchcase(host, pattern)
    hashed = [paramiko.HostKeys.hash_host(name) for name in (host, f"{host}x")]
    listed = "".join(f"{names} kind key\n" for names in (*hashed, pattern, f"*,!{pattern}"))
    assert lines(listed) == [1, 3 if matches else 4]
    assert lines(f"{host} kind key\n{noise}")[0] == 1


@given(names, st.sampled_from(["qmigrate", "hamigrate", "hastop", "qmstop"]), st.integers(100, 10**8), names)
def test_a_upid_gives_its_node_and_its_kind(node, kind, guest, user):
    task = tasks.Task(upid := f"UPID:{node}:000A1B2C:0012D687:65A1B2C3:{kind}:{guest}:{user}@pve!hastop:", "")
    assert (task.path, task.only_queues) == (f"nodes/{node}/tasks/{upid}", kind.startswith("ha"))


LOG = ("downtime limit: 100 ms", "auto-increased downtime to 200 ms", "WARN: ", "ERROR:", "speed: ", "12")


@given(st.integers(0, 10**6), st.lists(soup(*LOG, most=3), max_size=3), st.sampled_from([0, 499, 500, 1200]))
def test_only_the_measured_downtime_is_taken_from_a_task_log_of_any_length(milliseconds, noise, padding):
    lines = [
        *[""] * padding,
        *noise,
        f"average migration speed: 1.0 GiB/s - downtime {milliseconds} ms",
        *noise,
    ]

    async def get(path, start, limit):
        return [{"t": line} for line in lines[start : start + limit]]

    move = SimpleNamespace(
        guest=SimpleNamespace(vmid=101, is_container=False),
        task=tasks.Task("UPID:a:1:1:1:qmigrate:101:u:", ""),
        end=Seen("WARNINGS: 1", 1, 2),
        asked_at=0,
    )
    to = migration.Destination("b", False, None, None)
    bounds = asyncio.run(migration._report(SimpleNamespace(get=get), move, to)).timings.get("vm.101.downtime")
    assert bounds[0] < milliseconds / 1000 < bounds[1] if milliseconds else bounds is None


@given(st.text(") (Z1\n", min_size=1, max_size=15))
def test_a_process_is_read_rightly_whatever_it_calls_itself(name):
    own, started = Path(f"/proc/{os.getpid()}/stat").read_bytes(), procfs.find(os.getpid()).started
    renamed = own[: own.index(b"(") + 1] + name.encode() + own[own.rindex(b")") :]
    with mock.patch.object(Path, "read_bytes", return_value=renamed):
        found = procfs.find(os.getpid())
    assert (found.parent, found.group, found.session) == (psutil.Process().ppid(), os.getpgrp(), os.getsid(0))
    assert (found.alive, found.started) == (True, started)


@given(
    st.dictionaries(names, st.integers(1, 65000)), soup("-j ACCEPT", "--comment ", '"', " ", "tisvep_a_", "0")
)
def test_listings_of_ports_and_rules_give_what_is_ours_and_no_more(ports, noise):
    listing = "".join(f" {n}({name}): addr:aa:bb\n     config: 0\n" for name, n in ports.items())
    with mock.patch.object(ovs, "run", mock.AsyncMock(return_value=f"{listing} LOCAL(br0): addr:aa\n")):
        assert asyncio.run(ovs.OvsSwitch("br0").interfaces()) == ports
    rules = f"-P FORWARD DROP\n-A FORWARD {noise}\n-A FORWARD --comment tisvep_a_b_0123456789ab -j ACCEPT\n"
    with mock.patch.object(firewall, "run", mock.AsyncMock(return_value=rules)):
        found = asyncio.run(firewall._IptablesFilter(Iptables("iptables")).read(4))
    assert [rule.mark for rule in found] == [None, "tisvep_a_b_0123456789ab"]
