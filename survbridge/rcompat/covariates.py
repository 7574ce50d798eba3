"""Matrices of covariates, such as R's ``crr`` takes."""

from __future__ import annotations

from typing import Any

import pandas as pd

from survbridge.frame import model_matrix as matrices
from survbridge.frame.model_frame import model_frame
from survbridge.rcompat.tables import as_matrix
from survbridge.rcompat.values import floats, is_frame, read


def model_matrix(formula: str, data: Any) -> Any:
    """R's ``model.matrix`` of a formula, for the complete rows of ``data``.

    >>> list(model_matrix("~ arm", pd.DataFrame({"arm": ["b", "a"]})))
    ['(Intercept)', 'armb']
    """
    frame = model_frame(formula, data)
    matrix = matrices.model_matrix(frame)
    return as_matrix(pd.DataFrame(matrix.values, frame.index, matrix.names))


def with_column_names(x: Any, stem: str) -> pd.DataFrame:
    """Make a table of a vector or a matrix. A column without a name gets ``stem`` and its number.

    >>> list(with_column_names([61, 47], "d$age"))
    ['d$age1']
    """
    if is_frame(x):
        return x.reset_index(drop=True)
    found = read(x)
    shape = found.shape or (len(found), 1)
    names = [name or f"{stem}{k}" for k, name in enumerate(found.dimnames[1] or [""] * shape[1], 1)]
    return pd.DataFrame(floats(found.data).reshape(shape, order="F"), columns=names)
