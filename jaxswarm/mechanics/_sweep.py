"""Static condensation and inversion of a small stiffness matrix, entry by entry."""

import itertools
import math
from collections.abc import Iterable
from typing import Any, TypeAlias

import jax
import numpy as np

# A symmetric matrix as separate numbers, on which arithmetic vectorises across a batch.
Entries: TypeAlias = dict[tuple[int, ...], Any]


def entries_of(matrix: jax.Array) -> Entries:
    return {(i, j): matrix[min(i, j), max(i, j)] for i, j in np.ndindex(matrix.shape)}


def sweep(entries: Entries, pivots: Iterable[int]) -> Entries:
    """Gauss-Jordan elimination of a positive definite K, freeing the strains F in `pivots`.

    With H the strains still held, block HH of the result is the condensed stiffness, block FH is
    K_FF⁻¹ K_FH and block FF is -K_FF⁻¹. Sweeps compose, in any order.
    """
    indices = range(math.isqrt(len(entries)))
    for k in pivots:
        inverse = 1 / entries[k, k]
        column = [-1 if i == k else entries[i, k] for i in indices]
        swept: Entries = {}
        for i, j in itertools.combinations_with_replacement(indices, 2):
            update = -column[i] * inverse * column[j]
            swept[i, j] = swept[j, i] = update if k in (i, j) else entries[i, j] + update
        entries = swept
    return entries
