"""Two variables, many local minima and a small feasible region.

Test 1 of Luersen, Le Riche and Guyon (2003), with its bounds, after Michalewicz and Schoenauer
(1997). The minimum is -0.09582504, at (1.227971, 4.245373), where neither constraint is active.
"""

import jax.numpy as jnp
from jax import Array

import jaxswarm as js


def objective(x: Array) -> Array:
    waves = jnp.sin(2 * jnp.pi * x)
    return -(waves[0] ** 3) * waves[1] / (x[0] ** 3 * (x[0] + x[1]))


def constraints(x: Array) -> list[Array]:
    return [x[0] ** 2 - x[1] + 1, 1 - x[0] + (x[1] - 4) ** 2]


problem = js.Problem(
    objective=objective,
    space=[(0.001, 20.0)] * 2,
    constraints=constraints,
    constraint_names=["g1", "g2"],
    best_known=-0.09582504,
)
