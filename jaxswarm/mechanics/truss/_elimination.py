"""Sparse L D Lᵀ across lanes. The order of the operations is worked out once, on the host."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.mechanics.truss._lanes import LANES, Products, indices, loop, put, row
from jaxswarm.mechanics.truss._sparse import Matrix


class Elimination:
    """The pattern of the factors of any sum of `matrices`, in an order that keeps them sparse.

    A matrix in this pattern is (entries, LANES): the diagonal, then the columns below it.
    """

    def __init__(self, *matrices: Matrix) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        self.size = size = matrices[0].size
        i = np.concatenate([matrix.rows for matrix in matrices])
        j = np.concatenate([matrix.columns for matrix in matrices])
        graph = sparse.csc_array((np.ones(len(i)), (i, j)), shape=(size, size))
        dominant = sparse.csc_array(graph + graph.T + 4 * len(i) * sparse.eye_array(size))
        options = {"SymmetricMode": True}
        self.order = splu(dominant, permc_spec="MMD_AT_PLUS_A", options=options).perm_c.astype(int)

        below: list[set[int]] = [set() for _ in range(size)]
        for a, b in zip(self.order[i].tolist(), self.order[j].tolist(), strict=True):
            if a != b:
                below[min(a, b)].add(max(a, b))
        for column in below:
            if column:
                below[min(column)] |= column - {min(column)}
        self.lengths = np.array([len(column) for column in below])
        self.rows = np.array([i for column in below for i in sorted(column)], int)
        self.columns = np.repeat(np.arange(size), self.lengths)
        self.work = int(np.sum(self.lengths * (self.lengths + 1) // 2))

    def slots(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Where entries (i, j), in the order of elimination, are stored."""
        keys = np.minimum(i, j) * self.size + np.maximum(i, j)
        found = np.searchsorted(self.columns * self.size + self.rows, keys)
        return np.where(i == j, i, self.size + found)

    def assemble(self, matrix: Matrix, terms: Array) -> Array:
        lower = matrix.entries[0] >= matrix.entries[1]
        i, j, term, values = (part[lower] for part in matrix.entries)
        products = Products(self.slots(self.order[i], self.order[j]), np.arange(len(i)), term)
        empty = jnp.zeros((self.size + len(self.rows), LANES), terms.dtype)
        return products.add(empty, values.astype(terms.dtype), terms)

    def times(self, pattern: Matrix, values: Array, vector: Array) -> Array:
        """The product with `vector` (size, LANES) of `values`, assembled from `pattern`."""
        i, j = self.order[pattern.rows], self.order[pattern.columns]
        return Products(i, self.slots(i, j), j).add(jnp.zeros_like(vector), values, vector)

    def factorise(self, matrix: Array) -> tuple[Array, Array]:
        """D (size, LANES), and -L below its unit diagonal in the slots of `matrix`. No pivoting."""
        starts = np.cumsum([0, *self.lengths])
        pairs = [
            np.add(np.triu_indices(n), at) for n, at in zip(self.lengths, starts, strict=False)
        ]
        p, q = np.concatenate(pairs, axis=1)
        target = indices(self.slots(self.rows[p], self.rows[q]))
        p, q, slots = (indices(self.size + entries) for entries in (p, q, starts))
        updates = indices(np.cumsum([0, *(pair.shape[1] for pair in pairs)]))

        def eliminate(j: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
            matrix, lower = state
            pivot = row(matrix, j)

            def divide(slot: Array, lower: Array) -> Array:
                return put(lower, slot, -row(matrix, slot) / pivot)

            lower = loop(row(slots, j), row(slots, j + 1), divide, lower)

            def update(entry: Array, matrix: Array) -> Array:
                product = row(lower, row(p, entry)) * row(lower, row(q, entry)) * pivot
                return put(matrix, row(target, entry), row(matrix, row(target, entry)) - product)

            return loop(row(updates, j), row(updates, j + 1), update, matrix), lower

        matrix, lower = loop(0, self.size, eliminate, (matrix, jnp.zeros_like(matrix)))
        return matrix[: self.size], lower

    def solve(self, lower: Array, vector: Array, *, transposed: bool) -> Array:
        """L⁻¹ or L⁻ᵀ times `vector` (size, LANES)."""
        source, target = (self.rows, self.columns) if transposed else (self.columns, self.rows)
        entries = np.argsort(-source if transposed else source, kind="stable")
        firsts = np.flatnonzero(np.diff(source[entries], prepend=-1))
        known, starts = indices(source[entries[firsts]]), indices([*firsts, len(entries)])
        slots, target = indices(self.size + entries), indices(target[entries])

        def substitute(j: Array, vector: Array) -> Array:
            value = row(vector, row(known, j))

            def update(entry: Array, vector: Array) -> Array:
                at = row(target, entry)
                return put(vector, at, row(vector, at) + row(lower, row(slots, entry)) * value)

            return loop(row(starts, j), row(starts, j + 1), update, vector)

        return loop(0, len(firsts), substitute, vector)
