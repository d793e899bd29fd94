from pathlib import Path
from typing import Annotated

import typer

from tisvep.cli.model import options
from tisvep.cli.output import tell, warn
from tisvep.errors import InputError

_FORMATS = {".yaml": "yaml", ".yml": "yaml", ".pnpro": "pnpro"}


def convert(
    model: Annotated[
        str,
        typer.Argument(metavar="MODEL", help="A TimeNET, SHARPE, GreatSPN or model file, or a bundled name."),
    ],
    to: Annotated[
        str | None,
        typer.Option(
            metavar="yaml|pnpro", help="What to write. By default what --out ends in, or else YAML."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write to this new file, not to standard output.")
    ] = None,
    name: options.ModelName = None,
    settings: options.Settings = None,
    most_states: options.MostStates = None,
) -> None:
    """Write another tool's net as a model file, or any net or chain as GreatSPN's PNPRO."""
    from tisvep.analysis.models.conversion import to_pnpro, to_yaml
    from tisvep.files.safe_write import write_new

    values = options.assignments("--set", settings)
    if _format(to, out) == "yaml":
        text = to_yaml(model, name, values)
    else:
        text, notes = to_pnpro(model, name, values, most_states)
        for note in notes:
            warn(note)
    if out is None:
        print(text, end="")
    else:
        write_new(out, text.encode())
        tell(f"wrote {out}")


def _format(to: str | None, out: Path | None) -> str:
    named = _FORMATS.get(out.suffix.lower()) if out else None
    if to is None and out and not named:
        raise InputError(f"--out {out}: end the name in .yaml or .PNPRO, or give --to")
    chosen = to.lower() if to is not None else named or "yaml"
    if chosen not in _FORMATS.values():
        raise InputError(f"--to {to}: choose yaml or pnpro")
    if named not in (None, chosen):
        raise InputError(f"--to {to} and the name {out} disagree; change one")
    return chosen
