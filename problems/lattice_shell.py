"""Lightest lattice cylinder with laminated skins, in axial compression.

A restatement, not a reproduction, of the shell in Gantovnik (2005), whose constraints are not
printed; docs/structures.md lists what is assumed. SI units. Variables: seven genes for each skin,
outermost first (0 no ply, 1 for 0°, 2 for a balanced ±45° ply, 3 for 90°), then the ribs' height
and their angle to the axis in degrees. `variant` is the year of one of the two appended papers:

    2005: best known mass 36.5303 kg (printed: 22.0723), at 1122300, 0.00812052, 28.4613
    2003: best known mass 66.0010 kg (printed: 43.8228), at 1122330, 0.00912694, 35.0653
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxswarm as js
from jaxswarm.mechanics import laminate, lattice_shell

GENES, PLY = 7, 0.125e-3
MODULI = {"E1": 181e9, "E2": 10.3e9, "G12": 7.17e9, "nu12": 0.28}
RIBS = {"width": 0.004, "spacing": 0.04, "E": 45e9, "G": 1e9, "strength": 240e6}
# Radius, length, the rest of the ply's constants, and the best known mass.
VARIANTS = {
    2003: (1.0, 1.5, {"density": 2100.0, "Xc": 1340e6, "Yt": 57e6, "Yc": 212e6}, 66.0010317),
    2005: (0.7, 1.8, {"density": 1600.0, "Xc": 1500e6, "Yt": 40e6, "Yc": 246e6}, 36.5303329),
}


@jax.jit
def plies(x: Array) -> tuple[Array, Array]:
    """Angles and thicknesses, empty plies last. An empty skin counts as one 0° ply."""
    genes = x[:GENES][jnp.argsort(x[:GENES] == 0)]
    return 45 * jnp.maximum(genes - 1, 0), PLY * ((genes != 0) | (np.arange(GENES) == 0))


def describe(x: Array) -> dict[str, Any]:
    angles, thickness = map(np.asarray, plies(jnp.asarray(x, float)))
    layup = laminate.format_layup(angles[thickness > 0])
    return {"layup": layup, "rib height": float(x[-2]), "rib angle": float(x[-1])}


def problem(variant: int = 2005) -> js.Problem:
    if variant not in VARIANTS:
        raise ValueError(f"variant must be 2003 or 2005, not {variant!r}.")
    radius, length, constants, best_known = VARIANTS[variant]
    carbon = laminate.Material(**MODULI, Xt=1500e6, S=68e6, **constants)

    def analyse(x: Array) -> tuple[Array, list[Array]]:
        angles, thickness = plies(x)
        shell = lattice_shell.analyze(
            carbon,
            angles,
            lattice_shell.Ribs(height=x[-2], angle=x[-1], density=carbon.density, **RIBS),
            thickness=thickness,
            radius=radius,
            length=length,
            criterion="tsai-wu",
            Nx=-1e6,
        )
        factors = shell.rib_strength, shell.skin_strength, shell.rib_buckling, shell.buckling
        return shell.mass, [1 / factor - 1 for factor in factors]

    return js.Problem(
        objective=analyse,
        space=[js.Choice([0, 1, 2, 3], empty=0)] * GENES + [(0.001, 0.1), (5.0, 85.0)],
        constraints=True,
        constraint_names=["rib strength", "skin strength", "rib buckling", "general buckling"],
        best_known=best_known,
        describe=describe,
    )
