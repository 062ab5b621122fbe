"""Stiffest glass laminate [±θ1/±θ2/±θ3/±θ4]s along x, with limits on Gxy and Poisson's ratio.

Luersen, Le Riche and Guyon (2003), globalized bounded Nelder-Mead. The objective is Ex in GPa. Its
maximum, 14.531069, is reached by a two-parameter family of stacks, with both limits active. The
paper's penalties (6.24, 1.18) suit these constraints with Ex/45 as objective: on Ex itself,
multiply them by 45.
"""

import jax.numpy as jnp
from jax import Array

import jaxswarm as js
from jaxswarm.mechanics import laminate

ply = laminate.Material(E1=45.0, E2=10.0, G12=4.5, nu12=0.31)  # glass-epoxy, GPa


def moduli(x: Array) -> laminate.Moduli:
    angles = laminate.build_layup(x, pairs=True, symmetric=True)
    return laminate.engineering_constants(ply, angles).membrane


def analyse(x: Array) -> tuple[Array, Array]:
    m = moduli(x)
    return m.Ex, jnp.array([1 - m.Gxy / 12, m.nu_xy / 0.5 - 1])


def describe(x: Array) -> dict[str, object]:
    angles, m = laminate.build_layup(x, pairs=True, symmetric=True), moduli(x)
    layup = laminate.format_layup(angles, decimals=2)
    return {"layup": layup, "Gxy (GPa)": float(m.Gxy), "nu_xy": float(m.nu_xy)}


problem = js.Problem(
    objective=analyse,
    space=[(0.0, 90.0)] * 4,
    constraints=True,
    maximize=True,
    constraint_names=["Gxy >= 12 GPa", "nu_xy <= 0.5"],
    best_known=14.531069,
    describe=describe,
)
