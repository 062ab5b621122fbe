"""The Ritz solution of a simply supported anisotropic plate.

The trial functions are polynomials that vanish on the edges. Sines would also force zero
curvature there, which is wrong when D16 or D26 is not zero, and would converge very slowly.
"""

import math
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import solve_triangular
from numpy.polynomial import legendre

from ._algebra import reciprocal
from ._inputs import is_traced

MAX_TERMS = 5_000

# Each energy is a sum of integrals of two derivatives of w, given by their orders in x and y.
_W, _WX, _WY, _WXX, _WYY, _WXY = (0, 0), (1, 0), (0, 1), (2, 0), (0, 2), (1, 1)
_BENDING = ((_WXX, _WXX), (_WYY, _WYY), (_WXX, _WYY), (_WXY, _WXY), (_WXX, _WXY), (_WYY, _WXY))
_LOADING = ((_WX, _WX), (_WY, _WY), (_WX, _WY))
_INERTIA = ((_W, _W),)


def choose_terms(terms: Any, a: Any, b: Any, modes: int = 1) -> tuple[int, int]:
    """The even numbers of trial functions along x and y."""
    if terms is None:
        if is_traced((a, b)):
            raise ValueError("a or b is traced, so the series cannot be sized: give terms=(x, y)")
        # A half-wave takes about 1.6 polynomials, and can be under half the width long.
        terms = [math.ceil(max(14, 10 + 4 * r, 8 + 1.6 * modes)) for r in (a / b, b / a)]
    if np.shape(terms) != (2,) or np.asarray(terms).dtype.kind not in "iu" or min(terms) < 1:
        raise ValueError(f"terms must be two positive whole numbers (along x, y), got {terms!r}")
    along_x, along_y = (int(count + count % 2) for count in terms)
    if not modes <= along_x * along_y <= MAX_TERMS:
        raise ValueError(
            f"the Ritz series would have {along_x} x {along_y} terms, and may have from {modes} to "
            f"{MAX_TERMS:,}; change terms=, or analyse a shorter length of a very long plate"
        )
    return along_x, along_y


@cache
def _integrals(count: int) -> np.ndarray:
    """[r, s, p, i, q, j]: ∫ over [-1, 1] of derivative r of function 2i + p times s of 2j + q."""
    points, weights = legendre.leggauss(count + 2)
    # Second derivatives that are orthonormal keep the stiffness matrix well conditioned.
    series = legendre.legint(np.diag(np.sqrt(np.arange(count) + 0.5)), m=2)
    series[0] -= series[0::2].sum(axis=0)
    series[1] -= series[1::2].sum(axis=0)
    values = np.stack([legendre.legval(points, legendre.legder(series, r)) for r in range(3)])
    values = values.reshape(3, count // 2, 2, -1).transpose(0, 2, 1, 3)
    return np.einsum("rpig,sqjg->rspiqj", values * weights, values, optimize=True)


def _factors(forms: Any, terms: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The x and y factors of each form's matrix, the latter for each of the two symmetries.

    The plate is unchanged by a half turn, so modes that are even and odd under it separate.
    """
    x = np.stack([_integrals(terms[0])[left[0], right[0]] for left, right in forms])
    y = np.stack([_integrals(terms[1])[left[1], right[1]] for left, right in forms])
    return x, np.stack([y, y[:, ::-1, :, ::-1]])


def _eigenvalues(
    D: jax.Array, aspect: Any, forms: Any, weights: jax.Array, terms: tuple[int, int], count: int
) -> jax.Array:
    """The `count` largest ratios of the energy in `forms` to the bending energy, descending."""
    s, size = 1 / aspect, terms[0] * terms[1] // 2
    stiffness = jnp.stack(
        [
            D[0, 0] * s**4,
            D[1, 1],
            2 * D[0, 1] * s**2,
            4 * D[2, 2] * s**2,
            4 * D[0, 2] * s**3,
            4 * D[1, 2] * s,
        ]
    )
    einsum = partial(jnp.einsum, precision="highest")

    def matrix(forms: Any, weights: jax.Array) -> jax.Array:
        x, y = _factors(forms, terms)
        weights = jax.lax.stop_gradient(weights)
        largest = jnp.abs(weights).max()
        x = x * (weights / jnp.where(largest > 0, largest, 1)).reshape(-1, 1, 1, 1, 1)
        blocks = einsum("kpiqj,hkpuqv->hpiuqjv", x, y).reshape(2, size, size)
        return (blocks + blocks.mT) / 2

    lower = jnp.linalg.cholesky(matrix(_BENDING, stiffness))
    half = solve_triangular(lower, matrix(forms, weights), lower=True)
    vectors = jnp.linalg.eigh(solve_triangular(lower, half.mT, lower=True))[1][..., -count:]
    shapes = solve_triangular(lower, vectors, lower=True, trans="T")
    shapes = shapes.reshape(2, 2, terms[0] // 2, terms[1] // 2, -1)

    def energy(forms: Any, weights: jax.Array) -> jax.Array:
        x, y = _factors(forms, terms)
        along_x = einsum("kpiqj,hqjvc->hkpiqvc", x, shapes)
        integrals = einsum("hkpiqvc,hkpuqv,hpiuc->hck", along_x, y, shapes)
        return (integrals * weights.reshape(1, 1, -1)).sum(axis=-1)

    # Rayleigh's quotient of a frozen mode has the exact first derivative of its eigenvalue, and
    # stays finite where modes coincide, which the derivative of an eigenvector does not.
    ratios = energy(forms, weights) / energy(_BENDING, stiffness)
    return -jnp.sort(-ratios.ravel())[:count]


@partial(jax.jit, static_argnames="terms")
def buckling_factor(
    D: jax.Array, a: Any, b: Any, Nx: Any, Ny: Any, Nxy: Any, terms: tuple[int, int]
) -> jax.Array:
    s = b / a
    loads = -jnp.stack([Nx * s**2, Ny, 2 * Nxy * s])
    return reciprocal(_eigenvalues(D, a / b, _LOADING, loads, terms, 1)[0] * (b / 2) ** 2)


@partial(jax.jit, static_argnames=("terms", "modes"))
def angular_frequencies(
    D: jax.Array, a: Any, b: Any, mass: Any, terms: tuple[int, int], modes: int
) -> jax.Array:
    ratios = _eigenvalues(D, a / b, _INERTIA, jnp.ones(1), terms, modes)
    return (2 / b) ** 2 / jnp.sqrt(ratios * mass)
