"""What the user of an accelerated test must be told: of kelvin, and of a far extrapolation."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from survbridge.arrays import Floats, Integers
from survbridge.errors import warn
from survbridge.frame.evaluate import Evaluator, Value
from survbridge.frame.laws import LAWS, THERMAL, ZERO_CELSIUS
from survbridge.frame.table import Table
from survbridge.frame.terms import Terms
from survbridge.frame.values import Coded, as_numbers
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Call, Node, is_call, variable_names, walk

_KELVIN_NAME = re.compile(r"(?i:.*kelvin.*|.*(temp|temperature|\bt)[ ._(\[]*(in.)?k[)\]]?`?)")


@dataclass(frozen=True, match_args=False)
class Frame(Protocol):
    """What is read here of a model frame, which itself checks its new rows with this module."""

    terms: Terms
    table: Table
    variables: Mapping[str, Value]
    kept: Integers | None


def laws_of(frame: Frame) -> dict[str, Call]:
    """Find the calls of a law on the data, also inside other terms."""
    nodes = (node for variable in frame.terms.variables.values() for node in walk(variable))
    return {deparse(n): n for n in nodes if is_call(n, *LAWS) and variable_names(n)}


def stresses_of(frame: Frame) -> dict[str, Node]:
    """Return the laws of a model, and then its other numeric covariates, such as ``log(volts)``."""
    found: dict[str, Node] = dict(laws_of(frame))
    for label in (label for term in frame.terms.terms for label in term):
        node = frame.terms.variables[label]
        is_taken = is_call(node, "cluster") or any(is_call(n, *LAWS) for n in walk(node))
        if isinstance(frame.variables[label], np.ndarray | Coded) and not is_taken:
            found[label] = node
    return found


def as_measured(stress: Node) -> Node:
    """Return a stress in the user's unit: the argument of a law or of a logarithm."""
    return stress.values[0] if is_call(stress, *LAWS, "log", "log2", "log10") else stress


def values_of(frame: Frame, node: Node) -> Floats:
    """Evaluate part of a term on the rows in use."""
    with np.errstate(all="ignore"):
        vector = Evaluator(frame.table.columns, frame.table.dated).vector(node)
    values = as_numbers(vector, deparse(node))
    return values if frame.kept is None else values[frame.kept]


def check_kelvin(frame: Frame, fitted: Frame | None = None) -> None:
    """Warn of temperatures that seem to be in kelvin, in a fit or in new rows for ``fitted``.

    Some tests do run at 400 °C, so size alone is no sign. Round Celsius values plus 273 are one.
    """
    for label, law in laws_of(frame).items():
        if law.name not in THERMAL:
            continue
        levels, name = np.unique(values_of(frame, law.values[0])), deparse(law.values[0])
        if fitted is None:
            suspect = len(levels) > 1
        else:
            suspect = values_of(fitted, law.values[0]).max() < ZERO_CELSIUS - 1
        if not len(levels) or levels[0] < 200:
            continue
        ends_in_15 = np.allclose(levels % 1, ZERO_CELSIUS % 1, rtol=0, atol=1e-4)
        named = fitted is None and _KELVIN_NAME.fullmatch(name)
        if suspect and (named or ends_in_15 or (levels[0] >= 273 and (levels % 5 == 3).all())):
            advice = f"write {law.name}({name} - 273.15)" if fitted is None else "subtract 273.15"
            warn(
                f"{label} takes degrees Celsius, but values such as {levels[0]:g} look like "
                f"kelvin. If they are, {advice}."
            )


def extrapolation(fitted: Frame, new: Frame, what: str = "the new data") -> str | None:
    """Say where ``new`` is further outside the tested range of a stress than that range is wide."""
    notes = []
    for label, stress in stresses_of(fitted).items():
        if not set(variable_names(stress)) <= set(new.table.columns):
            continue
        tested, asked = (
            as_numbers(f.variables[label], label) if label in f.variables else values_of(f, stress)
            for f in (fitted, new)
        )
        width = np.ptp(tested)
        beyond = np.maximum(tested.min() - asked, asked - tested.max())
        if width > 0 and (far := np.flatnonzero(beyond > width * (1 + 1e-9))).size:
            measured, k = as_measured(stress), far[np.argmax(beyond[far])]
            levels, row = values_of(fitted, measured), k if new.kept is None else new.kept[k]
            notes.append(
                f"{deparse(measured)} = {values_of(new, measured)[k]:g} (row {row + 1} of {what}) "
                f"is far outside the tested stresses, {levels.min():g} to {levels.max():g}."
            )
    if not notes:
        return None
    return (
        f"{' '.join(notes)} Such an extrapolation holds only if the law and the way of failing "
        "stay the same, and the limits do not allow for a change in either."
    )


def check_new_stresses(fitted: Frame, new: Frame) -> None:
    """Warn of doubtful stresses in new rows. A model with no law is no accelerated test."""
    if laws_of(fitted):
        check_kelvin(new, fitted)
        if note := extrapolation(fitted, new):
            warn(note)
