"""The lowest modes of K φ = λ M φ."""

import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.mechanics.truss._assembly import Assembly
from jaxswarm.mechanics.truss._design import DesignMap
from jaxswarm.mechanics.truss._soundness import members_sound, nan_unless, negligible
from jaxswarm.mechanics.truss._structure import Structure


class Vibration:
    def __init__(self, structure: Structure, design: DesignMap, assembly: Assembly) -> None:
        self.structure, self.design, self.assembly = structure, design, assembly

    def modes(self, x: Array, count: int) -> tuple[Array, Array]:
        terms = self.assembly.terms(x)
        K = self.assembly.dense(self.assembly.stiffness, terms)
        M = self.assembly.dense(self.assembly.mass, terms)
        L = jnp.linalg.cholesky(K)
        C = lax.linalg.triangular_solve(L, M, left_side=True, lower=True)
        C = lax.linalg.triangular_solve(L, C.T, left_side=True, lower=True)
        mu, y = jnp.linalg.eigh(C)
        values = 1 / mu[::-1][:count]
        y = y[:, ::-1][:, :count] * jnp.sqrt(values)[None]
        shapes = lax.linalg.triangular_solve(L, y, left_side=True, lower=True, transpose_a=True)
        sound = values[0] > negligible(x.dtype) * jnp.max(K.diagonal() / M.diagonal())
        sound &= members_sound(self.structure, self.design.areas(x), self.design.nodes(x))
        return nan_unless(sound, values), nan_unless(sound, self.structure.on_nodes(shapes.T))

    def frequencies(self, x: Array, count: int) -> Array:
        return jnp.sqrt(self.modes(x, count)[0]) / (2 * jnp.pi)

    def shapes(self, x: Array, count: int) -> Array:
        return self.modes(x, count)[1]
