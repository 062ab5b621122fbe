"""Lightest honeycomb sandwich panel with graphite-epoxy faces, in compression.

A restatement, not a reproduction, of the panel in Gantovnik (2005), in inches, pounds and psi;
docs/structures.md lists what is assumed. Variables: seven genes for each face, outermost first
(0 no ply, 1 for 0°, 2 for a balanced ±45° ply, 3 for 90°), then the core's depth. The best known
weight is 1.115835 lb (printed: 1.1882), at genes 1111111 and a depth of 0.551251.

`fixed_core=True` holds the depth at 1 and has 20 genes. Its best known weight is 1.272 lb
(printed: 1.3616), with the same seven plies.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxswarm as js
from jaxswarm.mechanics import laminate, sandwich

SAFETY_FACTOR, PLY = 1.5, 0.006
GRAPHITE = laminate.Material(
    E1=20.5e6,
    E2=1.65e6,
    G12=0.75e6,
    nu12=0.32,
    eps1t=0.008 / SAFETY_FACTOR,
    eps1c=0.008 / SAFETY_FACTOR,
    eps2t=0.029 / SAFETY_FACTOR,
    eps2c=0.029 / SAFETY_FACTOR,
    gamma12=0.015 / SAFETY_FACTOR,
    density=0.055,
)
CORE = sandwich.Core(E=23_000.0, Gxz=19_000.0, Gyz=7500.0, cell_size=0.125, density=0.00174)
GENE = js.Choice([0, 1, 2, 3], empty=0)


def problem(fixed_core: bool = False) -> js.Problem:
    count = 20 if fixed_core else 7

    @jax.jit
    def decode(x: Array) -> tuple[Array, Array, Any]:
        """Angles, thicknesses and the core's depth. An empty face counts as one 0° ply."""
        genes = x[:count][jnp.argsort(x[:count] == 0)]
        present = (genes != 0) | (np.arange(count) == 0)
        return 45 * jnp.maximum(genes - 1, 0), PLY * present, 1.0 if fixed_core else x[count]

    def analyse(x: Array) -> tuple[Array, list[Array]]:
        angles, thickness, depth = decode(x)
        panel = sandwich.analyze(
            GRAPHITE,
            angles,
            CORE,
            thickness=thickness,
            depth=depth,
            a=20.0,
            b=10.0,
            criterion="max-strain",
            Nx=-8000.0,
            waves=(50, 3),
        )
        # A face's local buckling interacts with its strength.
        local = [
            (panel.strength**-3 + f**-3) ** (-1 / 3) for f in (panel.wrinkling, panel.dimpling)
        ]
        return panel.mass, [1 - factor for factor in (panel.strength, panel.buckling, *local)]

    def describe(x: Array) -> dict[str, Any]:
        with jax.enable_x64():
            angles, thickness, depth = map(np.asarray, decode(jnp.asarray(x, float)))
        return {"layup": laminate.format_layup(angles[thickness > 0]), "core depth": float(depth)}

    return js.Problem(
        objective=analyse,
        space=[GENE] * count + ([] if fixed_core else [(0.1, 1.5)]),
        constraints=True,
        constraint_names=["strength", "overall buckling", "wrinkling", "dimpling"],
        best_known=1.272 if fixed_core else 1.1158355,
        describe=describe,
    )
