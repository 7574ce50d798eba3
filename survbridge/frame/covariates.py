"""What a regression tells its user about covariates that are easily misread."""

from __future__ import annotations

import re

from survbridge.errors import listing, warn
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.stresses import check_kelvin
from survbridge.frame.surv import ARGUMENTS, Surv
from survbridge.frame.values import Factor
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import is_call, variable_names, walk

_PANDAS_INTERVAL = re.compile(r"[(\[].+, .+[)\]]")  # R writes no space


def check_covariates(frame: ModelFrame) -> None:
    """Warn, once for each fit, of kelvin, of the outcome as a covariate, and of ``pandas.cut``."""
    check_kelvin(frame)
    terms = frame.terms
    used = {label for term in terms.terms for label in term} - set(terms.calling("cluster"))
    covariates = {name for label in used for name in variable_names(terms.variables[label])}
    if shared := sorted(covariates & _outcomes(frame)):
        warn(
            "A variable appears on both the left and right sides of the formula: "
            f"{listing(shared)}. The outcome then predicts itself. For an effect that changes "
            "with time, split the follow-up, and use the start of Surv(start, stop, status)."
        )
    for label, factor in _ordered_columns(frame).items():
        # pandas orders its bins where R's cut() does not, so hardly anyone has asked for this.
        if all(map(_PANDAS_INTERVAL.fullmatch, factor.levels)):
            warn(f"{_contrast_note(label)} To keep these contrasts, write ordered({label}).")


def _outcomes(frame: ModelFrame) -> set[str]:
    """Name the response's columns, but for those known at entry, as in ``end - start``."""
    response, y = frame.formula.values[0], frame.variables.get(frame.terms.response or "")
    if not isinstance(y, Surv) or not is_call(response, "Surv"):
        return set()
    time = match_arguments(response, ARGUMENTS)[0]["time"]
    at_entry = set(variable_names(time) if y.start is not None else ())
    for node in walk(response):
        if is_call(node, "-") and len(node.values) == 2 and variable_names(node.values[0]):
            at_entry.update(variable_names(node.values[1]))
    return set(variable_names(response)) - at_entry


def contrast_note(frame: ModelFrame) -> str:
    """Say for a printout what the coefficients of ordered columns are, if there are such."""
    return "\n".join(_contrast_note(label) for label in _ordered_columns(frame))


def _contrast_note(label: str) -> str:
    return (
        f"{label} is ordered, so it gets polynomial contrasts: {label}.L is a linear trend, and "
        f"no comparison between two groups. For those, write factor({label}, ordered = FALSE)."
    )


def _ordered_columns(frame: ModelFrame) -> dict[str, Factor]:
    """Find the ordered covariates that the formula did not itself make so."""
    found = {}
    for label in dict.fromkeys(label for term in frame.terms.terms for label in term):
        value, node = frame.variables[label], frame.terms.variables[label]
        asked = is_call(node, "ordered", "as.ordered", "cut", "cluster") or "ordered =" in label
        if isinstance(value, Factor) and value.ordered and not asked:
            found[label] = value
    return found
