"""Lightest 10-bar cantilever truss whose first three frequencies reach 7, 15 and 20 Hz.

Kaveh (2017), Advances in Metaheuristic Algorithms for Optimal Design of Structures, section 2.5.
Variables: the areas A1 to A10 in cm². The weight is in kg. The chapter's best design weighs
532.39 kg; the best known value is from multi-start SLSQP.
"""

import jax.numpy as jnp
from jax import Array

import jaxswarm as js
from jaxswarm.mechanics import truss

BAY = 9.144

structure = truss.Truss(
    nodes=[(2 * BAY, BAY), (2 * BAY, 0), (BAY, BAY), (BAY, 0), (0, BAY), (0, 0)],
    members=[(5, 3), (3, 1), (6, 4), (4, 2), (3, 4), (1, 2), (5, 4), (6, 3), (3, 2), (4, 1)],
    supports={5: "xy", 6: "xy"},
    E=6.89e10,
    density=2770.0,
    masses=dict.fromkeys([1, 2, 3, 4], 454.0),
    variables=[truss.Area([member], scale=1e-4) for member in range(1, 11)],
    first_index=1,
)


def constraints(x: Array) -> Array:
    return 1 - structure.frequencies(x, modes=3) / jnp.array([7.0, 15.0, 20.0])


problem = js.Problem(
    objective=structure.weight,
    space=[(0.645, 50.0)] * 10,
    constraints=constraints,
    constraint_names=["f1 >= 7 Hz", "f2 >= 15 Hz", "f3 >= 20 Hz"],
    best_known=532.031,
)
