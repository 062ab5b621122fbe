"""The lowest eigenvalues of small blocks, across lanes: reduce, tridiagonalise and bisect."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.mechanics.truss._blocks import Blocks
from jaxswarm.mechanics.truss._lanes import LANES, Products, dot, indices, largest, loop, put, row
from jaxswarm.mechanics.truss._sparse import Matrix


def block_inverses(blocks: Blocks, count: int, terms: Array) -> Array:
    """(blocks, count, LANES): each block's largest 1/λ, descending. NaN unless K is definite."""

    def solve(block: Array) -> Array:
        stiffness = _assembled(blocks.stiffness, blocks.width, block, terms)
        mass = _assembled(blocks.mass, blocks.width, block, terms)
        reduced, trace = _reduced(stiffness, mass)
        diagonal, squares = _tridiagonal(reduced)
        return trace[None] * largest(diagonal, squares, blocks.width, jnp.ones_like(trace), count)

    return lax.map(solve, np.arange(len(blocks.copies), dtype=np.int32))


def _assembled(matrix: Matrix, width: int, block: Array, terms: Array) -> Array:
    rows, columns, term, values = matrix.entries
    starts = indices(np.searchsorted(rows, np.arange(0, matrix.size + 1, width)))
    products = Products(rows % width * width + columns % width, np.arange(len(rows)), term)
    empty = jnp.zeros((width * width, LANES), terms.dtype)
    span = row(starts, block), row(starts, block + 1)
    return products.add(empty, values.astype(terms.dtype), terms, *span).reshape(width, width, -1)


def _reduced(stiffness: Array, mass: Array) -> tuple[Array, Array]:
    """L⁻¹ M L⁻ᵀ over its trace, and the trace: M undergoes the eliminations that factorise K."""
    size = len(mass)
    index = np.arange(size, dtype=np.int32)[:, None]

    def eliminate(k: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        stiffness, mass, scales = state
        pivots, masses = row(stiffness, k), row(mass, k)
        inverse = 1 / row(pivots, k)
        multipliers = jnp.where(index > k, pivots * inverse[None], 0)
        partner = masses - multipliers * (row(masses, k) / 2)[None]
        return (
            _update(stiffness, k + 1, (multipliers, pivots)),
            _update(mass, k + 1, (multipliers, partner), (partner, multipliers)),
            put(scales, k, jnp.sqrt(inverse)),
        )

    _, mass, scales = loop(0, size, eliminate, (stiffness, mass, jnp.zeros_like(mass[0])))
    # Only the rows below each pivot were updated, which completes the lower triangle.
    mass = jnp.where(index[:, None] >= index[None], mass, mass.swapaxes(0, 1))
    trace = sum((mass[i, i] * scales[i] ** 2 for i in range(size)), jnp.zeros_like(scales[0]))
    return mass * scales[:, None] * (scales / trace[None])[None], trace


def _tridiagonal(matrix: Array) -> tuple[Array, Array]:
    """The diagonal, and the squares beside it, after Householder's reflections."""
    size = len(matrix)
    index = np.arange(size, dtype=np.int32)[:, None]
    smallest = np.finfo(matrix.dtype).eps ** 3

    def reflect(k: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        matrix, diagonal, squares = state
        whole = row(matrix, k)
        tail, head = jnp.where(index > k, whole, 0), row(whole, k + 1)
        square = dot(whole, whole, k + 1)
        norm = jnp.where(head < 0, -1, 1) * jnp.sqrt(square)
        scale = jnp.where(square > smallest, lax.rsqrt(square + norm * head), 0)
        normal = jnp.where(index == k + 1, tail + norm[None], tail) * scale[None]
        image = dot(matrix, normal[:, None], k + 1)
        partner = image - normal * (dot(image, normal, k + 1) / 2)[None]
        return (
            _update(matrix, k + 1, (normal, partner), (partner, normal)),
            put(diagonal, k, row(whole, k)),
            put(squares, k + 1, square),
        )

    zeros = jnp.zeros_like(matrix[0])
    matrix, diagonal, squares = loop(0, size - 1, reflect, (matrix, zeros, zeros))
    return put(diagonal, size - 1, matrix[-1, -1]), squares


def _update(matrix: Array, start: Array, *pairs: tuple[Array, Array]) -> Array:
    """Subtract the outer product of each pair from the rows from `start` on, in place."""

    def update(i: Array, matrix: Array) -> Array:
        return put(matrix, i, row(matrix, i) - sum(row(u, i)[None] * v for u, v in pairs))

    return loop(start, len(matrix), update, matrix)
