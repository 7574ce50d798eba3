"""Reads the formats that store each column's type: Parquet, R, SAS, SPSS and Stata."""

from __future__ import annotations

import io
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError
from survbridge.frame.names import FROM_FILE
from survbridge.io.options import Options, check_cells, pick, setting
from survbridge.rsyntax.deparse import number_text


def read_parquet(content: bytes, options: Options) -> pd.DataFrame:
    """Read a Parquet file."""
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    check_cells(file.metadata.num_rows, file.metadata.num_columns)
    frame = file.read().to_pandas(date_as_object=False)
    return frame.reset_index(drop=not any(frame.index.names))


def read_r(content: bytes, options: Options) -> pd.DataFrame:
    """Read the data frame of an ``.rds`` or ``.RData`` file, keeping its factors' levels."""
    import rdata

    def moments(seconds: float) -> Any:
        return lambda values, _: pd.to_datetime(_floats(values) * seconds, unit="s").to_numpy()

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": moments(86400), "POSIXct": moments(1)}
    with warnings.catch_warnings(action="ignore"):  # of classes, such as tibbles, that it passes by
        parsed = rdata.parser.parse_data(content)
        stored = rdata.conversion.convert(
            parsed, constructor_dict=classes, default_encoding=options.encoding or "utf-8"
        )
    objects = stored if isinstance(stored, dict) else {"data": stored}
    frames = {str(name): item for name, item in objects.items() if isinstance(item, pd.DataFrame)}
    frame = frames[pick(list(frames), options.sheet, "data frame")].reset_index(drop=True)
    return frame.rename(columns=str)


def _floats(values: Any) -> np.ndarray:
    floats = np.ma.filled(np.ma.asarray(values).astype(float), np.nan)
    return np.where(np.isnan(floats), np.nan, floats)  # R's NA is a NaN that signals


def read_statistical(content: bytes, kind: str, options: Options) -> pd.DataFrame:
    """Read SAS, SPSS or Stata. A column whose every value has a label becomes categorical."""
    import pyreadstat

    reader = getattr(pyreadstat, f"read_{kind}")
    settings = {"encoding": options.encoding} if options.encoding else {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"data.{kind}"
        path.write_bytes(content)
        _, outline = reader(str(path), metadataonly=True, **settings)
        check_cells(outline.number_rows or 0, outline.number_columns)
        try:
            frame, outline = reader(str(path), dates_as_pandas_datetime=True, **settings)
        except UnicodeError as error:
            hint = setting("encoding", "cp1252")
            raise InputError(f"The file's text is not UTF-8 ({error}). Try {hint}.") from None
    codes = {}
    for name, labels in outline.variable_value_labels.items() if options.labels else ():
        spelled = {
            c: {label, c if isinstance(c, str) else number_text(c)} for c, label in labels.items()
        }
        gaps = [code for code, words in spelled.items() if words.intersection(options.na)]
        frame[name] = frame[name].mask(frame[name].isin(gaps))
        found = set(frame[name].dropna())
        labels = {code: labels[code] for code in sorted(found & set(labels))}
        if found and found == set(labels) and len(set(labels.values())) == len(labels):
            frame[name] = pd.Categorical(frame[name].map(labels), list(labels.values()))
            codes[name] = {
                label: code if isinstance(code, str) else number_text(code)
                for code, label in labels.items()
            }
    frame.attrs[FROM_FILE] = codes
    return frame
