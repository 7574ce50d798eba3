"""The concordance statistic: Harrell's C and its time-weighted relatives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, strict, time, whole
from survbridge.errors import FormulaError, InputError, UnsupportedError, listing, warn
from survbridge.frame.model_frame import ModelFrame, model_frame
from survbridge.frame.model_matrix import model_matrix
from survbridge.frame.surv import Surv, changed
from survbridge.frame.table import Table
from survbridge.frame.values import Factor, as_factor, as_numbers
from survbridge.results.base import Fit
from survbridge.results.call import Invocation
from survbridge.results.printing import format_named, format_number, format_table
from survbridge.rsyntax.nodes import Name
from survbridge.survival.concordance_sample import Sample, measure
from survbridge.survival.pairs import KINDS
from survbridge.survival.regression.base import Regression
from survbridge.survival.regression.rows import row_values

_TIME_WEIGHTS = ("n", "S", "S/G", "n/G2", "I")


@strict
def concordance(
    object: Any,
    *others: Any,
    data: Any = None,
    weights: Any = None,
    subset: Any = None,
    na_action: str = "omit",
    newdata: Any = None,
    cluster: Any = None,
    ymin: Any = None,
    ymax: Any = None,
    timewt: str = "n",
    influence: int = 0,
    ranks: bool = False,
    reverse: bool = False,
    timefix: bool = True,
    keepstrata: bool | int = 10,
) -> Concordance:
    """Estimate the chance that, of two subjects, the one predicted to live longer does so.

    C = (concordant + tied.x / 2) / (concordant + discordant + tied.x), over the pairs in one
    stratum whose order is known (Harrell et al., 1982). The variance is the infinitesimal
    jackknife's.

    Parameters
    ----------
    object : CoxPH, SurvReg or str
        A fit of ``coxph`` or ``survreg``, or a formula such as ``"y ~ x + strata(z)"``. ``y`` is a
        ``Surv``, a number or an ordered outcome. Each column of the formula's model matrix is a
        predictor of its own.
    *others : CoxPH or SurvReg
        Further fits to the same rows. After a formula, its data.
    data : DataFrame or dict
        For a formula, the table that holds its columns.
    weights : str or array-like
        For a formula, case weights: a column's name, an R expression, or a value for each row.
    subset : str or array-like
        For a formula, the rows to use, given as ``weights`` is.
    na_action : str
        For a formula, an incomplete row is left out ("omit") or is an error ("fail").
    newdata : DataFrame or dict
        For fits, other rows on which to judge them.
    cluster : str or array-like
        Groups of rows that are not independent.
    ymin, ymax : float
        Earlier events count as tied at ``ymin``, and those after ``ymax`` as censored.
    timewt : str
        The weight of each event time: "n" (Harrell), "S" (Peto), "S/G" or "n/G2" (Uno), "I".
        (start, stop] data take "n", "S" and "I".
    influence : int
        1 keeps ``dfbeta``, 2 ``influence``, 3 both.
    ranks : bool
        Keep the scaled rank of each event in its risk set.
    reverse : bool
        For a formula, a larger x predicts a shorter time, as a risk score does.
    timefix : bool
        Treat times that differ by rounding error as tied.
    keepstrata : bool or int
        Keep the counts by stratum: always, never, or up to this many strata.

    Returns
    -------
    Concordance
        The estimate ``concordance``, its variance ``var``, and the ``count`` of each kind of pair.

    References
    ----------
    Harrell, Califf, Pryor, Lee and Rosati (1982). Evaluating the yield of medical tests. Journal of
    the American Medical Association 247, 2543–2546.

    Uno, Cai, Pencina, D'Agostino and Wei (2011). On the C-statistics for evaluating overall
    adequacy of risk prediction procedures with censored survival data. Statistics in Medicine 30,
    1105–1117.

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.coxph("Surv(time, censor) ~ group", data=sb.datasets.remission())
    >>> round(sb.concordance(fit).concordance, 3)
    0.69
    """
    options: dict[str, Any] = {
        "timewt": choice("timewt", timewt, _TIME_WEIGHTS),
        "influence": whole("influence", influence, 0, 3),
        "ranks": flag("ranks", ranks),
        "reverse": flag("reverse", reverse),
        "timefix": flag("timefix", timefix),
        "keepstrata": keepstrata
        if isinstance(keepstrata, bool)
        else whole("keepstrata", keepstrata),
    }
    if isinstance(object, str):
        if newdata is not None or len(others) > (data is None):
            raise InputError("With a formula, concordance() takes one data set, as data.")
        data = others[0] if others else data
        frame = model_frame(
            object, data, subset=subset, na_action=na_action, weights=weights, cluster=cluster
        )
        options = _time_limits(frame, ymin, ymax) | options
        call = frame.invocation(concordance, **options)
        samples, inputs, fits = _formula_samples(frame, reverse), dict[str, Any](), list[Any]()
    else:
        for_formula = {"data": data, "weights": weights, "subset": subset}
        for_formula |= {"na_action": na_action != "omit" or None, "reverse": reverse or None}
        for name in (name for name, value in for_formula.items() if value is not None):
            raise UnsupportedError(f"concordance() takes {name} with a formula, not with a fit.")
        fits = [object, *others]
        samples = _fitted_samples(fits, newdata)
        options = _time_limits(object._frame, ymin, ymax) | options
        call, samples, inputs = _fitted_call(fits, samples, newdata, cluster, options)
    del options["reverse"]  # it is already applied to the samples
    measured = {name: measure(sample, **options) for name, sample in samples.items()}
    if any(np.isnan(parts["concordance"]) for parts in measured.values()):
        warn("No two rows have a known order of their times, so the concordance is NaN.")
    name, first = next(iter(samples.items()))
    components = _combine(measured) if len(measured) > 1 else measured[name]
    if influence not in (1, 3):
        components["dfbeta"] = None
    return Concordance(
        call=call,
        n=len(first.y),
        _fits=tuple(fits),
        _inputs=inputs,
        _deletions=first.frame.deletion_note() if isinstance(object, str) else "",
        **components,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Concordance(Fit):
    """The result of ``concordance``.

    For several fits or predictors, ``concordance`` and ``cvar`` have a value for each and ``count``
    a row, ``var`` is a matrix, and ``dfbeta`` and ``influence`` gain a last axis.

    Attributes
    ----------
    concordance
        The estimate C.
    count
        The pairs of each kind, with a row for each stratum if those are kept.
    n : int
        The number of rows in use.
    var, cvar
        The jackknife variance of C, and its variance were x unrelated to y.
    dfbeta, influence
        If asked for, the influence of each row or cluster on C, and each row's pairs of each kind.
    ranks : pandas.DataFrame
        If asked for, the ``time``, scaled ``rank`` and weights of each event.
    """

    concordance: Any
    count: Any
    n: int
    var: Any
    cvar: Any
    dfbeta: Any
    influence: Any
    ranks: pd.DataFrame | None
    _fits: tuple[Regression, ...]
    _deletions: str
    _inputs: dict[str, Table | None]

    @strict
    def coef(self) -> Any:
        """Return the concordance."""
        return self.concordance

    @strict
    def vcov(self) -> Any:
        """Return the variance of the concordance."""
        return self.var

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each fit or predictor: C, its standard error and the counts."""
        estimate = np.atleast_1d(self.concordance)
        counts = self.count.to_numpy().reshape(len(estimate), -1, len(KINDS)).sum(axis=1)
        error = np.sqrt(np.atleast_2d(self.var).diagonal())
        table = pd.DataFrame({"concordance": estimate, "std_error": error})
        return table.join(pd.DataFrame(counts, columns=[k.replace(".", "_") for k in KINDS]))

    def _describe(self) -> str:
        table, count = self.to_frame(), self.count.round(2)
        if len(table) > 1:
            shown = table.iloc[:, :2].set_axis(["concordance", "se"], axis=1).set_axis(count.index)
            estimate = format_table(shown.round(4), 4) + "\n"
        else:
            value, error = (format_number(value, 4) for value in table.iloc[0, :2])
            estimate = f"Concordance= {value} se= {error}"
        counts = format_named(count) if count.ndim == 1 else format_table(count)
        size = f"n= {self.n}" + f" ({self._deletions})" * bool(self._deletions)
        return f"Call:\n{self._call_text()}\n\n{size}\n{estimate}\n{counts}"


def _time_limits(frame: ModelFrame, ymin: Any, ymax: Any) -> dict[str, Any]:
    limits = {"ymin": ymin, "ymax": ymax}
    return {k: None if v is None else time(k, v, frame.in_days) for k, v in limits.items()}


def _formula_samples(frame: ModelFrame, reverse: bool) -> dict[str, Sample]:
    if frame.terms.calling("offset"):
        raise UnsupportedError("concordance() does not support offset(). Add it to the predictor.")
    matrix = model_matrix(frame, baseline=True)
    if not matrix.names or frame.terms.response is None:
        raise FormulaError(
            "concordance() needs a response and a predictor, as in 'Surv(time, status) ~ x'."
        )
    if len(set(matrix.names)) < len(matrix.names):
        raise FormulaError(f"Two predictors have the same name among {listing(matrix.names)}.")
    y, weights, cluster = _response(frame), frame.weights(), frame.cluster()
    return {
        name: Sample(frame, y, -x if reverse else x, weights, cluster)
        for name, x in zip(matrix.names, matrix.values.T, strict=True)
    }


def _response(frame: ModelFrame) -> Surv:
    label = frame.terms.response or ""
    value = frame.variables[label]
    if isinstance(value, Surv):
        y = frame.response("concordance", ["right", "counting"])
    else:
        if isinstance(value, Factor) and not value.text:
            if not value.ordered and len(value.levels) > 2:
                raise InputError(f"{label} must be an ordered factor, or have two levels.")
            value = value.codes + 1
        times = as_numbers(value, label)
        y = changed(None, type="right", time=times, status=np.ones(len(times)))
    frame.require(np.isfinite(y.time), y.time, f"{label} must be finite")
    return y


def _fitted_samples(fits: Sequence[Any], newdata: Any) -> dict[str, Sample]:
    for fit in fits:
        if not isinstance(fit, Regression):
            raise InputError(
                "concordance() takes a formula, or coxph() and survreg() fits, "
                f"not {type(fit).__name__}. Give other rows as newdata."
            )
    samples = [_fitted_sample(fit, newdata) for fit in fits]
    first = samples[0]
    for place, sample in enumerate(samples[1:], 2):
        if not (
            sample.frame.index.equals(first.frame.index)
            and sample.y.to_frame().equals(first.y.to_frame())
            and np.array_equal(sample.weights, first.weights)  # type: ignore[arg-type]
        ):
            raise InputError(
                f"concordance() needs fits to the same rows, response and weights, but model 1 "
                f"({len(first.y)} rows) and model {place} ({len(sample.y)} rows) differ."
            )
    return {f"fit{place}": sample for place, sample in enumerate(samples, 1)}


def _fitted_call(
    fits: Sequence[Any],
    samples: dict[str, Sample],
    newdata: Any,
    cluster: Any,
    options: dict[str, Any],
) -> tuple[Invocation, dict[str, Sample], dict[str, Any]]:
    """Record the call with the tables that it needs, and give the samples any ``cluster``."""
    first = samples["fit1"]
    arguments = {name: fit.call for name, fit in zip(samples, fits, strict=True)}
    table = _joined([fit.call.table for fit in fits])
    inputs = {}
    if newdata is not None:
        inputs["newdata"] = _joined([sample.frame.table for sample in samples.values()])
        arguments["newdata"] = Name("newdata")
    if cluster is not None:
        groups = row_values(first.frame, cluster, "cluster")
        samples = {k: replace(one, cluster=as_factor(groups).used()) for k, one in samples.items()}
        inputs["cluster"], arguments["cluster"] = Table.of({"group": groups}), Name("cluster")
    call = Invocation.of(
        concordance, arguments | options, table, positional=len(fits), rows_used=len(first.y)
    )
    return call, samples, inputs


def _fitted_sample(fit: Any, newdata: Any) -> Sample:
    fit._frame.refuse_tt("concordance()")
    is_cox = fit.call.function in ("coxph", "clogit")
    frame, x, weights = fit._frame, fit.linear_predictors, fit.weights
    # R uses a fit's clusters only for a Cox model, and no clusters or weights with new data.
    cluster = frame.cluster() if is_cox and newdata is None else None
    if newdata is not None:
        frame = _on_new_data(frame, newdata)
        x, weights = fit._linear_predictor(frame), None
    return Sample(frame, _response(frame), -x if is_cox else x, weights, cluster)


def _on_new_data(fitted: ModelFrame, newdata: Any) -> ModelFrame:
    """Evaluate the model on other rows, whose strata need not be those of the fit."""
    frame = fitted.on_new_data(newdata, response=True, free=fitted.terms.plain_strata)
    if not len(frame):
        raise InputError("newdata has no complete rows.")
    return frame


def _joined(tables: Sequence[Table]) -> Table | None:
    """Put the columns of several tables in one, or return None if they contradict each other."""
    columns = {name: column for table in tables for name, column in table.columns.items()}
    for table in tables[:-1]:
        same = replace(table, columns={name: columns[name] for name in table.columns})
        if len(table) != len(tables[-1]) or same.digest() != table.digest():
            return None
    return Table(columns, tables[0].index)


def _combine(measured: dict[str, dict[str, Any]]) -> dict[str, Any]:
    names = list(measured)
    parts = {key: [one[key] for one in measured.values()] for key in measured[names[0]]}
    if not all(one.index.equals(parts["dfbeta"][0].index) for one in parts["dfbeta"]):
        raise InputError("The fits have different clusters. Give concordance() one, as cluster.")
    dfbeta = pd.DataFrame(np.column_stack(parts["dfbeta"]), parts["dfbeta"][0].index, names)
    counts = [np.atleast_2d(count).sum(axis=0) for count in parts["count"]]
    ranks = None
    if parts["ranks"][0] is not None:
        ranks = pd.concat(parts["ranks"], keys=names, names=["fit"]).reset_index("fit")
    return {
        "concordance": pd.Series(parts["concordance"], index=names),
        "count": pd.DataFrame(counts, index=names, columns=KINDS),
        "var": dfbeta.to_numpy().T @ dfbeta.to_numpy(),
        "cvar": np.array(parts["cvar"]),
        "dfbeta": dfbeta,
        "influence": None if parts["influence"][0] is None else np.dstack(parts["influence"]),
        "ranks": ranks,
    }
