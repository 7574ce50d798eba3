"""Coherent systems of independent components with one lifetime distribution."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import strict, vector
from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.frame.terms import parse_source
from survbridge.plotting.canvas import decorate
from survbridge.plotting.reliability import draw_curves
from survbridge.reliability import inputs
from survbridge.reliability.coherent_systems import structure
from survbridge.results.base import Fit
from survbridge.results.call import Invocation
from survbridge.results.printing import format_table
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Node

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_SIGNATURE = 100
_SUM_TOLERANCE = 1e-8
_LARGEST_DENOMINATOR = 10**7  # above that of any signature of 20 components
# e^-700 is about the smallest double, so no greater cumulative hazard can be told from it.
_LARGEST_HAZARD = 700


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class System(Fit):
    """A system of k components. Build one with a ``from_`` method.

    Attributes
    ----------
    signature : ndarray
        p_i, the probability that the i-th component failure ends the system.
    maximal_signature : ndarray
        b_i, where the system's distribution function is Σ b_i F^i.
    minimal_signature : ndarray
        a_i, where the system's reliability is Σ a_i R^i.

    References
    ----------
    Samaniego (2007). System Signatures and their Applications in Engineering Reliability. Springer.

    Examples
    --------
    >>> system = System.from_expression("min(X1, max(X2, X3, X4))")
    >>> system.signature.tolist(), system.maximal_signature.tolist()
    ([0.25, 0.25, 0.5, 0.0], [1.0, 0.0, 1.0, -1.0])
    """

    signature: Floats
    maximal_signature: Floats
    minimal_signature: Floats

    @classmethod
    @strict
    def from_signature(cls, p: Any) -> System:
        """Build a system from its signature. Any probabilities will do, as of a mixed system.

        Parameters
        ----------
        p : array-like
            The probability that the first, second, ... component failure ends the system. They must
            sum to 1.
        """
        p = _coefficients("A signature", p)
        inputs.require(p >= 0, p, "A signature cannot be negative")
        return cls._of([_fraction(value) for value in p], "from_signature", p=p.tolist())

    @classmethod
    @strict
    def from_maximal_signature(cls, b: Any) -> System:
        """Build a system from the coefficients of F, F², ... in its distribution function.

        Parameters
        ----------
        b : array-like
            The coefficients, which must sum to 1.
        """
        b = _coefficients("A maximal signature", b)
        k, exact = len(b), [_fraction(value) for value in b]
        failed = [Fraction(0)] * (k + 1)  # the chance that j failed components end the system
        for i, j in itertools.combinations_with_replacement(range(1, k + 1), 2):
            failed[j] += exact[i - 1] * math.comb(j, i) / math.comb(k, i)
        p = [after - before for before, after in itertools.pairwise(failed)]
        values = np.array(p, dtype=float)
        rule = "No system has this maximal signature: its signature cannot be negative"
        inputs.require(values > -_SUM_TOLERANCE, values, rule)
        return cls._of(
            [max(value, Fraction(0)) for value in p], "from_maximal_signature", b=b.tolist()
        )

    @classmethod
    @strict
    def from_path_sets(cls, sets: Any) -> System:
        """Build a system that works while every component of at least one of the ``sets`` does.

        Parameters
        ----------
        sets : list of lists
            The path sets, such as ``[[1, 2], [1, 3]]``. Components are numbers from 1, or names.
            There may be up to 20.
        """
        paths = structure.read_path_sets(sets)
        return cls._of(structure.signature_of_paths(paths), "from_path_sets", sets=paths)

    @classmethod
    @strict
    def from_expression(cls, expression: str) -> System:
        """Build a system from its lifetime, in terms of up to 20 named components.

        Parameters
        ----------
        expression : str
            Such as ``"min(X1, max(X2, X3))"``. ``min(...)`` is a series, ``max(...)`` is parallel,
            and ``at_least(r, ...)`` works while ``r`` of its parts do.
        """
        if not isinstance(expression, str):
            raise InputError(f"expression must be text such as 'min(X1, X2)', not {expression!r}.")
        lifetime = parse_source(expression)
        return cls._of(
            structure.signature_of_expression(lifetime), "from_expression", expression=lifetime
        )

    @classmethod
    def _of(cls, p: Sequence[Fraction], method: str, /, **definition: Any) -> System:
        total = sum(p)
        p = [value / total for value in p]
        return cls(
            call=_Construction(method, definition),
            signature=np.array(p, dtype=float),
            maximal_signature=_polynomial(p),
            minimal_signature=_polynomial(p[::-1]),
        )

    @strict
    def reliability(self, p: Any) -> Any:
        """Return the probability that the system works if each component does with chance ``p``."""
        values = vector("p", p)
        inputs.require((values >= 0) & (values <= 1), values, "p must lie from 0 to 1")
        works = failure_probability(self.signature[::-1], values)
        return works if np.ndim(p) else float(works[0])

    @strict
    def plot(
        self,
        ax: Axes | None = None,
        col: Any = None,
        lty: Any = (1, 3),
        lwd: Any = None,
        xlab: str = "Reliability of a component",
        ylab: str = "Reliability",
        main: str | None = None,
    ) -> Axes:
        """Draw the reliability of the system against that of one component.

        Parameters
        ----------
        ax : Axes
            The Matplotlib axes to draw on; by default those of a new figure.
        col, lty, lwd
            R's colours, line types and line widths.
        xlab, ylab, main : str
            The labels of the axes, and the title.
        """
        grid = np.linspace(0, 1, 201)
        curves = [("System", grid, self.reliability(grid), None), ("Component", grid, grid, None)]
        ax = draw_curves(ax, curves, col=col, lty=lty, lwd=lwd)
        decorate(ax, xlab=xlab, ylab=ylab, main=main)
        return ax

    def to_frame(self) -> pd.DataFrame:
        """Return the three signatures, with a row for each i."""
        names = ("signature", "maximal_signature", "minimal_signature")
        columns = {name: getattr(self, name) for name in names}
        return pd.DataFrame({"i": np.arange(1, len(self.signature) + 1), **columns})

    def _call_text(self) -> str:
        return repr(self.call)

    def _describe(self) -> str:
        return f"{self._call_text()}\n\n{format_table(self.to_frame(), row_names=False)}"


class _Construction(Invocation):
    """The call of one of the ``from_`` methods."""

    def __repr__(self) -> str:
        (value,) = self.arguments.values()
        return f"System.{self.function}({deparse(value) if isinstance(value, Node) else value!r})"


def read_system(system: object) -> System:
    """Return ``system`` if it is one."""
    if not isinstance(system, System):
        raise InputError(
            "system must be a System, such as System.from_signature([0, 1]), "
            f"not {type(system).__name__}."
        )
    return system


def _coefficients(what: str, values: Any) -> Floats:
    values = inputs.filled(what, values)
    if len(values) > _MAX_SIGNATURE:
        raise InputError(f"{what} can have up to {_MAX_SIGNATURE} values, not {len(values)}.")
    if abs(math.fsum(values) - 1) > _SUM_TOLERANCE:
        raise InputError(f"{what} must sum to 1, but this one sums to {math.fsum(values):.10g}.")
    return values


def _fraction(value: float) -> Fraction:
    """Read 0.333... as 1/3, so that the alternating sums below come out exact."""
    simple = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    return simple if math.isclose(simple, value, rel_tol=1e-15) else Fraction(value)


def _polynomial(p: Sequence[Fraction]) -> Floats:
    """Expand Σ p_j P(Binomial(k, x) >= j) in the powers of x."""
    k = len(p)
    sums = (
        sum((-1) ** (i - j) * math.comb(i - 1, j - 1) * p[j - 1] for j in range(1, i + 1))
        for i in range(1, k + 1)
    )
    return np.array([math.comb(k, i) * total for i, total in enumerate(sums, 1)], dtype=float)


def failure_probability(signature: Floats, x: Any) -> Floats:
    """Return H(x), the chance that the system has failed if each component has with chance x."""
    order = np.arange(1, len(signature) + 1)
    return (special.betainc(order, order[::-1], np.expand_dims(x, -1)) @ signature).clip(0, 1)


def failure_density(signature: Floats, x: Floats) -> Floats:
    """Return H'(x)."""
    before, x = np.arange(len(signature)), x[..., None]
    logs = special.xlogy(before, x) + special.xlog1py(before[::-1], -x)
    return np.exp(logs - special.betaln(before + 1, before[::-1] + 1)) @ signature


def cumulative_hazard(signature: Floats, x: Any) -> Floats:
    """Return -ln(1 - H(x)), from whichever of H and 1 - H is small enough to keep its digits."""
    failed, works = failure_probability(signature, x), failure_probability(signature[::-1], 1 - x)
    with np.errstate(divide="ignore"):
        hazard = np.where(failed < 0.5, -np.log1p(-failed), -np.log(works))
    return np.minimum(hazard, _LARGEST_HAZARD)
