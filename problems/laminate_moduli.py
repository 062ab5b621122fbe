"""An uncoupled 8-ply laminate on a 5° grid, orthotropic in bending, with two least moduli.

Vannucci (2009), ALE-PSO, example 3. The objective is that of laminate-frequency, and the options
`Ex` and `Ey` are the least bending moduli in GPa. Only 0.04% of the grid meets the printed 90 and
90, where [0/90/90/0/90/0/0/90] has I = 0. The paper's own stack (I = 1.05e-6) has Ey = 66.2 and
does not; `Ey=60` admits it. The paper's formula for the moduli is exact only where I = 0.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxswarm as js
from jaxswarm.mechanics import laminate

ply = laminate.Material(E1=181.0, E2=10.3, G12=7.17, nu12=0.28)  # T300/5208, GPa

H = np.zeros(18)
H[[8, 9, 16, 17]] = 1  # R0 and R1 of B; Phi0 and Phi1 of D


def asymmetry(angles: Array) -> Array:
    return laminate.polar_form(ply, angles, H)


def bending_moduli(angles: Array) -> tuple[Array, Array]:
    D = laminate.polar_parameters(ply, angles).D
    r0, r1 = D.Z0.real, D.Z1.real
    determinant, mean = 8 * (D.T0 * D.T1 + D.T1 * r0 - 2 * r1**2), D.T0 + 2 * D.T1 + r0
    return determinant / (mean - 4 * r1), determinant / (mean + 4 * r1)


def describe(angles: Array) -> dict[str, object]:
    Ex, Ey = map(float, bending_moduli(angles))
    return {"layup": laminate.format_layup(angles), "Ex (GPa)": Ex, "Ey (GPa)": Ey}


def problem(Ex: float = 90.0, Ey: float = 90.0) -> js.Problem:
    def constraints(angles: Array) -> Array:
        along, across = bending_moduli(angles)
        return jnp.array([1 - along / Ex, 1 - across / Ey])

    return js.Problem(
        objective=asymmetry,
        space=[js.Choice(list(range(-90, 91, 5)))] * 8,
        constraints=constraints,
        constraint_names=[f"Ex >= {Ex:g} GPa", f"Ey >= {Ey:g} GPa"],
        best_known=0.0 if max(Ex, Ey) <= 95.99 else None,
        describe=describe,
    )
