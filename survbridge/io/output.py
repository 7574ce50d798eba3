"""Writes files whole or not at all."""

from __future__ import annotations

import io
import os
import secrets
import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from survbridge.errors import InputError
from survbridge.results.printing import printable

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """Write beside the target and then rename, so that a failure leaves the old file as it was."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe
            Path(path).write_bytes(content)
            return
        target = Path(path).resolve()
        draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
        try:
            draft.write_bytes(content)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {os.fspath(path)!r}: {error.strerror}.") from None


def save_figure(figure: Any, path: str | os.PathLike[str]) -> None:
    """Save a Matplotlib figure in the format that the file's ending names."""
    ending = Path(path).suffix.lower().removeprefix(".")
    buffer = io.BytesIO()
    figure.savefig(buffer, format=ending, dpi=130)
    write_whole(path, buffer.getvalue())


def csv_text(table: pd.DataFrame) -> str:
    """Write a table as CSV in which no text cell is a formula to a spreadsheet."""

    def inert(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = printable(value)
        return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text

    if not isinstance(table.index, pd.RangeIndex):
        table = table.reset_index(allow_duplicates=True)
    safe = table.astype(object).map(inert).rename(columns=inert)
    return safe.to_csv(index=False, lineterminator="\n")
