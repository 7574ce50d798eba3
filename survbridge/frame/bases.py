"""The formula functions that make several columns, and remember how to make them for new data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from survbridge.arrays import Floats
from survbridge.errors import FormulaError
from survbridge.frame.limits import check_matrix_size
from survbridge.frame.values import Logical, Vector, as_numbers

Recipe = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Basis:
    """A matrix of columns, and the recipe that gives the same columns at other values."""

    matrix: Floats
    recipe: Recipe

    def __len__(self) -> int:
        return len(self.matrix)

    def __getitem__(self, rows: Any) -> Basis:
        return replace(self, matrix=self.matrix[rows])


def _values(x: Vector, function: str) -> Floats:
    values = as_numbers(x, f"The first argument of {function}()")
    if np.isinf(values).any() or np.isnan(values).all():
        raise FormulaError(f"{function}() needs finite values.")
    return values


def poly(x: Vector, degree: int = 1, *, raw: bool = False) -> Basis:
    """Orthonormal polynomials, by the three-term recurrence (Kennedy and Gentle, 1980)."""
    values = _values(x, "poly")
    if degree < 1:
        raise FormulaError("The degree of poly() must be at least 1.")
    check_matrix_size(len(values), degree, "poly()")
    if raw:
        return Basis(_powers(values, degree), partial(_powers, degree=degree))
    if np.isnan(values).any():
        row = int(np.argmax(np.isnan(values))) + 1
        raise FormulaError(f"As in R, poly() does not allow missing values; row {row} is one.")
    if degree >= len(np.unique(values)):
        raise FormulaError("The degree of poly() must be less than the number of distinct values.")
    recipe = orthonormal_polynomials(values, degree)
    return Basis(recipe(values), recipe)


def _powers(values: Floats, degree: int) -> Floats:
    return values[:, None] ** np.arange(1, degree + 1)


def orthonormal_polynomials(values: Floats, degree: int) -> Recipe:
    """Return the polynomials of degree 1 and up that are orthonormal over ``values``."""
    centre = values.mean()
    x = values - centre
    columns = np.full((degree + 1, len(x)), len(x) ** -0.5)
    shifts, norms = np.zeros(degree), np.zeros(degree)
    for k in range(degree):
        following = x * columns[k]
        shifts[k] = following @ columns[k]
        for _ in range(2):  # the second pass removes what rounding left of the lower degrees
            following -= (columns[: k + 1] @ following) @ columns[: k + 1]
        norms[k] = np.linalg.norm(following)
        columns[k + 1] = following / norms[k]
    return partial(_recurrence, centre=centre, constant=len(x) ** -0.5, shifts=shifts, norms=norms)


def _recurrence(
    values: Floats, centre: float, constant: float, shifts: Floats, norms: Floats
) -> Floats:
    x = values - centre
    columns = [np.zeros(len(x)), np.full(len(x), constant)]
    for shift, before, norm in zip(shifts, [0, *norms], norms, strict=False):
        columns.append(((x - shift) * columns[-1] - before * columns[-2]) / norm)
    return np.column_stack(columns[2:])


def ns(
    x: Vector,
    df: int | None = None,
    knots: Vector | None = None,
    intercept: bool = False,
    Boundary_knots: Vector | None = None,
) -> Basis:
    """Natural cubic splines: the B-splines whose second derivative is zero at both boundaries."""
    values = _values(x, "ns")
    present = values[~np.isnan(values)]
    boundary = np.array([present.min(), present.max()])
    if Boundary_knots is not None:
        boundary = np.sort(as_numbers(Boundary_knots, "Boundary.knots"))
    if len(boundary) != 2 or not np.isfinite(boundary).all() or boundary[0] == boundary[1]:
        raise FormulaError("ns() needs two different, finite boundary knots.")
    inner = np.empty(0) if knots is None else np.sort(as_numbers(knots, "knots"))
    if knots is None and df is not None:
        inside = present[(present >= boundary[0]) & (present <= boundary[1])]
        if df < 1 + intercept or not len(inside):
            raise FormulaError(f"ns() needs df >= {1 + intercept} and values inside its boundary.")
        check_matrix_size(max(len(values), df), df, "ns()")
        inner = np.quantile(inside, np.linspace(0, 1, df + 1 - intercept)[1:-1])
    if not ((inner > boundary[0]) & (inner < boundary[1])).all():
        raise FormulaError(
            "A knot of ns() is not inside the boundary knots, as when many values are tied at one "
            "end. Lower df, or give the knots."
        )
    recipe = partial(_natural_splines, inner=inner, boundary=boundary, intercept=intercept)
    return Basis(recipe(values), recipe)


def _natural_splines(values: Floats, inner: Floats, boundary: Floats, intercept: bool) -> Floats:
    from scipy.interpolate import BSpline

    knots = np.concatenate([[boundary[0]] * 4, inner, [boundary[1]] * 4])
    splines = np.eye(len(knots) - 4)[:, 0 if intercept else 1 :]
    curvature = BSpline(knots, splines, 3)(boundary, nu=2)
    natural = BSpline(knots, splines @ np.linalg.qr(curvature.T, mode="complete").Q[:, 2:], 3)
    clipped = np.clip(values, *boundary)
    return natural(clipped) + (values - clipped)[:, None] * natural(clipped, nu=1)


def scale(x: Vector, center: Vector | None = None, scale: Vector | None = None) -> Basis:
    """Centre and scale one column."""
    values = _values(x, "scale")

    def setting(given: Vector | None, estimate: float, neutral: float) -> float:
        if given is None:
            return estimate
        if len(given) != 1:
            raise FormulaError("The center and scale of scale() must be single values.")
        if isinstance(given, Logical):
            return estimate if given.values[0] else neutral
        return float(as_numbers(given, "An argument of scale()")[0])

    present = values[~np.isnan(values)]
    shift = setting(center, present.mean(), 0)
    spread = setting(scale, np.sqrt(((present - shift) ** 2).sum() / max(1, len(present) - 1)), 1)
    recipe = partial(_standardise, shift=shift, spread=spread)
    return Basis(recipe(values), recipe)


def _standardise(values: Floats, shift: float, spread: float) -> Floats:
    return ((values - shift) / spread)[:, None]
