"""``termplot``: each term of a regression against its own variable."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, positive, strict, vector
from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError, listing, warn
from survbridge.frame.penalties import Frailty
from survbridge.frame.values import Coded, Factor, as_factor
from survbridge.plotting import canvas, smooth, term_panels
from survbridge.plotting.curves import markers
from survbridge.rsyntax.nodes import variable_names
from survbridge.survival.aft.result import SurvReg
from survbridge.survival.cox.result import CoxPH
from survbridge.survival.regression.base import positions


@strict
def termplot(
    model: CoxPH | SurvReg,
    *,
    partial_resid: bool = False,
    rug: bool = False,
    terms: Any = None,
    se: bool = False,
    xlabs: Any = None,
    ylabs: Any = None,
    main: Any = None,
    col_term: Any = None,
    lwd_term: float = 1.5,
    col_se: Any = None,
    lty_se: Any = 2,
    lwd_se: float = 1,
    col_res: Any = "gray",
    cex: float = 1,
    pch: Any = 1,
    ylim: Any = "common",
    plot: bool = True,
    ax: Any = None,
) -> Any:
    """Plot each term's part of the linear predictor, (x - means) b, against its variable.

    The values are those of ``model.predict(type="terms")``. With the martingale residuals added,
    they show the form that a covariate should have (Therneau and Grambsch, 2000, chapter 5).

    Parameters
    ----------
    model : CoxPH or SurvReg
        A ``coxph`` or ``survreg`` fit.
    partial_resid : bool
        Draw the partial residuals of a Cox model too.
    rug : bool
        Mark the values of a numeric variable.
    terms : str, int or list
        Labels, or positions from 0, among the columns of ``predict(type="terms")``. By default,
        each term in one variable, but no frailty.
    se : bool
        Add lines two standard errors to each side, or the column ``se``.
    xlabs, ylabs, main : str or list of str
        The labels of the axes and the title: one text, or one for each term.
    col_term, lwd_term
        The colour and width of the term's line.
    col_se, lty_se, lwd_se
        The colour, type and width of the lines of its limits.
    col_res, cex, pch
        The colour, size and symbol of the residuals.
    ylim : str or pair of float
        "common" for one range in all panels, "free", or two numbers.
    plot : bool
        If false, draw nothing and return the numbers.
    ax : Axes or list of Axes
        The axes to draw on, one for each term.

    Returns
    -------
    Axes, numpy.ndarray or dict
        The axes, or an array of them. With ``plot=False``, a dict by variable of tables with ``x``
        (its distinct values), ``y`` and ``se``. A second term in a variable goes by its own label.

    References
    ----------
    Therneau and Grambsch (2000). Modeling Survival Data: Extending the Cox Model. Springer,
    chapter 5.

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.coxph("Surv(time, censor) ~ group", data=sb.datasets.remission())
    >>> sb.termplot(fit, se=True, plot=False)["group"].round(4)
               x       y      se
    0    Control  0.0000  0.0000
    1  Treatment -1.5721  0.4124
    """
    if not isinstance(model, CoxPH | SurvReg):
        raise InputError(
            f"termplot() takes a coxph() or survreg() fit, not {type(model).__name__}."
        )
    model._frame.refuse_tt("termplot()")
    se, rug = flag("se", se), flag("rug", rug)
    if flag("partial_resid", partial_resid) and not isinstance(model, CoxPH):
        raise UnsupportedError("As in R, partial_resid needs a coxph() fit.")
    found = _terms(model, terms)
    if not flag("plot", plot):
        tables: dict[str, pd.DataFrame] = {}
        for term in found:
            key = term.label if term.variable in tables else term.variable
            tables[key] = term.table if se else term.table.drop(columns="se")
        return tables
    residuals = model._martingale if partial_resid and isinstance(model, CoxPH) else None
    panels = [term.panel(se, residuals) for term in found]
    axes = smooth.grid_of(len(found), ax)
    colour = canvas.COLOURS[0] if col_term is None else col_term
    looks = term_panels.Looks(
        canvas.line_styles(1, colour, 1, lwd_term)[0],
        canvas.line_styles(1, colour if col_se is None else col_se, lty_se, lwd_se)[0],
        markers(1, pch, positive("cex", cex) / 2)[0]
        | {"color": canvas.line_styles(1, col_res)[0]["color"]},
    )
    for k, (term, ends) in enumerate(zip(found, _ranges(panels, ylim), strict=True)):
        term_panels.draw(axes[k], panels[k], looks, ends, rug)
        canvas.decorate(
            axes[k],
            xlab=_text(xlabs, k, term.variable),
            ylab=_text(ylabs, k, f"Partial for {term.label}"),
            main=_text(main, k, None),
            ylim=None if isinstance(ylim, str) else ends.tolist(),
        )
    return axes[0] if len(axes) == 1 else np.array(axes)


@dataclass(frozen=True, eq=False)
class _Term:
    """A term by row. ``x`` is its variable, or for a factor the codes into ``levels``."""

    label: str
    variable: str
    x: Floats
    levels: tuple[str, ...] | None
    y: Floats
    se: Floats

    @property
    def table(self) -> pd.DataFrame:
        distinct, rows = np.unique(self.x, return_index=True)
        x = distinct if self.levels is None else pd.Categorical(self.levels, self.levels)
        return pd.DataFrame({"x": x, "y": self.y[rows], "se": self.se[rows]})

    def panel(self, se: bool, residuals: Floats | None) -> term_panels.Panel:
        distinct, rows = np.unique(self.x, return_index=True)
        lines = self.y[rows] + np.outer([0, 2, -2] if se else [0], self.se[rows])
        points = None if residuals is None else (self.x, self.y + residuals)
        return term_panels.Panel(distinct, lines, self.levels, points)


def _terms(model: CoxPH | SurvReg, wanted: Any) -> list[_Term]:
    frame = model._frame
    predicted = model.predict(type="terms", se_fit=True)
    values, errors = predicted.fit, predicted.se_fit
    if len(values) > len(frame):  # na_action="exclude" has put the incomplete rows back
        used = np.isin(np.union1d(frame.kept, frame.omitted), frame.kept)  # type: ignore[arg-type]
        values, errors = values[used], errors[used]
    labels = [values.columns[k] for k in positions("terms", wanted, list(values.columns))]
    variables = {label: _variable(model, label) for label in labels}
    others = [label for label in labels if variables[label] is None]
    if others and wanted is not None:
        raise UnsupportedError(
            f"termplot() does not support {listing(others)}: it draws terms in one variable, and "
            "no frailty. Use predict(type='terms')."
        )
    if len(others) == len(labels):
        raise InputError("The model has no term in one variable to plot.")
    if any(len(term) > 1 for term in frame.terms.terms):
        warn("The model has interactions, which termplot() leaves out of its terms.")
    return [
        _Term(label, *variable, values[label].to_numpy(), errors[label].to_numpy())
        for label, variable in variables.items()
        if variable is not None
    ]


def _variable(model: CoxPH | SurvReg, label: str) -> tuple[str, Floats, Any] | None:
    """Return the name, the values and any levels of the one variable of a term."""
    frame = model._frame
    if label not in frame.variables or isinstance(value := frame.variables[label], Frailty):
        return None
    names = [k for k in variable_names(frame.terms.variables[label]) if k in frame.table.columns]
    if len(set(names)) != 1:
        return None
    if not isinstance(value, Factor):
        column = frame.table.columns[names[0]]
        value = column if frame.kept is None else column[frame.kept]
    if isinstance(value, Factor):
        groups = as_factor(value).used()
        return names[0], groups.codes + 1.0, groups.levels
    return names[0], np.asarray(value.values if isinstance(value, Coded) else value, float), None


def _ranges(panels: list[term_panels.Panel], ylim: Any) -> list[Floats]:
    if not isinstance(ylim, str):
        if len(ends := vector("ylim", ylim)) != 2:
            raise InputError('ylim must be "common", "free" or two numbers.')
        return [ends] * len(panels)
    own = [panel.reach for panel in panels]
    if choice("ylim", ylim, ("common", "free")) == "free":
        return own
    return [np.array([np.min(own), np.max(own)])] * len(panels)


def _text(given: Any, place: int, default: str | None) -> str | None:
    return default if given is None else np.ravel(given)[place % np.size(given)]
