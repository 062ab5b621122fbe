"""Keeping a move inside the box. Each function maps (x, step, box) to the new (x, velocity)."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.methods._box import Box


def clip(x: Array, step: Array, box: Box) -> tuple[Array, Array]:
    """Stop at the wall; the velocity is the move made."""
    lower, upper = box.columns
    step = jnp.clip(step, lower - x, upper - x)
    return box.clip(x + step), step


def reflect(x: Array, step: Array, box: Box) -> tuple[Array, Array]:
    """Bounce off the wall, reversing that component of the velocity."""
    lower, upper = box.columns
    moved = x + step
    inside = box.clip(moved)
    bounced = jnp.clip(step, lower - upper, upper - lower)
    return box.clip(2 * inside - moved), jnp.where(inside == moved, step, -bounced)


def bisect(x: Array, step: Array, box: Box) -> tuple[Array, Array]:
    """Halve a particle's whole step until it ends inside, and keep that as its velocity."""
    lower, upper = box.columns
    room = jnp.where(step > 0, upper - x, x - lower)
    # A component resting on the wall that it pushes against would hold back all the others.
    step = jnp.where(room > 0, step, 0)
    share = jnp.min(jnp.where(abs(step) > room, room / abs(step), 1), axis=0, keepdims=True)
    step = step * _power_of_two_below(share)
    return box.clip(x + step), step


def _power_of_two_below(value: Array) -> Array:
    info = jnp.finfo(value.dtype)
    bits = lax.bitcast_convert_type(value, np.dtype(f"int{info.bits}"))
    return lax.bitcast_convert_type(bits >> info.nmant << info.nmant, value.dtype)


BOUNDS: dict[str, Callable[[Array, Array, Box], tuple[Array, Array]]] = {
    "clip": clip,
    "reflect": reflect,
    "bisect": bisect,
}
