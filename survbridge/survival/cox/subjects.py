"""Whom the curves of a Cox model are for: the rows of ``newdata``, or the paths through them."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError, UnsupportedError, listing, warn
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.penalties import Frailty
from survbridge.frame.table import Source, Table
from survbridge.frame.values import as_factor, missing
from survbridge.rsyntax.nodes import Name, variable_names
from survbridge.survival.cox.baseline import Paths
from survbridge.survival.cox.design import covariates, has_stratum_effects
from survbridge.survival.cox.state import CoxState
from survbridge.survival.regression.prediction import incomplete_rows, rows_to_predict, strata_codes


@dataclass(frozen=True, eq=False)
class Subjects:
    """Whom the curves are for. ``labels`` names those pasted end to end, within each column.

    ``rows`` has the user's own values of the rows of ``table`` that are in use, and ``owners`` the
    path to which each belongs.
    """

    paths: Paths
    labels: list[str] | None
    columns: tuple[str, ...] = ()
    table: Table | None = None
    id: Name | None = None
    rows: pd.DataFrame | None = None
    owners: Integers | None = None


def subjects_to_follow(
    fit: CoxState, newdata: Any, id: Any, individual: bool, na_action: str, use_index: bool
) -> Subjects:
    """Read ``newdata``. Without it, the subject has the fit's reference covariates."""
    terms = fit._frame.terms
    check_frailty(fit, newdata)
    if newdata is None:
        if id is not None or individual:
            raise InputError("id needs newdata, with the path of each subject's covariates.")
        if has_stratum_effects(fit._frame):
            raise InputError("A model with a covariate for each stratum needs newdata.")
        return reference_subjects(fit, fit.means.to_numpy())
    source, followed = Source(newdata), id is not None or individual
    if followed and fit._timeline.y.start is None:
        raise InputError("id describes covariates that change, which needs (start, stop] data.")
    needed = [name for k in terms.calling("strata") for name in variable_names(terms.variables[k])]
    placed = followed or any(name in source for name in needed)
    frame = rows_to_predict(fit._frame, newdata, na_action, response=followed, strata=placed)
    if not len(frame):
        raise InputError("newdata has no complete rows.")
    names = row_names(frame.table.index, use_index)
    if followed:
        found = _followed_subjects(
            fit, frame, source, np.ones(len(frame.table)) if id is None else id
        )
    else:
        found = _single_rows(fit, frame, names, placed)
    return replace(found, rows=as_given(source, frame))


def check_frailty(fit: CoxState, newdata: Any) -> None:
    """Refuse the curves that a model with a frailty cannot give."""
    for label, value in fit._frame.variables.items():
        if isinstance(value, Frailty) and (value.sparse or newdata is not None):
            raise UnsupportedError(
                f"With {label}, a curve needs sparse = FALSE and takes no newdata: it is then for "
                "the reference covariates and an effect of 0. For the curves of a population, use "
                "cluster() in place of the frailty."
            )


def _single_rows(fit: CoxState, frame: ModelFrame, names: list[str], placed: bool) -> Subjects:
    if len(frame.omitted) and frame.na_action != "omit":
        warn(f"{incomplete_rows(frame, frame.omitted)}; such rows get no curve.")
    x, offset = covariates(frame), _offsets(frame)
    names = names if frame.kept is None else [names[row] for row in frame.kept]
    if placed:
        paths = Paths(x, offset, _codes(fit, frame), np.arange(len(x)))
        return Subjects(paths, names, table=frame.table)
    columns = tuple(names) if len(names) > 1 else ()
    return replace(_in_every_stratum(fit, x, offset), columns=columns, table=frame.table)


def as_given(source: Source, frame: ModelFrame) -> pd.DataFrame:
    """Copy the rows in use, with the columns that the model does not need too."""
    index = frame.table.index
    columns = {}
    for name in source.names:
        # An odd column that the model does not use must not spoil its curves.
        with contextlib.suppress(ValueError, TypeError):
            values = source._column(name)
            if hasattr(values, "to_numpy"):
                values = values.array if isinstance(values, pd.Series) else values.to_numpy()
            columns[name] = pd.Series(values, range(len(index)), copy=True)
    table = pd.DataFrame(columns, range(len(index))).set_axis(index)
    return table if frame.kept is None else table.iloc[frame.kept]


def row_names(index: pd.Index, use_index: bool) -> list[str]:
    """Name rows by their labels if asked to or if these are distinct words; else count from 1."""
    if use_index:
        names = pd.Index([str(label) for label in index])
        if not names.is_unique:
            repeated = listing(names[names.duplicated()].unique())
            raise InputError(
                f"use_index needs distinct row labels, but newdata repeats {repeated}."
            )
        return list(names)
    if index.inferred_type == "string" and index.is_unique:
        return list(index)
    return [str(place) for place in range(1, len(index) + 1)]


def _offsets(frame: ModelFrame) -> Floats:
    offset = frame.offset()
    return np.zeros(len(frame)) if offset is None else offset


def _codes(fit: CoxState, frame: ModelFrame) -> Integers:
    codes = strata_codes(fit._frame, frame)
    return np.zeros(len(frame), dtype=np.intp) if codes is None else codes


def reference_subjects(fit: CoxState, x: Floats) -> Subjects:
    offset = np.average(_offsets(fit._frame), weights=fit.weights)
    return _in_every_stratum(fit, x[None, :], np.array([offset]))


def _in_every_stratum(fit: CoxState, x: Floats, offset: Floats) -> Subjects:
    strata = fit._frame.strata()
    count = 1 if strata is None else len(strata.levels)
    rows, codes = np.divmod(np.arange(len(x) * count), count)
    paths = Paths(x[rows], offset[rows], codes, np.arange(len(rows)))
    return Subjects(paths, None if strata is None or count == 1 else list(strata.levels))


def _followed_subjects(fit: CoxState, frame: ModelFrame, source: Source, id: Any) -> Subjects:
    """Join the rows of each ``id``, in their order, into one path."""
    name = id if isinstance(id, str) else "(id)"
    values = source.table([*frame.table.columns, id]).columns[id] if isinstance(id, str) else id
    table = frame.table.with_column(name, values)
    gaps = np.union1d(frame.omitted, np.flatnonzero(missing(table.columns[name])))
    if len(gaps):
        raise InputError(f"{incomplete_rows(frame, gaps)}, so a path is broken.")
    groups = as_factor(table.columns[name])
    subject, seen = pd.factorize(groups.codes)
    y, order = frame.response("survfit", ["counting"]), np.argsort(subject, kind="stable")
    parts = covariates(frame), _offsets(frame), _codes(fit, frame), subject, y.start, y.time
    paths = Paths(*(np.asarray(part)[order] for part in parts))
    labels = [groups.levels[code] for code in seen] if len(seen) > 1 else None
    return Subjects(paths, labels, table=table, id=Name(name), owners=subject)
