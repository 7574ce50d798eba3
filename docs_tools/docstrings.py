"""Extensions of Griffe, which reads the docstrings for mkdocstrings."""

from __future__ import annotations

import inspect
import pkgutil
import re

import griffe

PAGE = re.compile(r"(`*)docs/([\w/-]+\.md(?:#[\w-]+)?)\1")


class ManualLinks(griffe.Extension):
    """Make a link of each page of the manual that a docstring names, so that it is checked too."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            obj.docstring.value = PAGE.sub(r"[docs/\2](../\2)", obj.docstring.value)


class PlainDefaults(griffe.Extension):
    """Show the value of a default that the source gives by a private name, as ``help`` does."""

    def on_function_instance(self, *, func: griffe.Function, **_: object) -> None:
        for parameter in func.parameters:
            if str(parameter.default).startswith("_") and "._" not in func.path:
                scope = func.path.removeprefix(f"{func.module.path}.")
                signature = inspect.signature(pkgutil.resolve_name(f"{func.module.path}:{scope}"))
                parameter.default = repr(signature.parameters[parameter.name].default)
