"""The model matrix, with the columns, order and labels of R's ``model.matrix``."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from survbridge.arrays import Floats, Integers
from survbridge.errors import FormulaError, InputError, UnsupportedError
from survbridge.frame.bases import Basis, NamedColumns, orthonormal_polynomials
from survbridge.frame.evaluate import Value
from survbridge.frame.limits import check_matrix_size
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.penalties import Frailty, is_sparse, penalties_in
from survbridge.frame.surv import Surv
from survbridge.frame.terms import Term
from survbridge.frame.values import Coded, Factor, Logical, as_factor

_MAX_ORDERED_LEVELS = 95  # R refuses polynomial contrasts beyond this


@dataclass(frozen=True, eq=False)
class ModelMatrix:
    """``values`` is a new array in column order, which the caller may change.

    ``assign`` maps each term's label to the positions of its columns.
    """

    values: Floats
    names: list[str]
    assign: dict[str, Integers]


@dataclass(frozen=True, eq=False)
class Coding:
    """How one variable enters one term: ``full`` gives a factor a column for every level."""

    label: str
    value: Factor | Floats
    full: bool
    suffixes: Sequence[str] | None = None

    @property
    def width(self) -> int:
        if isinstance(self.value, Factor):
            return len(self.value.levels) - (not self.full)
        return self.value.shape[1]

    def names(self) -> list[str]:
        numbers = range(1, self.width + 1)
        if not isinstance(self.value, Factor):
            ends = self.suffixes or numbers
            return [self.label] if self.width == 1 else [f"{self.label}{k}" for k in ends]
        if self.value.ordered and not self.full:
            return [self.label + {1: ".L", 2: ".Q", 3: ".C"}.get(k, f"^{k}") for k in numbers]
        return [self.label + level for level in self.value.levels[not self.full :]]

    def column(self, k: int) -> Floats:
        if not isinstance(self.value, Factor):
            return self.value[:, k]
        if self.value.ordered and not self.full:
            scores = np.arange(float(len(self.value.levels)))
            return orthonormal_polynomials(scores, k + 1)(scores)[self.value.codes, k]
        return self.value.codes == k + (not self.full)


def model_matrix(frame: ModelFrame, *, baseline: bool = False) -> ModelMatrix:
    """Build the matrix of a frame, without ``strata()``, ``cluster()`` and a sparse frailty.

    ``baseline`` is for a model, such as Cox's, whose baseline takes the intercept's place:
    factors are coded as if there were an intercept, but it gets no column.
    """
    intercept = frame.terms.intercept and not baseline
    codings = term_codings(frame, frame.terms.intercept or baseline)
    widths = {term: math.prod(coding.width for coding in parts) for term, parts in codings.items()}
    if widths:
        widest = max(widths, key=widths.__getitem__)
        check_matrix_size(
            len(frame),
            intercept + sum(widths.values()),
            f"the term {':'.join(widest)}",
            " Is an ID, or a column of numbers read as text, used as a factor?",
        )
    values = np.empty((len(frame), intercept + sum(widths.values())), order="F")
    values[:, :intercept] = 1
    names = ["(Intercept)"] * intercept
    assign = {"(Intercept)": np.arange(1)} if intercept else {}
    for term, parts in codings.items():
        assign[":".join(term)] = np.arange(len(names), len(names) + widths[term])
        part_names = [coding.names() for coding in parts]
        # The first variable of an interaction varies fastest.
        for backwards in itertools.product(*(range(coding.width) for coding in reversed(parts))):
            picks, column = backwards[::-1], values[:, len(names)]
            names.append(":".join(texts[k] for texts, k in zip(part_names, picks, strict=True)))
            column[:] = parts[0].column(picks[0])
            for coding, k in zip(parts[1:], picks[1:], strict=True):
                with np.errstate(all="ignore"):
                    column *= coding.column(k)
            frame.require(np.isfinite(column), column, f"{names[-1]} must be finite")
    return ModelMatrix(values, names, assign)


def term_codings(frame: ModelFrame, intercept: bool) -> dict[Term, list[Coding]]:
    """Tell how each variable enters each term that has columns."""
    clusters = frame.terms.calling("cluster")
    specials = {*frame.terms.calling("strata"), *clusters}
    specials |= {label for label, value in frame.variables.items() if is_sparse(value)}
    penalised = penalties_in(frame.variables)
    earlier: list[set[str]] = []
    spans_constant = intercept
    codings: dict[Term, list[Coding]] = {}
    prepared: dict[str, Factor | Floats] = {}
    for term, labels in frame.terms.as_coded().items():
        if len(term) > 1 and any(label in clusters for label in term):
            raise FormulaError(f"cluster() cannot be part of an interaction: {':'.join(term)}.")
        if len(term) > 1 and any(label in penalised for label in term):
            raise UnsupportedError(
                f"A penalised term cannot be part of an interaction: {':'.join(term)}. Use ns(), "
                "or make a variable for each group and give each its own term."
            )
        if len(term) > 1 or term[0] not in specials:
            codings[term] = []
            for label in labels:
                if label not in prepared:
                    prepared[label] = _prepare(frame.variables[label], label)
                value = prepared[label]
                full = isinstance(value, Factor) and not (
                    spans_constant and _has_margin(term, label, earlier)
                )
                if label in frame.own_contrasts and not full:
                    raise UnsupportedError(
                        f"{label} has a 'contrasts' attribute in its R file, which is not "
                        f"supported. Write factor({label}) for R's default contrasts, or "
                        f'relevel(factor({label}, ordered = FALSE), ref = "...") to choose the '
                        "reference level."
                    )
                spans_constant |= isinstance(value, Factor)
                given = frame.variables[label]
                suffixes = given.names if isinstance(given, NamedColumns) else None
                codings[term].append(Coding(label, value, full, suffixes))
        earlier.append(set(term))
    return codings


def _has_margin(term: Term, label: str, earlier: Sequence[set[str]]) -> bool:
    """Tell whether ``term`` without ``label`` lies within an earlier term (Chambers and Hastie)."""
    margin = set(term) - {label}
    return not margin or any(margin <= other for other in earlier)


def _prepare(value: Value, label: str) -> Factor | Floats:
    if isinstance(value, Surv):
        raise FormulaError(f"{label} can only stand on the left of a formula.")
    if isinstance(value, Basis):
        return value.matrix
    if isinstance(value, Frailty):
        advice = " Leave out sparse = FALSE."
        check_matrix_size(len(value), len(value.levels), f"the term {label}", advice)
        return np.equal.outer(value.codes, np.arange(len(value.levels))).astype(float)
    if isinstance(value, Logical):
        return Factor(value.values.astype(np.intp), ("FALSE", "TRUE"))
    if not isinstance(value, Factor):
        return (value.values if isinstance(value, Coded) else value)[:, None]
    factor = as_factor(value)
    if len(factor.levels) < 2:
        only = f", {factor.levels[0]!r}," if factor.levels else ""
        raise InputError(f"{label} has only one level{only} so it cannot be a covariate.")
    if factor.ordered and len(factor.levels) > _MAX_ORDERED_LEVELS:
        raise InputError(f"{label} is ordered and has more than {_MAX_ORDERED_LEVELS} levels.")
    return factor
