"""Loads a library that a plain installation leaves out."""

from __future__ import annotations

import importlib
from types import ModuleType

from survbridge.errors import SurvbridgeError


class MissingExtraError(SurvbridgeError, ImportError):
    """An optional library is not installed. The message has the command that installs it."""


def require(module: str, package: str, extra: str, purpose: str) -> ModuleType:
    """Import ``module``, which pip knows as ``package`` and our ``extra`` brings."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or module).partition(".")[0] != module.partition(".")[0]:
            raise  # it is installed, and lacks something itself
        raise MissingExtraError(
            f"{purpose} needs {package}, which is not installed. Install it with: "
            f"python -m pip install {package}\n"
            f'In the folder of survbridge, python -m pip install ".[{extra}]" brings it too.',
            name=module,
        ) from None
