"""An extension of Griffe, which reads the docstrings for mkdocstrings."""

from __future__ import annotations

import re

import griffe

PAGE = re.compile(r"(`*)docs/([\w/-]+\.md(?:#[\w-]+)?)\1")


class ManualLinks(griffe.Extension):
    """Make a link of each page of the manual that a docstring names, so that it is checked too."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            obj.docstring.value = PAGE.sub(r"[docs/\2](../\2)", obj.docstring.value)
