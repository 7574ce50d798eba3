"""The translations of R's functions, by subject. Each module registers its rules on import."""

import importlib
import pkgutil


def load() -> None:
    """Register every rule."""
    importlib.import_module("survbridge.migrate.functions")
    importlib.import_module("survbridge.migrate.branching")
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
