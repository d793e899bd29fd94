"""Tells whose file it is by what it holds, and reads it as one of our model documents."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from tisvep.analysis.models.formats.assembly import assemble
from tisvep.analysis.models.formats.draft import Draft, warn
from tisvep.analysis.models.formats.greatspn import read_greatspn
from tisvep.analysis.models.formats.markup import parse_markup
from tisvep.analysis.models.formats.sharpe import read_sharpe
from tisvep.analysis.models.formats.sharpe_text import read_statements
from tisvep.analysis.models.formats.timenet import read_timenet
from tisvep.errors import InputError
from tisvep.files.document import MAX_BYTES, MOST_SHOWN, Document, parse_document
from tisvep.files.text import read_text

# GreatSPN keeps pictures and results in its projects.
_MOST_BYTES = 20_000_000
_YAML = (".yaml", ".yml", ".json")
_SHARPE = re.compile(
    r"^[ \t]*(srn|gspn|markov|block|ftree)[ \t]+\w+[ \t]*(\(.*)?$", re.MULTILINE | re.IGNORECASE
)

_Nets = list[tuple[str, Callable[[], Draft]]]


def read_any(path: Path, given: Mapping[str, str]) -> tuple[str | None, Document]:
    """The tool that the file is from, if it is not ours. `given` replaces the values of its parameters."""
    ours = path.suffix.lower() in _YAML
    text = read_text(path, MAX_BYTES if ours else _MOST_BYTES, any_code_page=True)
    if not ours and text.lstrip().startswith("<"):
        tool, nets = _xml_nets(path, text, given)
    elif len(text) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES:,} bytes; is this the right file?")
    elif not ours and (_SHARPE.search(text) or path.suffix.lower() in (".srn", ".sharpe")):
        file = read_statements(path, text)
        tool, nets = "SHARPE", [(name, partial(read_sharpe, path, file, name, given)) for name in file.nets]
    else:
        return None, parse_document(path, text)
    return tool, assemble(path, tool, _readable(path, nets), given)


def _xml_nets(path: Path, text: str, given: Mapping[str, str]) -> tuple[str, _Nets]:
    root = parse_markup(path, text)
    if root.tag == "net":
        return "TimeNET", [(path.stem, partial(read_timenet, path, root, given))]
    if root.tag != "project":
        known = "TimeNET's <net> and GreatSPN's <project> are"
        raise InputError(f"{path}:{root.line}: an XML file of <{root.tag}> is not supported; {known}")
    return "GreatSPN", [
        (it.get("name"), partial(read_greatspn, path, root, it, given)) for it in root.find("gspn")
    ]


def _readable(path: Path, nets: _Nets) -> list[Draft]:
    """A project often holds a coloured net beside its unfolding, so one refusal does not stop the rest."""
    drafts, refusals = [], []
    for name, read in nets:
        try:
            draft = read()
            if not (draft.places and draft.transitions):
                raise InputError(f"{path}:{draft.line}: '{name}' needs at least a place and a transition")
            drafts.append(draft)
        except InputError as error:
            refusals.append((name, str(error)))
    if not drafts:
        causes = [cause for _, cause in refusals[:MOST_SHOWN]]
        raise InputError("\n".join(causes) or f"{path}:1: the project has no page with a Petri net")
    for name, cause in refusals:
        warn(f"{cause}; the net '{name}' is left out")
    return drafts
