"""The Alpine function, with many sharp minima, in any dimension.

The minimum is 0, at the origin among other places.
`shift` moves the optimum along every axis (or along each by its own
amount) while the box stays, since swarms favour the origin.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

import jaxswarm as js

BOUND = 10.0


def problem(dimension: int = 30, shift: ArrayLike = 0.0) -> js.Problem:
    offset = np.broadcast_to(np.asarray(shift, float), dimension)

    def alpine(x: Array) -> Array:
        z = x - offset
        return jnp.sum(jnp.abs(z * jnp.sin(z) + 0.1 * z))

    inside = np.all(abs(offset) <= BOUND)
    return js.Problem(alpine, [(-BOUND, BOUND)] * dimension, best_known=0.0 if inside else None)
