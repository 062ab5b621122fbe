"""Lightest 37-bar Pratt bridge, in size and shape, with frequencies of at least 20, 40 and 60 Hz.

Kaveh (2017), Advances in Metaheuristic Algorithms for Optimal Design of Structures, section 2.5.
Variables: the heights Y3, Y5, Y7, Y9 and Y11 in m, then the areas A1 to A14 in cm². The chapter
gives no bounds for the heights; 0.1 to 3 m is our choice. The weight is in kg and includes the
fixed lower chord. The chapter's best design weighs 360.40 kg; the best known value is from
multi-start SLSQP.
"""

import jax.numpy as jnp
from jax import Array

import jaxswarm as js
from jaxswarm.mechanics import truss

# Even nodes lie on the lower chord, and odd nodes from 3 to 19 above them.
NODES = [(0, 0), *((x, y) for x in range(1, 10) for y in (0, 1)), (10, 0)]
# fmt: off
MEMBERS = [
    (1, 3), (2, 3), (3, 4), (3, 5), (4, 5), (5, 6), (5, 7), (6, 7), (7, 8), (7, 9), (8, 9), (9, 10),
    (9, 11), (10, 11), (10, 13), (11, 13), (12, 13), (12, 15), (13, 15), (14, 15), (14, 17),
    (15, 17), (16, 17), (16, 19), (17, 19), (18, 19), (19, 20),
    (1, 2), (2, 4), (4, 6), (6, 8), (8, 10), (10, 12), (12, 14), (14, 16), (16, 18), (18, 20),
]
GROUPS = [
    (1, 27), (2, 26), (3, 24), (4, 25), (5, 23), (6, 21), (7, 22), (8, 20), (9, 18), (10, 19),
    (11, 17), (12, 15), (13, 16), (14,),
]
# fmt: on
SAME_HEIGHT = [(3, 19), (5, 17), (7, 15), (9, 13), (11,)]

structure = truss.Truss(
    NODES,
    MEMBERS,
    supports={1: "xy", 20: "y"},
    E=2.1e11,
    density=7800.0,
    masses=dict.fromkeys(range(2, 20, 2), 10.0),
    variables=[
        *(truss.Layout([(node, "y", 1.0) for node in nodes]) for nodes in SAME_HEIGHT),
        *(truss.Area(group, scale=1e-4) for group in GROUPS),
    ],
    fixed_areas=dict.fromkeys(range(28, 38), 40e-4),
    first_index=1,
)


def constraints(x: Array) -> Array:
    return 1 - structure.frequencies(x, modes=3) / jnp.array([20.0, 40.0, 60.0])


problem = js.Problem(
    objective=structure.weight,
    space=[(0.1, 3.0)] * 5 + [(1.0, 10.0)] * 14,
    constraints=constraints,
    constraint_names=["f1 >= 20 Hz", "f2 >= 40 Hz", "f3 >= 60 Hz"],
    best_known=359.778,
)
