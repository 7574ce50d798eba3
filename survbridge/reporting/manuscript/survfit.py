"""``tbl_survfit``: curves read at chosen times, or their quantiles."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import as_time, probability, strict, vector
from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError, listing
from survbridge.frame.terms import expand
from survbridge.reporting.manuscript.sheet import NONE, Sheet, fixed
from survbridge.reporting.manuscript.table import ManuscriptTable, checked_digits, checked_text
from survbridge.results.printing import format_number
from survbridge.rsyntax.nodes import Call, Name
from survbridge.survival.curves.curves import Curves
from survbridge.survival.histories import INITIAL_STATE
from survbridge.survival.regression import levels

_WHY_MISSING = {"time": "beyond follow-up", "prob": "not reached"}
_NUMBERS = ["estimate", "conf_low", "conf_high"]


@strict
def tbl_survfit(
    x: Any,
    times: Any = None,
    probs: Any = None,
    *,
    label: Mapping[str, str] | str | None = None,
    label_header: str | None = None,
    type: str | None = None,
    conf_level: float | None = None,
    scale: Any = 1,
    digits: int | None = None,
    title: str | None = None,
) -> TblSurvfit:
    """Tabulate survival at chosen times, or quantiles such as the median, for a manuscript.

    Parameters
    ----------
    x : result of survfit, or list
        The curves. Several results stand one below the other.
    times : array-like
        Where the curves are read, in the data's units. With competing risks, each cause gets its
        cumulative incidence. A time after the end of a curve has no estimate.
    probs : array-like
        In place of ``times``, the shares who have had the event; 0.5 for the median.
    label : dict or str
        What to call each variable, such as ``{"rx": "Treatment"}``; for one fit, just the text.
    label_header : str
        The head of a column, such as ``"{time} years"`` or ``"Quantile {prob}"``.
    type : str
        "survival", or "risk" for 1 - survival.
    conf_level : float
        Must be the ``conf_int`` of the curves, whose limits are shown.
    scale : float
        Divides the times that are shown, such as 365.25 for years from days.
    digits : int
        The decimals of a percentage (by default 1) or of a time (by default as needed).
    title : str
        The text above the table.

    Returns
    -------
    TblSurvfit
        The table, which prints, and has ``to_frame()`` and ``save(path)``.

    References
    ----------
    The names are those of Sjoberg, Whiting, Curry, Lavery and Larmarange (2021). Reproducible
    summary tables with the gtsummary package. The R Journal 13, 570–580.

    Examples
    --------
    >>> import survbridge as sb
    >>> curves = sb.survfit("Surv(time, censor) ~ group", sb.datasets.remission())
    >>> sb.tbl_survfit(curves, probs=0.5, label="Arm")
    Characteristic   N  Events       Median
    Arm
      Control       21      21    8 (4, 12)
      Treatment     21       9  23 (16, NR)
    <BLANKLINE>
    Time to the event (95% confidence interval).
    NR = not reached.
    """
    fits = _checked_fits(x)
    digits, title = checked_digits(digits), checked_text("title", title)
    if (times is None) == (probs is None):
        raise InputError("Give either times, such as [365, 730], or probs, such as 0.5.")
    axis, scale = "prob" if times is None else "time", fits[0]._scale(scale)
    given = probs if times is None else as_time("times", times, fits[0]._in_days)
    places = vector(f"{axis}s", given)
    if not len(places) or len(set(places)) < len(places):
        raise InputError(f"{axis}s must be one or more different numbers, not {places.tolist()}.")
    what, level = _meaning(fits, axis, type), _level(fits, conf_level)
    variables = [_variable(fit) for fit in fits]
    if isinstance(label, str) and len(set(variables)) == 1:
        label = {variables[0][0]: label}
    labels = levels.checked_labels(label, [variable for variable, _ in variables])
    parts = []
    for fit, (variable, prefix) in zip(fits, variables, strict=True):
        read = _quantiles(fit, places, scale) if times is None else _at(fit, places, scale, type)
        about = {"variable": variable, "label": labels.get(variable, variable)}
        parts.append(pd.DataFrame(about | row for row in _rows(fit, prefix, axis, read)))
    body = pd.concat(parts, ignore_index=True)
    counts = {"n": "Intervals" if any(map(_counts_rows, fits)) else "N", "n_event": "Events"}
    counts = {name: word for name, word in counts.items() if body[name].notna().any()}
    heads = [_head(label_header, axis, value) for value in body[axis][: len(places)]]
    digits = _decimals(body) if digits is None and times is None else digits
    groups = [group for part in parts for group in _groups(part, list(counts), len(places), digits)]
    limits = f" ({format_number(100 * level)}% confidence interval)" if level else ""
    remarks = list(dict.fromkeys(_notes(fits, body, None if times is None else places)))
    header = ["Characteristic", *counts.values(), *heads]
    return TblSurvfit(
        table_body=body,
        _sheet=Sheet.of(title, header, groups, [f"{what}{limits}.", *remarks]),
        _fits=tuple(fits),
        _variables=tuple(variables),
        _meaning=what,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TblSurvfit(ManuscriptTable):
    """The result of ``tbl_survfit``.

    Attributes
    ----------
    table_body : DataFrame
        A row for each curve and time, with the columns ``variable``, ``label``, ``level``,
        ``strata`` (R's label of the curve), ``state``, ``n``, ``n_event``, ``time`` or ``prob``,
        ``estimate``, ``conf_low``, ``conf_high`` and ``note``. A probability is from 0 to 1.
    """

    _fits: tuple[Curves, ...]
    _variables: tuple[tuple[str, str], ...]
    _meaning: str


def _checked_fits(x: Any) -> list[Any]:
    fits = list(x) if isinstance(x, list | tuple) else [x]
    for fit in fits or [x]:
        if not isinstance(fit, Curves):
            raise UnsupportedError(
                "tbl_survfit() takes a result of survfit(), or a list of them, not "
                f"{fit.__class__.__name__}."
            )
    if len({bool(_states(fit)) for fit in fits}) > 1:
        raise InputError("Curves of one event and of several states need a table each.")
    return fits


def _states(fit: Any) -> Sequence[str]:
    return getattr(fit, "states", None) or ()


def _model_of(fit: Curves) -> Any:
    """Return the Cox model that predicted the curves, or None for curves from data."""
    return getattr(fit, "_model", None) or getattr(fit, "_fit", None)


def _counts_rows(fit: Curves) -> bool:
    return fit.type in ("counting", "mcounting") and fit.n_id is None and _model_of(fit) is None


def _meaning(fits: Sequence[Any], axis: str, kind: str | None) -> str:
    """Say what the cells hold."""
    if kind == "cumhaz":
        raise UnsupportedError("tbl_survfit() does not support type='cumhaz'. Use summary(times).")
    if kind not in (None, "survival", "risk"):
        raise InputError(f"type must be 'survival' or 'risk', not {kind!r}.")
    if axis == "prob":
        if kind is not None:
            raise InputError("type goes with times. A quantile is the same for survival and risk.")
        if _states(fits[0]):
            raise UnsupportedError("Several states have no quantiles. Give times, and not probs.")
        return "Time to the event"
    if not _states(fits[0]):
        return "Risk of the event, %" if kind == "risk" else "Survival, %"
    if kind == "survival":
        raise UnsupportedError("Several states have no type='survival'. Each has its probability.")
    competing = all(_has_only_first_events(fit) for fit in fits)
    return "Cumulative incidence, %" if competing else "Probability of being in the state, %"


def _has_only_first_events(fit: Any) -> bool:
    """Tell whether everyone starts in one state, and nobody moves twice."""
    return getattr(fit, "_p0", True) is None and tuple(fit.states) != (INITIAL_STATE,)


def _level(fits: Sequence[Curves], wanted: float | None) -> float | None:
    """Return the level of the limits, which all the curves must share."""
    found = {fit.conf_int for fit in fits if fit.lower is not None}
    if len(found) > 1:
        raise InputError(f"The curves have limits at different levels: {listing(found)}.")
    if wanted is not None and found != {probability("conf_level", wanted)}:
        raise UnsupportedError(
            f"tbl_survfit() does not support a conf_level other than that of the curves. Give "
            f"conf_int={wanted:g} to survfit()."
        )
    return found.pop() if found else None


def _variable(fit: Curves) -> tuple[str, str]:
    """Return what divides the curves, and how the label of each begins."""
    formula = fit.call.arguments.get("formula")
    if not isinstance(formula, Call):
        return "Predicted", ""
    if fit.strata is None:
        return "Overall" if fit._picked[0] is None else "Selected", ""
    terms = expand(formula, list(fit.call.table.columns))
    nodes = {k: terms.variables[k] for term in terms.terms for k in term}
    nodes = {k: node for k, node in nodes.items() if k not in terms.calling("cluster")}
    names = [levels.plain_variable(node) or k for k, node in nodes.items()]
    if len(nodes) != 1:
        return ", ".join(names), ""
    ((written, node),) = nodes.items()
    prefix = f"{node.id if isinstance(node, Name) else written}="
    inner = f"{prefix}{names[0]}="  # strata() has labelled its levels already
    twice = terms.calling("strata") and fit.strata.index[0].startswith(inner)
    return names[0], inner if twice else prefix


def _at(fit: Any, times: Floats, scale: float, kind: str | None) -> Floats:
    """Read the curves: an array of curves, by times, by the time shown and the ``_NUMBERS``."""
    if times.min() < fit._origin:
        raise InputError(f"times has {times.min():g}, but the curves start at {fit._origin:g}.")
    found, spans = fit.summary(times, extend=True, rmean="none"), fit._spans()
    estimate = getattr(found, fit._estimate_name)
    parts = [estimate * np.nan if v is None else v for v in (estimate, found.lower, found.upper)]
    # In R's order the times vary fastest, then the strata, then the rows of new data.
    values = np.stack([part.ravel("F").reshape(-1, len(times)) for part in parts], axis=-1)
    values = values[:, np.argsort(np.argsort(times))]
    ends = np.resize([fit.time[rows].max(initial=-np.inf) for rows in spans], len(values))
    beyond = times > ends[:, None]
    if not _states(fit):
        beyond &= values[..., 0] > 0  # a curve that has reached 0 stays there
        values = 1 - values[..., [0, 2, 1]] if kind == "risk" else values
    values[beyond] = np.nan
    return np.dstack([np.broadcast_to(times / scale, beyond.shape), values])


def _quantiles(fit: Any, probs: Floats, scale: float) -> Floats:
    """Return the quantiles as ``_at`` returns the curves."""
    found = fit.quantile(probs, scale=scale)
    limited = fit.lower is not None
    parts = (
        [found.quantile, found.lower, found.upper] if limited else [found, *[found * np.nan] * 2]
    )
    values = [np.atleast_2d(part.to_numpy()) for part in parts]
    return np.dstack([np.broadcast_to(probs, values[0].shape), *values])


def _rows(fit: Any, prefix: str, axis: str, read: Floats) -> Iterator[dict[str, Any]]:
    states, spans, strata = _states(fit), fit._spans(), fit._strata_labels() or [""]
    columns = (fit._row_labels() if states else fit._columns) or [""]
    # The events of weighted or interval-censored data are no counts, and a prediction has none.
    sizes = fit.n if fit.n_id is None else fit.n_id
    counted = "weights" not in fit.call.arguments and fit.type not in ("interval", "left")
    places = np.ndindex(len(states) or 1, len(columns), len(strata))
    for (state, column, stratum), values in zip(places, read, strict=True):
        if len(states) > 1 and states[state] == INITIAL_STATE:
            continue
        name = " ".join(strata[stratum].split()).replace(" ,", ",")
        level = ", ".join(filter(None, [name.removeprefix(prefix), str(columns[column])]))
        n = events = np.nan
        if _model_of(fit) is None:
            own = fit.n_event[spans[stratum]]
            n, events = sizes[stratum], (own[:, state] if states else own).sum()
        about = {
            "level": level,
            "strata": strata[stratum],
            "state": states[state] if states else "",
        }
        about |= {"n": n, "n_event": round(events) if counted and not math.isnan(n) else np.nan}
        for place, *numbers in values:
            note = _WHY_MISSING[axis] if math.isnan(numbers[0]) else ""
            yield about | {axis: place, **dict(zip(_NUMBERS, numbers, strict=True)), "note": note}


def _head(template: Any, axis: str, value: float) -> str:
    if checked_text("label_header", template) is None:
        if axis == "time":
            return f"Time {format_number(value, 6)}"
        return "Median" if value == 0.5 else f"{format_number(100 * value)}% quantile"
    if f"{{{axis}}}" not in template and ("{time}" in template or "{prob}" in template):
        raise InputError(f"With {axis}s, label_header has {{{axis}}} to fill in: {template!r}.")
    return str(template.replace(f"{{{axis}}}", format_number(value, 6)))


def _decimals(body: pd.DataFrame) -> int:
    """Give whole times no decimals, and others enough for three digits of the estimates."""
    values, estimates = body[_NUMBERS].to_numpy(), body["estimate"].abs()
    if not (values[np.isfinite(values)] % 1).any():
        return 0
    smallest = estimates[estimates > 0].min()
    return 1 if np.isnan(smallest) else int(np.clip(2 - np.floor(np.log10(smallest)), 1, 10))


def _groups(
    part: pd.DataFrame, counts: list[str], width: int, digits: int | None
) -> Iterator[tuple[str, list[tuple[str | None, list[str]]]]]:
    """Give each curve of a fit one line, under its variable and its state."""
    for state, own in part.groupby("state", sort=False):
        rows = own.to_dict("records")
        lines = []
        for first in range(0, len(rows), width):
            curve = rows[first : first + width]
            sizes = [NONE if math.isnan(n := curve[0][k]) else f"{n:.0f}" for k in counts]
            cells = [_cell(row, digits) for row in curve]
            lines.append((curve[0]["level"] if len(rows) > width else None, [*sizes, *cells]))
        yield rows[0]["label"] + f": {state}" * bool(state), lines


def _cell(row: Mapping[Any, Any], digits: Any) -> str:
    values = [row[name] for name in _NUMBERS]
    if "prob" in row:
        texts = ["NR" if math.isnan(value) else fixed(value, digits) for value in values]
    elif math.isnan(values[0]):
        return NONE
    else:
        texts = [fixed(100 * value, 1 if digits is None else digits) for value in values]
        texts[0] += "%"
    return texts[0] if np.isnan(values[1:]).all() else "{} ({}, {})".format(*texts)


def _notes(fits: Sequence[Any], body: pd.DataFrame, times: Floats | None) -> Iterator[str]:
    if times is None:
        limited = any(fit.lower is not None for fit in fits)
        if body[_NUMBERS if limited else "estimate"].isna().to_numpy().any():
            yield "NR = not reached."
    elif (body["note"] == _WHY_MISSING["time"]).any():
        yield "A dash in the place of an estimate: the time is beyond the group's follow-up."
    for fit in fits:
        if _counts_rows(fit):
            yield "The curves have no id, so intervals of follow-up are counted, and not subjects."
        if "weights" in fit.call.arguments:
            yield "The estimates are weighted, and the counts are not."
        if "start_time" in fit.call.arguments:
            yield f"Conditional on reaching time {format_number(fit.start_time)}."
        if model := _model_of(fit):
            yield model._search_note()
        yield fit._caution_at(times) or ""
        if not getattr(fit, "converged", True):
            yield "Turnbull's iteration did not converge."
