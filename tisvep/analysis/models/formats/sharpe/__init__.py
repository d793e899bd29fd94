"""SHARPE's text files."""

import re
from functools import partial

from tisvep.analysis.models.formats.assembly import assemble
from tisvep.analysis.models.formats.definition import Imported, SourceFile
from tisvep.analysis.models.formats.sharpe.reader import read_sharpe
from tisvep.analysis.models.formats.sharpe.statements import read_statements

_MODEL = re.compile(
    r"^[ \t]*(srn|gspn|markov|block|ftree)[ \t]+\w+[ \t]*(\(.*)?$", re.MULTILINE | re.IGNORECASE
)


def read(source: SourceFile) -> Imported | None:
    path = source.path
    if source.root or not (_MODEL.search(source.text) or path.suffix.lower() in (".srn", ".sharpe")):
        return None
    file = read_statements(path, source.text)
    nets = [(name, partial(read_sharpe, path, file, name, source.given)) for name in file.nets]
    return assemble(source, "SHARPE", nets, file.notes)
