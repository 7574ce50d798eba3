"""Survival and reliability analysis that gives R's numbers and proves it.

The public interface is the names that ``__init__.pyi`` lists, and the ``__all__`` of the modules
among them. Each loads on first use, so that importing the package is quick.
"""

import lazy_loader as _lazy_loader

from survbridge._version import __version__ as __version__

_load, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "sklearn":  # not in __all__, since a plain installation cannot import it
        from importlib import import_module

        return import_module(f"{__name__}.sklearn")
    if name not in __all__ and not name.startswith("_"):
        from survbridge.declarations.unported import refuse

        refuse(name)
    return _load(name)
