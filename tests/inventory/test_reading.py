import pytest

from tests.conftest import ROOT
from tisvep.agent.config import config_for, dump_config, read_config
from tisvep.errors import InputError
from tisvep.inventory.reading import read_inventory
from tisvep.inventory.secrets import Secret, read_key

BASE = """\
version: 1
name: lab
key: {file: lab.key}
transport: {kind: mqtt, host: broker.example}
nodes:
  web: {address: 192.0.2.1}
targets:
  cache:
    kind: process
    node: web
    command: [cache]
    faults: [kill]
"""


@pytest.fixture
def read(tmp_path):
    def read(old="", new=""):
        assert old in BASE
        (tmp_path / "lab.yaml").write_text(BASE.replace(old, new) if old else BASE + new)
        return read_inventory(tmp_path / "lab.yaml")

    return read


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("address", "adress", "6: nodes.web.adress: unknown key 'adress'; did you mean 'address'?"),
        ("command", "comand", "11: targets.cache.comand: unknown key 'comand'; did you mean 'command'?"),
        ("process", "proces", "9: targets.cache.kind: unknown kind 'proces'; did you mean 'process'?"),
        ("    kind: process\n", "", "8: targets.cache: the key 'kind' is missing"),
        ("    node: web\n", "", "8: targets.cache: the key 'node' is missing"),
        ("node: web", "node: wbe", "10: targets.cache.node: unknown node 'wbe'; did you mean 'web'?"),
        ("[kill]", "[kil]", "12: targets.cache.faults[1]: 'kil' is not allowed here; did you mean 'kill'?"),
        ("[cache]", "cache", "11: targets.cache.command: expected a list"),
        ("version: 1", "version: '1'", "1: version: '1' is text; write the number without quotes"),
        ("name: lab", "name:", "2: name: has no value"),
    ],
)
def test_a_mistake_gives_the_file_the_line_the_cause_and_the_nearest_key(read, tmp_path, old, new, message):
    with pytest.raises(InputError) as error:
        read(old, new)
    assert str(error.value) == f"{tmp_path / 'lab.yaml'}:{message}"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("name: lab", "name: a/#", "not a name"),
        ("  web:", "  we b:", "not a name"),
        ("key: {file: lab.key}\n", "", "needs 'key"),
        ("[cache]", "[cache, $port]", "local: true"),
        ("", "mock: {times: {migrate: {distribution: gamma, mean: 1 s}}}", "needs 'sd' or 'shape' too"),
        ("", "mock: {failures: [{message: createChain, how: rollback}]}", "only migrateChain"),
        ("", "mock: {dead: {db: [1]}}", "unknown node 'db'"),
    ],
)
def test_parts_that_do_not_fit_are_refused(read, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(old, new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("{file: lab.key}", "hunter2"),
        ("broker.example}", "broker.example, password: hunter2}"),
        ("", "    url: http://me:hunter2@cache.example/"),
    ],
)
def test_a_secret_in_the_file_is_refused_and_not_repeated(read, old, new):
    with pytest.raises(InputError, match=r"secret|password") as error:
        read(old, new)
    assert "hunter2" not in str(error.value)


def test_paths_start_from_the_inventorys_folder(read, tmp_path):
    assert read().key.file == str(tmp_path / "lab.key")


def test_a_missing_or_short_key_names_the_cure(tmp_path):
    secret = Secret(file=str(tmp_path / "key"))
    with pytest.raises(InputError, match=r"does not exist.*openssl rand"):
        read_key(secret)
    (tmp_path / "key").write_text("short")
    with pytest.raises(InputError, match="shorter than 32"):
        read_key(secret)


@pytest.mark.parametrize("name", ["local", "openstack", "proxmox"])
def test_an_agent_gets_its_own_share_and_reads_it_back(tmp_path, name):
    inventory = read_inventory(ROOT / f"inventory/{name}.yaml")
    for node in inventory.nodes:
        config = config_for(inventory, node)
        (tmp_path / "agent.json").write_text(dump_config(config))
        assert read_config(tmp_path / "agent.json") == config
        assert config.inventory.key is None
        assert all(target.node == node for target in config.inventory.targets.values())
