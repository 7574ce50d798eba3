"""Gets a file's bytes, unpacks them, and tells their format."""

from __future__ import annotations

import bz2
import contextlib
import gzip
import io
import lzma
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from survbridge.errors import InputError, SurvbridgeError, UnsupportedError
from survbridge.io.options import MAX_FILE_BYTES, check_memory, check_size

TITLES = {
    "sav": "SPSS", "por": "SPSS", "dta": "Stata", "xport": "SAS transport", "sas7bdat": "SAS",
    "parquet": "Parquet",
}  # fmt: skip
_SAS = rb"\0{12}\xc2\xea\x81"
_SIGNATURES = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "workbook",
    rb"PAR1[\0-\x1f]": "parquet",
    rb"\$FL[23]": "sav",
    rb".{40}ASCII SPSS PORT FILE": "por",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\0\x01]": "dta",
    rb"HEADER RECORD\*{7}LIB": "xport",
    _SAS + rb"\x60": "sas7bdat",
    rb"RD[XAB][23]\r?\n|X\n\0\0|B\n[\x02\x03]\0|A\r?\n[23]\r?\n[0-9]{6}\r?\n[0-9]{6}\r?\n": "R",
}
_ENDINGS = {".dta": "dta", ".por": "por", ".rds": "R", ".rda": "R", ".rdata": "R"}
_REFUSED = {
    _SAS + rb"\x63": "a SAS catalog, which holds formats and no data. Give the .sas7bdat file",
    rb"\*\*COMPRESSED\*\*|LIB CONTROL ": "from PROC CPORT, which only SAS reads. Export as XPORT",
    rb".{8}ENCRYPTEDSAV": "an SPSS file with a password. Save it without one",
    rb"ARROW1\0\0|FEA1\0": "in Feather format. Read it with pandas, and pass the data frame",
    rb"RD[XAB]1\n": "a workspace of R before 1.4. Load it in R, and save it again",
    rb"%PDF-": "a PDF document, and not a table",
}


def _unzstd(file: io.BytesIO) -> Any:
    import pyarrow

    return pyarrow.input_stream(file, compression="zstd")


_PACKINGS = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
    rb"\x28\xb5\x2f\xfd": _unzstd,
}


def _match(table: dict[bytes, Any], content: bytes) -> Any:
    return next((v for start, v in table.items() if re.match(start, content, re.DOTALL)), None)


def load(path: Any) -> tuple[bytes, str]:
    """Return the unpacked bytes of a named or open file, and its format."""
    return unpacked(stored_bytes(path), "" if hasattr(path, "read") else Path(path).name)


def stored_bytes(path: Any) -> bytes:
    """Return the bytes of a named or open file."""
    if not isinstance(path, str | os.PathLike) and not hasattr(path, "read"):
        raise InputError(f"path must be a file's name or a file, not {type(path).__name__}.")
    try:
        if hasattr(path, "read"):
            return _read_limited(path)
        named = Path(path).expanduser()
        check_size(size := named.stat().st_size)
        check_memory(size, "the file")
        with named.open("rb") as file:
            return _read_limited(file)
    except (OSError, ValueError) as error:
        if isinstance(error, SurvbridgeError):
            raise
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {str(path)!r}: {cause}.") from None


def unpacked(content: bytes, name: str) -> tuple[bytes, str]:
    """Return a file's bytes unpacked, and its format."""
    if unpack := _match(_PACKINGS, content):
        with parsing("compressed"):
            content = _read_limited(unpack(io.BytesIO(content)))
    if what := _match(_REFUSED, content):
        raise UnsupportedError(f"The file is {what}.")
    kind = _match(_SIGNATURES, content)
    if kind is None and content.startswith(b"version https://git-lfs"):
        raise InputError("The file is only Git LFS's pointer to the data. Run git lfs pull.")
    return content, kind or _ENDINGS.get(Path(name).suffix.lower(), "text")


def _read_limited(file: Any) -> bytes:
    whole = io.BytesIO()  # which grows in place, and hands its bytes over without a copy
    while whole.tell() <= MAX_FILE_BYTES and (part := file.read(2**20)):
        whole.write(part.encode() if isinstance(part, str) else part)
    check_size(whole.tell())
    return whole.getvalue()


@contextlib.contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Report a parser's failure. What a sound file may hold is refused before, by its name."""
    title = TITLES.get(kind, kind)
    try:
        yield
    except (SurvbridgeError, KeyboardInterrupt, SystemExit):
        raise
    except MemoryError:
        raise InputError(f"The {title} file does not fit in the memory.") from None
    except BaseException as error:  # each library has its own, and Rust's panic is no Exception
        cause = str(error)[:200].rstrip(".") or type(error).__name__
        if re.search("password|encrypt", cause, re.IGNORECASE):
            raise UnsupportedError(f"The {title} file has a password. Save it without.") from None
        if re.search("not supported|unsupported", cause, re.IGNORECASE) and "Invalid" not in cause:
            raise UnsupportedError(f"The {title} file cannot be read: {cause}.") from None
        raise InputError(f"Cannot read the file. The {title} file is damaged: {cause}.") from None
