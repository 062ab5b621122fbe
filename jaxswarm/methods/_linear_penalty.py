"""The linear penalty `L = f + sum(weights * max(0, g))` of Luersen et al. (2003), and its weights."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.methods._context import Shape, select
from jaxswarm.methods._simplex import Vertices, pick

_RAISE, _LOWER, _RANGE, _OUT, _OUT2, _FLOOR = 1.2, 0.8, 8.0, 2.0, 1.0, 0.03


class Incumbent(NamedTuple):
    """The scores (1,) and (m + p, 1) of the point with the least L so far."""

    fun: Array
    limits: Array


def excesses(limits: Array, shape: Shape) -> Array:
    """How far each of the constraints (m + p, k) is from holding; an equality counts by its size."""
    over = jnp.maximum(limits, 0)
    return jnp.where(_equalities(shape), abs(limits), over) if shape.equalities else over


def penalised(points: Vertices | Incumbent, weights: Array, shape: Shape) -> Array:
    return points.fun + jnp.sum(weights[:, None] * excesses(points.limits, shape), 0)


def ascend(
    weights: Array,
    incumbent: Incumbent,
    new: Vertices,
    simplex: Vertices,
    step: Array,
    shape: Shape,
) -> tuple[Array, Incumbent]:
    """Equation 12: a fixed step up the dual function, at a point no worse than the incumbent."""
    improves = (penalised(new, weights, shape) <= penalised(incumbent, weights, shape))[0]
    weights = jnp.where(improves, weights + step * excesses(new.limits, shape)[:, 0], weights)
    rivals = Incumbent(
        jnp.concatenate([new.fun, incumbent.fun, simplex.fun]),
        jnp.concatenate([new.limits, incumbent.limits, simplex.limits], 1),
    )
    best = jnp.argmin(penalised(rivals, weights, shape))
    return weights, select(improves, Incumbent(*(pick(part, best) for part in rivals)), incumbent)


def balance(
    weights: Array, new: Vertices, simplex: Vertices, best: Array, leads: Array, shape: Shape
) -> Array:
    """Weights that need no step size, whatever the units. `leads` says that `new` beats vertex `best`.

    A weight rises when a new best point has bought its lead with more violation, and falls when one
    has come back to the right side. It stays within a fixed factor of the ratio of the objective's
    spread to the constraint's over the simplex, which is the scale of the multiplier.
    """
    high, low = simplex.limits.max(1), simplex.limits.min(1)
    spread = simplex.fun.max() - simplex.fun.min()
    slope = jnp.where(spread > 0, spread, 1) / (high - low)
    now, before = new.limits, pick(simplex.limits, best)
    rises = (excesses(now, shape) > excesses(before, shape))[:, 0]
    equality = _equalities(shape)[:, 0]
    astride = (low <= 0) & (high >= 0)
    falls = astride & (equality | (now[:, 0] <= 0))
    near = jnp.where(rises, _RAISE, jnp.where(falls, _LOWER, 1))
    factor = jnp.where(leads, jnp.where(astride, near, jnp.where(rises, _OUT, _OUT2)), 1)
    moved = jnp.where(weights > 0, weights * factor, slope)
    moved = jnp.where(
        spread > 0, jnp.clip(moved, slope * _FLOOR, slope * jnp.where(astride, _RANGE, 1e6)), moved
    )
    in_sight = (high > 0) | _equalities(shape)[:, 0]
    return jnp.where(in_sight & jnp.isfinite(slope) & jnp.isfinite(moved), moved, weights)


def _equalities(shape: Shape) -> np.ndarray:
    return np.arange(shape.inequalities + shape.equalities)[:, None] >= shape.inequalities
