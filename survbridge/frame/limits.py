"""Limits on formulas and model matrices, far above real use, that stop an accident early."""

from survbridge.errors import InputError

MAX_FORMULA_LENGTH = 100_000
MAX_VARIABLE_DEPTH = 150
MAX_TERMS = 5_000
MAX_COLUMNS = 5_000
MAX_CELLS = 500_000_000  # 4 GB of doubles


def check_matrix_size(rows: int, columns: int, cause: str, advice: str = "") -> None:
    """Refuse a model matrix that is too large, before it is allocated."""
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"Because of {cause}, the model matrix would have {rows:,} rows and {columns:,} "
            f"columns. The limits are {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells.{advice}"
        )


def check_groups(count: int, cause: str, cells: int = 0) -> None:
    """Refuse more groups than any analysis has, or so many that their ``cells`` would not fit."""
    if count > MAX_COLUMNS or cells > MAX_CELLS:
        raise InputError(f"{cause} gives {count:,} groups. Is it an ID or a measurement?")
