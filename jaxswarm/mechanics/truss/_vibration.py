"""The lowest modes of K φ = λ M φ: the choice of a solver, batching and derivatives."""

from collections.abc import Callable
from functools import cached_property, partial

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap

from jaxswarm.mechanics.truss._assembly import Assembly
from jaxswarm.mechanics.truss._blocks import Blocks
from jaxswarm.mechanics.truss._elimination import Elimination
from jaxswarm.mechanics.truss._householder import block_inverses
from jaxswarm.mechanics.truss._lanczos import UNPROVED, proved_eigenvalues
from jaxswarm.mechanics.truss._lanes import over_tiles
from jaxswarm.mechanics.truss._soundness import nan_unless, negligible
from jaxswarm.mechanics.truss._structure import Structure
from jaxswarm.mechanics.truss._symmetry import split, whole

# From the terms of many designs, (terms, designs), to their lowest eigenvalues, (count, designs).
Solver = Callable[[Array], Array]

_WIDEST_BLOCK = 16
_MOST_MODES = 32
# Updates in one sparse factorisation. The compiled program holds a table of them.
_MOST_WORK = 1_000_000


class Vibration:
    """Frequencies and shapes of one design, as functions for JAX to transform."""

    def __init__(self, structure: Structure, assembly: Assembly) -> None:
        self.structure, self.assembly = structure, assembly

    @cached_property
    def blocks(self) -> Blocks:
        return split(self.assembly)

    def frequencies(self, x: Array, count: int) -> Array:
        solve = _one_batch(partial(self._eigenvalues, self._solver(count)))
        eigenvalues = jax.custom_jvp(lambda x: solve(x[None])[0])
        eigenvalues.defjvp(partial(self._eigenvalues_jvp, count))
        return jnp.sqrt(eigenvalues(x)) / (2 * jnp.pi)

    def shapes(self, x: Array, count: int) -> Array:
        terms = self.assembly.terms(x)
        values, vectors = whole(self.assembly).modes(terms, count)
        peaks = jnp.take_along_axis(vectors, jnp.abs(vectors).argmax(axis=0)[None], axis=0)
        shapes = self.structure.on_nodes((vectors * jnp.sign(peaks)).T)
        return nan_unless(self._sound(x, terms, values), shapes)

    def _sound(self, x: Array, terms: Array, values: Array) -> Array:
        """A mechanism often factorises, but its λ is no more than the rounding of the highest."""
        ratios = self.assembly.stiffness.diagonal(terms) / self.assembly.mass.diagonal(terms)
        return self.assembly.sound(x) & (values[0] > negligible(x.dtype) * ratios.max(axis=0))

    def _eigenvalues(self, solve: Solver, designs: Array) -> Array:
        """(designs, variables) to (designs, count)."""
        terms = self.assembly.terms(designs.T)
        values = solve(terms)
        return nan_unless(self._sound(designs.T, terms, values)[None], values).T

    def _eigenvalues_jvp(
        self, count: int, primals: tuple[Array], tangents: tuple[Array]
    ) -> tuple[Array, Array]:
        """dλ = φᵀ(dK - λ dM)φ needs no derivative of φ, so it is finite at a repeated λ."""
        terms, changes = jax.jvp(self.assembly.terms, primals, tangents)
        values, vectors = self.blocks.modes(terms, count)
        values = nan_unless(self._sound(*primals, terms, values), values)
        slopes = self.blocks.stiffness.energies(vectors)
        slopes -= values[None] * self.blocks.mass.energies(vectors)
        return values, jnp.sum(slopes * changes[:, None], axis=0)

    def _solver(self, count: int) -> Solver:
        # An accelerator wants the whole batch in a few large calls, not a long chain of small ones.
        dense = jax.vmap(partial(self.blocks.eigenvalues, count=count), in_axes=1, out_axes=1)
        cpu = self._across_lanes(count)
        return partial(lax.platform_dependent, cpu=cpu, default=dense) if cpu else dense

    def _across_lanes(self, count: int) -> Solver | None:
        """The fastest solver for a CPU; None where that is LAPACK."""
        blocks = self.blocks
        if blocks.width <= _WIDEST_BLOCK:
            tile = jax.jit(partial(block_inverses, blocks, min(count, blocks.width)))
            merge = jax.vmap(lambda inverses: 1 / blocks.largest(inverses, count)[0], -1, -1)
            return lambda terms: merge(over_tiles(tile, terms))
        plan = Elimination(self.assembly.stiffness, self.assembly.mass)
        if count > min(blocks.width // 2, _MOST_MODES) or plan.work > _MOST_WORK:
            return None
        tile = jax.jit(partial(proved_eigenvalues, self.assembly, plan, count))
        return lambda terms: _completed(blocks, terms, over_tiles(tile, terms))


def _completed(blocks: Blocks, terms: Array, values: Array) -> Array:
    """Give each design that the iteration left unproved to the dense solver."""

    def solve(values: Array) -> Array:
        i = jnp.argmax(values[0] == UNPROVED)
        return values.at[:, i].set(jnp.abs(blocks.eigenvalues(terms[:, i], len(values))))

    if not values.size:
        return values
    return lax.while_loop(lambda values: jnp.any(values[0] == UNPROVED), solve, values)


def _one_batch(solve: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """`solve`, with every axis that `vmap` adds folded into its first axis, that of the designs."""
    batched = custom_vmap(lambda designs: solve(designs))

    @batched.def_vmap
    def _(size: int, _mapped: list[bool], designs: Array) -> tuple[Array, bool]:
        count, variables = designs.shape[1:]
        values = batched(designs.reshape(size * count, variables))
        return values.reshape(size, count, values.shape[1]), True

    return batched
