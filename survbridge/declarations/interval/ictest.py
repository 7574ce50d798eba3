"""``ictest`` and ``wlr_trafo``. R is given the same random draws, unless they are too many."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from survbridge.declarations.common import ASIDE, DATA, DROPPED_ROWS, OF_THE_SEARCH, drawn_again
from survbridge.declarations.interval import intervals
from survbridge.declarations.interval.icfit import NOT_CONVERGED
from survbridge.declarations.interval.intervals import sourced
from survbridge.declarations.model import Command, Function, Kind, Method, Part
from survbridge.declarations.releases import Release
from survbridge.declarations.steps import RCall, Step
from survbridge.declarations.tolerances import EXACT, ITERATIVE, MONTE_CARLO
from survbridge.frame.surv import Surv
from survbridge.frame.table import to_vector
from survbridge.rsyntax.nodes import Name

MOST_DRAWS = 10_000_000
_TELLING = 0.2
_DENSITY = "R cannot call the Python dqfunc, so it interpolates in a table of its values."
_OWN_ORDERS = (
    "The permutations are too many to give to R, which drew its own. So the p-values are validated "
    "within their Monte Carlo error."
)
_FILES = (*intervals.FILES, "ictest", "ictest_formulas")
_ARGUMENTS = {**intervals.ARGUMENTS, "icFIT": ASIDE, "dqfunc": ASIDE}


def _permutations(test: Any) -> int:
    return int(test.nmc or (test.nwsr or 0) * (test.np or 0))


def _has_own_orders(test: Any) -> bool:
    return bool(_permutations(test) * test.N.sum() > MOST_DRAWS)


def _orders(rows: int, generator: np.random.Generator, count: int) -> Any:
    places = np.tile(np.arange(1, rows + 1, dtype=np.int32), (count, 1))
    return generator.permuted(places, axis=1).ravel()


def _imputations(test: Any, generator: np.random.Generator, count: int) -> list[Any]:
    """Draw for each imputation a uniform number for each row, and then its permutations."""
    rows, kept = int(test.N.sum()), 0 if _has_own_orders(test) else None
    return [
        (generator.random(rows), _orders(rows, generator, test.np or 0)[:kept].copy())
        for _ in range(count)
    ]


def _share_draws(call: RCall, step: Step) -> None:
    from survbridge.interval import imputation, permutation
    from survbridge.interval.control import METHOD_SETTINGS

    test, rows = step.value, int(step.value.N.sum())
    seed = step.arguments.get("seed") or intervals.setting(
        test, "mcontrol", "seed", METHOD_SETTINGS
    )
    if (test.nwsr or 0) * rows > MOST_DRAWS:
        call.refusal = "The imputations are too many for R."
    elif test.nwsr:
        task = partial(_imputations, test)
        (blocks,) = drawn_again([task], test.nwsr, seed, imputation.BLOCK)
        uniforms, orders = map(np.concatenate, zip(*(d for b in blocks for d in b), strict=True))
        call.variables["drawn_uniforms"] = uniforms
        call.notes.append(intervals.DRAWN.format("the uniform numbers behind each imputation"))
        if len(orders):
            call.variables["drawn_orders"] = orders
    elif test.nmc and not _has_own_orders(test):
        block = permutation.block_size(rows)
        (blocks,) = drawn_again([partial(_orders, rows)], test.nmc, seed, block)
        call.variables["drawn_orders"] = np.concatenate(blocks)
    if "drawn_orders" in call.variables:
        call.notes.append(intervals.DRAWN.format("the permutations"))


def _monte_carlo_errors(test: Any) -> dict[str, Any]:
    """Return the standard errors of the differences between two runs of the permutations."""
    count = _permutations(test)

    def error(p: Any) -> Any:
        share = (p * count + 5) / (count + 10)  # padded, as a few hits may be many fewer
        return np.sqrt(2 * share * (1 - share) / count)

    found = {"p_value": error(test.p_value)}
    if test.p_values is not None:
        errors = error(test.p_values)
        if "p.lte" in errors:
            errors["p.twosided"] = 2 * errors[["p.lte", "p.gte"]].max()
        if test.alternative == "two.sided":
            found["p_value"] = errors["p.twosided"]
        found["p_values"] = errors.to_numpy()
    if test.p_conf_int is not None:
        # The upper limit of a small count moves half as fast again as the count.
        found["p_conf_int"] = 1.5 * found["p_value"]
    return found


def _prepare(call: RCall, step: Step, release: Release) -> None:
    test = step.value
    intervals.prepare_intervals(call, step)
    if step.arguments.get("methodRule") and "method" not in call.named:
        call.named["method"] = test.algorithm
        call.notes.append("R cannot call the Python methodRule, so it was told the method.")
    if test._densities is not None:
        call.variables["density"] = test._densities
        call.notes.append(_DENSITY)
    _share_draws(call, step)
    if not _has_own_orders(test):
        return
    call.notes.append(_OWN_ORDERS)
    allowed = {name: MONTE_CARLO.size * error for name, error in _monte_carlo_errors(test).items()}
    call.evidence["our_p_values"] = {
        name.replace("_", "."): {"value": np.asarray(getattr(test, name)), "allowed": size}
        for name, size in allowed.items()
    }
    if allowed["p_value"] > _TELLING:
        call.notes.append(
            f"With so few replicates, a p-value {min(allowed['p_value'], 1):.2f} away would also "
            "agree. Raise their number in mcontrol for a telling comparison."
        )


def _returns(step: Step) -> dict[str, Part]:
    errors = _monte_carlo_errors(step.value) if _has_own_orders(step.value) else {}
    return {
        name: replace(TEST.parts[name], tolerance=MONTE_CARLO, scale=error)
        for name, error in errors.items()
    }


def _spread(test: Any) -> float:
    return float(test.scores.std())


def _sum_unit(test: Any) -> float:
    """Return the size of a sum of scores. A trend's also has the covariate's unit."""
    return _spread(test) * float(1e-3 if len(test.N) == 1 else np.sqrt(test.N.min()) / 2)


def _p_units(test: Any) -> Any:
    """A p-value is judged by its own size, but p.equal may be a difference of two tails."""
    equal = test.p_values.index == "p.equal"
    return 1e-9 * equal if equal.any() else np.zeros(1)


def _matrix(name: str) -> Part:
    attribute = name.replace(".", "_")
    return sourced(name, scale=lambda test: 1e-3 * np.abs(getattr(test, attribute)).max())


def _frame(step: Step) -> Part:
    return Part(scale={"U": _sum_unit(step.receiver), "statistic": 1})


ICTEST = Function(
    "ictest",
    "interval",
    "Rank tests for interval-censored data",
    arguments={"L": DATA, "group": DATA, "methodRule": ASIDE, **_ARGUMENTS},
    prepare=_prepare,
    returns=_returns,
    files=_FILES,
    needs=(*intervals.NEEDS, "interval|coin"),
    positions={"formula": ("formula", "data", "subset", "na_action")},
    command=Command(),
)
TEST = Kind(
    "IcTest",
    tolerance=ITERATIVE,
    parts={
        "statistic": sourced("statistic", scale=1, lead=True, table="Test"),
        "parameter": sourced("parameter", EXACT, lead=True, table="Test"),
        "p_value": sourced("p.value", lead=True, table="Test"),
        "p_values": sourced("p.values", scale=_p_units, lead=True),
        "p_conf_int": sourced("p.conf.int", lead=True),
        "estimate": sourced(
            "estimate",
            scale=lambda x: (1 if len(x.N) == 1 else _spread(x)) / np.sqrt(x.N.sum()),
            lead=True,
        ),
        "N": sourced("N", EXACT, table="Groups"),
        "U": sourced("U", scale=_sum_unit, lead=True, table="Groups"),
        "scores": sourced("scores", by_row="data"),
        **{
            name: sourced(name.replace("_", "."), EXACT)
            for name in (
                "algorithm",
                "alternative",
                "alt_phrase",
                "null_value",
                "nmc",
                "nwsr",
                "np",
            )
        },
        **{n.replace(".", "_"): _matrix(n) for n in ("V", "d2L.dB2", "d2L.dgam2", "d2L.dBdgam")},
        "pf": Part(r='sourced(x$fit, "pf")', ours=lambda test: test.fit.pf),
        "method": Part(unlike="a title, for which algorithm stands"),
        "data_name": Part(unlike="the names in the call"),
        "converged": OF_THE_SEARCH,
        **DROPPED_ROWS,
    },
    methods={"to_frame": Method(returns=_frame)},
    remarks=["method", "data_name"],
    objective=Part(
        r="icfit_log_likelihood(x$fit)", ours=lambda test: test.fit._estimates[0].log_likelihood
    ),
    doubt=lambda test: None if test.converged else NOT_CONVERGED,
)


def _prepare_scores(call: RCall, step: Step, release: Release) -> None:
    """Send the rows as variables. Written in the call, a report would show them."""
    from survbridge.interval.scores import density_at_quantile

    intervals.prepare_intervals(call, step)
    given = {"L": call.positional.pop()} | call.named
    for name in given.keys() & {"L", "R", "Lin", "Rin"}:
        if not isinstance(given[name], Surv | bool | np.bool_):
            column = to_vector(given[name], name)
            if name == "R" and isinstance(column, np.ndarray):  # NaT is an open end
                column = np.where(np.isnan(column), np.inf, column)
            call.variables[name], given[name] = column, Name(name)
    call.positional, call.named = [given.pop("L")], given
    if dqfunc := step.arguments.get("dqfunc"):
        levels = np.concatenate([[0], 1 / (1 + np.exp(np.linspace(20, -20, 400_001))), [1]])
        call.variables["density"] = np.array([levels, density_at_quantile(dqfunc, levels)])
        call.notes.append(_DENSITY)


WLR_TRAFO = Function(
    "wlr_trafo",
    "interval",
    "The rank scores of interval-censored rows",
    arguments={"x": DATA, **_ARGUMENTS},
    prepare=_prepare_scores,
    returns=Part(ITERATIVE, ours=pd.Series.to_numpy, label="scores", by_row="other"),
    files=_FILES,
    needs=intervals.NEEDS,
)
