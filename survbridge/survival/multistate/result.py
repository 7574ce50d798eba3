"""A fitted multi-state Cox model, its printout and its summary."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, strict
from survbridge.arrays import Floats, Integers
from survbridge.errors import UnsupportedError
from survbridge.frame.surv import Surv
from survbridge.frame.values import Factor
from survbridge.survival.cox import residuals, summary
from survbridge.survival.cox.state import CoxEstimates
from survbridge.survival.multistate.stack import Model, Stack
from survbridge.survival.regression.base import Regression, wald_table
from survbridge.survival.timeline import Timeline


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxPHMS(CoxEstimates, Regression):
    """The result of ``coxph`` when the event is a factor: R's ``coxphms``.

    The other components are those of ``CoxPH``.

    Attributes
    ----------
    coefficients : pandas.Series
        Named like "age_1:2", for the move from the first state to the second. One that several
        transitions have in common is named for the first, and has no suffix if it is its column's
        only one. "ph(2:3/1:3)" is the log ratio of two proportional baselines.
    states, transitions
        The states, and the number of moves from each to each.
    cmap : pandas.DataFrame
        For each column of the model matrix and each transition, the number of its coefficient, from
        1; 0 for none.
    smap : pandas.DataFrame
        The number of each transition's baseline, and 1 for each ``strata()`` term that it has.
    rmap : pandas.DataFrame
        For each of ``linear_predictors``, the number of its row among those in use, and that of its
        baseline, from 1. A row has one for each transition out of its state.
    means, assign
        The reference value of each row of ``cmap``, and the rows of each term.
    """

    n_id: int
    states: tuple[str, ...]
    transitions: pd.DataFrame
    cmap: pd.DataFrame
    smap: pd.DataFrame
    rmap: pd.DataFrame
    assign: dict[str, Integers]
    weights: Floats | None
    na_action: Integers
    timefix: bool
    _model: Model
    _stack: Stack  # without its matrix, which takes too much memory to keep

    @property
    def y(self) -> Surv:
        """The response, after ``timefix``."""
        return self._model.y

    def _risk_sets(self) -> tuple[Timeline, Floats | None, Factor | None]:
        stack = self._stack
        groups = None if self._groups is None else self._groups[stack.row]
        return stack.timeline, stack.frame.weights(), groups

    @strict
    def coef(self, complete: bool = True, matrix: bool = False) -> pd.Series | pd.DataFrame:
        """Return the coefficients; with ``matrix``, laid out as ``cmap`` is, with 0 for none."""
        if not flag("matrix", matrix):
            return Regression.coef(self, complete)
        cmap = self.cmap
        return pd.DataFrame(np.append(0, self.coefficients)[cmap], cmap.index, cmap.columns)

    @strict
    def to_frame(self, exponentiate: bool = False, conf_level: float = 0.95) -> pd.DataFrame:
        """Return one row for each coefficient, with its Wald test and limits.

        ``exponentiate`` makes ratios of the estimates and limits, and not of ``std_error``.
        """
        return wald_table(self.coefficients, self.var, exponentiate, conf_level)

    @strict
    def summary(self, conf_int: float | bool = 0.95, scale: Any = 1) -> CoxSummaryMS:
        """Return hazard ratios with their limits, the concordance and the overall tests.

        The arguments are those of ``CoxPH.summary``.
        """
        found = summary.summarise(self, conf_int, scale)
        parts = {field.name: getattr(found, field.name) for field in fields(found)}
        return CoxSummaryMS(**parts, cmap=self.cmap, states=self.states)

    @strict
    def residuals(self, type: str = "martingale") -> pd.DataFrame:
        """Return the martingale residuals, with a column for each transition that is modelled.

        A row has 0 for the transitions out of other states than its own.
        """
        if choice("type", type, residuals.TYPES) != "martingale":
            _refuse(f"residuals(type={type!r})")
        table = np.zeros((self.n, len(self._model.pairs)))
        table[self._stack.row, self._stack.move] = self._martingale
        fitted = np.unique(self._stack.move)
        return self._frame.per_row(table[:, fitted], self.cmap.columns[fitted])

    def predict(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Refuse. ``survfit(fit, newdata)`` predicts the probability of each state."""
        raise UnsupportedError(
            "predict() does not support a multi-state model. Use survfit(fit, newdata)."
        )

    def anova(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Refuse, as R does."""
        raise UnsupportedError(
            "anova() does not support a multi-state model. Compare the fits' logLik() or AIC()."
        )

    def _describe(self) -> str:
        cmap = self.cmap
        table = summary.coefficient_table(self, np.ones(1)).rename(columns={"Pr(>|z|)": "p"})
        if self.naive_var is not None:
            table = table.drop(columns="se(coef)")
        scaled = len(cmap) - len(self.means)
        names = np.array([*self.means.index, *(f"{k}*" for k in cmap.index[len(self.means) :])])
        alike: dict[tuple[int, ...], list[str]] = {}
        for label, places in cmap.items():
            if places.any():
                alike.setdefault(tuple(places), []).append(str(label))
        blocks = [
            _block(
                ", ".join(labels), table.take([k - 1 for k in key if k]), names[np.array(key) > 0]
            )
            for key, labels in alike.items()
        ]
        states = ", ".join(f"{k}= {state}" for k, state in enumerate(self.states, 1))
        key = f" States:  {states}" + "\n (*) = coef for proportional baselines" * bool(scaled)
        test = summary.overall_test(self, 2 * (self.loglik[1] - self.loglik[0]))
        statistic, p = summary.statistic_and_p(test, 4)
        counts = summary.counts_text(self).replace(", ", f", unique id= {self.n_id}, ", 1)
        ending = f"Likelihood ratio test={statistic}  on {test.df:g} df, p={p}\n{counts}"
        text = "\n\n".join([f"Call:\n{self._call_text()}", *blocks, key, ending])
        return text + self._footnotes() + self._search_note()


def _refuse(what: str) -> NoReturn:
    raise UnsupportedError(
        f"A multi-state model does not support {what}. Fit the transition by itself, to the rows "
        "that are in its first state."
    )


def _block(title: str, table: pd.DataFrame, names: np.ndarray) -> str:
    """Write the coefficients of some transitions, whose labels stand in the corner."""
    indent = " " * max(2, len(title) - max(map(len, names)))
    text = summary.coefficient_text(table.set_axis([indent + name for name in names]), stars=False)
    return title + text[len(title) :]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxSummaryMS(summary.CoxSummary):
    """The summary of a multi-state Cox model.

    It has the components of ``CoxSummary``.

    Attributes
    ----------
    cmap, states
        As in the fit.
    """

    cmap: pd.DataFrame
    states: tuple[str, ...]
