"""Cheapest welded cantilever within limits on stress, deflection and buckling.

Tomassetti (2010), section 6.2, after Deb (1991). Variables, in inches: the weld's thickness h and
length l, and the bar's depth t and width b. Constraints keep their printed units (psi, in, lb).
The best known cost is 1.724852, at (0.205730, 3.470489, 9.036624, 0.205730).
"""

import jax.numpy as jnp
from jax import Array

import jaxswarm as js

LOAD, LENGTH = 6000.0, 14.0
E, G = 30e6, 12e6


def cost(x: Array) -> Array:
    weld, seam, depth, width = x
    return 1.10471 * weld**2 * seam + 0.04811 * depth * width * (LENGTH + seam)


def constraints(x: Array) -> list[Array]:
    weld, seam, depth, width = x
    throat = 2**0.5 * weld * seam
    polar_moment = 2 * throat * (seam**2 / 12 + (weld + depth) ** 2 / 4)
    direct = LOAD / throat
    # The torsional shear per unit of distance from the weld group's centre.
    torsion = LOAD * (LENGTH + seam / 2) / polar_moment
    shear = jnp.sqrt((direct + torsion * seam / 2) ** 2 + (torsion * (weld + depth) / 2) ** 2)
    bending = 6 * LOAD * LENGTH / (width * depth**2)
    deflection = 4 * LOAD * LENGTH**3 / (E * width * depth**3)
    buckling = 4.013 * E / LENGTH**2 * depth * width**3 / 6
    buckling *= 1 - depth / (2 * LENGTH) * (E / (4 * G)) ** 0.5
    return [
        shear - 13_600,
        bending - 30_000,
        weld - width,
        0.10471 * weld**2 + 0.04811 * depth * width * (LENGTH + seam) - 5,
        deflection - 0.25,
        LOAD - buckling,
    ]


problem = js.Problem(
    objective=cost,
    space=[(0.125, 2.0), (0.1, 10.0), (0.1, 10.0), (0.1, 2.0)],
    constraints=constraints,
    constraint_names=[
        "weld shear",
        "bending stress",
        "weld within bar",
        "material cost",
        "deflection",
        "buckling",
    ],
    best_known=1.7248523,
)
