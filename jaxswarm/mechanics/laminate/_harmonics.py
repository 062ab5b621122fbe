"""The kernel under every laminate stiffness: harmonics of the ply angles and their sums.

XLA's own sine and cosine would take most of an evaluation's time on a CPU. One short polynomial
pair a ply vectorises, and reducing in degrees makes the usual angles exact.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ._inputs import namespace

# Taylor coefficients in r², enough for the rounding error of float64 on |r| <= π/4.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(9))
_FLOAT32_TERMS = 6


class Harmonics(NamedTuple):
    """cos 2θ, sin 2θ, cos 4θ and sin 4θ, or weighted sums of them."""

    cos2: jax.Array
    sin2: jax.Array
    cos4: jax.Array
    sin4: jax.Array


def _polynomial(coefficients: tuple[float, ...], x: jax.Array) -> jax.Array:
    if x.dtype != jnp.float64:
        coefficients = coefficients[:_FLOAT32_TERMS]
    total = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        total = (total + coefficient) * x
    return total + coefficients[0]


@jax.custom_jvp
def _double_angle(degrees: jax.Array) -> tuple[jax.Array, jax.Array]:
    """cos 2θ and sin 2θ, with 2θ split into quarter turns and a remainder within ±π/4."""
    quarters = jnp.round(degrees * (1 / 45))
    r = (degrees - 45 * quarters) * (math.pi / 90)
    cos, sin = _polynomial(_COSINE, r * r), r * _polynomial(_SINE, r * r)
    turn = quarters - 4 * jnp.round(quarters * 0.25)  # -2, -1, 0, 1 or 2
    cos_turn, sin_turn = 1 - jnp.abs(turn), turn * (2 - jnp.abs(turn))
    return cos * cos_turn - sin * sin_turn, sin * cos_turn + cos * sin_turn


@_double_angle.defjvp
def _double_angle_jvp(primals: tuple[jax.Array], tangents: tuple[jax.Array]) -> tuple[Any, Any]:
    cos, sin = _double_angle(*primals)
    rate = tangents[0] * (math.pi / 90)
    return (cos, sin), (-sin * rate, cos * rate)


@jax.jit
def harmonics(degrees: jax.Array) -> Harmonics:
    """The harmonics of each angle, exact at multiples of 45°."""
    cos, sin = _double_angle(degrees)
    return Harmonics(cos, sin, (cos - sin) * (cos + sin), 2 * cos * sin)


def ply_weights(thickness: Any, plies: int) -> tuple[Any, Any]:
    """Each ply's share of A/h, 2B/h² and 12D/h³, shape (3, plies), and the total thickness h.

    `thickness` has shape () or (plies,). The shares are NumPy unless unequal plies are traced.
    """
    if thickness.ndim == 0:
        xp, total, share = np, plies * thickness, np.full(plies, 1 / plies)
    else:
        xp, total = namespace(thickness), thickness.sum()
        share = thickness / xp.where(total > 0, total, 1)
    # Summing from both faces makes the heights of a symmetric stack exactly antisymmetric.
    middle = (xp.cumsum(share) - xp.cumsum(share[::-1])[::-1]) / 2
    return xp.stack([share, 2 * share * middle, share * (12 * middle**2 + share**2)]), total


def ply_sums(degrees: jax.Array, weights2: Any, weights4: Any) -> Harmonics:
    """Sums over plies of `weights2` times the harmonics of 2θ and `weights4` times those of 4θ.

    `degrees` has shape (plies,), the weights (rows, plies) and each sum (rows,).
    """
    return _ply_sums(degrees, *(_like(w, degrees) for w in (weights2, weights4)))


def _like(weights: Any, degrees: jax.Array) -> Any:
    return weights.astype(degrees.dtype) if isinstance(weights, np.ndarray) else weights


@jax.jit
def _ply_sums(degrees: jax.Array, weights2: jax.Array, weights4: jax.Array) -> Harmonics:
    terms = zip((weights2, weights2, weights4, weights4), harmonics(degrees), strict=True)
    return Harmonics(*(jnp.dot(w, h, precision="highest") for w, h in terms))
