"""What a table that was read from a file tells the model frame about its columns."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NotRequired, TypedDict

# The key in ``DataFrame.attrs`` that marks such a table, and holds its ``FileNotes``.
FROM_FILE = "survbridge"


class FileNotes(TypedDict):
    """The dicts are keyed by column. pandas can save every part."""

    headers: list[str]  # of all the file's columns, read or not
    unread: NotRequired[list[str]]  # those of them that were not asked for
    file: NotRequired[str]  # a key of ``provenance.READINGS``
    codes: dict[str, dict[str, str]]  # the code of each label, as SPSS and Stata have them
    gaps: dict[str, str]  # a warning for when a fit leaves out the column's missing rows
    doubts: dict[str, str]  # a warning for when a fit uses the column as text or as a date-time
    units: dict[str, str]  # of a duration that is held as a number
    contrasts: list[str]  # the factors that have contrasts of their own in R
    reversed: dict[str, list[Any]]  # a status whose event reads as censoring: label, rows and sum


@dataclass(frozen=True)
class Origin:
    """What a file said of a factor: the code of each label, and whether R had contrasts for it.

    It is kept on the index of categories, which pandas hands on as it is in a merge or a rename,
    where ``attrs`` is lost or goes stale. New categories, and a saved table, have only ``attrs``.
    """

    codes: Mapping[str, str] = field(default_factory=dict)
    contrasts: bool = False

    def mark(self, categorical: Any) -> Any:
        """Attach this to a ``Categorical`` that has just been made, and return that."""
        categorical.categories._survbridge_origin = self
        return categorical

    @staticmethod
    def of(values: Any) -> Origin | None:
        categories = getattr(getattr(values, "dtype", None), "categories", None)
        return getattr(categories, "_survbridge_origin", None)


@dataclass(frozen=True)
class Unread:
    """Stands for a value of a file that cannot be read. ``cause`` is the error for its use."""

    cause: str

    def __repr__(self) -> str:
        return f"<unread: {self.cause}>"


def loose(name: str) -> str:
    """Reduce a header to what counts when it is matched: not case, spaces or their stand-ins."""
    return re.sub(r"[\s._]", "", unicodedata.normalize("NFKC", name).casefold())
