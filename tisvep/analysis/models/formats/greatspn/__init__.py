"""GreatSPN's projects, in PNPRO files."""

from functools import partial

from tisvep.analysis.models.formats.assembly import assemble
from tisvep.analysis.models.formats.definition import Convertible, Exported, Imported, SourceFile
from tisvep.analysis.models.formats.greatspn.reader import read_greatspn
from tisvep.analysis.models.formats.greatspn.writer import as_project
from tisvep.errors import InputError


def read(source: SourceFile) -> Imported | None:
    path, root = source.path, source.root
    if not root or root.tag != "project":
        return None
    nets = [
        (it.get("name"), partial(read_greatspn, path, root, it, source.given)) for it in root.find("gspn")
    ]
    if not nets:
        raise InputError(f"{path}:1: the project has no page with a Petri net")
    return assemble(source, "GreatSPN", nets)


def write(subject: Convertible) -> Exported:
    project = as_project(*subject.model())
    return Exported(project.text, project.notes)
