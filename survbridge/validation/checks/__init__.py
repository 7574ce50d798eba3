"""What to compare for each method: ``check(fit, release)`` in ``<package>/<function>.py``."""

from __future__ import annotations

import importlib
from typing import Any

from survbridge.errors import InputError
from survbridge.results.base import Fit
from survbridge.validation.check import Check
from survbridge.validation.releases import Release


def check_of(fit: Any, release: Release) -> Check:
    """Return how to validate ``fit`` against one release of R's packages."""
    if not isinstance(fit, Fit):
        raise InputError(
            f"validate() takes the result of a fit or test, not {type(fit).__name__}. "
            "For a summary or a prediction, validate the fit that it came from."
        )
    package = type(fit).__module__.split(".")[1]
    module = importlib.import_module(f"{__name__}.{package}.{fit.call.function}")
    return module.check(fit, release)
