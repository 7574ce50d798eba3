"""``coxph`` with a factor as the event: a hazard for each transition between states.

The hazard of the move from state j to state k is h_jk(t) exp(x b_jk). The partial likelihood is a
product over the transitions, each among the rows that are in its first state, and so it is that of
one stratified model (Andersen et al., 1993, VII.2; Putter, Fiocco and Geskus, 2007).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import flag
from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError, listing, warn
from survbridge.frame.covariates import check_covariates
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.model_matrix import ModelMatrix
from survbridge.frame.penalties import penalties_in
from survbridge.frame.values import Factor
from survbridge.survival.cox import inference
from survbridge.survival.cox.design import has_stratum_effects
from survbridge.survival.cox.search import Control, estimate
from survbridge.survival.histories import subject_codes
from survbridge.survival.multistate.formulas import Formulas
from survbridge.survival.multistate.result import CoxPHMS
from survbridge.survival.multistate.stack import Model, Stack, model_of
from survbridge.survival.regression.prediction import linear_combination


def is_multistate(frame: ModelFrame, formulas: Formulas | None) -> bool:
    """Tell whether the event is a factor, and refuse what needs one if it is not."""
    response: Any = frame.variables.get(frame.terms.response or "")
    if getattr(response, "type", "").startswith("m"):
        return True
    if formulas is not None or "istate" in frame.extras:
        what = "the argument 'istate'" if formulas is None else "a list of formulas"
        raise UnsupportedError(f"coxph() does not support {what} unless the event is a factor.")
    return False


def multistate_coxph(
    function: Callable[..., Any],
    frame: ModelFrame,
    formulas: Formulas | None,
    control: Control,
    nocenter: Floats,
    options: dict[str, Any],
) -> CoxPHMS:
    """Fit the model. ``options`` are the other arguments of ``function``, which is ``coxph``."""
    ties, robust = options["ties"] or "breslow", options["robust"]
    _check(frame, ties)
    model, matrix = model_of(frame, formulas, control.timefix)
    frame, names = model.frame, model.maps.names
    weights = frame.weights(allow_zero=False)
    stack = Stack.of(model, matrix.values)
    start = options.get("init", np.zeros(len(names)))
    if len(start) != len(names):
        raise InputError(f"init has {len(start)} values for the coefficients {listing(names)}.")
    subjects = _subjects(frame)
    groups = _groups(frame, subjects, robust)
    centres = _references(
        stack.x, nocenter, stack.frame.weights() if model.y.start is None else None
    )
    uncentred, data = stack.x.copy(order="F"), stack.design(ties == "efron").data
    found = estimate(data, False, start, control)
    inference.report(found, names, len(stack.timeline), control, options["singular_ok"])
    check_covariates(frame)
    variances: dict[str, Any] = {"var": found.variance, "naive_var": None, "rscore": None}
    if groups is not None:
        variances = inference.sandwich_variance(data, found, start, groups[stack.row])
        inference.warn_few_clusters(groups, found)
    eta = linear_combination(uncentred, found.coefficients) - centres @ found.coefficients
    if formulas is not None:
        options = options | {"formula": formulas.as_written(frame.formula.values[0])}
    baselines = model.maps.smap.to_numpy()[0, stack.move]
    expected = found.expected / data.weights
    return CoxPHMS(
        call=frame.invocation(function, **options).changed(ties=options["ties"]),
        coefficients=pd.Series(np.where(found.estimable, found.coefficients, np.nan), names),
        **variances,
        loglik=found.loglik,
        score=found.score,
        wald_test=inference.chi_squared(found.coefficients - start, variances["var"]),
        iter=found.iterations,
        converged=found.converged,
        linear_predictors=eta,
        means=_means(model, matrix, nocenter),
        method=ties,
        n=len(frame),
        nevent=int(stack.timeline.event.sum()),
        n_id=len(subjects.levels),
        states=model.paths.states,
        transitions=model.paths.transitions(),
        cmap=model.maps.cmap,
        smap=model.maps.smap,
        rmap=pd.DataFrame({"row": stack.row + 1, "transition": baselines}),
        assign=matrix.assign,
        weights=None if weights is None or (weights == 1).all() else weights,
        na_action=frame.omitted,
        timefix=control.timefix,
        _frame=frame,
        _model=model,
        _stack=replace(stack, x=stack.x[:0].copy()),
        _martingale=stack.timeline.event - expected,
        _groups=groups,
        _control=control,
        _infinite=tuple(compress(names, found.infinite)),
    )


def _check(frame: ModelFrame, ties: str) -> None:
    if "id" not in frame.extras:
        y: Any = frame.variables[frame.terms.response or ""]
        raise UnsupportedError(
            "A factor as the event asks for a multi-state model, which needs id= to tell the "
            "subjects apart. For the hazard of one event, compare the factor with its level, as in "
            f'status == "{(y.states or [y.censoring])[-1]}". Its levels are '
            f"{listing([y.censoring, *y.states])}."
        )
    lacking = [f"{name}()" for name in ("offset", "tt") if frame.terms.calling(name)]
    lacking += penalties_in(frame.variables)
    if ties == "exact":
        lacking.append("ties='exact'")
    if has_stratum_effects(frame):
        lacking.append("strata() in an interaction")
    if lacking:
        raise UnsupportedError(f"A multi-state model does not support {lacking[0]}.")


def _subjects(frame: ModelFrame) -> Factor:
    """Group the rows by ``id``. Nothing shows the labels, which are slow to write."""
    codes, distinct = pd.factorize(np.asarray(subject_codes(frame)))
    return Factor(codes, ("",) * len(distinct))


def _groups(frame: ModelFrame, subjects: Factor, robust: bool | None) -> Factor | None:
    """Return the groups for the robust variance, which is the default, as in R."""
    clusters = frame.cluster()
    if robust is None or flag("robust", robust):
        return subjects if clusters is None else clusters
    if clusters is not None:
        warn("The cluster is ignored, because robust is False.")
    return None


def _references(x: Floats, nocenter: Floats, weights: Floats | None = None) -> Floats:
    return np.array(
        [
            0 if np.isin(column, nocenter).all() else np.average(column, weights=weights)
            for column in x.T
        ]
    )


def _means(model: Model, matrix: ModelMatrix, nocenter: Floats) -> pd.Series:
    """Return the reference value of each column, from the rows that have it."""
    means = np.zeros(len(matrix.names))
    for term in model.frame.terms.terms:
        known = np.ones(len(model.frame), dtype=bool)
        for label in model.gaps.keys() & set(term):
            known &= ~model.gaps[label]
        for k in matrix.assign.get(":".join(term), ()):
            means[k] = _references(matrix.values[known, k][:, None], nocenter)[0]
    return pd.Series(means, matrix.names)
