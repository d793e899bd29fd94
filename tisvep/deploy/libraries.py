"""Finds the files of installed packages, and of all that they require, for the agent's bundle."""

import json
import re
from collections.abc import Collection, Iterable, Iterator
from importlib import metadata, util
from pathlib import Path, PurePosixPath

from packaging.requirements import Requirement

from tisvep.errors import InputError
from tisvep.inventory.platforms import package_name

_NOTICE = re.compile(r"METADATA|licenses/.*|(LICEN[CS]E|COPYING|NOTICE|AUTHORS).*|e[dp]l-v\d+")
_COMPILED = re.compile(r".*\.(so(\.\d+)*|pyd|dylib|dll)")
# Hidden files are left out because a checkout keeps its secrets in them. So are scripts, which lie in '..'.
_NEEDLESS = re.compile(r"\..*|__pycache__|py\.typed|.*\.(pyc|pyi|pth|dist-info|egg-info)")
_NODE = {"sys_platform": "linux", "platform_system": "Linux", "os_name": "posix"}
_OLDEST_NODE = _NODE | {"python_version": "3.10", "python_full_version": "3.10.0"}


def library_files(names: Iterable[str], left_out: Collection[str]) -> dict[str, bytes]:
    """By their names in the bundle. What only a package that is `left_out` requires is left out with it."""
    files: dict[str, bytes] = {}
    for package in _with_requirements(names, {package_name(name) for name in left_out}):
        files |= _pure_files(package) | _notices(package)
    return files


def _with_requirements(names: Iterable[str], left_out: Collection[str]) -> Iterator[metadata.Distribution]:
    wanted = [(Requirement(name), True) for name in names]
    seen: set[tuple[str, frozenset[str]]] = set()
    while wanted:
        requirement, needed_here = wanted.pop()
        name = package_name(requirement.name)
        if name in left_out or (name, frozenset(requirement.extras)) in seen:
            continue
        try:
            package = metadata.distribution(name)
        except metadata.PackageNotFoundError:
            if needed_here:
                raise InputError(f"an agent needs {name}, which is missing here; install it") from None
            # Only an older Python needs it. Such a node says so when it tries the release out.
            continue
        seen.add((name, frozenset(requirement.extras)))
        yield package
        for inner in map(Requirement, package.requires or []):
            here = _applies(inner, requirement.extras, _NODE)
            if here or _applies(inner, requirement.extras, _OLDEST_NODE):
                wanted.append((inner, here))


def _applies(requirement: Requirement, extras: set[str], machine: dict[str, str]) -> bool:
    marker = requirement.marker
    return marker is None or any(marker.evaluate(machine | {"extra": extra}) for extra in ("", *extras))


def _pure_files(package: metadata.Distribution) -> dict[str, bytes]:
    paths = {
        name: path
        for name, path in _paths(package)
        if not any(map(_NEEDLESS.fullmatch, name.parts)) and path.is_file()
    }
    compiled = {name for name in paths if _COMPILED.fullmatch(name.name)}
    for name in sorted(compiled):
        # mypyc puts each module beside the source that it was made from, which serves as well.
        stem = name.name.partition(".")[0]
        if name.with_name(f"{stem}.py") not in paths and not stem.endswith("__mypyc"):
            raise InputError(
                f"{package.name} has compiled code ({name}), which `tisvep deploy` cannot carry; install it "
                "on the nodes and name it in the platform's 'node_libraries', or run `tisvep agent` there"
            )
    return {str(name): path.read_bytes() for name, path in paths.items() if name not in compiled}


def _paths(package: metadata.Distribution) -> Iterator[tuple[PurePosixPath, Path]]:
    origin = json.loads(package.read_text("direct_url.json") or "{}")
    if package.read_text("RECORD") and not origin.get("dir_info", {}).get("editable"):
        yield from ((PurePosixPath(file), Path(str(file.locate()))) for file in package.files or [])
        return
    # An editable package, or one of the system's, does not list its files. Python is asked where they are.
    modules = (package.read_text("top_level.txt") or "").split()
    modules += [entry.module.partition(".")[0] for entry in package.entry_points]
    modules = modules or [package_name(package.name).replace("-", "_")]
    specs = list(filter(None, map(util.find_spec, dict.fromkeys(modules))))
    if not specs:
        raise InputError(f"the modules of {package.name} cannot be found; install it again, not as editable")
    for spec in specs:
        if spec.submodule_search_locations is None:
            yield PurePosixPath(Path(str(spec.origin)).name), Path(str(spec.origin))
        for folder in map(Path, spec.submodule_search_locations or []):
            yield from ((PurePosixPath(spec.name, it.relative_to(folder)), it) for it in folder.rglob("*"))


def _notices(package: metadata.Distribution) -> dict[str, bytes]:
    return {
        file.as_posix(): file.read_binary()
        for file in package.files or []
        if file.parts[0].endswith(".dist-info") and _NOTICE.fullmatch("/".join(file.parts[1:]))
    }
