"""The constants of R's serialization format, version 2, in which values travel both ways."""

from __future__ import annotations

# Big-endian binary; then the format's version, the R that wrote it, and the oldest that reads it.
HEADER = b"X\n" + bytes([0, 0, 0, 2, 0, 4, 2, 0, 0, 2, 3, 0])
SYMBOL, CELL, CALL, STRING, LOGICAL, INTEGER, DOUBLE, STRINGS, LIST = 1, 2, 6, 9, 10, 13, 14, 16, 19
NULL = 254
NA_INTEGER = -(2**31)
