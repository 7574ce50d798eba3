"""Reads a Parquet file."""

from __future__ import annotations

import io
import json
from typing import Any

import pandas as pd

from survbridge.errors import UnsupportedError
from survbridge.frame.names import FROM_FILE, Origin
from survbridge.io.options import Options, check_cells, check_table
from survbridge.io.stored import Column


def read_parquet(content: bytes, options: Options) -> tuple[list[Column], int]:
    """Return the columns and the number of rows. An index that pandas named comes first."""
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    length, names = file.metadata.num_rows, file.schema_arrow.names
    check_cells(length, file.metadata.num_columns)
    wanted = list(filter(options.wants, names))
    check_table(length, len(wanted))
    # Arrow picks columns by name, and the parts of a nested one by names with dots.
    by_name = len(set(names)) == len(names) == file.metadata.num_columns
    table, columns = file.read(wanted if by_name else None), []
    saved = json.loads((file.schema_arrow.metadata or {}).get(b"PANDAS_ATTRS", "{}"))
    notes = saved.get(FROM_FILE, {})
    index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    for counter in (item for item in index if isinstance(item, dict) and item["name"]):
        rows = pd.RangeIndex(counter["start"], counter["stop"], counter["step"])
        columns += [Column(str(counter["name"]), rows.to_numpy())] * (len(rows) == length)
    for place, name in sorted(enumerate(names), key=lambda pair: pair[1] not in index):
        if name in index and name.startswith("__index_level_"):
            continue
        if not options.wants(name):
            columns.append(Column(name, None))
            continue
        try:
            stored = table.select([name if by_name else place])
            columns.append(Column(name, _marked(_values(stored), name, notes)))
        except UnsupportedError as error:
            columns.append(Column.unread(name, length, error))
    return columns, length


def _marked(values: Any, name: str, notes: dict[str, Any]) -> Any:
    """Give a factor back what its first file said of it, if pandas saved our notes."""
    origin = Origin(notes.get("codes", {}).get(name, {}), name in notes.get("contrasts", ()))
    known = isinstance(values, pd.Categorical) and origin != Origin()
    return origin.mark(values) if known else values


def _values(table: Any) -> Any:
    import pyarrow as pa

    kind = table.schema.types[0]
    if outline := table.schema.pandas_metadata:  # it holds the dtypes that Arrow lacks
        table = table.replace_schema_metadata(_without_index(outline))
    try:
        values = table.to_pandas(date_as_object=False).iloc[:, 0]
        if pa.types.is_integer(kind) and values.dtype.kind == "f" and values.abs().max() >= 2**53:
            return pd.array(table.column(0).to_pylist())  # floats would merge long IDs
    except (pa.ArrowException, ValueError, TypeError, KeyError, OverflowError) as error:
        raise UnsupportedError(f"is of the type {kind}, which cannot be read ({error}).") from None
    return values.array


def _without_index(outline: dict[str, Any]) -> dict[str, str]:
    return {"pandas": json.dumps(outline | {"index_columns": [], "column_indexes": []})}
