"""The driver with its real processes, against the real origin or a scripted server, on loopback."""

import asyncio
import json
import os
import resource
import subprocess
from collections import Counter
from contextlib import asynccontextmanager
from dataclasses import asdict
from itertools import islice

import pytest

from tests.collectors.video.rig import scripted, small, until, whole
from tests.labs.processes import started, wait_for
from tests.labs.sshd import node_python
from tisvep.campaign.connection.local_agents import free_port
from tisvep.collectors.video.requests import requests
from tisvep.deploy.bundle import build_bundle
from tisvep.drivers.capabilities import Failure, Refusal
from tisvep.drivers.linux.workloads import generating
from tisvep.inventory.clients import WorkloadClient

# Stands in for a deployed agent: the bundle's own drivers, on a Python with nothing installed.
AGENT = """
import asyncio, json, socket, sys
from pathlib import Path
sys.path.insert(0, sys.argv[1])
from tisvep.collectors.video.settings import Video
from tisvep.drivers.linux.processes import running
from tisvep.drivers.linux.workloads import generating
from tisvep.inventory.clients import WorkloadClient
from tisvep.inventory.targets import ProcessTarget

async def main(folder, port, video):
    origin = ProcessTarget("process", "node", ["kill"], ["$origin", "--port", port])
    clients = {"viewers": WorkloadClient("node", f"http://127.0.0.1:{port}/")}
    async with running({"origin": origin}, folder / "targets"), generating(clients, folder) as driver:
        while socket.socket().connect_ex(("127.0.0.1", int(port))):
            await asyncio.sleep(0.01)
        await driver.start("viewers", video, 1)
        await asyncio.sleep(0.1)
        print(json.dumps((await driver.stop("viewers")).counts), flush=True)
        await driver.start("viewers", video, 1)
        print("flowing", flush=True)
        await asyncio.sleep(60)

asyncio.run(main(Path(sys.argv[2]), sys.argv[3], Video(**json.loads(sys.argv[4]))))
"""


@pytest.fixture
def driver(tmp_path, descendants):
    @asynccontextmanager
    async def make(**client):
        async with generating({"viewers": WorkloadClient("node", **client)}, tmp_path) as generators:
            yield generators
        assert not descendants.alive("generator")

    return make


@pytest.fixture
def two_processes(monkeypatch):
    """Without the rate that would call for them, which a busy machine could not keep up."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0, 1})
    monkeypatch.setattr("tisvep.drivers.linux.workloads._REQUESTS_A_PROCESS", 10)


async def test_a_proxy_gets_the_seeds_requests_and_the_counts_match_what_it_did(driver, two_processes):
    def answer(number, size):
        if number > 40:
            return None
        return [
            whole(size, "X-Cache: HIT from cache.example\r\n"),
            whole(size, "X-Cache: MISS from hit.example\r\nX-Cache-Lookup: HIT from hit.example\r\n"),
            whole(size, "Cache-Status: cache.example; hit\r\n"),
            whole(size)[:-1],
            b"HTTP/1.1 503 Service Unavailable\r\n\r\n",
        ][number % 5]

    async with (
        scripted(answer) as proxy,
        driver(url="http://videos.example/a/", proxy=proxy.url) as workloads,
    ):
        await workloads.start("viewers", small(), 7)
        assert proxy.heads
        with pytest.raises(Refusal, match="already running"):
            await workloads.start("viewers", small(), 7)
        await until(lambda: len(proxy.closed) == 40)
        # Open loop: requests go on although none after the fortieth is answered.
        so_far = len(proxy.heads)
        await until(lambda: len(proxy.heads) >= so_far + 30)
        counts = (await workloads.stop("viewers")).counts
        assert not (await workloads.stop("viewers")).changed
    # Each process stops at an instant of its own, so the last few requests need not be consecutive.
    planned = [
        f"http://videos.example/a{item.path}" for item in islice(requests(small(), 7), 2 * counts["requests"])
    ]
    assert Counter(planned[:20]) <= Counter(proxy.paths) <= Counter(planned)
    assert "Host: videos.example\r\n" in proxy.heads[0]
    assert (counts["completed"], counts["failed"], counts["hits"]) == (24, 16, 16)
    assert counts["unfinished"] == counts["requests"] - 40
    sizes = [int(path.rpartition("/")[2]) for path in proxy.paths[:40]]
    assert counts["bytes"] == sum(sizes) - sum(sizes[3::5]) - 8


async def test_an_answer_that_never_comes_is_given_up_and_does_not_fail_the_workload(driver):
    async with (
        scripted(lambda number, size: None if number == 2 else whole(size)) as server,
        driver(url=server.url) as workloads,
    ):
        await workloads.start("viewers", small(timeout=0.2), 1)
        await until(lambda: 2 in server.closed)
        so_far = len(server.heads)
        await until(lambda: len(server.heads) >= so_far + 5)
        counts = (await workloads.stop("viewers")).counts
    assert counts["failed"] >= 1
    assert "hits" not in counts


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"HTTP/1.1 404 Not Found\r\n\r\n", "status 404"),
        (b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n", "not from `tisvep origin`"),
        (None, "Connection refused"),
    ],
)
async def test_a_url_that_gives_no_video_fails_the_start(driver, reply, cause):
    async with scripted(lambda number, size: reply) as server:
        url = server.url if reply else f"http://127.0.0.1:{free_port()}/"
        async with driver(url=url) as workloads:
            with pytest.raises(Failure, match=f"{url} gives no video: .*{cause}"):
                await workloads.start("viewers", small(), 1)
            assert not (await workloads.stop("viewers")).changed


async def test_a_generator_that_was_held_up_fails_and_gives_its_counts(driver, descendants, origin):
    async with driver(url=origin) as workloads:
        await workloads.start("viewers", small(), 1)
        [generator] = descendants.alive("generator")
        generator.suspend()
        await asyncio.sleep(0.5)
        generator.resume()
        with pytest.raises(Failure, match=r"offered less than was asked.* s late.*requests \d+.*late [1-9]"):
            await workloads.stop("viewers")
        assert not (await workloads.stop("viewers")).changed


async def test_running_out_of_sockets_is_the_generators_failure_and_not_the_services(
    driver, descendants, origin
):
    async with driver(url=origin) as workloads:
        await workloads.start("viewers", small(), 1)
        descendants.alive("generator")[0].rlimit(resource.RLIMIT_NOFILE, (3, 3))
        await until(lambda: not descendants.alive("generator"))
        with pytest.raises(Failure, match=r"Too many open files.*failed 0"):
            await workloads.stop("viewers")


async def test_the_death_of_one_of_several_processes_fails_the_workload(driver, descendants, two_processes):
    async with scripted() as server, driver(url=server.url) as workloads:
        await workloads.start("viewers", small(), 1)
        first, second = descendants.alive("generator")
        (second if second.ppid() == first.pid else first).kill()
        with pytest.raises(Failure, match="1 of its processes ended early"):
            await workloads.stop("viewers")


async def test_the_bundle_runs_origin_and_client_and_the_client_dies_with_its_agent(
    driver, tmp_path, descendants
):
    (tmp_path / "agent.pyz").write_bytes(build_bundle(None))
    port, video = free_port(), json.dumps(asdict(small()))
    command = (node_python(), "-I", "-S", "-c", AGENT, tmp_path / "agent.pyz", tmp_path, port, video)
    try:
        with started(*command, stdout=subprocess.PIPE, cwd=tmp_path) as agent:
            assert json.loads(agent.stdout.readline())["completed"] >= 1
            assert agent.stdout.readline() == "flowing\n"
            assert descendants.alive("video.generator")
            agent.kill()
        wait_for(lambda: not descendants.alive("video.generator"))
    finally:
        for process in descendants.alive("video.origin"):
            process.kill()
    async with driver(url=f"http://127.0.0.1:{port}/") as later:
        with pytest.raises(Failure, match="ended early, with an earlier process of this agent"):
            await later.stop("viewers")
        assert not (await later.stop("viewers")).changed


class TestOutsideGenerator:
    """Scripts stand in for Web Polygraph."""

    async def test_it_gets_the_settings_and_ends_with_its_children(self, driver, tmp_path, descendants):
        script = 'sleep 600 & echo "$*" > "$0"; wait'
        told = tmp_path / "told"
        command = ["sh", "-c", script, str(told), "$rate/sec", "--seed=$seed", "${videos}", "$skew", "$other"]
        async with driver(command=command) as workloads:
            await workloads.start("viewers", small(rate=20.0), 7)
            await until(lambda: told.exists() and told.read_text())
            assert list((await workloads.stop("viewers")).counts) == ["seconds"]
            assert not descendants.alive()
        assert told.read_text() == "20/sec --seed=7 250000 0.9 $other\n"

    async def test_one_that_ends_by_itself_fails_the_workload(self, driver, descendants):
        async with driver(command=["sleep", "600"]) as workloads:
            await workloads.start("viewers", small(), 1)
            descendants.alive("sleep 600")[0].kill()
            await until(lambda: not descendants.alive())
            with pytest.raises(Failure, match="sleep ended early, with status -9"):
                await workloads.stop("viewers")

    async def test_one_that_is_not_installed_is_named(self, driver):
        async with driver(command=["/no/such"]) as workloads:
            with pytest.raises(Failure, match="cannot start /no/such: No such file"):
                await workloads.start("viewers", small(), 1)


@pytest.mark.parametrize(
    ("client", "cause"),
    [
        ({}, "give either"),
        ({"url": "https://videos.example/"}, "no TLS"),
        ({"url": "http://videos.example:$port/"}, "write the number"),
        ({"url": "http://videos.example/?a=1"}, "each video's path"),
        ({"command": ["true"], "proxy": "http://cache.example/"}, "'proxy' goes with 'url'"),
    ],
)
def test_a_client_that_could_not_work_is_refused(client, cause):
    with pytest.raises(ValueError, match=cause):
        WorkloadClient("node", **client)


@pytest.mark.lab
async def test_a_rate_beyond_the_machine_is_a_failure(driver, descendants, origin):
    async with driver(url=origin) as workloads:

        async def offer():
            await workloads.start("viewers", small(rate=1_000_000), 1)
            await until(lambda: not descendants.alive("generator"))
            await workloads.stop("viewers")

        with pytest.raises(Failure, match="lower 'rate'"):
            await offer()
