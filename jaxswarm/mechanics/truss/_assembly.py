"""K and M as sums of constant matrices, each scaled by one term that depends on the design.

A member that never moves is linear in its area, so the variable itself is its term. A member that
moves has the terms A/L³·dᵢdⱼ (stiffness) and A·L (mass), where d is its span. Members that share a
variable and stay congruent in every design share their terms, so a dome pays for one of each kind.
"""

from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.mechanics.truss._design import DesignMap
from jaxswarm.mechanics.truss._structure import Structure

_CONGRUENT = 1e-11


def take(values: Array, rows: np.ndarray) -> Array:
    """`values[rows]` for rows that were checked on the host."""
    return values.at[rows.astype(np.int32)].get(
        mode="promise_in_bounds", wrap_negative_indices=False
    )


class Sparse:
    """A constant matrix kept as equally many entries a row, so that a product needs no scatter."""

    def __init__(self, matrix: Any) -> None:
        from scipy import sparse

        matrix = sparse.csr_array(matrix)
        counts = np.diff(matrix.indptr)
        filled = np.arange(max(counts.max(initial=0), 1)) < counts[:, None]
        self.columns, self.weights = np.zeros(filled.shape, int), np.zeros(filled.shape)
        self.columns[filled], self.weights[filled] = matrix.indices, matrix.data

    def __matmul__(self, values: Array) -> Array:
        """(columns, *lanes) to (rows, *lanes)."""
        weights = self.weights.reshape(self.weights.shape + (1,) * (values.ndim - 1))
        return jnp.sum(weights.astype(values.dtype) * take(values, self.columns), axis=1)


@dataclass(frozen=True, eq=False)
class Assembly:
    """`stiffness` and `mass` list the constant matrices, one row a nonzero: (i, j, term, value)."""

    unknowns: int
    count: int  # of terms
    stiffness: tuple[np.ndarray, ...]
    mass: tuple[np.ndarray, ...]
    area_source: np.ndarray  # (kinds,), into [1, *x]
    spans: list[Sparse]  # for each axis, [1, *x] to (kinds,)

    def terms(self, x: Array) -> Array:
        """(variables, *lanes) to (terms, *lanes)."""
        linear = jnp.concatenate([jnp.ones((1, *x.shape[1:]), x.dtype), x])
        if not self.area_source.size:
            return linear
        spans = [span @ linear for span in self.spans]
        square = sum(span * span for span in spans)
        volume = take(linear, self.area_source) * jnp.sqrt(square)
        axial = volume / (square * square)
        pairs = zip(*np.triu_indices(len(spans)), strict=True)
        return jnp.concatenate([linear, volume, *(axial * spans[i] * spans[j] for i, j in pairs)])

    def entries(self, matrix: tuple[np.ndarray, ...], i: np.ndarray, j: np.ndarray) -> Any:
        """The sparse map from the terms to entries (i, j); indices off the matrix give zero."""
        from scipy import sparse

        rows, columns, terms, values = matrix
        keys, at = np.unique(rows * self.unknowns + columns, return_inverse=True)
        table = sparse.csr_array((values, (at, terms)), shape=(len(keys) + 1, self.count))
        table.eliminate_zeros()
        inside = (np.minimum(i, j) >= 0) & (np.maximum(i, j) < self.unknowns)
        wanted = np.where(inside, i * self.unknowns + j, -1).ravel()
        found = np.searchsorted(keys, wanted)
        return table[np.where(np.append(keys, -2)[found] == wanted, found, len(keys))]

    def dense(self, matrix: tuple[np.ndarray, ...], terms: Array) -> Array:
        """K or M of one design, (unknowns, unknowns)."""
        i, j = np.divmod(np.unique(matrix[0] * self.unknowns + matrix[1]), self.unknowns)
        values = Sparse(self.entries(matrix, i, j)) @ terms
        empty = jnp.zeros((self.unknowns, self.unknowns), terms.dtype)
        return empty.at[i, j].set(values, indices_are_sorted=True, unique_indices=True)


def assemble(structure: Structure, design: DesignMap) -> Assembly:
    """Work out the constant matrices, on the host."""
    from scipy import sparse

    dim, dofs, unknowns = structure.nodes.shape[1], structure.dofs, structure.unknowns
    spans = [_span(design, start, end) for start, end in structure.members]
    leaders, kinds = _kinds(design, spans)
    linear = 1 + design.size
    own, coupling = structure.mass_shares
    shares = np.kron([[own, coupling], [coupling, own]], np.eye(dim))
    signs = np.array([[1.0, -1.0], [-1.0, 1.0]])
    stiffness, mass = [], []

    def block(where: np.ndarray, term: int, values: np.ndarray) -> tuple[np.ndarray, ...]:
        i, j = np.nonzero((values != 0) & (np.maximum.outer(where, where) < unknowns))
        return where[i], where[j], np.full(i.size, term), values[i, j]

    for member, (_, span) in enumerate(spans):
        where = dofs[structure.members[member]].ravel()
        rigidity = structure.E[member] * design.areas.factor[member]
        line_mass = structure.density[member] * design.areas.factor[member]
        if member not in kinds:
            term, length = design.areas.source[member], np.linalg.norm(span)
            outer = span @ span.T * rigidity / length**3
            stiffness.append(block(where, term, np.kron(signs, outer)))
            mass.append(block(where, term, line_mass * length * shares))
            continue
        kind, turn = kinds[member]
        mass.append(block(where, linear + kind, line_mass * shares))
        for pair, (i, j) in enumerate(zip(*np.triu_indices(dim), strict=True)):
            outer = np.outer(turn[:, i], turn[:, j])
            outer = rigidity * (outer if i == j else outer + outer.T)
            term = linear + (1 + pair) * len(leaders) + kind
            stiffness.append(block(where, term, np.kron(signs, outer)))
    every = np.arange(unknowns)
    mass.append((every, every, 0 * every, structure.masses[np.nonzero(structure.free)[0]]))

    tables = [sparse.lil_array((len(leaders), linear)) for _ in range(dim)]
    for kind, leader in enumerate(leaders):
        sources, span = spans[leader]
        for table, row in zip(tables, span, strict=True):
            table[kind, sources] = row
    return Assembly(
        unknowns,
        linear + len(leaders) * (1 + dim * (dim + 1) // 2),
        tuple(map(np.concatenate, zip(*stiffness, strict=True))),
        tuple(map(np.concatenate, zip(*mass, strict=True))),
        design.areas.source[leaders],
        [Sparse(table) for table in tables],
    )


def _span(design: DesignMap, start: int, end: int) -> tuple[list[int], np.ndarray]:
    """A member's span as `matrix @ [1, *x][sources]`; the first source is always the 1."""
    nodes, dim = design.nodes, design.nodes.source.shape[1]
    columns = {0: nodes.offset[end] - nodes.offset[start]}
    for node, sign in ((end, 1.0), (start, -1.0)):
        for axis in range(dim):
            column = columns.setdefault(int(nodes.source[node, axis]), np.zeros(dim))
            column[axis] += sign * nodes.factor[node, axis]
    sources = sorted(source for source, column in columns.items() if not source or column.any())
    return sources, np.stack([columns[source] for source in sources], axis=1)


def _kinds(
    design: DesignMap, spans: list[tuple[list[int], np.ndarray]]
) -> tuple[list[int], dict[int, tuple[int, np.ndarray]]]:
    """Sort the moving members into kinds, each a turned copy of its leader in every design.

    Returns the leaders, and for each moving member its kind and the matrix that turns the leader's
    span into its own.
    """
    leaders: list[int] = []
    kinds: dict[int, tuple[int, np.ndarray]] = {}
    candidates: dict[tuple[int, ...], list[int]] = {}
    for member, (sources, span) in enumerate(spans):
        if len(sources) == 1:
            continue
        # Unit columns, since the variables may have any units.
        norms = np.linalg.norm(span, axis=0)
        norms[norms == 0] = 1
        unit = span / norms
        alike = candidates.setdefault((design.areas.source[member], *sources), [])
        for kind in alike:
            leader = spans[leaders[kind]][1] / norms
            if np.abs(leader.T @ leader - unit.T @ unit).max() < _CONGRUENT:
                break
        else:
            kind, leader = len(leaders), unit
            alike.append(kind)
            leaders.append(member)
        turn = unit @ np.linalg.pinv(leader, rtol=_CONGRUENT)
        kinds[member] = kind, np.where(np.abs(turn) < 1e-15, 0.0, turn)
    return leaders, kinds
