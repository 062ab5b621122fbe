"""Largest buckling load of a 48-ply carbon plate, with limits on strength and thermal expansion.

Luersen, Le Riche and Guyon (2003), globalized bounded Nelder-Mead. The stack is [±θ1/.../±θ12]s,
and units are N, mm and MPa. Both loads are taken as compressive, since the printed signs break the
plate. The paper gives no sides: a/b = 2/3 makes its stack the optimum, and the size is chosen to
give its factor of 1.5002. That stack has a Hoffman factor of 1.238, not the printed 1.286. The best
known value, 1.500163, is from multi-start SLSQP.
"""

import jax.numpy as jnp
from jax import Array

import jaxswarm as js
from jaxswarm.mechanics import laminate

ply = laminate.Material(
    E1=115e3,
    E2=5e3,
    G12=5e3,
    nu12=0.35,
    alpha1=-0.5e-6,
    alpha2=20e-6,
    Xt=964.0,
    Xc=895.0,
    Yt=50.0,
    Yc=100.0,
    S=94.0,
)
THICKNESS, LOAD, EXPANSION_LIMIT = 0.125, -2000.0, 1e-6


def analyse(x: Array) -> tuple[Array, Array]:
    angles = laminate.build_layup(x, pairs=True, symmetric=True)
    plate = laminate.buckling(
        ply, angles, thickness=THICKNESS, a=73.09, b=109.635, Nx=LOAD, Ny=LOAD
    )
    strength = laminate.reserve_factor(
        ply, angles, thickness=THICKNESS, criterion="hoffman", Nx=LOAD, Ny=LOAD
    )
    alpha = laminate.thermal_expansion(ply, angles, thickness=THICKNESS)
    growth = [abs(a) / EXPANSION_LIMIT - 1 for a in (alpha.x, alpha.y)]
    return plate.factor, jnp.array([1 - strength.factor, *growth])


def describe(x: Array) -> dict[str, str]:
    angles = laminate.build_layup(x, pairs=True, symmetric=True)
    return {"layup": laminate.format_layup(angles, decimals=2)}


problem = js.Problem(
    objective=analyse,
    space=[(0.0, 90.0)] * 12,
    constraints=True,
    maximize=True,
    constraint_names=["Hoffman factor >= 1", "|alpha_x| <= 1e-6", "|alpha_y| <= 1e-6"],
    best_known=1.500163,
    describe=describe,
)
