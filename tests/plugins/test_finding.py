"""Plugins that are sound, broken, missing or there twice."""

import re
import subprocess
import sys
from dataclasses import asdict
from importlib import metadata

import pytest

from tests.conftest import ROOT
from tisvep.errors import InputError
from tisvep.inventory.platforms import stored_inventory
from tisvep.inventory.reading import read_inventory
from tisvep.schemas.testbeds import inventory_schema


def kinds_in_schema():
    return [
        it["properties"]["kind"]["const"] for it in inventory_schema()["properties"]["platform"]["anyOf"][:-1]
    ]


def complaint(path):
    with pytest.raises(InputError) as error:
        read_inventory(path)
    return str(error.value)


def test_the_installed_entry_points_are_those_of_pyproject():
    table = (ROOT / "pyproject.toml").read_text().partition('"tisvep.platforms"]\n')[2].partition("\n\n")[0]
    entries = metadata.distribution("tisvep").entry_points.select(group="tisvep.platforms")
    assert [f'{it.name} = "{it.value}"' for it in entries] == sorted(table.splitlines()), "pip install -e ."


def test_no_code_outside_its_folder_imports_a_platform():
    for path in (ROOT / "tisvep").rglob("*.py"):
        named = set(re.findall(r"tisvep\.drivers\.(openstack|proxmox|qemu)", path.read_text()))
        assert named <= {path.parent.name}, path


def test_a_plugins_settings_are_checked_like_any_other_section(packages):
    problems = "problems=lambda it, inventory: [(('platform', 'poll'), 'too slow')] * (it.poll > 60)"
    packages.plugin(keys="poll: PositiveSeconds = 1.0", fields=problems)
    assert read_inventory(packages.inventory(poll="2 ms")).platform.poll == 0.002
    assert "lab.yaml:12: platform.poll: too slow" in complaint(packages.inventory(poll="2 min"))
    said = complaint(packages.inventory(pol="1 s", node={"adress": "192.0.2.1"}))
    assert "did you mean 'poll'?" in said
    assert "did you mean 'address'?" in said
    assert "unknown kind 'mad'; did you mean 'made'?" in complaint(packages.inventory("mad"))
    assert "platform: the key 'kind' is missing" in complaint(packages.inventory(None))


@pytest.mark.parametrize(
    ("plugin", "cause"),
    [
        ({"source": "import absent_library"}, "No module named 'absent_library'"),
        ({"source": "def ("}, "SyntaxError"),
        ({"source": "raise SystemExit(3)"}, "SystemExit"),
        ({"source": "PLATFORM = 1"}, "made:PLATFORM is not a tisvep.plugins.Platform"),
        ({"fields": "carried_libraries='requests'"}, "lists of names"),
        ({"fields": "problems=lambda *given: 1 / 0"}, "failed to check the inventory (ZeroDivisionError"),
        ({"keys": "home: Path = Path()"}, "cannot check or store"),
        ({"keys": "error: Refusal | None = None"}, "cannot check or store"),
    ],
)
def test_a_broken_plugin_is_named_and_harms_no_other_platform(packages, plugin, cause):
    packages.plugin(**plugin)
    said = complaint(packages.inventory())
    assert "the platform 'made' of made 1.0" in said
    assert cause in said
    assert read_inventory(ROOT / "inventory/qemu.yaml").platform.kind == "qemu"
    assert {"openstack", "proxmox", "qemu"} <= set(kinds_in_schema())


def test_two_packages_with_one_kind_are_both_named_and_damaged_metadata_hides_nothing(packages):
    packages.plugin("one")
    packages.plugin("two")
    packages.library("damaged", {}, entry_points="[tisvep.platforms]\nno equals sign")
    assert "one 1.0 and two 1.0 each add a platform 'made'" in complaint(packages.inventory())
    assert read_inventory(ROOT / "inventory/qemu.yaml").platform.kind == "qemu"


def test_an_installation_from_before_the_entry_points_is_told_the_cure(packages, monkeypatch):
    packages.library("tisvep", {}, entry_points="[console_scripts]\ntisvep = tisvep.cli:main")
    monkeypatch.setattr(sys, "path", [it for it in sys.path if "-packages" not in it])
    assert "`pip install -e .`" in complaint(ROOT / "inventory/qemu.yaml")


def test_a_plugin_that_is_installed_after_a_failure_is_found(packages):
    assert "install it" in complaint(packages.inventory())
    packages.plugin()
    assert read_inventory(packages.inventory()).platform.kind == "made"


def test_a_stored_run_names_the_version_whose_settings_it_holds(packages):
    packages.plugin(keys="added: int = 3")
    stored = asdict(read_inventory(packages.inventory()))
    assert stored_inventory(stored | {"platform": {"kind": "made"}}, {}).platform.added == 3
    with pytest.raises(InputError, match=r"of made 0\.9: .* of made 1\.0 does not take .*dropped"):
        stored_inventory(stored | {"platform": {"kind": "made", "dropped": 1}}, {"platform made": "made 0.9"})


def test_help_looks_for_no_platform():
    command = [sys.executable, "-X", "importtime", "-m", "tisvep", "--help"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "tisvep.cli" in imported
    assert "tisvep.inventory.platforms" not in imported
