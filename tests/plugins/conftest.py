import importlib
import json
import sys

import pytest

from tisvep.deploy.bundle import build_bundle
from tisvep.inventory.platforms import find_provider

PLUGIN = """
from dataclasses import dataclass
from pathlib import Path
from tisvep.plugins import *

@dataclass(frozen=True)
class Settings(PlatformSettings):
    {keys}

PLATFORM = Platform(settings=Settings, open=print, {fields})
"""


class Packages:
    """Lays packages out as pip does, without the seconds that pip takes."""

    def __init__(self, folder):
        self.folder, self.site = folder, folder / "site"
        self.site.mkdir()

    def library(self, name, files, requires=(), entry_points=""):
        info = f"{name}-1.0.dist-info"
        head = ["Metadata-Version: 2.1", f"Name: {name}", "Version: 1.0"]
        files = files | {
            f"{info}/METADATA": "\n".join([*head, *(f"Requires-Dist: {it}" for it in requires)]),
            f"{info}/entry_points.txt": entry_points,
        }
        for path, text in (files | {f"{info}/RECORD": "\n".join(f"{it},," for it in files)}).items():
            (self.site / path).parent.mkdir(parents=True, exist_ok=True)
            (self.site / path).write_text(text)
        importlib.invalidate_caches()

    def plugin(self, name="made", kind="made", keys="pass", fields="", source=None, files=None, requires=()):
        module = {f"{name}/__init__.py": source or PLUGIN.format(keys=keys, fields=fields)}
        self.library(name, module | (files or {}), requires, f"[tisvep.platforms]\n{kind} = {name}:PLATFORM")

    def inventory(self, kind="made", node=None, **settings):
        sections = {
            "version": 1,
            "name": "lab",
            "key": {"env": "KEY"},
            "transport": {"kind": "ssh"},
            "platform": {"kind": kind} | settings,
            "nodes": {"node": node or {}},
            "targets": {"vm": {"kind": "guest", "node": "node", "guest": "vm", "faults": ["stop"]}},
        }
        (self.folder / "lab.yaml").write_text(json.dumps(sections, indent=1))
        return self.folder / "lab.yaml"


@pytest.fixture
def packages(tmp_path, monkeypatch):
    made = Packages(tmp_path)
    monkeypatch.syspath_prepend(made.site)
    monkeypatch.setenv("KEY", "k" * 32)
    find_provider.cache_clear()
    yield made
    find_provider.cache_clear()
    build_bundle.cache_clear()
    for path in made.site.iterdir():
        sys.modules.pop(path.stem, None)
