"""Symmetric matrices that may be singular or badly scaled."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from survbridge.arrays import Floats, Mask


def unit_diagonal(matrix: Floats) -> tuple[Floats, Floats]:
    """Return ``matrix`` scaled to a diagonal of ones, and the scale, which removes the units."""
    scale = np.sqrt(np.abs(matrix.diagonal()))
    scale[scale == 0] = 1
    return matrix / scale / scale[:, None], scale


def independent_columns(gram: Floats, tolerance: float = 1e-10) -> Mask:
    """Mark the columns that are not combinations of earlier ones, given their cross-products.

    As in R, the later of two collinear columns is the one dropped. ``tolerance`` bounds the share
    of a column's sum of squares that the earlier columns leave unexplained.
    """
    rest, _ = unit_diagonal(gram)
    root, failed = lapack.dpotrf(rest, lower=True) if len(rest) else (rest, False)
    if not failed and (root.diagonal() ** 2 > tolerance).all():
        return np.ones(len(rest), dtype=bool)
    keep = np.zeros(len(rest), dtype=bool)
    for k in range(len(rest)):
        keep[k] = rest[k, k] > tolerance
        if keep[k]:
            rest[k + 1 :, k + 1 :] -= np.outer(rest[k + 1 :, k], rest[k, k + 1 :]) / rest[k, k]
    return keep


def generalised_inverse(matrix: Floats, tolerance: float = 1e-10) -> Floats:
    """Invert an information or variance matrix. Redundant rows and columns are zero, as in R."""
    keep = independent_columns(matrix, tolerance)
    block = np.ix_(keep, keep)
    scaled, scale = unit_diagonal(matrix[block])
    inverse = np.zeros(matrix.shape)
    inverse[block] = np.linalg.inv(scaled) / scale / scale[:, None]
    return (inverse + inverse.T) / 2
