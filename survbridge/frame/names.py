"""What a table that was read from a file tells the model frame about its columns."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from typing import TypedDict

# The key in ``DataFrame.attrs`` that marks such a table, and holds its ``FileNotes``.
FROM_FILE = "survbridge"


class FileNotes(TypedDict):
    """All but ``headers`` are keyed by column. They are plain values, which pandas can save."""

    headers: list[str]  # of all the file's columns, read or not
    codes: dict[str, dict[str, str]]  # the code of each label, as SPSS and Stata have them
    gaps: dict[str, str]  # a warning for when a fit leaves out the column's missing rows
    doubts: dict[str, str]  # a warning for when a fit uses the column as text or as a date-time
    units: dict[str, str]  # of a duration that is held as a number


@dataclass(frozen=True)
class Unread:
    """Stands for a value of a file that cannot be read. ``cause`` is the error for its use."""

    cause: str

    def __repr__(self) -> str:
        return f"<unread: {self.cause}>"


def loose(name: str) -> str:
    """Reduce a header to what counts when it is matched: not case, spaces or their stand-ins."""
    return re.sub(r"[\s._]", "", unicodedata.normalize("NFKC", name).casefold())
