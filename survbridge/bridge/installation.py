"""Finds what is missing for the bridge, and says which command mends it."""

from __future__ import annotations

import importlib.util
import os
import shutil
from collections.abc import Sequence

_RPY2 = '"rpy2==3.6.6" "rpy2-rinterface==3.6.5" "rpy2-robjects==3.6.4"'
MISSING_LIFELINES = "lifelines is not installed. Install it with: python -m pip install lifelines"


def _has_apt() -> bool:
    return shutil.which("apt-get") is not None


def missing_r() -> str | None:
    """Say whether R is absent, without starting it."""
    if shutil.which("R") is None and not os.path.isdir(os.environ.get("R_HOME", "")):
        command = (
            "sudo apt-get install r-base-core r-base-dev libtirpc-dev r-cran-survival"
            if _has_apt()
            else "your system's package manager, or from r-project.org"
        )
        return f"R is not installed, or not on the PATH. Install it with: {command}"
    return None


def missing_rpy2() -> str | None:
    """Say whether rpy2 is absent, without loading it."""
    if importlib.util.find_spec("rpy2") is None:
        return f"rpy2 is not installed. Install it with: python -m pip install {_RPY2}"
    return None


def broken_rpy2(cause: str) -> str:
    """Describe an rpy2 that is installed but cannot load R."""
    return (
        f"rpy2 cannot load R ({cause}). Build it again for this R with: "
        f"python -m pip install --force-reinstall --no-cache-dir --no-deps {_RPY2}"
    )


def missing_packages(names: Sequence[str]) -> str:
    """Describe R packages that are not installed."""
    quoted = ", ".join(f'"{name}"' for name in names)
    command = f"Rscript -e 'install.packages(c({quoted}))'"
    if "interval" in names:  # it is not in Debian, and needs Icens from Bioconductor
        command = f"Rscript -e 'setRepositories(ind = 1:2); install.packages(c({quoted}))'"
    elif _has_apt():
        command = "sudo apt-get install " + " ".join(f"r-cran-{name.lower()}" for name in names)
    return f"R lacks the package {' and '.join(names)}. Install it with: {command}"
