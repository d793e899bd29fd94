"""Other tools' files. A reader drafts a model document of our own, which is checked like any other.

Each format is a file or folder here, with the `read` or `write` that `definition` describes. The help of
`model convert` shows this table, so it imports none of them.
"""

from typing import NamedTuple


class ModelFormat(NamedTuple):
    module: str
    reads: str = ""  # The name of the tool whose files it reads.
    writes: tuple[str, ...] = ()  # The endings of the files that it writes. The first is its name for `--to`.


# A file goes to the first that recognizes it.
FORMATS = (
    ModelFormat("yaml_writer", writes=("yaml", "yml")),
    ModelFormat("timenet", reads="TimeNET"),
    ModelFormat("sharpe", reads="SHARPE"),
    ModelFormat("greatspn", reads="GreatSPN", writes=("pnpro",)),
)
TOOLS = [it.reads for it in FORMATS if it.reads]
WRITERS = {it.writes[0]: it for it in FORMATS if it.writes}
