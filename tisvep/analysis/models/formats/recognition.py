"""Tells whose file it is by what it holds, and reads it as one of our model documents."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

from tisvep.analysis.models.formats import FORMATS, TOOLS
from tisvep.analysis.models.formats.definition import Imported, SourceFile
from tisvep.analysis.models.formats.markup import parse_markup
from tisvep.analysis.models.formats.unread import refuse_unread
from tisvep.errors import InputError
from tisvep.files.document import MAX_BYTES, parse_document
from tisvep.files.text import read_text

# GreatSPN keeps pictures and results in its projects.
_MOST_BYTES = 20_000_000
_OURS = (".yaml", ".yml", ".json")


def read_any(path: Path, given: Mapping[str, str]) -> tuple[str | None, Imported]:
    """The tool that the file is from, if it is not ours. `given` replaces the values of its parameters."""
    ours = path.suffix.lower() in _OURS
    text = read_text(path, MAX_BYTES if ours else _MOST_BYTES, any_code_page=True)
    root = parse_markup(path, text) if not ours and text.lstrip().startswith("<") else None
    if not root and len(text) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES:,} bytes; is this the right file?")
    source = SourceFile(path, text, root, given)
    if not ours:
        refuse_unread(source)
    for candidate in (it for it in FORMATS if it.reads and not ours):
        if imported := import_module(f"{__package__}.{candidate.module}").read(source):
            return candidate.reads, imported
    if root:
        known = f"the files of these tools are: {', '.join(TOOLS)}"
        raise InputError(f"{path}:{root.line}: an XML file of <{root.tag}> is not supported; {known}")
    return None, Imported(parse_document(path, text))
