"""The result of ``crr``, with its summary and predictions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import flag, number, probability, strict, whole
from survbridge.arrays import Floats
from survbridge.cmprsk import plots
from survbridge.cmprsk.inputs import columns_of
from survbridge.errors import InputError, listing
from survbridge.frame.limits import check_expansion
from survbridge.frame.table import to_vector
from survbridge.frame.values import as_numbers
from survbridge.results.base import Fit, Result
from survbridge.results.call import Invocation
from survbridge.results.printing import format_named, format_number, format_numbers, format_table
from survbridge.rsyntax.deparse import deparse
from survbridge.survival.regression.base import wald_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Crr(Fit):
    """The result of ``crr``.

    Attributes
    ----------
    coef, var
        The log subdistribution hazard ratios, and their sandwich variance.
    loglik, loglik_null : float
        The log pseudo-likelihood at the estimate and at 0.
    score : numpy.ndarray
        Its gradient at the estimate.
    inf, invinf : numpy.ndarray
        The information and its inverse.
    uftime : numpy.ndarray
        The distinct times of failure from the cause of interest.
    res, bfitj, tfs : numpy.ndarray
        For each of those times: the score residuals, the jump of the baseline hazard where every
        covariate is 0, and the value of ``tf``.
    converged : bool
        Whether the search met ``gtol``.
    n, n_missing : int
        The numbers of rows in use and left out.
    """

    coef: pd.Series
    loglik: float
    score: Floats
    inf: Floats
    var: Floats
    res: Floats | None
    uftime: Floats
    bfitj: Floats
    tfs: Floats
    converged: bool
    n: int
    n_missing: int
    loglik_null: float
    invinf: Floats
    _caution: str
    _nevent: int
    _columns: tuple[tuple[str, ...], ...]  # the names in cov1, and those in cov2
    _centre: Floats
    _hazard: Floats  # at the mean covariates; bfitj is at 0, where it can overflow

    @strict
    def to_frame(self, exponentiate: bool = False, conf_level: float | None = None) -> pd.DataFrame:
        """Return one row for each coefficient, with its p-value in full.

        Either argument adds the columns ``estimate``, ``conf_low`` and ``conf_high``.
        """
        coef, error = self.coef, np.sqrt(self.var.diagonal())
        with np.errstate(all="ignore"):
            z = coef.to_numpy() / error
        columns = {"term": coef.index, "coef": coef.to_numpy(), "se": error, "z": z}
        table = pd.DataFrame(columns | {"p": 2 * special.ndtr(-np.abs(z))})
        if not flag("exponentiate", exponentiate) and conf_level is None:
            return table
        tidy = wald_table(coef, self.var, exponentiate, 0.95 if conf_level is None else conf_level)
        return table.join(tidy[["estimate", "conf_low", "conf_high"]])

    def _p_values(self, digits: int) -> Floats:
        """Round as R does, which also takes 1 - Phi, and so has 0 for a p below 1e-16."""
        p = 2 * (1 - special.ndtr(np.abs(self.to_frame()["z"].to_numpy())))
        return _significant(p, digits)

    def _describe(self) -> str:
        names, errors = self.coef.index, _significant(np.sqrt(self.var.diagonal()), 4)
        lines = [
            f"convergence:  {str(self.converged).upper()}",
            "coefficients:",
            format_named(pd.Series(_significant(self.coef, 4), names)),
            "standard errors:",
            " ".join(format_numbers(errors)),
            "two-sided p-values:",
            format_named(pd.Series(self._p_values(2), names)),
        ]
        return "\n".join(filter(None, [*lines, self._caution]))

    @strict
    def summary(self, conf_int: float = 0.95, digits: int = 2) -> CrrSummary:
        """Return the subdistribution hazard ratios with their limits, and the Wald tests.

        As in R, the p-values are rounded to ``digits``. ``to_frame`` of the fit has them in full.
        """
        tail, table = (1 - probability("conf_int", conf_int)) / 2, self.to_frame()
        coef, error, z = (table[name].to_numpy() for name in ("coef", "se", "z"))
        p, reach = self._p_values(whole("digits", digits, 1, 17)), -special.ndtri(tail) * error
        with np.errstate(over="ignore"):
            ratios = np.exp(np.column_stack([coef, -coef, coef - reach, coef + reach]))
        limits = [f"{format_number(100 * level, 4)}%" for level in (tail, 1 - tail)]
        tests = {"coef": coef, "exp(coef)": ratios[:, 0], "se(coef)": error, "z": z, "p-value": p}
        return CrrSummary(
            call=self.call,
            converged=self.converged,
            n=self.n,
            n_missing=self.n_missing,
            loglik=self.loglik,
            coef=pd.DataFrame(tests, self.coef.index),
            conf_int=pd.DataFrame(ratios, self.coef.index, ["exp(coef)", "exp(-coef)", *limits]),
            logtest=pd.Series({"test": 2 * (self.loglik - self.loglik_null), "df": len(coef)}),
            _caution=self._caution,
        )

    @strict
    def predict(self, cov1: Any = None, cov2: Any = None) -> CrrPrediction:
        """Return the cumulative incidence for each row of covariates, at each failure time.

        Parameters
        ----------
        cov1, cov2 : DataFrame or array-like
            Those that the fit had, for the new subjects. Columns are found by name if all the fit's
            names are there, and otherwise by position. A vector is one row, or if the fit had one
            column, that column.

        Returns
        -------
        CrrPrediction
            ``time`` and ``est``, with ``plot`` and ``to_frame``.
        """
        given = zip((cov1, cov2), ("cov1", "cov2"), self._columns, strict=True)
        parts = {name: _new_rows(rows, name, names) for rows, name, names in given}
        parts = {name: rows for name, rows in parts.items() if rows.shape[1]}
        if len({len(rows) for rows in parts.values()}) > 1:
            raise InputError(f"cov1 has {len(parts['cov1'])} rows, but cov2 {len(parts['cov2'])}.")
        terms = (np.hstack(list(parts.values())) - self._centre) * self.coef.to_numpy()
        check_expansion(len(self.uftime) * len(terms), 3, "predict()", " Give fewer rows at once.")
        split = len(self._columns[0])
        predictor = terms[:, :split].sum(axis=1)
        if "cov2" in parts:
            predictor = predictor + self.tfs @ terms[:, split:].T
        with np.errstate(over="ignore"):
            hazard = np.cumsum(np.exp(predictor) * self._hazard[:, None], axis=0)
        return CrrPrediction(time=self.uftime, est=-np.expm1(-hazard), _rows=parts)

    @strict
    def plot_residuals(self, *, ax: Any = None) -> list[Axes]:
        """Draw each term's score residuals against time. A trend shows an effect that changes."""
        if self.res is None:
            raise InputError("A fit with variance=False has no residuals.")
        return plots.residuals(ax, self.uftime, self.res, list(self.coef.index))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CrrSummary(Result):
    """The summary of ``crr``.

    Attributes
    ----------
    coef : pandas.DataFrame
        Each coefficient with its exponential, standard error and Wald test.
    conf_int : pandas.DataFrame
        The subdistribution hazard ratios with their limits.
    logtest : pandas.Series
        ``test`` and ``df`` of the ratio of pseudo-likelihoods, which is not chi-squared.
    converged, n, n_missing, loglik
        As in the fit.
    """

    call: Invocation
    converged: bool
    n: int
    n_missing: int
    loglik: float
    coef: pd.DataFrame
    conf_int: pd.DataFrame
    logtest: pd.Series
    _caution: str

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each coefficient, with the limits of its hazard ratio."""
        limits = self.conf_int.iloc[:, 2:].set_axis(["lower", "upper"], axis=1)
        table = self.coef.set_axis(["coef", "ratio", "se", "z", "p"], axis=1)
        return pd.concat([table, limits], axis=1).reset_index(names="term")

    def _describe(self) -> str:
        parts = ["Competing Risks Regression", f"Call:\n{deparse(self.call.in_r())}"]
        if not self.converged:
            return "\n\n".join(filter(None, [*parts, "crr converged: FALSE", self._caution]))
        dropped = f" ({self.n_missing} cases omitted due to missing values)" * bool(self.n_missing)
        test, df = self.logtest
        foot = (
            f"Num. cases = {self.n}{dropped}\n"
            f"Pseudo Log-likelihood = {format_number(self.loglik, 3)}\n"
            f"Pseudo likelihood ratio test = {format_number(round(test, 2), 3)}  on {df:.0f} df,"
        )
        tables = [format_table(self.coef, 3), format_table(self.conf_int, 3)]
        return "\n\n".join(filter(None, [*parts, *tables, foot, self._caution]))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CrrPrediction(Result):
    """The cumulative incidence that a ``crr`` fit predicts.

    ``numpy.asarray`` gives R's matrix, whose first column is the time.

    Attributes
    ----------
    time : numpy.ndarray
        The times of failure.
    est : numpy.ndarray
        A row for each time, and a column for each row of covariates.
    """

    time: Floats
    est: Floats
    _rows: dict[str, Floats]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return np.column_stack([self.time, self.est]).astype(dtype or float)

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each curve and time. The curves are numbered from 1."""
        times, curves = self.est.shape
        where = {
            "curve": np.arange(1, curves + 1).repeat(times),
            "time": np.tile(self.time, curves),
        }
        return pd.DataFrame(where | {"est": self.est.T.ravel()})

    def _describe(self) -> str:
        names = ["time", *(f"curve{k + 1}" for k in range(self.est.shape[1]))]
        return format_table(pd.DataFrame(np.asarray(self), columns=names), row_names=False)

    @strict
    def plot(
        self,
        lty: Any = None,
        color: Any = None,
        ylim: Any = None,
        xmin: float = 0,
        xmax: float | None = None,
        *,
        main: str | None = None,
        xlab: str = "Time",
        ylab: str = "Cumulative incidence",
        lwd: Any = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the curves as steps, from ``xmin`` to ``xmax``."""
        xmin = number("xmin", xmin)
        xmax = self.time[-1] if xmax is None else number("xmax", xmax, xmin)
        first, last = np.searchsorted(self.time, xmin), np.searchsorted(self.time, xmax, "right")
        x = np.concatenate([[xmin], self.time[first:last].repeat(2), [xmax]])
        heights = (np.append(0, curve)[first : last + 1].repeat(2) for curve in self.est.T)
        ax = plots.curves(ax, [np.column_stack([x, y]) for y in heights], None, (color, lty, lwd))
        ax.set_ylim(bottom=0)
        ax.set_xlim(left=xmin)
        plots.decorate(ax, xlab=xlab, ylab=ylab, main=main, ylim=ylim)
        return ax


def _significant(values: Any, digits: int) -> Floats:
    return np.array([float(f"{value:.{digits}g}") for value in values])


def _new_rows(given: Any, argument: str, names: tuple[str, ...]) -> Floats:
    if (given is None) != (not names):
        state = "is needed, since the fit had it" if names else "was not in the fit"
        raise InputError(f"{argument} {state}.")
    if not names:
        return np.empty((0, 0))
    if isinstance(given, pd.Series) and set(names) <= set(given.index):
        given = given.to_dict()
    columns = columns_of(given, argument)
    labels = [label for label, _ in columns]
    if labels != list(names) and all(labels.count(name) == 1 for name in names):
        columns = [columns[labels.index(name)] for name in names]
    elif moved := [a for a, b in zip(labels, names, strict=False) if a != b and a in names]:
        raise InputError(f"{argument} has {moved[0]!r} out of place. The fit had {listing(names)}.")
    rows = np.column_stack([as_numbers(to_vector(v, argument), argument) for _, v in columns])
    if len(names) > 1 and np.ndim(given) == 1:
        rows = rows.T
    if rows.shape[1] != len(names) or not len(rows):
        raise InputError(f"{argument} must have rows of {len(names)} values, for {listing(names)}.")
    return rows
