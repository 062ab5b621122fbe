"""A fully isotropic laminate of 12 carbon plies at free angles.

Vannucci (2009), ALE-PSO, example 1. The objective I sums (R0² + R1²)/M² over A, B and D. The paper
gives no M; here it is the ply's sqrt(R0² + R1²), for which the paper's stack has I = 1.634e-4 and
not the printed 0.023. The best known value, 6.074e-7, is from multi-start least squares.
"""

import numpy as np
from jax import Array

import jaxswarm as js
from jaxswarm.mechanics import laminate

ply = laminate.Material(E1=181e9, E2=10.3e9, G12=7.17e9, nu12=0.28)  # T300/5208


def anisotropy(angles: Array) -> Array:
    return laminate.isotropy_residual(ply, angles)


def describe(angles: np.ndarray) -> dict[str, str]:
    return {"layup": laminate.format_layup(angles, decimals=2)}


problem = js.Problem(anisotropy, [(-90.0, 90.0)] * 12, best_known=6.0739616e-7, describe=describe)
