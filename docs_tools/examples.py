"""Runs the examples of a page: for the tests, and to draw the manual's pictures.

``python -m docs_tools.examples`` draws those of the README and the tutorials again. It needs R.
"""

from __future__ import annotations

import contextlib
import doctest
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PIL import Image

ROOT = Path(__file__).parents[1]
ILLUSTRATED = [ROOT / "README.md", *sorted((ROOT / "docs" / "tutorials").glob("*.md"))]
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
BLOCK = re.compile(r"^```(\w+)(?: (\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page: Path) -> list[tuple[str, str, str]]:
    """Return the language, file name and text of each block of code."""
    return BLOCK.findall(page.read_text("utf-8"))


def pictures(page: Path) -> list[Path]:
    """Return the pictures that a page shows."""
    return [page.parent / name for name in re.findall(r"\]\((\S+\.png)\)", page.read_text("utf-8"))]


def run(page: Path, r: Callable[[str], object] | None = None) -> None:
    """Run the blocks of a page in order, in one namespace and in the current folder.

    A block whose fence gives a file name after its language is written to that file. `text` is
    for output, and `console` for commands that install or benchmark, which cannot run from here.
    """
    namespace: dict[str, Any] = {}
    for language, file_name, text in blocks(page):
        if file_name:
            Path(file_name).write_text(text, "utf-8")
        elif language == "python":
            exec(compile(text, str(page), "exec"), namespace)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(text, namespace, page.name, str(page), 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            namespace = test.globs
        elif language == "sh":
            path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
            done = subprocess.run(
                ["sh", "-ec", text], env=os.environ | {"PATH": path}, capture_output=True, text=True
            )
            assert done.returncode == 0, text + done.stdout + done.stderr
        elif language == "r" and r:
            r(f"invisible(capture.output(local({{\n{text}\n}}))); NULL")
        else:
            assert language in ("text", "console"), f"{page.name} has a {language} block"


def draw(page: Path) -> None:
    """Replace each picture of a page by the file of that name which its examples write."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        run(page)
        for picture in pictures(page):
            with Image.open(picture.name) as image:
                # A palette makes the file a third of the size.
                small = image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
            small.save(picture, optimize=True)


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "Agg"
    for page in [Path(name).resolve() for name in sys.argv[1:]] or ILLUSTRATED:
        draw(page)
