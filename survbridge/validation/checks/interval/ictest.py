"""What to compare for ``ictest``."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from survbridge.frame.table import Table
from survbridge.interval.design import TREND, asymptotic_p_values
from survbridge.interval.ictest import P_VALUE_NAMES, RANDOM_METHODS, IcTest
from survbridge.interval.permutation import TAILS
from survbridge.validation.check import Check, Quantity, Values
from survbridge.validation.checks.interval import common
from survbridge.validation.comparison import AGREES, compare
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import EXACT, ITERATIVE, MONTE_CARLO

_DENSITY_NOTE = "R cannot call the Python dqfunc, so it interpolates in a table of its values."
_TELLING = 0.2
# One minus a probability is no more accurate than this.
_SUBTRACTION = 1e-15


def check(test: IcTest, release: Release) -> Check:
    """Compare the pooled NPMLE, the scores, and every statistic and p-value."""
    scores = test.scores.dropna().to_numpy()
    spread = scores.std()
    quantities = [
        Quantity("algorithm", test.algorithm, EXACT),
        Quantity("N", test.N, EXACT),
        Quantity("rows dropped", len(test.na_action), EXACT),
        Quantity("pf", test.fit.pf, ITERATIVE),
        Quantity("scores", scores, ITERATIVE, spread),
        Quantity("U", test.U, ITERATIVE, test._score_error),
    ]
    if test.estimate is not None:
        scale = (1 if test._kind == TREND else spread) / np.sqrt(len(scores))
        quantities.append(Quantity("estimate", test.estimate, ITERATIVE, scale))
    for name in ("V", "d2L.dB2", "d2L.dgam2", "d2L.dBdgam") if test.V is not None else ():
        matrix = getattr(test, name.replace(".", "_"))
        quantities.append(Quantity(name, matrix, ITERATIVE, 1e-3 * np.abs(matrix).max()))
    quantities += [replace(q, explain=partial(_explain, q)) for q in _inference(test)]
    notes, options = [common.ROUTE_NOTE], {}
    if test.algorithm in RANDOM_METHODS:
        notes.append(common.MONTE_CARLO_NOTE.format("the statistic and the p-values"))
        allowed = MONTE_CARLO.size * float(_monte_carlo_errors(test)["p.value"])
        if allowed > _TELLING:
            notes.append(
                f"With so few replicates, a p-value {min(allowed, 1):.2f} away would also agree. "
                "Raise their number in mcontrol for a telling comparison."
            )
    if test._densities is not None:
        notes.append(_DENSITY_NOTE)
        options["density"] = Table.of(dict(zip("xy", test._densities, strict=True)))
    return Check(
        "ictest",
        quantities,
        (*common.PACKAGES, "interval|coin"),
        call=common.call_in_r(test.call),
        options=options,
        objective=test.fit._estimates[0].log_likelihood,
        overlays=partial(common.npmle_overlay, test.fit),
        notes=notes,
        includes=["npmle"],
    )


def _inference(test: IcTest) -> list[Quantity]:
    """List the statistic, its degrees of freedom and the p-values, where the method has them."""
    values: dict[str, Any] = {
        "statistic": test.statistic,
        "p.value": test.p_value,
        "p.values": test.p_values,
        "p.conf.int": test.p_conf_int,
    }
    if test.algorithm in RANDOM_METHODS:
        tolerance, scales = MONTE_CARLO, _monte_carlo_errors(test)
    else:
        tolerance, scales = ITERATIVE, {"statistic": 1}
    quantities = [
        Quantity(name, value, tolerance, scales.get(name, 0))
        for name, value in values.items()
        if value is not None
    ]
    if test.statistic is not None:
        quantities.append(Quantity("parameter", test.parameter, EXACT))
    return quantities


def _monte_carlo_errors(test: IcTest) -> dict[str, Any]:
    """Return the standard errors of the differences between two independent runs."""
    root, error = test._outcome.root, np.sqrt(2) * test._outcome.error
    found: dict[str, Any] = {}
    if root is None:
        errors = pd.Series(error, index=list(TAILS))
        sided = "p.lte" in test._outcome.p_values
        errors["p.twosided"] = 2 * errors.iloc[1:3].max() if sided else errors.iloc[0]
    else:
        # With exact times nothing is imputed, and only the NPMLE's own error is left.
        error = max(error, ITERATIVE.size * max(abs(root), 1) / MONTE_CARLO.size)
        # Chi-square and the p-values bend too much for a slope, so the whole range is mapped.
        reach = MONTE_CARLO.size * error
        roots = [root, root - reach, root + reach, np.clip(0, root - reach, root + reach)]
        mapped = pd.DataFrame([asymptotic_p_values(at, test.parameter or 1) for at in roots])
        errors = (mapped - mapped.iloc[0]).abs().max() / MONTE_CARLO.size
        found["statistic"] = error * (1 if test.parameter is None else 2 * abs(root) + reach)
    found["p.value"] = errors[P_VALUE_NAMES[test.alternative]]
    # The upper limit of a small count moves half as fast again as the count.
    found["p.conf.int"] = 1.5 * found["p.value"]
    if test.p_values is not None:
        found["p.values"] = errors[test.p_values.index].to_numpy()
    return found


def _explain(quantity: Quantity, values: Values, tight: Values | None) -> str | None:
    if quantity.name.startswith("p.value"):
        floor = _SUBTRACTION / quantity.tolerance.size
        rounded = replace(quantity, scale=np.maximum(quantity.scale, floor))
        for found in filter(None, (values, tight)):
            if compare(rounded, found[quantity.name]).verdict == AGREES:
                return (
                    "R finds a small tail as one minus the other, which is good only to "
                    f"{_SUBTRACTION:g}. The difference is within that."
                )
    return common.known_fault(quantity, values, tight)
