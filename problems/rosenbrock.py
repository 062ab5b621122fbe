"""Rosenbrock's curved valley in any dimension.

Bounds and size as in Vannucci (2009), appendix. The minimum is 0 at (1, ..., 1).
`shift` moves the optimum along every axis (or along each by its own
amount) while the box stays, since swarms favour the origin.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

import jaxswarm as js

BOUND = 2.0


def problem(dimension: int = 5, shift: ArrayLike = 0.0) -> js.Problem:
    offset = np.broadcast_to(np.asarray(shift, float), dimension)

    def rosenbrock(x: Array) -> Array:
        z = x - offset
        return jnp.sum(100 * (z[1:] - z[:-1] ** 2) ** 2 + (z[:-1] - 1) ** 2)

    inside = np.all(abs(offset + 1) <= BOUND)
    return js.Problem(rosenbrock, [(-BOUND, BOUND)] * dimension, best_known=0.0 if inside else None)
