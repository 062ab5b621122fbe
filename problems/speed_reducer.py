"""Lightest single-stage gearbox within limits on its teeth and shafts.

Tomassetti (2010), section 6.4, after Golinski (1973). Variables: the face width, the module, the
pinion's number of teeth, the two shafts' lengths between bearings and their two diameters. The best
known weight is 2996.348165, at (3.5, 0.7, 17, 7.3, 7.8, 3.350215, 5.286683).
"""

import jax.numpy as jnp
from jax import Array

import jaxswarm as js


def weight(x: Array) -> Array:
    face, module, teeth, length1, length2, shaft1, shaft2 = x
    return (
        0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
        - 1.508 * face * (shaft1**2 + shaft2**2)
        + 7.4777 * (shaft1**3 + shaft2**3)
        + 0.7854 * (length1 * shaft1**2 + length2 * shaft2**2)
    )


def constraints(x: Array) -> list[Array]:
    face, module, teeth, length1, length2, shaft1, shaft2 = x
    pinion = module * teeth
    return [
        27 / (face * module * pinion) - 1,
        397.5 / (face * pinion**2) - 1,
        1.93 * length1**3 / (pinion * shaft1**4) - 1,
        1.93 * length2**3 / (pinion * shaft2**4) - 1,
        jnp.sqrt((745 * length1 / pinion) ** 2 + 16.9e6) / (110 * shaft1**3) - 1,
        jnp.sqrt((745 * length2 / pinion) ** 2 + 157.5e6) / (85 * shaft2**3) - 1,
        pinion / 40 - 1,
        5 * module / face - 1,
        face / (12 * module) - 1,
        (1.5 * shaft1 + 1.9) / length1 - 1,
        (1.1 * shaft2 + 1.9) / length2 - 1,
    ]


problem = js.Problem(
    objective=weight,
    space=[
        (2.6, 3.6),
        (0.7, 0.8),
        js.Integer(17, 28),
        (7.3, 8.3),
        (7.8, 8.3),
        (2.9, 3.9),
        (5.0, 5.5),
    ],
    constraints=constraints,
    constraint_names=[
        "tooth bending",
        "tooth surface stress",
        "shaft 1 deflection",
        "shaft 2 deflection",
        "shaft 1 stress",
        "shaft 2 stress",
        "pinion diameter",
        "least face width",
        "greatest face width",
        "shaft 1 length",
        "shaft 2 length",
    ],
    best_known=2996.348165,
)
