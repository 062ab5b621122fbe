"""Cheapest cylindrical air tank with hemispherical heads, made of stock plates.

Tomassetti (2010), section 6.1, with the misprint in the heads' volume corrected. Variables, in
inches: the thicknesses of the shell and the heads (1 to 99 sixteenths), the inner radius and the
cylinder's length. The best known cost is 6059.714335, at (0.8125, 0.4375, 42.098446, 176.636596).
"""

from math import pi

from jax import Array

import jaxswarm as js

PLATES = js.Choice([0.0625 * sixteenths for sixteenths in range(1, 100)])


def cost(x: Array) -> Array:
    shell, head, radius, length = x
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return material + shell**2 * (3.1661 * length + 19.84 * radius)


def constraints(x: Array) -> list[Array]:
    shell, head, radius, length = x
    return [
        0.0193 * radius - shell,
        0.00954 * radius - head,
        1_296_000 - pi * radius**2 * (length + 4 / 3 * radius),
        length - 240,
    ]


problem = js.Problem(
    objective=cost,
    space=[PLATES, PLATES, (10.0, 200.0), (10.0, 200.0)],
    constraints=constraints,
    constraint_names=["shell thickness", "head thickness", "volume", "length"],
    best_known=6059.714335,
)
