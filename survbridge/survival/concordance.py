"""The concordance statistic: Harrell's C and its time-weighted relatives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, number, strict, whole
from survbridge.arrays import Floats
from survbridge.errors import FormulaError, InputError, UnsupportedError, warn
from survbridge.frame.model_frame import ModelFrame, model_frame
from survbridge.frame.model_matrix import model_matrix
from survbridge.frame.surv import Surv, changed
from survbridge.frame.table import Table
from survbridge.frame.values import Factor, as_factor, as_numbers
from survbridge.results.base import Fit
from survbridge.results.call import Invocation
from survbridge.results.printing import format_named, format_number, format_table
from survbridge.rsyntax.nodes import Name
from survbridge.survival.pairs import KINDS, Pairs
from survbridge.survival.regression.base import Regression
from survbridge.survival.regression.rows import row_values, sum_by_group
from survbridge.survival.timeline import Timeline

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
    ymin: float | None = None,
    ymax: float | None = None,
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
    object, others : one or more ``coxph`` or ``survreg`` fits to the same rows, or a formula
        ``y ~ x + strata(z)`` and its data. ``y`` is a ``Surv``, a number or an ordered outcome.
    data, weights, subset, na_action : for a formula, as in ``coxph``
    newdata : for fits, other rows on which to judge them
    cluster : groups of rows that are not independent
    ymin, ymax : earlier events count as tied at ``ymin``, and those after ``ymax`` as censored
    timewt : the weight of each event time: "n" (Harrell), "S" (Peto), "S/G" or "n/G2" (Uno), "I"
    influence : 1 keeps ``dfbeta``, 2 ``influence``, 3 both
    ranks : keep the scaled rank of each event in its risk set
    reverse : for a formula, a larger x predicts a shorter time, as a risk score does
    keepstrata : keep the counts by stratum: always, never, or up to this many strata

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.coxph("Surv(time, censor) ~ group", data=sb.datasets.remission())
    >>> round(sb.concordance(fit).concordance, 3)
    0.69
    """
    options: dict[str, Any] = {
        "ymin": None if ymin is None else number("ymin", ymin),
        "ymax": None if ymax is None else number("ymax", ymax),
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
        call = frame.invocation(concordance, **options)
        samples, inputs = [_formula_sample(frame, reverse)], dict[str, Any]()
    else:
        for_formula = {"data": data, "weights": weights, "subset": subset}
        for_formula |= {"na_action": na_action != "omit" or None, "reverse": reverse or None}
        for name in (name for name, value in for_formula.items() if value is not None):
            raise UnsupportedError(f"concordance() takes {name} with a formula, not with a fit.")
        call, samples, inputs = _fitted_samples([object, *others], newdata, cluster, options)
    del options["reverse"]  # the samples have taken it in
    measured = [measure(sample, **options) for sample in samples]
    if any(np.isnan(parts["concordance"]) for parts in measured):
        warn("No two rows have a known order of their times, so the concordance is NaN.")
    components = _combine(measured) if len(measured) > 1 else measured[0]
    if influence not in (1, 3):
        components["dfbeta"] = None
    return Concordance(
        call=call,
        n=len(samples[0].y),
        _counting=samples[0].y.start is not None,
        _inputs=inputs,
        **components,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Concordance(Fit):
    """The result of ``concordance``.

    ``count`` has the pairs of each kind, with a row for each stratum or each fit if there are
    several. ``var`` is the jackknife variance, and ``cvar`` the variance were x unrelated to y.
    For several fits, ``concordance`` and ``cvar`` have a value for each, ``var`` is a matrix, and
    ``dfbeta`` and ``influence`` gain a last axis.
    """

    concordance: Any
    count: Any
    n: int
    var: Any
    cvar: Any
    dfbeta: Any
    influence: Any
    ranks: pd.DataFrame | None
    _counting: bool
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
        """Return one row for each fit: the concordance, its standard error and the counts."""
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
        return f"Call:\n{self._call_text()}\n\nn= {self.n}\n{estimate}\n{counts}"


@dataclass(frozen=True, eq=False)
class Sample:
    """A response and its predictor, which is larger for those expected to live longer."""

    frame: ModelFrame
    y: Surv
    x: Floats
    weights: Floats | None
    cluster: Factor | None


def _formula_sample(frame: ModelFrame, reverse: bool) -> Sample:
    if frame.terms.calling("offset"):
        raise UnsupportedError("concordance() does not support offset(). Add it to the predictor.")
    x = model_matrix(frame, baseline=True).values
    if x.shape[1] != 1 or frame.terms.response is None:
        raise FormulaError(
            "concordance() needs a response and one predictor, as in 'Surv(time, status) ~ x'. "
            f"This formula gives {x.shape[1]} columns; for several, pass a fitted model."
        )
    predictor = -x[:, 0] if reverse else x[:, 0]
    return Sample(frame, _response(frame), predictor, frame.weights(), frame.cluster())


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


def _fitted_samples(
    fits: Sequence[Any], newdata: Any, cluster: Any, options: dict[str, Any]
) -> tuple[Invocation, list[Sample], dict[str, Any]]:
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
    arguments = {f"fit{place}": fit.call for place, fit in enumerate(fits, 1)}
    table = _joined([fit.call.table for fit in fits])
    inputs = {}
    if newdata is not None:
        inputs["newdata"] = _joined([sample.frame.table for sample in samples])
        arguments["newdata"] = Name("newdata")
    if cluster is not None:
        groups = row_values(first.frame, cluster, "cluster")
        samples = [replace(sample, cluster=as_factor(groups).used()) for sample in samples]
        inputs["cluster"], arguments["cluster"] = Table.of({"group": groups}), Name("cluster")
    call = Invocation.of(
        concordance, arguments | options, table, positional=len(fits), rows_used=len(first.y)
    )
    return call, samples, inputs


def _fitted_sample(fit: Any, newdata: Any) -> Sample:
    is_cox = fit.call.function == "coxph"
    frame, x, weights = fit._frame, fit.linear_predictors, fit.weights
    # R carries over the clusters of a Cox fit only, and neither they nor weights to new data.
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


def measure(
    sample: Sample,
    *,
    ymin: float | None = None,
    ymax: float | None = None,
    timewt: str = "n",
    influence: int = 0,
    ranks: bool = False,
    timefix: bool = True,
    keepstrata: bool | int = 10,
) -> dict[str, Any]:
    """Return the components of ``Concordance`` for one predictor."""
    frame, strata = sample.frame, sample.frame.strata()
    if timewt != "n" and sample.y.start is not None:
        raise UnsupportedError(f"timewt={timewt!r} is not supported for (start, stop] data.")
    if not isinstance(frame.variables[frame.terms.response or ""], Surv):
        timewt = "n"  # as in R: time weights make up for censoring, and here there is none
    codes = None if strata is None else strata.codes
    line = Timeline(sample.y, codes, timefix)
    events = np.bincount(line.stratum[line.end[line.event] - 1])
    if ymin is not None or ymax is not None:
        line = Timeline(_restricted(frame, line.y, ymin, ymax), codes)
    weights = np.ones(len(sample.x)) if sample.weights is None else sample.weights
    pairs = Pairs(line, sample.x, weights, timewt, events)
    total = weights @ pairs.shares
    comparable = total[:3].sum() or np.nan
    estimate = (total[0] + total[2] / 2) / comparable
    dfbeta = weights * (pairs.influence[:, :3] @ (np.array([1, 0, 0.5]) - estimate)) / comparable
    if sample.cluster is not None:
        dfbeta = np.bincount(sample.cluster.codes, dfbeta)
    count: Any = pd.Series(total, index=KINDS)
    most = np.inf if keepstrata is True else keepstrata
    if strata is not None and 1 < len(strata.levels) <= most:
        by_stratum = sum_by_group(pairs.shares * weights[:, None], strata.codes, len(strata.levels))
        count = pd.DataFrame(by_stratum, index=strata.levels, columns=KINDS)
    labels = frame.index if sample.cluster is None else list(sample.cluster.levels)
    return {
        "concordance": float(estimate),
        "count": count,
        "var": float(dfbeta @ dfbeta),
        "cvar": float(pairs.score_variance() / (2 * comparable) ** 2),
        "dfbeta": pd.Series(dfbeta, index=labels),
        "influence": pd.DataFrame(pairs.influence, frame.index, KINDS) if influence > 1 else None,
        "ranks": _rank_table(frame, pairs, strata) if ranks else None,
    }


def _restricted(frame: ModelFrame, y: Surv, ymin: float | None, ymax: float | None) -> Surv:
    if ymin is not None:
        if ymax is not None and ymax < ymin:
            raise InputError(f"ymin must not exceed ymax, but {ymin:g} > {ymax:g}.")
        known = (y.time >= ymin) | (y.status == 1)
        frame.require(known, y.time, f"No time below ymin = {ymin:g} may be censored")
        y = changed(y, time=np.maximum(y.time, ymin))
    return y if ymax is None else changed(y, status=y.status * (y.time <= ymax))


def _rank_table(frame: ModelFrame, pairs: Pairs, strata: Factor | None) -> pd.DataFrame:
    columns = {
        "time": pairs.line.time[pairs.slots],
        "rank": pairs.ranks(),
        "timewt": (pairs.by_slot * pairs.at_risk)[pairs.slots],
        "casewt": pairs.weights[pairs.rows],
    }
    if strata is not None:
        columns["strata"] = strata[pairs.rows].labels()
    return pd.DataFrame(columns, index=frame.index[pairs.rows])


def _combine(measured: Sequence[dict[str, Any]]) -> dict[str, Any]:
    names = [f"fit{place}" for place in range(1, len(measured) + 1)]
    parts = {key: [one[key] for one in measured] for key in measured[0]}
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
