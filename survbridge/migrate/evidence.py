"""Why a fit of a script differs from R's, where that can be shown."""

from __future__ import annotations

import pickle
from dataclasses import replace
from typing import Any

from survbridge.migrate.snapshots import Leaf, comparable, judged, of_r, pairs
from survbridge.results.base import Fit
from survbridge.validation.check import Check, Quantity
from survbridge.validation.checks import check_of
from survbridge.validation.comparison import AGREES, DISAGREES, EXPLAINED, Comparison
from survbridge.validation.reference import Reply, run_live
from survbridge.validation.tolerances import CLOSED_FORM, FINITE_DIFFERENCES, ITERATIVE
from survbridge.validation.validate import judge, request_of
from survbridge.validation.worker import WORKER, reference_file

_FROM_HESSIAN = ("sd", "cor", "vcov")
_PACKAGES = {"survival": ["survival"], "fitdistrplus": ["fitdistrplus"], "interval": ["interval"]}


def verdicts(
    ours: Any, theirs: Any, pickled: bytes | None, tight: Any, timeout: float
) -> dict[str, Comparison]:
    """Return ``validate``'s verdict on each component, if it applies to the script's fit."""
    if tight is not None:
        return _from_rerun(ours, theirs, tight)
    if pickled is None:
        return {}
    fit = pickle.loads(pickled)
    check = check_of(fit)
    if check.refusal or not _is_same_fit(fit, check, theirs, timeout):
        return {}
    request, replies = request_of(fit, check), {}

    def reply(tight: bool = True) -> Reply:
        if tight not in replies:
            replies[tight] = run_live(request, tight, timeout)
        return replies[tight]

    rows = {}
    for quantity, row in zip(check.quantities, judge(check, reply(False), reply), strict=True):
        rows[quantity.name.replace("_", ".")] = row
    return rows


def _is_same_fit(fit: Fit, check: Check, theirs: Any, timeout: float) -> bool:
    """Whether R, given the translation's call and data, makes the fit that the script made."""
    package = type(fit).__module__.split(".")[1]
    packages = list(dict.fromkeys([*_PACKAGES[package], *check.packages]))
    arguments = {"call": fit.call.in_r(), "data": fit.call.table, "packages": packages}
    again = WORKER.call([reference_file("migrate")], "refit", arguments, timeout)
    if again.error is not None:
        return False
    refitted = of_r(again.value)
    numeric = [name for name, part in theirs.items() if isinstance(part, Leaf) and not part.is_text]
    found = pairs(
        "", *({name: _bare(side.get(name)) for name in numeric} for side in (refitted, theirs))
    )
    return all(judged(*pair, CLOSED_FORM).verdict == AGREES for pair in found)


def _bare(part: Any) -> Any:
    return Leaf(part.values) if isinstance(part, Leaf) else part


def _from_rerun(ours: Any, theirs: Any, tight: Any) -> dict[str, Comparison]:
    names = [
        name
        for name in ("estimate", "loglik", "aic", "bic", *_FROM_HESSIAN)
        if ours.get(name) and theirs.get(name)
    ]
    quantities = [
        Quantity(
            name,
            comparable(ours[name], theirs[name]),
            FINITE_DIFFERENCES if name in _FROM_HESSIAN else ITERATIVE,
        )
        for name in names
    ]

    def reply(side: Any) -> Reply:
        values = {name: comparable(side[name], ours[name]) for name in names if side.get(name)}
        return Reply(values | {".objective": side["loglik"].values})

    check = Check("migrate", quantities, objective=float(ours["loglik"].values[0]))
    return dict(zip(names, judge(check, reply(theirs), lambda: reply(tight)), strict=True))


def with_verdict(row: Comparison, found: dict[str, Comparison]) -> Comparison:
    """Give a component that differs the verdict, and the reason, that ``validate`` gave it."""
    other = found.get(row.quantity.rpartition("$")[2])
    if row.verdict != DISAGREES or other is None or other.verdict not in (AGREES, EXPLAINED):
        return row
    return replace(
        row,
        verdict=other.verdict,
        note=other.note,
        tolerance=other.tolerance,
        allowed=other.allowed,
    )
