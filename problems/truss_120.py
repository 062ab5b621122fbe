"""Lightest 120-bar dome whose first two frequencies reach 9 and 11 Hz.

Kaveh (2017), Advances in Metaheuristic Algorithms for Optimal Design of Structures, section 2.5.
Variables: the areas A1 to A7 in cm². The weight is in kg. The best known value is from multi-start
SLSQP. The chapter's 8890.48 kg fits a mass matrix other than the consistent one used here, so the
two are not a comparison of optimizers.
"""

import math

import jax.numpy as jnp
from jax import Array

import jaxswarm as js
from jaxswarm.mechanics import truss

APEX, INNER, MIDDLE, BASE = 1, range(2, 14), range(14, 38), range(38, 50)


def ring(nodes: range, radius: float, height: float) -> list[tuple[float, float, float]]:
    angles = [math.tau * i / len(nodes) for i in range(len(nodes))]
    return [(radius * math.cos(angle), radius * math.sin(angle), height) for angle in angles]


GROUPS = [
    [(APEX, node) for node in INNER],
    [(INNER[i], INNER[(i + 1) % 12]) for i in range(12)],
    [(INNER[i], MIDDLE[2 * i]) for i in range(12)],
    [(INNER[i], MIDDLE[2 * i + side]) for i in range(12) for side in (-1, 1)],
    [(MIDDLE[i], MIDDLE[(i + 1) % 24]) for i in range(24)],
    [(MIDDLE[2 * i], BASE[i]) for i in range(12)],
    [(MIDDLE[2 * i + 1], BASE[(i + side) % 12]) for i in range(12) for side in (0, 1)],
]
MEMBERS = [member for group in GROUPS for member in group]

structure = truss.Truss(
    [(0.0, 0.0, 7.0), *ring(INNER, 6.94, 5.85), *ring(MIDDLE, 12.04, 3.0), *ring(BASE, 15.89, 0.0)],
    MEMBERS,
    supports=dict.fromkeys(BASE, "xyz"),
    E=2.1e11,
    density=7971.81,
    masses={APEX: 3000.0} | dict.fromkeys(INNER, 500.0) | dict.fromkeys(MIDDLE, 100.0),
    variables=[truss.Area([MEMBERS.index(m) + 1 for m in group], scale=1e-4) for group in GROUPS],
    first_index=1,
)


def constraints(x: Array) -> Array:
    return 1 - structure.frequencies(x, modes=2) / jnp.array([9.0, 11.0])


problem = js.Problem(
    objective=structure.weight,
    space=[(1.0, 129.3)] * 7,
    constraints=constraints,
    constraint_names=["f1 >= 9 Hz", "f2 >= 11 Hz"],
    best_known=8707.268,
)
