"""The diagonal of the inverse of a large, sparse, positive definite matrix.

Unknowns that share no entry are eliminated together, those with the fewest neighbours first, until
a small dense core is left. The entries of the inverse where the matrix has entries then follow
backwards, from one another alone (Takahashi's equations).
"""

from __future__ import annotations

from typing import Any

import numpy as np

from survbridge.arrays import Mask

_SMALL = 200
_LARGEST_CORE = 6_000  # about 300 MB


def inverse_diagonal(matrix: Any) -> np.ndarray | None:
    """Return the diagonal of the inverse, or None if the dense core would be too large.

    No entry off the diagonal may be positive, so that none cancels in the elimination.
    """
    from scipy import linalg, sparse

    steps = []
    while (size := matrix.shape[0]) > _SMALL:
        chosen = _unconnected(matrix)
        # A step that removes so few costs more than it saves in the dense inverse.
        if chosen.sum() < size / 100 or chosen.all():
            break
        pivots, links = matrix.diagonal()[chosen], matrix[chosen][:, ~chosen]
        ratios = sparse.diags_array(1 / pivots) @ links
        steps.append((chosen, pivots, ratios))
        matrix = sparse.csr_array(matrix[~chosen][:, ~chosen] - links.T @ ratios)
    if matrix.nnz == size:
        inverse = sparse.diags_array(1 / matrix.diagonal()).tocsr()
    elif size > _LARGEST_CORE:
        return None
    else:
        dense = linalg.inv(matrix.toarray(), overwrite_a=True, check_finite=False)
        inverse = sparse.csr_array((matrix != 0).multiply(dense))
    for chosen, pivots, ratios in reversed(steps):
        across = -(ratios @ inverse).multiply(ratios != 0)
        own = sparse.diags_array(1 / pivots - across.multiply(ratios).sum(axis=1))
        place = np.argsort(np.argsort(~chosen, kind="stable"))
        blocks = sparse.block_array([[own, across], [across.T, inverse]], format="csr")
        inverse = blocks[place][:, place]
    return inverse.diagonal()


def _unconnected(matrix: Any) -> Mask:
    """Mark each unknown that has fewer neighbours than any of its neighbours has."""
    # Ties are broken out of order, or a chain would lose only its ends.
    rank = np.diff(matrix.indptr) + np.arange(matrix.shape[0]) * 0.6180339887498949 % 1
    return rank == np.minimum.reduceat(rank[matrix.indices], matrix.indptr[:-1])
