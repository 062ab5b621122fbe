"""Griewank's rippled bowl in any dimension.

The minimum is 0 at the origin. `shift` moves the optimum along every axis (or along each by its own
amount) while the box stays, since swarms favour the origin.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

import jaxswarm as js

BOUND = 600.0


def problem(dimension: int = 30, shift: ArrayLike = 0.0) -> js.Problem:
    offset = np.broadcast_to(np.asarray(shift, float), dimension)

    def griewank(x: Array) -> Array:
        z = x - offset
        return 1 + jnp.sum(z**2) / 4000 - jnp.prod(jnp.cos(z / np.sqrt(1 + np.arange(dimension))))

    inside = np.all(abs(offset) <= BOUND)
    return js.Problem(griewank, [(-BOUND, BOUND)] * dimension, best_known=0.0 if inside else None)
