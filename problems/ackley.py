"""Ackley's rippled funnel in any dimension.

The minimum is 0 at the origin. `shift` moves the optimum along every axis (or along each by its own
amount) while the box stays, since swarms favour the origin.
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

import jaxswarm as js

BOUND = 32.0


def problem(dimension: int = 30, shift: ArrayLike = 0.0) -> js.Problem:
    offset = np.broadcast_to(np.asarray(shift, float), dimension)

    def ackley(x: Array) -> Array:
        z = x - offset
        funnel = jnp.exp(-0.2 * jnp.sqrt(jnp.mean(z**2)))
        return 20 * (1 - funnel) + math.e - jnp.exp(jnp.mean(jnp.cos(2 * np.pi * z)))

    inside = np.all(abs(offset) <= BOUND)
    return js.Problem(ackley, [(-BOUND, BOUND)] * dimension, best_known=0.0 if inside else None)
