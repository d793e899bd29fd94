"""Packs the agent and its libraries into one zipapp, from what is installed here."""

import ast
import io
import zipfile
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import tisvep
from tisvep.deploy.libraries import library_files
from tisvep.inventory.platforms import find_provider

_ENTRY_POINTS = ("tisvep.agent.__main__", "tisvep.deploy.node.orders", "tisvep.plugins")
_MAIN = b"from tisvep.agent.__main__ import main\n\nmain()\n"
_LIBRARIES = ("dacite", "paho-mqtt")


@cache
def build_bundle(kind: str | None) -> bytes:
    """With this platform. The same sources give the same bytes, by which a node knows it is up to date."""
    files = _own_files(_ENTRY_POINTS) | library_files(_LIBRARIES, left_out=())
    if kind is not None:
        provider = find_provider(kind)
        platform = provider.load()
        carried = [provider.distribution, *platform.carried_libraries]
        files |= library_files(carried, left_out=["tisvep", *platform.node_libraries])
        files |= _own_files([provider.module])
    files["__main__.py"] = _MAIN
    # In an archive, Python finds a package that has no __init__.py only by its folder's own entry.
    folders = {folder for name in files if name.endswith(".py") for folder in Path(name).parents[:-1]}
    files |= {f"{folder}/": b"" for folder in folders if f"{folder}/__init__.py" not in files}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in sorted(files.items()):
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _own_files(modules: Iterable[str]) -> dict[str, bytes]:
    """Every module of ours that these import, however late, and no other."""
    root = Path(tisvep.__file__).parent.parent
    files: dict[str, bytes] = {}
    wanted = list(modules)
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
