"""``subgroups``: one effect of a Cox model within subgroups, and the tests of interaction."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import probability, strict
from survbridge.arrays import Floats, Mask
from survbridge.errors import InputError, UnsupportedError, listening, listing, warn
from survbridge.frame.bases import Basis
from survbridge.frame.evaluate import evaluate
from survbridge.frame.model_frame import ModelFrame, model_frame
from survbridge.frame.surv import Surv
from survbridge.frame.table import Source
from survbridge.frame.values import Factor, Logical, as_factor
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Name, Node, variable_names
from survbridge.survival.cox.coxph import coxph
from survbridge.survival.cox.design import Design, covariates
from survbridge.survival.cox.inference import chi_squared, sandwich_variance
from survbridge.survival.cox.result import CoxPH
from survbridge.survival.cox.search import Control, Estimate, estimate
from survbridge.survival.cox.subgroups_result import ARMS, OVERALL, Subgroups
from survbridge.survival.regression import levels
from survbridge.survival.timeline import Timeline

_MOST_LEVELS = 30
_FEW_CLUSTERS = 30
# In a small subgroup a covariate often runs off to infinity, which takes more steps to level off.
_CONTROL = Control(iter_max=100)
_NO_EVENTS, _UNFINISHED = "no events", "did not converge"


@strict
def subgroups(
    formula: str,
    data: Any,
    by: Any,
    *,
    effect: str | None = None,
    weights: Any = None,
    subset: Any = None,
    id: Any = None,
    cluster: Any = None,
    ties: str = "efron",
    robust: bool | None = None,
    conf_level: float = 0.95,
) -> Subgroups:
    """Estimate one hazard ratio within subgroups, and test whether it differs between them.

    Parameters
    ----------
    formula : str
        A Cox model, as for ``coxph``. Its other terms adjust or stratify every fit.
    data : DataFrame or dict
        The table that holds the formula's columns: a pandas or Polars frame, or a dict of columns.
    by : str or list of str
        The variables that make subgroups: columns, or R expressions such as ``"age > 65"``.
    effect : str
        The variable whose effect is wanted; by default the first. It has two levels among the rows
        in use, or is a number.
    weights : str or array-like
        Positive case weights: a column's name, an R expression, or a value for each row.
    subset : str or array-like
        The rows to use: an R expression such as ``"age > 60"``, or a true or false value for each
        row.
    id, cluster : str or array-like
        The subject of each row, and groups of rows that are not independent, given as ``weights``
        is.
    ties : str
        The likelihood for tied times: "efron", "breslow" or "exact".
    robust : bool
        Use the sandwich variance. The default is that of ``coxph``.
    conf_level : float
        The level of the Wald limits.

    Returns
    -------
    Subgroups
        Its ``table`` has a hazard ratio for each subgroup, ``interaction`` has the tests, and
        ``plot`` draws the forest plot.

    Notes
    -----
    Each ratio comes from the model fitted to that subgroup's rows alone. The test for a variable g
    compares the model with ``+ g`` and with ``+ g + effect:g``, on the rows where g is known. It is
    the likelihood-ratio test, or Wald's if the variance is robust.

    References
    ----------
    Wang, Lagakos, Ware, Hunter and Drazen (2007). Statistics in medicine: reporting of subgroup
    analyses in clinical trials. New England Journal of Medicine 357, 2189–2194.

    Examples
    --------
    >>> import survbridge as sb
    >>> found = sb.subgroups("Surv(time, status) ~ factor(sex)", sb.datasets.lung(), "age > 65")
    >>> found.to_frame()[["level", "n", "estimate"]].round(2).to_numpy().tolist()
    [['', 228, 0.59], ['FALSE', 136, 0.71], ['TRUE', 92, 0.43]]
    """
    if not isinstance(formula, str):
        raise InputError(
            "subgroups() takes the formula of a Cox model and its data, as in subgroups("
            f"'Surv(time, status) ~ arm + age', data, by=['sex']), not a {type(formula).__name__}."
        )
    conf_level, names = probability("conf_level", conf_level), _names(by)
    by_row = {"weights": weights, "subset": subset, "id": id, "cluster": cluster}
    with listening() as heard, warnings.catch_warnings(action="ignore"):
        fit = coxph(formula, data, ties=ties, robust=robust, **by_row)
    fit._frame.refuse_tt("subgroups()")
    if type(fit) is not CoxPH:
        raise UnsupportedError("subgroups() does not support penalised terms or several states.")
    model = _Model.of(fit, effect)
    # Through is.na(), the frame reads the columns and drops no row whose subgroup is unknown.
    source = Source(data)
    wanted: dict[str, Any] = {
        f"by {k}": f"is.na({deparse(Name(k)) if k in source else k})" for k in names
    }
    frame = model_frame(formula, data, **by_row, **wanted)
    read: Any = [frame.expressions[key] for key in wanted]
    nodes = {name: node.values[0] for name, node in zip(names, read, strict=True)}
    factors = {name: _groups(name, node, frame) for name, node in nodes.items()}
    # A level that subset leaves empty makes the design singular, and does no harm.
    for message in (text for text in heard if not text.startswith("The design is singular")):
        warn(message)

    everyone = np.ones(fit.n, dtype=bool)
    rows = [{"term": "", "variable": OVERALL, **model.within(everyone)}]
    for name, groups in factors.items():
        about = {"term": name, "variable": name}
        for code, level in enumerate(groups.levels):
            rows.append({**about, "level": level, **model.within(groups.codes == code)})
    tests = pd.DataFrame([model.interaction(groups) for groups in factors.values()], index=names)
    table = levels.with_limits(rows, conf_level, exponentiate=True)
    counted = ["n", "n_event", *(ARMS if model.arms else ())]
    columns = [table[["variable", "level"]], pd.DataFrame(rows)[counted], table[levels.NUMBERS]]
    p_interaction = table["term"].map(tests["p_value"]).astype(float)
    table = pd.concat(columns, axis=1).assign(p_interaction=p_interaction, note=table["note"])
    for note, lost in table[table["note"] != ""].groupby("note", sort=False):
        where = (lost["variable"] + "=" + lost["level"]).str.removesuffix("=")
        warn(f"There is no hazard ratio for {listing(where)}: {note}.")

    given = {k: node for k, node in frame.expressions.items() if k not in wanted}
    options = {"by": names, "effect": effect, "ties": fit.method, "robust": robust}
    call = replace(frame, expressions=given).invocation(subgroups, **options, conf_level=conf_level)
    return Subgroups(
        call=replace(call, rows_used=fit.n),
        table=table,
        interaction=tests,
        effect=model.name,
        arms=model.arms,
        test="Likelihood ratio" if fit.naive_var is None else "Robust Wald",
        conf_level=conf_level,
        na_action=fit.na_action,
        caution=_caution(fit, factors),
        _per_unit=model.per_unit,
        _counts_rows=levels.counts_rows(fit),
        _by=tuple(nodes.values()),
        _note=fit._frame.deletion_note(),
    )


def _names(by: Any) -> list[str]:
    names = [by] if isinstance(by, str) or not np.iterable(by) else list(by)
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError("by must be the names of columns, or R expressions such as 'age > 65'.")
    if len(set(names)) < len(names):
        raise InputError(f"by names a variable twice: {listing(names)}.")
    return names


def _groups(name: str, node: Node, frame: ModelFrame) -> Factor:
    """Return the subgroup of each row that the model uses, which may be missing."""
    table = frame.table
    value = evaluate(node, table.columns, None, table.dated)
    if isinstance(value, Basis | Surv):
        raise InputError(f"{name} has several columns, so it cannot define subgroups.")
    groups = as_factor(value if frame.kept is None else value[frame.kept]).used()
    if len(groups.levels) < 2:
        raise InputError(f"{name} has only one value in the rows in use, so it makes no subgroups.")
    if len(groups.levels) > _MOST_LEVELS:
        raise InputError(
            f"{name} has {len(groups.levels)} values, which are too many for subgroups. Group them "
            f"with cut(), or with a comparison such as '{name} > ...'."
        )
    return groups


def _caution(fit: CoxPH, factors: dict[str, Factor]) -> str | None:
    if (clusters := fit._groups) is None:
        return None
    fewest = min(
        len(pd.unique(clusters.codes[groups.codes == code]))
        for groups in factors.values()
        for code in range(len(groups.levels))
    )
    few = f"Robust limits from fewer than {_FEW_CLUSTERS} clusters are too narrow"
    return f"{few}; one subgroup has {fewest}." if fewest < _FEW_CLUSTERS else None


@dataclass(frozen=True, eq=False)
class _Model:
    """A fit's arrays, with the ``effect`` apart from the columns that adjust it.

    ``arms`` are the effect's values, if it has just two.
    """

    fit: CoxPH
    name: str
    effect: Floats
    others: Floats
    arms: tuple[str, ...] | None
    per_unit: bool

    @classmethod
    def of(cls, fit: CoxPH, effect: Any) -> _Model:
        variables, frame = levels.variables_of(fit), fit._frame
        if not variables:
            raise InputError("The formula has no effect to estimate. Add one, such as ~ arm.")
        if not isinstance(effect, str | None):
            raise InputError(f"effect must be the name of one variable, not {effect!r}.")
        term = levels.chosen_terms("effect", effect or next(iter(variables)), variables)[0]
        value, nodes = frame.variables.get(term), frame.terms.variables
        if value is None or isinstance(value, Basis | Surv):
            raise InputError(f"The effect must be a factor or one number, but is {term}.")
        for other in (parts for parts in frame.terms.terms if parts != (term,)):
            names = {name for part in other for name in variable_names(nodes[part])}
            if names & set(variable_names(nodes[term])):
                raise InputError(
                    f"{variables[term]} is also in {':'.join(other)}, so it has no single hazard "
                    "ratio. Leave that term out."
                )
        x, groups = covariates(frame), as_factor(value).used()
        per_unit = not isinstance(value, Factor | Logical)
        if len(groups.levels) < 2 or (len(groups.levels) > 2 and not per_unit):
            raise InputError(
                f"The effect compares two groups, but {variables[term]} has "
                f"{listing(groups.levels)}. Choose two with subset=, or name another effect=."
            )
        column = x[:, fit.assign[term][0]] if per_unit else groups.codes.astype(float)
        arms = groups.levels if len(groups.levels) == 2 else None
        per_unit = per_unit and not (arms and np.ptp(column) == 1)
        others = np.delete(x, fit.assign[term], axis=1)
        return cls(fit, variables[term], column, others, arms, per_unit)

    def within(self, rows: Mask) -> dict[str, Any]:
        """Count some rows, and estimate the effect from them."""
        counts = levels.Counts.of(self.fit)
        row: dict[str, Any] = counts.among(rows)
        if self.arms:
            first = self.effect == self.effect.min()
            by_arm = [*counts.among(rows & first).values(), *counts.among(rows & ~first).values()]
            row |= dict(zip(ARMS, by_arm, strict=True))
        if not row["n_event"]:
            return row | {"note": _NO_EVENTS}
        # The effect comes last, so that it is the one to go if a covariate repeats it.
        found, variance = self._fitted(rows, self.effect)
        if variance is None or not found.estimable[-1]:
            return row | {"note": levels.REDUNDANT}
        if found.infinite[-1] or not _finished(found):
            return row | {"note": levels.INFINITE if found.infinite[-1] else _UNFINISHED}
        return row | {"estimate": found.coefficients[-1], "std_error": np.sqrt(variance[-1, -1])}

    def interaction(self, groups: Factor) -> dict[str, Any]:
        """Test that the effect is the same in every group."""
        rows = groups.codes >= 0
        test = {"n_missing": int((~rows).sum()), "statistic": np.nan, "df": 0, "p_value": np.nan}
        if not self.fit._timeline.event[rows].any():
            return test
        dummies = (groups.codes[:, None] == np.arange(1, len(groups.levels))).astype(float)
        full, variance = self._fitted(rows, dummies, self.effect, dummies * self.effect[:, None])
        crossed = slice(-dummies.shape[1], None)
        test["df"] = df = int(full.estimable[crossed].sum())
        if not df or variance is None or not _finished(full):
            return test
        if self.fit.naive_var is None:
            reduced, _ = self._fitted(rows, dummies, self.effect)
            gain = max(2 * (full.loglik[1] - reduced.loglik[1]), 0)
            statistic = gain if _finished(reduced) else np.nan
        elif full.infinite[crossed].any():  # its robust error is tiny and meaningless
            return test
        else:
            statistic = chi_squared(full.coefficients[crossed], variance[crossed, crossed])
        return test | {"statistic": statistic, "p_value": special.chdtrc(df, statistic)}

    def _fitted(self, rows: Mask, *columns: Floats) -> tuple[Estimate, Floats | None]:
        """Fit the covariates and ``columns`` to some rows. Too few clusters give no variance."""
        fit, frame, places = self.fit, self.fit._frame, np.flatnonzero(rows)
        frame = replace(
            frame,
            variables={label: value[places] for label, value in frame.variables.items()},
            extras={name: value[places] for name, value in frame.extras.items()},
            kept=places if frame.kept is None else frame.kept[places],
        )
        strata = frame.strata()
        timeline = Timeline(fit.y[places], None if strata is None else strata.used().codes)
        x = np.asfortranarray(np.column_stack([self.others, *columns])[places])
        data, start = (
            Design.of(frame, timeline, x, fit.method == "efron").data,
            np.zeros(x.shape[1]),
        )
        found = estimate(data, fit.method == "exact", start, _CONTROL)
        if fit.naive_var is None:
            return found, found.variance
        clusters = None if fit._groups is None else fit._groups[places].used()
        if clusters is not None and len(clusters.levels) <= max(found.estimable.sum(), 1):
            return found, None
        return found, sandwich_variance(data, found, start, clusters)["var"]


def _finished(found: Estimate) -> bool:
    """Tell whether the likelihood has levelled off, at a maximum or on the way to infinity."""
    return found.converged or bool(found.infinite.any())
