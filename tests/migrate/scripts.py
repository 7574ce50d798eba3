"""Runs R code and its translation side by side, without the cost of new processes."""

import contextlib
import io
import warnings

import numpy as np

from survbridge.migrate.snapshots import Leaf, judged, of_python, of_r, pairs
from survbridge.migrate.translation import translate
from survbridge.validation.tolerances import CLOSED_FORM
from survbridge.validation.worker import reference_file


def run(source, folder=None):
    """Return the variables that the translation of ``source`` leaves, and what it printed."""
    translation = translate(source, use_r=folder is not None)
    assert not translation.problems, translation.problems
    for name, content in translation.files.items():
        (folder / name).write_bytes(content)
    scope = {"__file__": str(folder / "script.py") if folder else ""}
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        exec(translation.python.replace("plt.show()", ""), scope)
    return scope, printed.getvalue()


def value_in_r(r, source):
    """Return the value of the variable ``result`` after R has run ``source``."""
    code = """{
        source(helpers, local = TRUE)
        scope <- new.env(parent = globalenv())
        eval(parse(text = script), scope)
        plain(scope$result)
    }"""
    return of_r(r(code, helpers=str(reference_file("migrate")), script=source))


def differences(ours, theirs, tolerance=CLOSED_FORM, names=True):
    """List how a Python value differs from R's, counting its names and shape too."""
    found = []
    for label, a, b in pairs("result", of_python(ours), theirs):
        row = judged(label, a, b, tolerance)
        if row.verdict != "agrees":
            found.append(
                f"{label}[{row.element}]: {row.value!r} and {row.reference_value!r} {row.note}"
            )
        elif (
            names
            and isinstance(a, Leaf)
            and (a.rows, a.columns, a.shape) != (b.rows, b.columns, b.shape)
        ):
            found.append(
                f"{label}: {(a.rows, a.columns, a.shape)} and {(b.rows, b.columns, b.shape)}"
            )
    return found
