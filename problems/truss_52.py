"""Lightest 52-bar dome, in size and shape, with f1 at most 15.916 Hz and f2 at least 28.648 Hz.

Kaveh (2017), Advances in Metaheuristic Algorithms for Optimal Design of Structures, section 2.5.
Variables: the apex height ZA, the inner ring's radius XB and height ZB, the middle ring's radius XF
and height ZF, all in m, then the areas A1 to A8 in cm². The weight is in kg. The chapter's best
design weighs 195.351 kg; the best known value is from multi-start SLSQP. At the bound XB = 0 the
inner ring has no length, and the design evaluates to NaN.
"""

import math

import jax.numpy as jnp
from jax import Array

import jaxswarm as js
from jaxswarm.mechanics import truss

APEX, INNER, MIDDLE, BASE = 1, range(2, 6), range(6, 14), range(14, 22)


def ring(nodes: range, radius: float, height: float) -> list[tuple[float, float, float]]:
    angles = [math.tau * i / len(nodes) for i in range(len(nodes))]
    return [(radius * math.cos(angle), radius * math.sin(angle), height) for angle in angles]


def radius(nodes: range) -> truss.Layout:
    points = zip(nodes, ring(nodes, 1.0, 0.0), strict=True)
    return truss.Layout([s for node, (x, y, _) in points for s in [(node, "x", x), (node, "y", y)]])


def height(nodes: range) -> truss.Layout:
    return truss.Layout([(node, "z", 1.0) for node in nodes])


GROUPS = [
    [(APEX, node) for node in INNER],
    [(INNER[i], MIDDLE[2 * i]) for i in range(4)],
    [(INNER[i], MIDDLE[2 * i + side]) for i in range(4) for side in (-1, 1)],
    [(INNER[i], INNER[(i + 1) % 4]) for i in range(4)],
    [(MIDDLE[i], MIDDLE[(i + 1) % 8]) for i in range(8)],
    [(MIDDLE[i], BASE[i]) for i in range(8)],
    [(MIDDLE[i], BASE[(i + side) % 8]) for i in range(0, 8, 2) for side in (-1, 1)],
    [(MIDDLE[i], BASE[(i + side) % 8]) for i in range(1, 8, 2) for side in (-1, 1)],
]
MEMBERS = [member for group in GROUPS for member in group]

structure = truss.Truss(
    [(0.0, 0.0, 6.0), *ring(INNER, 2.0, 5.7), *ring(MIDDLE, 4.0, 4.5), *ring(BASE, 6.0, 0.0)],
    MEMBERS,
    supports=dict.fromkeys(BASE, "xyz"),
    E=2.1e11,
    density=7800.0,
    masses=dict.fromkeys([APEX, *INNER, *MIDDLE], 50.0),
    variables=[
        truss.Layout([(APEX, "z", 1.0)]),
        radius(INNER),
        height(INNER),
        radius(MIDDLE),
        height(MIDDLE),
        *(truss.Area([MEMBERS.index(m) + 1 for m in group], scale=1e-4) for group in GROUPS),
    ],
    first_index=1,
)


def constraints(x: Array) -> Array:
    f1, f2 = structure.frequencies(x, modes=2)
    return jnp.stack([f1 / 15.916 - 1, 1 - f2 / 28.648])


problem = js.Problem(
    objective=structure.weight,
    space=[(4.0, 8.0), (0.0, 4.0), (3.7, 7.7), (2.0, 6.0), (2.5, 6.5)] + [(1.0, 10.0)] * 8,
    constraints=constraints,
    constraint_names=["f1 <= 15.916 Hz", "f2 >= 28.648 Hz"],
    best_known=193.135,
)
