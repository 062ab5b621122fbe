"""Lightest open-section composite cantilever of two walls, under tension and torque.

Gantovnik (2005), chapters 3 to 5, case A, in SI units. The objective, 1/mass, is maximised.
Variables: six ply genes (0 no ply, 1 for 0°, 4 for +45° and -45° in turn, 7 for 90°), then a
turning angle for each wall but the last, then those walls' width, all scaled to [0, 1]. The best
known value is 1.261565 (printed: 1.2616), at genes 444444 and (1, 0.5); 12 stacks tie.

The limits, the opening and the least angle are not printed: see docs/structures.md.
`walls` gives the other cases, `beam-b` to `beam-d`.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxswarm as js
from jaxswarm.mechanics import beam, laminate

CARBON = laminate.Material(
    E1=181e9,
    E2=10.3e9,
    G12=7.17e9,
    nu12=0.28,
    Xt=1500e6,
    Xc=1500e6,
    Yt=40e6,
    Yc=246e6,
    S=68e6,
    density=1600.0,
)
GENES, PLY = 6, 0.5e-3
LEAST_AREA, MOST_DISPLACEMENT, MOST_TWIST = 0.00324759526, 0.002, 3.0


@jax.jit
def plies(x: Array) -> tuple[Array, Array]:
    """Angles and thicknesses, empty plies last. An empty stack counts as one 0° ply."""
    genes = x[:GENES][jnp.argsort(x[:GENES] == 0)]
    diagonal = jnp.where(jnp.cumsum(genes == 4) % 2 == 1, 45.0, -45.0)
    angles = jnp.where(genes == 4, diagonal, 90.0 * (genes == 7))
    return angles, PLY * ((genes != 0) | (np.arange(GENES) == 0))


@jax.jit
def section(x: Array) -> beam.Section:
    turns, width = x[GENES:-1], 0.05 + 0.05 * x[-1]
    regular = 360 / (len(turns) + 2)
    return beam.Section.from_turns(
        width, 5 + turns * (regular - 5), start=(0.05, 0), end=(-0.05, 0)
    )


def analyse(x: Array) -> tuple[Array, list[Array]]:
    (angles, thickness), shape = plies(x), section(x)
    response = beam.analyze(
        CARBON, angles, shape, thickness=thickness, length=1.0, criterion="tsai-wu", N=500.0, T=3.0
    )
    return 1 / response.mass, [
        LEAST_AREA / shape.enclosed_area - 1,
        1 / response.strength - 1,
        response.total_displacement / MOST_DISPLACEMENT - 1,
        jnp.abs(response.twist) / MOST_TWIST - 1,
    ]


def describe(x: Array) -> dict[str, Any]:
    with jax.enable_x64():
        x = jnp.asarray(x, float)
        angles, thickness, vertices = map(np.asarray, (*plies(x), section(x).vertices))
    perimeter = np.linalg.norm(np.diff(vertices, axis=0), axis=1).sum()
    return {
        "layup": laminate.format_layup(angles[thickness > 0]),
        "section": vertices.round(12).tolist(),
        "mass": float(CARBON.density * thickness.sum() * perimeter),
    }


def problem(walls: int = 2) -> js.Problem:
    if walls not in range(2, 71):
        raise ValueError(f"walls must be a whole number from 2 to 70, not {walls!r}.")
    return js.Problem(
        objective=analyse,
        space=[js.Choice([0, 1, 4, 7], empty=0)] * GENES + [(0.0, 1.0)] * int(walls),
        constraints=True,
        maximize=True,
        constraint_names=["enclosed area", "strength", "displacement", "twist"],
        best_known=1.261565 if walls == 2 else None,
        describe=describe,
    )
