"""Limits on formulas and model matrices, far above real use, that stop an accident early."""

import contextlib

from survbridge.errors import InputError

MAX_FORMULA_LENGTH = 100_000
MAX_VARIABLE_DEPTH = 150
MAX_TERMS = 5_000
MAX_COLUMNS = 5_000
MAX_CELLS = 500_000_000  # 4 GB of doubles
_ALWAYS_FITS = 100_000_000  # bytes, below which the system is not asked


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


def check_expansion(rows: int, columns: int, cause: str, advice: str = "") -> None:
    """Refuse a table that ``cause`` would expand beyond the memory, before it is allocated.

    ``columns`` counts the numbers that are held at once for each row, working copies included.
    """
    needed, limit = 8 * int(rows) * int(columns), 8 * MAX_CELLS
    if needed > _ALWAYS_FITS:
        limit = min(limit, free_memory() or limit)
    if needed > limit:
        raise InputError(
            f"{cause} would make {int(rows):,} rows, which need about {needed / 1e9:,.1f} GB. "
            f"The limit is {limit / 1e9:.1f} GB"
            f"{', the memory that is free' * (limit < 8 * MAX_CELLS)}.{advice}"
        )


def check_working_memory(function: str, rows: int, bytes_per_row: int) -> None:
    """Refuse a fit that is sure to exhaust the memory. ``bytes_per_row`` is the least it needs."""
    if free := lacking_memory(needed := rows * bytes_per_row):
        raise InputError(
            f"{function}() on {rows:,} rows needs at least {needed / 1e9:,.1f} GB more, but only "
            f"{free / 1e9:.1f} GB of memory are free. Use fewer rows, or a larger machine."
        )


def lacking_memory(needed: int) -> int | None:
    """Return the bytes that are free if they are known to be fewer than ``needed``."""
    free = free_memory() if needed > _ALWAYS_FITS else None
    return free if free is not None and free < needed else None


def free_memory() -> int | None:
    """Return the bytes that Linux, a container and ``ulimit`` still offer, or None if unknown."""
    found = []
    with contextlib.suppress(OSError, ValueError, IndexError):
        found.append(sum(1024 * _field("/proc/meminfo", k) for k in ("MemAvailable:", "SwapFree:")))
    with contextlib.suppress(OSError, ValueError, IndexError):  # without a limit, it says "max"
        # The rest of a container's use is cached files, which give way.
        used = _field("/sys/fs/cgroup/memory.stat", "anon ")
        found.append(max(int(_read("/sys/fs/cgroup/memory.max")) - used, 1))
    for limit, use in (("Max address space", "VmSize:"), ("Max data size", "VmData:")):
        with contextlib.suppress(OSError, ValueError, IndexError):  # or it says "unlimited"
            used = 1024 * _field("/proc/self/status", use)
            found.append(max(_field("/proc/self/limits", limit) - used, 1))
    return min(found, default=None)


def _field(path: str, name: str) -> int:
    return int(_read(path).split(name)[1].split()[0])


def _read(path: str) -> str:
    with open(path, encoding="latin-1") as file:
        return file.read()
