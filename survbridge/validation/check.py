"""What a method declares so that it can be validated: the quantities, and how R gets them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from survbridge.bridge.unchecked import Unchecked as Unchecked
from survbridge.rsyntax.nodes import Node
from survbridge.validation.tolerances import CLOSED_FORM, Tolerance

MOST_CURVES = 8  # in one overlay
# What an R function returned, by name: arrays, Series, DataFrames, dicts, None or ``Unchecked``.
Values: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Quantity:
    """One of our numbers, vectors or matrices, under the name that the R function gives it.

    Labels are compared too where both sides have them, so values by row should be bare arrays.
    ``scale`` is the size below which a value is judged as if it were that size, such as the
    standard error of a coefficient near zero. For ``MONTE_CARLO`` it is the standard error.
    ``explain`` gets R's values and those of its tight rerun, if any. It returns the reason for a
    difference only if those values prove it, and else None; or ``Unchecked`` for a difference that
    proves nothing, such as between two searches that did not converge.
    """

    name: str
    value: Any
    tolerance: Tolerance = CLOSED_FORM
    scale: Any = 0.0
    explain: Callable[[Values, Values | None], str | Unchecked | None] | None = None


@dataclass(frozen=True, eq=False)
class Curve:
    """One line, as we and as R have it: each a pair of x and y."""

    label: str
    ours: tuple[Any, Any]
    reference: tuple[Any, Any]


@dataclass(frozen=True, eq=False)
class Overlay:
    """A plot for the report, with R's curves laid over ours. It must not show single rows."""

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    steps: bool = False


@dataclass(frozen=True, eq=False)
class Check:
    """How to validate one fit.

    ``reference_<script>(call, data, ...)`` in ``r_reference/<script>.R`` gets the fit's call (or
    ``call``), its raw columns, and ``options``. It never gets our estimates to start from.
    ``includes`` names other files of ``r_reference`` that it needs besides ``common.R``.

    ``objective`` is the value that our fit maximised. If it is set, the R function must return its
    own as ``.objective`` and take ``tight = TRUE``, with which it is rerun after a difference.
    ``baseline`` fits the model in lifelines, and returns pairs of our quantity and its value there.
    ``refusal`` says why R cannot repeat this fit at all.
    """

    script: str
    quantities: Sequence[Quantity]
    packages: Sequence[str] = ("survival",)
    includes: Sequence[str] = ()
    call: Node | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    objective: float | None = None
    baseline: Callable[[], Sequence[tuple[Quantity, Any]]] | None = None
    overlays: Callable[[Values], Sequence[Overlay]] | None = None
    notes: Sequence[str] = ()
    refusal: str | None = None
