"""Entries of a sparse matrix's inverse, without the rest of it (Takahashi's equations).

With A = L·D·U and unit diagonals, Z = A⁻¹ obeys Z = D⁻¹·L⁻¹ + (I − U)·Z = U⁻¹·D⁻¹ + Z·(I − L).
Taken from the last row up, these need Z only where L or U may be non-zero. For a feeder the work
is proportional to its size, where a solve for each bus would take its square.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from feedersim.grid.elements import Complex


def inverse_entries(factors: Any, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Complex:
    """`factors` is from `splu`, with rows and columns in the same order.

    The entries should lie on or near the diagonal, or else the work grows.
    """
    wanted = list(zip(factors.perm_c[rows].tolist(), factors.perm_c[columns].tolist(), strict=True))
    size = factors.shape[0]
    pivots = factors.U.diagonal().tolist()
    below, right = _beyond_diagonal(factors.L.tocsc()), _beyond_diagonal(factors.U.tocsr())
    pattern = [below[i].keys() | right[i].keys() for i in range(size)]
    for i, j in wanted:
        if i != j:
            pattern[min(i, j)].add(max(i, j))
    for later in pattern:  # put back any entry that cancelled to zero
        if later:
            first = min(later)
            pattern[first] |= later - {first}

    z: dict[tuple[int, int], complex] = {}
    for i in reversed(range(size)):
        for j in pattern[i]:
            z[j, i] = -sum(z[j, k] * value for k, value in below[i].items())
            z[i, j] = -sum(value * z[k, j] for k, value in right[i].items()) / pivots[i]
        z[i, i] = (1 - sum(value * z[k, i] for k, value in right[i].items())) / pivots[i]
    return np.array([z[entry] for entry in wanted], dtype=complex)


def _beyond_diagonal(matrix: Any) -> list[dict[int, complex]]:
    starts, indices, values = (
        part.tolist() for part in (matrix.indptr, matrix.indices, matrix.data)
    )
    return [
        {indices[k]: values[k] for k in range(starts[i], starts[i + 1]) if indices[k] > i}
        for i in range(len(starts) - 1)
    ]
