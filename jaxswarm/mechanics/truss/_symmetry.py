"""Split K and M into independent blocks, by whatever symmetry every design of a truss shares.

No symmetry operation is searched for. A random sum of the constant matrices has eigenspaces that
each lie in one block, and a second random sum shows which of them belong together (Murota, Kanno,
Kojima and Kojima 2010). Mirrors, rotations and separate parts are all found alike.
"""

from typing import Any

import numpy as np

from jaxswarm.mechanics.truss._assembly import Assembly
from jaxswarm.mechanics.truss._blocks import Blocks
from jaxswarm.mechanics.truss._sparse import Matrix

# Couplings below this are rounding, in the coordinates or in the search.
_UNCOUPLED = 1e-10
_REPEATED = 1e-7
_CANDIDATES = 6
# The search is cubic in the number of unknowns.
_MOST_UNKNOWNS = 1000


def whole(assembly: Assembly) -> Blocks:
    """The truss as one block, in its own unknowns."""
    return Blocks(assembly.stiffness, assembly.mass, np.ones(1, int))


def split(assembly: Assembly) -> Blocks:
    """The truss as independent blocks of one size, as small as its symmetry allows."""
    from scipy import sparse

    unknowns = assembly.stiffness.size
    if unknowns > _MOST_UNKNOWNS:
        return whole(assembly)
    parts = _packed(_invariant_spaces(assembly))
    width = max(basis.shape[1] for basis, _ in parts)
    if width == unknowns:
        return whole(assembly)
    padded = [np.pad(_local(basis), ((0, 0), (0, width - basis.shape[1]))) for basis, _ in parts]
    basis = np.hstack(padded)
    # An unknown of padding has stiffness and no mass, so its frequency is never among the lowest.
    spare = np.flatnonzero(~basis.any(axis=0))
    padding = spare, spare, 0 * spare, np.ones(len(spare))
    size, count = basis.shape[1], len(assembly.weights)
    basis = sparse.csr_array(basis)
    return Blocks(
        Matrix.summing(size, count, [padding, *_project(assembly.stiffness, basis, width)]),
        Matrix.summing(size, count, _project(assembly.mass, basis, width)),
        np.array([copies for _, copies in parts]),
    )


def _invariant_spaces(assembly: Assembly) -> list[tuple[np.ndarray, int]]:
    """An orthonormal basis (unknowns, size) for each distinct block, and how often it occurs."""
    from scipy.sparse.csgraph import connected_components

    rng = np.random.default_rng(0)
    *candidates, second, third = (_random_sum(assembly, rng) for _ in range(2 + _CANDIDATES))
    # Close eigenvalues magnify the rounding of the coordinates, which then hides a symmetry.
    values, vectors = np.linalg.eigh(max(candidates, key=_least_gap))
    starts = np.flatnonzero(np.diff(values, prepend=-np.inf) > _REPEATED)
    spaces = np.split(vectors, starts[1:], axis=1)
    squares = (vectors.T @ second @ vectors) ** 2 + (vectors.T @ third @ vectors) ** 2
    coupling = np.sqrt(np.add.reduceat(np.add.reduceat(squares, starts, 0), starts, 1))
    count, labels = connected_components(coupling > _UNCOUPLED, directed=False)

    groups = [np.flatnonzero(labels == label) for label in range(count)]
    return [
        _copies([spaces[i] for i in own], coupling[np.ix_(own, own)], second, third)
        for own in groups
    ]


def _least_gap(matrix: np.ndarray) -> float:
    gaps = np.diff(np.linalg.eigvalsh(matrix))
    return float(gaps[gaps > _REPEATED].min(initial=1.0))


def _copies(
    spaces: list[np.ndarray], coupling: np.ndarray, second: np.ndarray, third: np.ndarray
) -> tuple[np.ndarray, int]:
    """One copy of a block, if it is several equal ones, as the two sways of a dome are."""
    from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

    copies = spaces[0].shape[1]
    if copies == 1 or any(space.shape[1] != copies for space in spaces):
        return np.hstack(spaces), 1
    # Turn each eigenspace to line up with the one that it is most strongly coupled to.
    tree = minimum_spanning_tree(1 / (coupling + _UNCOUPLED))
    order, parents = breadth_first_order(tree, 0, directed=False)
    for i in order[1:]:
        left, _, right = np.linalg.svd(spaces[i].T @ second @ spaces[parents[i]])
        spaces[i] = spaces[i] @ left @ right
    basis = np.hstack(spaces)
    for matrix in (second, third):
        both = basis.T @ matrix @ basis
        if np.abs(both - np.kron(both[::copies, ::copies], np.eye(copies))).max() > _UNCOUPLED:
            return basis, 1
    return basis[:, ::copies], copies


def _random_sum(assembly: Assembly, rng: Any) -> np.ndarray:
    """Each constant matrix counts alike, so that a light member's asymmetry is not overlooked."""
    size, count, kinds = assembly.stiffness.size, len(assembly.weights), len(assembly.area_source)
    total = np.zeros((size, size))
    for matrix in (assembly.stiffness, assembly.mass):
        largest = abs(matrix.table).max(axis=0).toarray().ravel()
        # A term that cancels to rounding must not be scaled up: measure it by its kind's others.
        if kinds and matrix is assembly.stiffness:
            moving = largest[1 + len(assembly.area_variables) :].reshape(-1, kinds)
            moving[:] = moving.max(axis=0)
        weights = rng.normal(size=count) / np.where(largest > 0, largest, 1)
        total[matrix.rows, matrix.columns] += matrix.table @ weights
    return total / np.abs(total).max()


def _packed(parts: list[tuple[np.ndarray, int]]) -> list[tuple[np.ndarray, int]]:
    """Join small blocks up to the size of the largest, to which all are padded anyway."""
    parts = sorted(parts, key=lambda part: -part[0].shape[1])
    width = parts[0][0].shape[1]
    packed: list[tuple[np.ndarray, int]] = []
    for basis, copies in parts:
        for i, (other, its_copies) in enumerate(packed):
            if its_copies == copies and other.shape[1] + basis.shape[1] <= width:
                packed[i] = np.hstack([other, basis]), copies
                break
        else:
            packed.append((basis, copies))
    return packed


def _local(basis: np.ndarray) -> np.ndarray:
    """The same space in vectors that each move only nodes that are images of one another.

    This keeps the blocks sparse, and keeps a soft direction apart from the rounding of stiff ones.
    """
    labels = np.random.default_rng(0).uniform(size=(len(basis), 1))
    basis = basis @ np.linalg.eigh(basis.T @ (labels * basis))[1]
    return np.where(np.abs(basis) > _UNCOUPLED, basis, 0.0)


def _project(matrix: Matrix, basis: Any, width: int) -> list[tuple[np.ndarray, ...]]:
    """The entries of QᵀAQ within the blocks, for each term's constant matrix A."""
    from scipy import sparse

    rows, columns, terms, values = matrix.entries
    parts: list[tuple[np.ndarray, ...]] = []
    for term in np.unique(terms):
        own = terms == term
        constant = sparse.csr_array(
            (values[own], (rows[own], columns[own])), shape=(matrix.size, matrix.size)
        )
        projected = (basis.T @ constant @ basis).tocoo()
        inside = projected.row // width == projected.col // width
        i, j = projected.row[inside], projected.col[inside]
        parts.append((i, j, np.full(len(i), term), projected.data[inside]))
    return parts
