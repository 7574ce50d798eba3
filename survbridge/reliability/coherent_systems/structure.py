"""The structure function of a system, as a table over all states of its components."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from survbridge.arrays import Mask
from survbridge.errors import FormulaError, InputError, listing
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse

MAX_COMPONENTS = 20


def read_path_sets(sets: Any) -> list[list[Any]]:
    """Return the sets as lists, of component numbers or of component names."""

    def items(values: Any, what: str) -> list[Any]:
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"{what} must be a list, as in [[1, 2], [1, 3]], not {values!r}.")
        if not (found := list(values)):
            raise InputError(f"{what} is empty.")
        return found

    paths = [items(path, f"Path set {k}") for k, path in enumerate(items(sets, "sets"), 1)]
    labels = [label for path in paths for label in path]
    if all(isinstance(label, str) for label in labels):
        return [sorted(set(map(str, path))) for path in paths]
    for label in labels:
        if not isinstance(label, numbers.Integral) or isinstance(label, bool) or int(label) < 0:
            raise InputError(
                f"Components must be all names or all whole numbers from 1, not {label!r}."
            )
    return [sorted(set(map(int, path))) for path in paths]


def signature_of_paths(paths: Sequence[Sequence[Any]]) -> list[Fraction]:
    """Return the signature of a system that works while all of some path set does."""
    labels = _components(label for path in paths for label in path)
    works = np.zeros(2 ** len(labels), dtype=bool)
    bits = {label: 2**place for place, label in enumerate(labels)}
    works[[sum(bits[label] for label in path) for path in paths]] = True
    for bit in bits.values():
        halves = works.reshape(-1, 2, bit)
        halves[:, 1] |= halves[:, 0]
    return _signature(works, labels)


def signature_of_expression(lifetime: nodes.Node) -> list[Fraction]:
    """Return the signature of a lifetime written with ``min``, ``max`` and ``at_least``."""
    labels = _components(nodes.variable_names(lifetime))
    states = np.arange(2 ** len(labels), dtype=np.uint32)
    working = {label: states & 2**place > 0 for place, label in enumerate(labels)}

    def combine(node: nodes.Node, children: list[Any]) -> Any:
        if isinstance(node, nodes.Name):
            return working.get(node.id)
        if not isinstance(node, nodes.Call):
            return None
        parts = children[1 + (node.name == "at_least") :]
        needed = _needed(node, len(parts))
        if any(part is None for part in parts):
            raise FormulaError(f"{deparse(node)} holds something that is not a component.")
        return sum(parts, np.zeros(len(states), np.min_scalar_type(len(parts)))) >= needed

    works = nodes.fold(lifetime, combine)
    if works is None:
        raise FormulaError(f"{deparse(lifetime)} names no component.")
    return _signature(works, labels)


def _needed(node: nodes.Call, parts: int) -> int:
    """Return how many of its parts a call needs to work."""
    known = isinstance(node.function, nodes.Name) and node.name in ("min", "max", "at_least", "(")
    if not known or not parts or any(argument.name for argument in node.arguments):
        raise FormulaError(
            "A structure is made of min(...), max(...) and at_least(r, ...) of components, "
            f"not {deparse(node)}."
        )
    if node.name != "at_least":
        return parts if node.name == "min" else 1
    first = node.values[0]
    if not isinstance(first, nodes.Number) or first.value not in range(1, parts + 1):
        raise FormulaError(f"{deparse(node)} must start with a whole number from 1 to {parts}.")
    return int(first.value)


def _components(labels: Iterable[Any]) -> list[Any]:
    found = sorted(set(labels))
    if len(found) > MAX_COMPONENTS:
        raise InputError(
            f"The structure has {len(found)} components, but its signature can be found for at "
            f"most {MAX_COMPONENTS}, because every state is listed. Use System.from_signature()."
        )
    numbered = [re.fullmatch(r"(X?)(\d{1,9})", str(label)) for label in found]
    if found and all(numbered):
        present = {int(match[2]) for match in numbered if match}
        gap = min(set(range(1, len(found) + 2)) - present)
        if gap < max(present):
            raise InputError(
                f"Component {gap} is irrelevant: the numbers run to {max(present)}, but it appears "
                "nowhere. Every component of a coherent system matters."
            )
    return found


def _signature(works: Mask, labels: Sequence[Any]) -> list[Fraction]:
    """Count the working states of each size. Bit i of a state is set if component i works."""
    halves = (works.reshape(-1, 2, 2**place) for place in range(len(labels)))
    idle = [name for name, h in zip(labels, halves, strict=True) if (h[:, 0] == h[:, 1]).all()]
    if idle:
        raise InputError(
            f"Component {listing(idle)} is irrelevant: whether the system works never depends on "
            "it. Every component of a coherent system matters."
        )
    k = len(labels)
    counts = np.bincount(np.bitwise_count(np.flatnonzero(works)), minlength=k + 1)
    survives = [Fraction(int(counts[k - lost]), math.comb(k, lost)) for lost in range(k + 1)]
    return [survives[lost] - survives[lost + 1] for lost in range(k)]
