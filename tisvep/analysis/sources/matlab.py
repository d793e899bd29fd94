"""The variables of a MATLAB file, as columns."""

import io
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.io import loadmat

from tisvep.analysis.sources.table import Column, Table, fold, mixed_column, plain_value
from tisvep.errors import InputError, hint

_SAVE = "save('times.mat', '-v7')"
_OBJECTS = "a MATLAB table, string or datetime cannot be read: use writetable to save it as CSV"


def read_matlab(raw: bytes, source: str, names: Sequence[str]) -> Table:
    """A vector is a column, a struct's field is `s.field`, and a matrix's columns are `m.1`, `m.2`."""
    if raw.startswith(b"MATLAB 7.3"):
        raise InputError(f"{source}: a v7.3 MAT-file, which is HDF5; in MATLAB, load it and {_SAVE}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            content = loadmat(io.BytesIO(raw), simplify_cells=True)
    except Exception as error:  # Damage surfaces as any error of zlib, of NumPy or of SciPy.
        raise InputError(f"{source}: not a readable MAT-file; in MATLAB, {_SAVE}") from error
    variables = {name: value for name, value in content.items() if not name.startswith("__")}
    found = [pair for name, value in variables.items() for pair in _columns(name, value)]
    if not found:
        raise InputError(f"{source}: no vector or matrix of numbers; {_OBJECTS}")
    if len(variables) == 1 and all(name.isdecimal() for name in names) and found[0][0].name.endswith(".1"):
        numbered = [replace(column, name=str(at)) for at, (column, _) in enumerate(found, 1)]
        return Table(source, numbered, np.arange(found[0][1]) + 1, named=False)
    lengths = {fold(column.name): rows for column, rows in found}
    if unknown := [name for name in names if fold(name) not in lengths]:
        cure = hint(unknown[0], (column.name for column, _ in found))
        objects = f" ({_OBJECTS})" if "__function_workspace__" in content else ""
        raise InputError(f"{source}: no variable '{unknown[0]}' that can be read; {cure}{objects}")
    wanted = {name: lengths[fold(name)] for name in names}
    wanted = wanted or {column.name: rows for column, rows in found if rows > 1} or {"": 1}
    if len(set(wanted.values())) > 1:
        sizes = ", ".join(f"{name} has {rows:,}" for name, rows in wanted.items())
        cure = "each needs one value for every sample" if names else "name the times with --column"
        raise InputError(f"{source}: the variables differ in length ({sizes}); {cure}")
    length = max(wanted.values())
    table = Table(source, [column for column, rows in found if rows == length], np.arange(length) + 1)
    if others := [column.name for column, rows in found if rows not in (1, length)]:
        table.aside(f"not used, being of another length: {', '.join(others)}")
    return table


def _columns(name: str, value: Any) -> Iterator[tuple[Column, int]]:
    """Each with its length."""
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _columns(f"{name}.{field}", inner)
    elif isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
        for field in value[0]:
            yield from _columns(f"{name}.{field}", np.fromiter((each.get(field) for each in value), object))
    elif isinstance(value, np.ndarray | int | float) and (array := np.atleast_1d(value)).size:
        if array.ndim == 2:
            for at, vector in enumerate(array.T, 1):
                yield from _columns(f"{name}.{at}", vector)
        elif array.ndim == 1 and array.dtype.kind in "biuf":
            yield Column.of_numbers(name, array.astype(float)), len(array)
        elif array.ndim == 1 and array.dtype.kind in "UO":
            cells = [None if isinstance(cell, np.ndarray) and not cell.size else cell for cell in array]
            yield mixed_column(name, list(map(plain_value, cells))), len(array)
