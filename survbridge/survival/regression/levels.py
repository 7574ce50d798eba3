"""The rows of a regression by variable and level, for its table and its forest plot."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arrays import Integers, Mask
from survbridge.errors import InputError, listing, suggest
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.model_matrix import Coding, term_codings
from survbridge.frame.penalties import penalties_in
from survbridge.frame.surv import INTERVAL_CENSORED
from survbridge.frame.terms import Term
from survbridge.frame.values import Factor, as_factor
from survbridge.rsyntax.nodes import Call, Name, Node, is_call
from survbridge.survival.penalised.tables import wald_tests

NUMBERS = ["estimate", "std_error", "statistic", "conf_low", "conf_high", "p_value"]
COLUMNS = ["term", "variable", "label", "level", "reference_row", "n", "n_event", *NUMBERS, "note"]
# The notes. The first three stand in the place of an estimate.
EMPTY, REDUNDANT, INFINITE = "no subjects", "not estimable", "may be infinite"
TREND, BASIS, TEST = "polynomial contrast", "basis coefficient", "test of the whole"
INTERCEPT = "(Intercept)"

_SAME_GROUPS = ("factor", "as.factor", "ordered", "as.ordered", "relevel", "as.character", "strata")
_DEGREES = {1: "linear trend", 2: "quadratic trend", 3: "cubic trend"}


def level_rows(
    fit: Any,
    conf_level: float = 0.95,
    exponentiate: bool = True,
    labels: Mapping[str, str] | None = None,
    terms: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Lay out a fit of ``coxph``, ``clogit`` or ``survreg``. ``levels.R`` does the same in R.

    ``terms`` are keys of ``variables_of(fit)``, or "(Intercept)"; by default all but that.
    ``labels`` is keyed by variable or by term. The result has the ``COLUMNS``:

    - ``term`` is R's label, and the rows of one term are together. ``variable`` is the column's
      name where the term only makes a factor of it, and ``label`` what to call it.
    - ``level`` is empty if the term has just this row, and no levels.
    - ``n`` and ``n_event`` count the level's subjects (see ``counts_rows``) and events, without
      weights. A subject whose level changes counts in each.
    - The ``NUMBERS`` are Wald's, from the fit's variance. All are NaN in a reference row.
    - ``note`` is empty, or one of this module's notes.
    """
    frame, variables = fit._frame, variables_of(fit)
    names = _labels(frame, variables, labels)
    counts, estimates = Counts.of(fit), _Estimates(fit)
    codings = term_codings(frame, frame.terms.intercept or not _is_parametric(fit))
    by_label = {":".join(term): term for term in frame.terms.terms}
    penalties, rows = penalties_in(frame.variables), []
    first = int(_is_parametric(fit) and frame.terms.intercept)
    places = {}
    for term, parts in codings.items():
        places[term] = first
        first += int(np.prod([part.width for part in parts]))
    for label in variables if terms is None else terms:
        term = by_label.get(label, ())
        if label == INTERCEPT:
            found = [{**counts.among(), **estimates.at(0)}]
        elif label in penalties and penalties[label].kind != "ridge":
            found = [{**counts.among(), **row} for row in _penalised(fit, label)]
        else:
            found = list(_coefficients(codings[term], places[term], names, counts, estimates))
            if len(term) == 1:
                found = _with_reference(found, codings[term][0], counts)
        title = names.get(label) or " × ".join(names[part] for part in term) or label
        about = {"term": label, "variable": variables.get(label, label), "label": title}
        rows += [about | row for row in found]
    return with_limits(rows, conf_level, exponentiate)


def with_limits(rows: list[dict[str, Any]], conf_level: float, exponentiate: bool) -> pd.DataFrame:
    """Make the table of rows that have an ``estimate`` and a ``std_error``, or else a test."""
    blank = {"level": "", "reference_row": False, "note": "", **dict.fromkeys(NUMBERS, np.nan)}
    table = pd.DataFrame([blank | row for row in rows], columns=COLUMNS)
    table = table.astype(dict.fromkeys(NUMBERS, float))
    estimate, error = table["estimate"].to_numpy(), table["std_error"].to_numpy()
    margin = -special.ndtri((1 - conf_level) / 2) * error
    with np.errstate(all="ignore"):
        table["statistic"] = z = estimate / error
        table["p_value"] = np.where(np.isnan(z), table["p_value"], 2 * special.ndtr(-np.abs(z)))
        values = np.column_stack([estimate, estimate - margin, estimate + margin])
        table[["estimate", "conf_low", "conf_high"]] = np.exp(values) if exponentiate else values
    return table


def variables_of(fit: Any) -> dict[str, str]:
    """Map each term that has rows to its variable: ``factor(stage):age`` to ``stage:age``."""
    terms = fit._frame.terms
    rowless = {(label,) for label in [*terms.calling("strata"), *terms.calling("cluster")]}
    return {
        ":".join(term): ":".join(plain_variable(terms.variables[label]) or label for label in term)
        for term in terms.terms
        if term not in rowless
    }


def chosen_terms(argument: str, wanted: Any, variables: Mapping[str, str]) -> list[str]:
    """Find terms by their own labels or by their variables, in the order of ``wanted``."""
    found = []
    for name in [wanted] if isinstance(wanted, str) or not np.iterable(wanted) else wanted:
        hits = [term for term, variable in variables.items() if name in (term, variable)]
        if not hits:
            raise _unknown(argument, name, list(variables.values()))
        found += hits
    return list(dict.fromkeys(found))


def checked_labels(labels: Any, known: Sequence[str], argument: str = "label") -> dict[str, str]:
    """Return a user's labels, which must be text, and be for names that are ``known``."""
    if not isinstance(labels, Mapping | None):
        raise InputError(f"{argument} must be a dict such as {{'age': 'Age'}}, not {labels!r}.")
    for name, text in (labels or {}).items():
        if name not in known:
            raise _unknown(argument, name, known)
        if not isinstance(text, str) or not text.strip():
            raise InputError(f"The label of {name!r} must be text, not {text!r}.")
    return dict(labels or {})


def _unknown(argument: str, name: Any, known: Sequence[str]) -> InputError:
    variables = dict.fromkeys(each for each in known if each != INTERCEPT)
    hint = suggest(str(name), known) or f" It has {listing(variables) or 'none'}."
    return InputError(f"{argument} names {name!r}, which is no variable of the fit.{hint}")


def counts_rows(fit: Any) -> bool:
    """Tell whether ``n`` counts rows: without ``id``, (start, stop] data has no known subjects."""
    frame = _original(fit)
    return "id" not in frame.extras and _response(frame).start is not None


@dataclass(frozen=True, eq=False)
class Counts:
    """The rows in use, with the subject of each if there is an ``id``, and its event."""

    frame: ModelFrame
    subject: Integers | None
    event: Mask

    @classmethod
    def of(cls, fit: Any) -> Counts:
        """In censored data of any kind, an event is a failure that is known to have happened."""
        frame = _original(fit)
        y, ids = _response(frame), frame.extras.get("id")
        event = (y.status != 0) | (y.type == "left")
        if y.time2 is not None:
            event &= (y.status != INTERVAL_CENSORED) | np.isfinite(y.time2)
        return cls(frame, None if ids is None else as_factor(ids).codes, event)  # type: ignore[arg-type]

    def among(self, rows: Mask | None = None) -> dict[str, int]:
        """Return ``n`` and ``n_event`` of some rows, or of all."""
        rows = np.ones(len(self.event), dtype=bool) if rows is None else rows
        n = rows.sum() if self.subject is None else len(pd.unique(self.subject[rows]))
        return {"n": int(n), "n_event": int(self.event[rows].sum())}

    def within(self, cell: Sequence[tuple[str, str]]) -> dict[str, int]:
        """Count the rows in which each of some variables has a given level."""
        rows = np.ones(len(self.event), dtype=bool)
        for label, level in cell:
            if label not in self.frame.terms.calling("tt"):  # its level changes with time
                factor = as_factor(self.frame.variables[label])  # type: ignore[arg-type]
                rows &= factor.with_levels([level]).codes == 0
        return self.among(rows)


class _Estimates:
    def __init__(self, fit: Any) -> None:
        self.names, self.values = list(fit.coefficients.index), fit.coefficients.to_numpy()
        self.errors = np.sqrt(fit.var.diagonal())
        self.infinite = infinite_coefficients(fit)

    def at(self, place: int) -> dict[str, Any]:
        if np.isnan(self.values[place]):
            return {"note": REDUNDANT}
        if self.names[place] in self.infinite:
            return {"note": INFINITE}
        return {"estimate": self.values[place], "std_error": self.errors[place]}


def infinite_coefficients(fit: Any) -> list[str]:
    """Name the coefficients that still moved when the likelihood had levelled off."""
    if not _is_parametric(fit):
        return list(fit._infinite)
    return fit._unsettled() if fit._estimate.levelled else []


def _is_parametric(fit: Any) -> bool:
    return bool(fit.call.function == "survreg")


def _original(fit: Any) -> ModelFrame:
    """Return the frame as it was before ``tt()`` copied each row into its risk sets."""
    return getattr(fit._frame, "original", fit._frame)


def _response(frame: ModelFrame) -> Any:
    return frame.variables[frame.terms.response or ""]


def plain_variable(node: Node) -> str | None:
    """Return the column that ``node`` is, or that it only makes a factor of."""
    if isinstance(node, Name):
        return node.id
    if not isinstance(node, Call) or not is_call(node, *_SAME_GROUPS):
        return None
    inner = [a.value for a in node.arguments if a.name == "x"]
    inner = inner or [a.value for a in node.arguments if a.name is None]
    several = is_call(node, "strata") and len(inner) > 1
    return plain_variable(inner[0]) if inner and not several else None


def _labels(frame: ModelFrame, variables: Mapping[str, str], given: Any) -> dict[str, str]:
    """Return what to call each variable of the formula, and each term that the user labelled."""
    terms: list[Term] = [term for term in frame.terms.terms if ":".join(term) in variables]
    plain = {k: plain_variable(frame.terms.variables[k]) or k for term in terms for k in term}
    every = {INTERCEPT: INTERCEPT, **variables, **plain}
    given = checked_labels(given, [*variables.values(), *plain.values(), *every])
    return plain | {k: text for k, v in every.items() if (text := given.get(k, given.get(v)))}


def _is_indicator(part: Coding) -> bool:
    return isinstance(part.value, Factor) and (part.full or not part.value.ordered)


def _coefficients(
    parts: Sequence[Coding],
    first: int,
    names: Mapping[str, str],
    counts: Counts,
    estimates: _Estimates,
) -> Iterator[dict[str, Any]]:
    """Yield a row for each column of a term, in which the first variable varies fastest."""
    choices = [_columns(part) for part in reversed(parts)]
    for place, backwards in enumerate(itertools.product(*choices), first):
        picks = list(zip(parts, backwards[::-1], strict=True))
        cell = [(part.label, text) for part, (text, _) in picks if _is_indicator(part)]
        notes = [note for _, (_, note) in picks if note]
        words = [
            text
            if _is_indicator(part) or len(parts) == 1
            else f"{names[part.label]} {text}".strip()
            for part, (text, _) in picks
        ]
        level = " × ".join(words) if cell or notes else ""
        if len(parts) == 1 and len(choices[0]) > 1 and not level:  # a ridge of several variables
            level = estimates.names[place]
        row = {"level": level, "note": notes[0] if notes else "", **counts.within(cell)}
        row |= estimates.at(place)
        yield row | {"note": EMPTY} if row["note"] == REDUNDANT and not row["n"] else row


def _columns(part: Coding) -> list[tuple[str, str]]:
    """Describe each column of a variable: its level or its name, and its note."""
    numbers = range(1, part.width + 1)
    if isinstance(part.value, Factor):
        if _is_indicator(part):
            return [(level, "") for level in part.value.levels[not part.full :]]
        return [(_DEGREES.get(k, f"trend of degree {k}"), TREND) for k in numbers]
    if part.label.startswith("ridge("):
        return [("", "")] * part.width
    if part.width == 1:
        return [("", BASIS if part.label.startswith(("poly(", "ns(", "bs(")) else "")]
    return [((part.suffixes[k - 1] if part.suffixes else "") or str(k), BASIS) for k in numbers]


def _with_reference(
    rows: list[dict[str, Any]], part: Coding, counts: Counts
) -> list[dict[str, Any]]:
    """Put a factor's first level before the others."""
    if not isinstance(part.value, Factor) or part.full or not _is_indicator(part):
        return rows
    level = part.value.levels[0]
    first = {"level": level, **counts.within([(part.label, level)])}
    if first["n"]:
        return [first | {"reference_row": True}, *rows]
    # Nobody has that level, so the others are compared with the one that lost its coefficient.
    lost = [row for row in rows if row["note"] == REDUNDANT]
    if lost:
        lost[-1].update(reference_row=True, note="")
    return [first | {"note": EMPTY}, *rows]


def _penalised(fit: Any, label: str) -> list[dict[str, Any]]:
    """Return the rows that R prints: a frailty's test, or a spline's slope and its other test."""
    tests = wald_tests(fit)
    if label in tests.index:
        return [{"p_value": tests.loc[label, "p"], "note": TEST}]
    line, rest = tests.loc[f"{label}, linear"], tests.loc[f"{label}, nonlin"]
    return [
        {"level": "linear", "estimate": line["coef"], "std_error": line["se(coef)"]},
        {"level": "nonlinear", "p_value": rest["p"], "note": TEST},
    ]
