import asyncio
import socket
import threading

import pytest

from tests.drivers.proxmox.bench import until
from tests.drivers.proxmox.cluster import SECRET
from tests.drivers.proxmox.schema import objections
from tests.drivers.proxmox.server import HOST, serving, write_certificates
from tisvep.drivers.capabilities import Refusal


async def only_error(bench, **settings):
    async with bench.driver(**settings) as driver:
        [finding] = await driver.inspect()
    assert finding.level == "error"
    return finding.detail


async def test_the_ca_file_alone_says_whom_to_trust(bench, monkeypatch):
    (other := bench.folder / "other").mkdir()
    write_certificates(other)
    for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE"):
        monkeypatch.setenv(name, str(bench.folder / "ca.pem"))
    assert "is not trusted; 'ca_file' must be" in await only_error(bench, ca_file=str(other / "ca.pem"))
    assert bench.server.requests == []
    for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE"):
        monkeypatch.setenv(name, str(other / "ca.pem"))
    assert "is not trusted" in await only_error(bench, ca_file=None)
    async with bench.driver() as driver:
        assert not (await driver.describe("video")).busy


async def test_a_certificate_for_another_host_is_not_trusted(bench):
    write_certificates(bench.folder, host="127.0.0.2")
    with serving(bench.cluster, bench.folder) as impostor:
        assert "is not trusted" in await only_error(bench, port=impostor.server_address[1])
        assert impostor.requests == []


async def test_an_agent_starts_without_the_api_and_says_so(bench):
    with socket.socket() as closed:
        closed.bind((HOST, 0))
        port = closed.getsockname()[1]
        assert await only_error(bench, port=port) == (
            f"Proxmox at {HOST}:{port} does not answer: [Errno 111] Connection refused"
        )
        async with bench.driver(port=port) as driver:
            with pytest.raises(Refusal, match="does not answer"):
                await driver.inject("vm", "stop")


@pytest.mark.parametrize(
    ("file", "content", "cause"),
    [
        ("token", "f" + SECRET, "does not accept the token tisvep@pve!campaigns"),
        ("token", f"value\n{SECRET}", "must hold the token's secret and nothing else"),
        ("token", "", "cannot read the API token"),
        ("ca.pem", "<html>", "is not a readable PEM certificate"),
    ],
)
async def test_a_wrong_file_is_named_and_the_secret_is_not(bench, file, content, cause):
    (bench.folder / file).write_text(content)
    detail = await only_error(bench)
    assert cause in detail
    assert SECRET not in detail


async def test_the_event_loop_turns_while_each_request_waits(bench):
    """The double answers only after the loop has run, which a blocking call would never let it."""
    loop, stalled = asyncio.get_running_loop(), []

    def wait_for_the_loop(method, path):
        turned = threading.Event()
        loop.call_soon_threadsafe(turned.set)
        if not stalled and not turned.wait(20):
            stalled.append(path)

    bench.chain_of(101)
    bench.server.before = wait_for_the_loop
    async with bench.driver() as driver:
        await driver.inspect()
        await driver.migrate("video", "pve-2", parallel=False, block=False)
        await driver.confirm("video", "pve-2")
        await driver.inject("vm", "pause")
        await driver.repair("vm", "pause")
    assert (stalled, len(bench.changes())) == ([], 3)


async def test_a_hung_request_can_be_cancelled_and_has_longer_than_proxmox_itself_allows(bench, monkeypatch):
    release, timeouts, settimeout = threading.Event(), [], socket.socket.settimeout
    monkeypatch.setattr(
        socket.socket, "settimeout", lambda s, value: (timeouts.append(value), settimeout(s, value))
    )
    bench.server.before = lambda method, path: release.wait(60)
    async with bench.driver() as driver:
        asking = asyncio.ensure_future(driver.describe("video"))
        await until(lambda: bench.server.requests)
        asking.cancel()
        await asyncio.wait([asking], timeout=20)
        release.set()
    assert asking.cancelled()
    # The shorter ones are for connecting.
    assert max(filter(None, timeouts)) > 30


async def test_the_next_host_is_called_when_one_is_down(bench):
    # The double listens on one loopback address only.
    bench.document["platform"]["host"] = ["127.0.0.2", HOST]
    async with bench.driver() as driver:
        await driver.migrate("video", "pve-2", parallel=False, block=False)
        [complaint] = [finding for finding in await driver.inspect() if finding.level != "ok"]
    assert bench.nodes() == ["pve-2"] * 3
    assert (complaint.level, "127.0.0.2" in complaint.detail) == ("warning", True)
    assert (await only_error(bench, host=["127.0.0.2", "127.0.0.3"])).count("does not answer") == 2


@pytest.mark.parametrize(
    ("path", "given"),
    [
        ("/nodes/a/qemu/101/migrate", {"target": "b", "online": "True"}),
        ("/nodes/a/qemu/101/migrate", {"target": "b", "bwlimit": "0.5"}),
        ("/nodes/a/lxc/201/migrate", {"target": "b", "targetstorage": "tank"}),
        ("/nodes/a/qemu/101/migrate", {}),
        ("/nodes/a/qemu/99/status/stop", {}),
        ("/nodes/a/lxc/201/status/reset", {}),
    ],
)
def test_the_schema_that_judges_every_request_can_object(path, given):
    assert len(objections("POST", path, given)) == 1
