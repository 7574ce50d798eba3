"""What holds for every function and result, and the pieces that several declarations share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from survbridge.declarations.model import Argument, Function, Kind, Method, Part
from survbridge.declarations.tolerances import EXACT

PLAIN, DATA = Argument("plain"), Argument("data")
ASIDE, POSITIONS = Argument("aside"), Argument("positions")
# An argument of one of these names has this form, unless its function declares another.
ARGUMENTS: Mapping[str, Argument] = {
    **dict.fromkeys(["formula", "data", "weights", "subset", "id", "cluster", "istate"], DATA),
    **dict.fromkeys(["ax", "seed", "n_jobs", "progress"], ASIDE),
    "newdata": Argument("frame"),
    "na_action": Argument("na_action"),
}

OF_THE_SEARCH = Part(unlike="a record of our own search")
DROPPED_ROWS = {
    "rows dropped": Part(EXACT, ours=lambda x: len(x.na_action), r="length(x$na.action)"),
    "na_action": Part(
        EXACT, ours=lambda x: x.na_action + 1, r="dropped_rows(x, data)", by_row="other"
    ),
}


def covariance_scale(variance: Any) -> Any:
    """Return the scale on which a covariance is a correlation."""
    errors = np.sqrt(np.abs(np.asarray(variance).diagonal()))
    return np.outer(errors, errors)


def p_value_scale(chisq: Any, df: Any = 1) -> Any:
    """Return how far a p-value moves for a relative change of its chi-squared statistic.

    That is the statistic times its density. Far in the tail it is about ``p * chisq / 2``.
    """
    from scipy import special

    half, shape = np.abs(np.asarray(chisq, dtype=float)) / 2, np.asarray(df, dtype=float) / 2
    with np.errstate(all="ignore"):
        return np.exp(shape * np.log(half) - half - special.gammaln(shape))


def drawn_again(
    tasks: list[Callable[[np.random.Generator, int], Any]], count: int, seed: int, block: int
) -> list[list[Any]]:
    """Draw from the estimator's streams, but with none of its code, so that a fault there shows."""
    from survbridge.numerics.replicates import run_replicates

    return run_replicates(tasks, count, seed=seed, block=block, n_jobs=1, progress=False)


RESULT = Kind(
    "Result",
    parts={"call": Part(unlike="the call"), "caution": Part(unlike="our own words")},
    methods={
        "__repr__": Method(r="print", shows="printout"),
        "to_frame": Method(),  # R's files arrange the same table, in a method of to_frame()
        "to_dict": Method(r="identity"),
    },
    remarks=["caution", "_caution"],
    # A record of the search, positions counted from 0, our own words, or an object of R's language.
    recoded=[
        "call", "iter", "numit", "error", "message", "converge", "converged", "convergence", "dots",
        "na_action", "assign", "model", "heading", "data_name", "anypzero", "alt_phrase",
        "algorithm",
    ],
)  # fmt: skip
REPORT = Kind("Report", unchecked="A report is the outcome of a check, and no part of an analysis.")

_CHECKS = "It is itself the check against R."
TOOLS = [
    Function("record", about="Records an analysis", role="tool", unchecked=_CHECKS),
    Function("validate", about="Repeats an analysis in R", role="tool", unchecked=_CHECKS),
    Function(
        "testing.assert_matches_r", about="The same, in tests", role="tool", unchecked=_CHECKS
    ),
]
