"""The errors and warnings that survbridge raises."""

from __future__ import annotations

import difflib
import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep


class SurvbridgeError(Exception):
    """Base of every error that survbridge raises on purpose."""


class InputError(SurvbridgeError, ValueError):
    """The data or an argument cannot be used."""


class FormulaError(InputError):
    """R source text, such as a formula, cannot be parsed or evaluated."""


class UnsupportedError(InputError):
    """An option or function that survbridge does not have was asked for."""


class RError(SurvbridgeError):
    """The R worker crashed, quit or ran out of time."""


class RUnavailableError(RError):
    """R, an R package or rpy2 is missing. The message gives the command that mends it."""


class SurvbridgeWarning(UserWarning):
    """Base of every warning that survbridge gives."""


class ConvergenceWarning(SurvbridgeWarning):
    """A fit did not converge, or an estimate may be infinite."""


def warn(message: str, category: type[SurvbridgeWarning] = SurvbridgeWarning) -> None:
    """Give a warning that points at the caller's line, however deep in the package it arises."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def suggest(word: str, known: Iterable[str]) -> str:
    """Return `` Did you mean 'x'?`` for the nearest known word, or nothing if none is near."""
    folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), folded, n=1)
    return f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""


def listing(items: Iterable[object], most: int = 12) -> str:
    """Quote the first few items for a message."""
    items = list(items)
    shown = ", ".join(repr(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"
