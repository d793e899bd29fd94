"""The real SDK against a cloud that is absent, silent or failing, which a server on loopback plays."""

import asyncio
import json
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.conftest import ROOT
from tisvep.drivers.openstack.api import CloudApi, CloudError
from tisvep.plugins.contract import Rig
from tisvep.plugins.contract.rig import eventually, session
from tisvep.protocol.messages import Status


class Handler(BaseHTTPRequestHandler):
    def answer(self):
        cloud = self.server
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        cloud.asked.append(self.path)
        if self.path in cloud.silent:
            cloud.speak.wait()
        status, body = 200, {}
        if self.path == "/v3/auth/tokens":
            endpoint = {"interface": "public", "url": cloud.url}
            token = {
                "expires_at": "2999-01-01T00:00:00Z",
                "user": {"id": "u", "name": "user"},
                "project": {"id": "p", "name": "project"},
                "catalog": [{"type": "network", "endpoints": [endpoint]}],
            }
            body = {"token": token}
        elif cloud.statuses and "/sfc/" in self.path:
            status = cloud.statuses.pop(0)
        content = json.dumps(body).encode()
        self.send_response(status)
        self.send_header("X-Subject-Token", "token")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = answer

    def log_message(self, *arguments):
        pass


@pytest.fixture
def clouds_yaml(tmp_path, monkeypatch):
    path = tmp_path / "clouds.yaml"
    path.write_text("clouds: {}")
    (tmp_path / "secure.yaml").write_text("clouds: {}")
    monkeypatch.setenv("OS_CLIENT_CONFIG_FILE", str(path))
    monkeypatch.setenv("OS_CLIENT_SECURE_FILE", str(tmp_path / "secure.yaml"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return path


@pytest.fixture
def cloud(clouds_yaml):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.url = f"http://127.0.0.1:{server.server_port}"
    server.asked, server.silent, server.statuses, server.speak = [], set(), [], threading.Event()
    server.handle_error = lambda *arguments: None  # A client that has given up.
    auth = {"auth_url": f"{server.url}/v3", "user_id": "u", "password": "secret", "project_id": "p"}
    clouds_yaml.write_text(json.dumps({"clouds": {"testbed": {"auth_type": "v3password", "auth": auth}}}))
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    yield server
    server.speak.set()
    server.shutdown()
    server.server_close()


@pytest.fixture
def rig():
    rig = Rig(ROOT / "inventory/openstack.yaml")
    return rig


async def complaint(rig):
    """What the agent says, the same when inspected as when asked to act."""
    async with session(rig) as s:
        [finding] = json.loads((await s.send("controller", 405)).require_ok().fields["FINDINGS"])
        reply = await s.control(313)
    assert (finding["level"], reply.status, reply.detail) == ("error", Status.REFUSED, finding["detail"])
    return reply.detail


async def test_an_agent_starts_without_the_sdk_and_says_how_to_get_it(rig, clouds_yaml, monkeypatch):
    monkeypatch.setitem(sys.modules, "openstack.config", None)
    assert "pip install 'openstacksdk" in await complaint(rig)


async def test_an_agent_names_the_file_that_lacks_its_cloud(rig, clouds_yaml):
    assert f"'testbed' in {clouds_yaml}" in await complaint(rig)


async def test_a_broken_clouds_yaml_is_not_quoted(rig, clouds_yaml):
    clouds_yaml.write_text("clouds: {testbed: {auth: {password: *swordfish }}}")
    detail = await complaint(rig)
    assert "clouds.yaml" in detail
    assert "swordfish" not in detail


async def test_an_agent_answers_while_its_cloud_is_silent(rig, cloud):
    cloud.silent = {"/v3/auth/tokens"}
    async with session(rig) as s:
        waiting = asyncio.ensure_future(s.control(313))
        assert await eventually(lambda: cloud.asked, 60)
        (await s.send("controller", 400)).require_ok()
        assert not waiting.done()
        waiting.cancel()


@pytest.mark.parametrize("path", ["/v3/auth/tokens", "/v2.0/sfc/port_pairs"])
async def test_a_silent_cloud_times_out(cloud, monkeypatch, path):
    monkeypatch.setattr("tisvep.drivers.openstack.api._TIMEOUT", 0.3)
    cloud.silent = {path}
    api = CloudApi("testbed")
    with pytest.raises(CloudError, match="timed out"):
        await api.write("network", "POST", "/sfc/port_pairs", {})


async def test_a_failed_login_is_tried_again(cloud, clouds_yaml):
    api, sound = CloudApi("testbed"), clouds_yaml.read_text()
    clouds_yaml.write_text("clouds: {}")
    with pytest.raises(CloudError):
        await api.login()
    clouds_yaml.write_text(sound)
    assert (await api.login()).project == "project"


async def test_a_read_is_repeated_and_a_write_is_not(cloud):
    api = CloudApi("testbed")
    cloud.statuses = [503, 200, 503, 200]
    assert await api.get("network", "/sfc/port_pairs") == {}
    with pytest.raises(CloudError, match="503"):
        await api.write("network", "POST", "/sfc/port_pairs", {})
    assert cloud.statuses == [200]


async def test_a_write_that_passed_its_deadline_is_waited_for(cloud):
    cloud.silent = {"/v2.0/sfc/port_pairs"}
    api = CloudApi("testbed")
    writing = asyncio.ensure_future(api.write("network", "POST", "/sfc/port_pairs", {}))
    assert await eventually(lambda: cloud.silent <= set(cloud.asked), 60)
    writing.cancel()
    await asyncio.wait([writing])
    assert api.unsettled
    cloud.speak.set()
    await api.settle()
    assert not api.unsettled
