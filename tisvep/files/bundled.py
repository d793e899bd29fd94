"""The campaigns, inventories, collectors and models that ship with the package."""

import json
from collections.abc import Mapping
from pathlib import Path

from tisvep.errors import InputError
from tisvep.files.safe_write import write_new

# Each folder, and what its files are.
FOLDERS = {
    "experiments": "campaign",
    "inventory": "inventory",
    "collectors": "collector",
    "analysis": "model",
}


def bundled_folder(name: str) -> Path:
    """A wheel holds the folders inside the package; a checkout holds them beside it."""
    package = Path(__file__).resolve().parent.parent
    inside = package / "bundled"
    return (inside if inside.is_dir() else package.parent) / name


def bundled_files(folder: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled_folder(folder).glob("*.yaml"))}


def lay_out(destination: Path, schemas: Mapping[str, object]) -> tuple[list[Path], list[Path]]:
    """Copy the bundled files, each with a first line that points an editor to its JSON Schema.

    Returns those written, and those kept because they were already there.
    """
    contents: dict[Path, bytes] = {}
    written: list[Path] = []
    try:
        for folder, kind in FOLDERS.items():
            pointer = f"# yaml-language-server: $schema=../schemas/{kind}.json\n".encode()
            for source in bundled_files(folder).values():
                contents[destination / folder / source.name] = pointer + source.read_bytes()
            for source in sorted(bundled_folder(folder).glob("*.conf")):
                contents[destination / folder / source.name] = source.read_bytes()
        for kind, schema in schemas.items():
            contents[destination / "schemas" / f"{kind}.json"] = f"{json.dumps(schema, indent=2)}\n".encode()
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            if not path.exists():
                write_new(path, content)
                written.append(path)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from error
    return written, [path for path in contents if path not in written]
