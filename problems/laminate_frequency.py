"""An uncoupled 12-ply plate, orthotropic in bending, whose first frequency reaches 150 rad/s.

Vannucci (2009), ALE-PSO, example 2. The objective I is zero when B vanishes and the axes of D are
the plate's, and many stacks reach zero. The paper's stack gives 165.69 rad/s, not the printed
162.72. As in the paper, the frequency is that of D alone, which is exact only where I = 0.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxswarm as js
from jaxswarm.mechanics import laminate

ply = laminate.Material(E1=181e9, E2=10.3e9, G12=7.17e9, nu12=0.28)  # T300/5208
PLIES, HEIGHT, LENGTH, WIDTH, MASS_PER_AREA = 12, 1.5e-3, 1.0, 0.5, 2.4

H = np.zeros(18)
H[[8, 9, 16, 17]] = 1  # R0 and R1 of B; Phi0 and Phi1 of D


def asymmetry(angles: Array) -> Array:
    return laminate.polar_form(ply, angles, H)


def omega(angles: Array) -> Array:
    D, chi = laminate.polar_parameters(ply, angles).D, LENGTH / WIDTH
    stiffness = (
        (D.T0 + 2 * D.T1) * (1 + chi**2) ** 2
        + D.Z0.real * (chi**4 - 6 * chi**2 + 1)
        + 4 * D.Z1.real * (1 - chi**4)
    )
    return (np.pi / LENGTH) ** 2 * jnp.sqrt(HEIGHT**3 / 12 / MASS_PER_AREA * stiffness)


def describe(angles: Array) -> dict[str, object]:
    layup = laminate.format_layup(angles, decimals=2)
    return {"layup": layup, "omega (rad/s)": float(omega(angles))}


problem = js.Problem(
    objective=asymmetry,
    space=[(-90.0, 90.0)] * PLIES,
    constraints=lambda angles: 1 - omega(angles) / 150,
    constraint_names=["omega >= 150 rad/s"],
    best_known=0.0,
    describe=describe,
)
