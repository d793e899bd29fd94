"""A table in Parquet."""

import io

import numpy as np

from tisvep.analysis.sources.table import Column, NoRows, Table, mixed_column, plain_value
from tisvep.errors import InputError


def read_parquet(raw: bytes, source: str) -> Table:
    try:
        import pyarrow as pa
        from pyarrow import parquet
    except ImportError as error:
        raise InputError("Parquet needs pyarrow: pip install pyarrow") from error
    try:
        content = parquet.ParquetFile(io.BytesIO(raw)).read(use_threads=False)
        columns = [
            Column.of_numbers(name, values.to_numpy().astype(float))
            if pa.types.is_floating(values.type) and not values.null_count
            else mixed_column(name, list(map(plain_value, values.to_pylist())))
            for name, values in zip(content.column_names, content.columns, strict=True)
        ]
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"{source}: not a readable Parquet file; export it again") from error
    if not content.num_rows or not columns:
        raise NoRows(f"{source}: no rows of data")
    return Table(source, columns, np.arange(content.num_rows) + 1)
