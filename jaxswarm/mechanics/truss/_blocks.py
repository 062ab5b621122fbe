"""K φ = λ M φ in independent blocks, solved by the device's own dense routines.

Every solver here works on L⁻¹ M L⁻ᵀ, with K = L Lᵀ. Its largest eigenvalues are the 1/λ of the
lowest modes, so these are the ones that rounding harms least.
"""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.mechanics.truss._soundness import negligible
from jaxswarm.mechanics.truss._sparse import Matrix, take

# OpenBLAS shares a solve of more entries among threads. On a busy machine it then waits
# milliseconds for them, where a matrix of modest size is microseconds of work.
_ONE_THREAD = 1023
_MODEST = 100


@dataclass(frozen=True, eq=False)
class Blocks:
    """Block-diagonal K and M. Each block's eigenvalues occur `copies` (blocks,) times."""

    stiffness: Matrix
    mass: Matrix
    copies: np.ndarray

    @property
    def width(self) -> int:
        return self.stiffness.size // len(self.copies)

    def eigenvalues(self, terms: Array, count: int) -> Array:
        """(count,): the lowest λ, ascending."""
        inverses = jnp.linalg.eigvalsh(self._reduced(terms)[1], symmetrize_input=False)
        return 1 / self.largest(inverses[:, ::-1], count)[0]

    def modes(self, terms: Array, count: int) -> tuple[Array, Array]:
        """The lowest λ (count,), and their vectors (size, count) with φᵀMφ = 1."""
        factor, reduced = self._reduced(terms)
        inverses, vectors = _eigh(reduced)
        vectors = lax.linalg.triangular_solve(
            factor, vectors[..., ::-1][..., :count], left_side=True, lower=True, transpose_a=True
        )
        inverses, block, rank = self.largest(inverses[:, ::-1], count)
        inside = np.arange(len(self.copies))[:, None, None] == block[None, None]
        vectors = jnp.where(inside, vectors[..., rank], 0).reshape(-1, count)
        return 1 / inverses, vectors * lax.rsqrt(inverses)[None]

    def largest(self, values: Array, count: int) -> tuple[Array, Array, Array]:
        """The `count` largest of `values` (blocks, ranks), each row descending, with the copies.

        Returns them with the block and the rank of each. NaN counts as largest.
        """
        candidates = [
            (block, i // copies)
            for block, copies in enumerate(self.copies)
            for i in range(min(count, copies * values.shape[1]))
        ]
        block, rank = np.array(candidates, np.int32).T
        values = take(values.ravel(), block * values.shape[1] + rank)
        if len(self.copies) == 1:
            return values, jnp.asarray(block), jnp.asarray(rank)
        order = jnp.argsort(values, descending=True)[:count]
        return values[order], jnp.asarray(block)[order], jnp.asarray(rank)[order]

    def _reduced(self, terms: Array) -> tuple[Array, Array]:
        factor = lax.linalg.cholesky(
            self.stiffness.dense(terms, self.width), symmetrize_input=False
        )
        half = _forward(factor, self.mass.dense(terms, self.width))
        return factor, _forward(factor, half.mT)


def _forward(factor: Array, matrix: Array) -> Array:
    """L⁻¹ times `matrix`, both (blocks, n, n), a few columns at a time if n is modest."""
    blocks, size, _ = matrix.shape
    columns = min(size, _ONE_THREAD // size) if size <= _MODEST else size
    pieces = -(-size // columns)
    matrix = jnp.pad(matrix, ((0, 0), (0, 0), (0, pieces * columns - size)))
    solved = lax.linalg.triangular_solve(
        jnp.broadcast_to(factor[:, None], (blocks, pieces, size, size)),
        matrix.reshape(blocks, size, pieces, columns).swapaxes(1, 2),
        left_side=True,
        lower=True,
    )
    return solved.swapaxes(1, 2).reshape(blocks, size, -1)[..., :size]


@jax.custom_jvp
def _eigh(matrices: Array) -> tuple[Array, Array]:
    """`eigh` of (blocks, n, n), whose derivative stays finite where eigenvalues repeat."""
    values, vectors = jnp.linalg.eigh(matrices)
    return values, vectors


@_eigh.defjvp
def _eigh_jvp(
    primals: tuple[Array], tangents: tuple[Array]
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    values, vectors = _eigh(*primals)
    with jax.default_matmul_precision("highest"):
        change = vectors.mT @ tangents[0] @ vectors
        gaps = values[:, None, :] - values[:, :, None]
        apart = jnp.abs(gaps) > negligible(values.dtype) * values[:, -1:, None]
        turn = vectors @ (change * jnp.where(apart, 1 / jnp.where(apart, gaps, 1), 0))
    return (values, vectors), (jnp.diagonal(change, axis1=1, axis2=2), turn)
