"""Packs the agent and its libraries into one zipapp, from what is installed here."""

import ast
import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from importlib import metadata, util
from pathlib import Path

import tisvep
from tisvep.errors import TisvepError

_ENTRY_POINTS = ("tisvep.agent.__main__", "tisvep.deploy.node.orders")
_MAIN = b"from tisvep.agent.__main__ import main\n\nmain()\n"

# Distributions, with the name under which each is imported.
_LIBRARIES = {
    "dacite": "dacite",
    "paho-mqtt": "paho",
}
_PLATFORM_LIBRARIES = {
    "proxmox": {
        "certifi": "certifi",
        "charset-normalizer": "charset_normalizer",
        "idna": "idna",
        "proxmoxer": "proxmoxer",
        "requests": "requests",
        "urllib3": "urllib3",
    }
}
# charset-normalizer has compiled modules, each beside the source that it was made from.
_PURE_SUFFIXES = (".py", ".pem")
_NOTICE = re.compile(r"METADATA|licenses/.*|(LICEN[CS]E|COPYING|NOTICE|AUTHORS).*|e[dp]l-v\d+")

_Files = Iterator[tuple[str, bytes]]


@cache
def build_bundle(platform: str | None) -> bytes:
    """The same sources give the same bytes, by which a node knows that it is up to date."""
    files = {"__main__.py": _MAIN, **_own_files()}
    for distribution, module in (_LIBRARIES | _PLATFORM_LIBRARIES.get(platform or "", {})).items():
        files.update(_library_files(distribution, module))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in sorted(files.items()):
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _own_files() -> dict[str, bytes]:
    """Every module of ours that the entry points import, however late, and no other."""
    root = Path(tisvep.__file__).parent.parent
    files: dict[str, bytes] = {}
    wanted = list(_ENTRY_POINTS)
    while wanted:
        module = wanted.pop()
        stem = module.replace(".", "/")
        for name in (f"{stem}.py", f"{stem}/__init__.py"):
            if module.partition(".")[0] == "tisvep" and name not in files and (root / name).is_file():
                files[name] = (root / name).read_bytes()
                wanted += [module.rpartition(".")[0], *_imports(files[name])]
    return files


def _imports(source: bytes) -> Iterator[str]:
    for statement in ast.walk(ast.parse(source)):
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom) and statement.module:
            yield statement.module
            yield from (f"{statement.module}.{alias.name}" for alias in statement.names)


def _library_files(distribution: str, module: str) -> _Files:
    spec = util.find_spec(module)
    if spec is None or spec.origin is None:
        raise TisvepError(f"an agent needs {distribution}, which is missing here; install tisvep again")
    origin = Path(spec.origin)
    home = origin.parent if spec.submodule_search_locations else origin
    for path in home.rglob("*") if home.is_dir() else [home]:
        if path.suffix in _PURE_SUFFIXES:
            yield path.relative_to(home.parent).as_posix(), path.read_bytes()
    for file in metadata.files(distribution) or []:
        folder, _, name = file.as_posix().partition("/")
        if folder.endswith(".dist-info") and _NOTICE.fullmatch(name):
            yield file.as_posix(), file.read_binary()
