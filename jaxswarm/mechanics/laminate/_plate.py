"""Buckling and vibration of a thin rectangular plate, simply supported on all four edges."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from . import _navier, _ritz
from ._inputs import Values, is_traced, real, scalar
from ._material import Materials, require
from ._response import read_loads
from ._stiffness import ABD, Stack, assemble, homogenize, read_stack

_BEND_TWIST_LIMIT = 0.2
_MAX_MODES = 1_000


class BendTwistWarning(UserWarning):
    """A closed form has dropped D16 and D26 where they matter, so its value is too high."""


class Buckling(NamedTuple):
    """The closed-form buckling load.

    Attributes:
        factor: On the loads; infinite if nothing is compressed.
        m, n: Half-waves along x and y.
        bend_twist: The size of what was dropped: the larger of |D16| / (D11³ D22)^¼ and
            |D26| / (D11 D22³)^¼. At 0 the factor is exact; otherwise it is too high.
    """

    factor: jax.Array
    m: jax.Array
    n: jax.Array
    bend_twist: jax.Array


class RitzBuckling(NamedTuple):
    """The factor on the loads with D16 and D26 kept, and the closed form's, which has no shear."""

    factor: jax.Array
    closed_form: jax.Array


class Frequencies(NamedTuple):
    """Closed-form natural frequencies, ascending. `bend_twist` is as in `Buckling`.

    `omega` (radians per unit time), `hertz` (cycles) and the half-waves `m`, `n` are (modes,).
    """

    omega: jax.Array
    hertz: jax.Array
    m: jax.Array
    n: jax.Array
    bend_twist: jax.Array


class RitzFrequencies(NamedTuple):
    """Natural frequencies with D16 and D26 kept, ascending, each (modes,)."""

    omega: jax.Array
    hertz: jax.Array


def buckling(
    laminate: Materials | ABD,
    angles: Values | None = None,
    *,
    thickness: Values | None = None,
    a: ArrayLike,
    b: ArrayLike,
    Nx: ArrayLike = 0.0,
    Ny: ArrayLike = 0.0,
) -> Buckling:
    """The buckling load factor in closed form, the least over any number of half-waves.

    Uses D - B A⁻¹ B and drops its D16 and D26. Where that matters a call with concrete values
    warns and gives the value of `ritz_buckling`; under `jit` or `vmap`, read `bend_twist`.

    Args:
        laminate, angles, thickness: The arguments of `abd`, or its result alone.
        a, b: The lengths along x and y.
        Nx, Ny: Forces per unit width; compression is negative. For shear use `ritz_buckling`.
    """
    D, _ = _bending_stiffness(laminate, angles, thickness)
    sides, loads = _sides(a, b), read_loads(Nx=Nx, Ny=Ny)
    factor, m, n = _navier.buckling_mode(D, *sides, *loads)
    bend_twist = _navier.bend_twist(D)
    _warn_if_twisted(
        factor,
        bend_twist,
        "ritz_buckling",
        lambda: _ritz.buckling_factor(D, *sides, *loads, 0.0, _ritz.choose_terms(None, *sides)),
    )
    return Buckling(factor, m, n, bend_twist)


def ritz_buckling(
    laminate: Materials | ABD,
    angles: Values | None = None,
    *,
    thickness: Values | None = None,
    a: ArrayLike,
    b: ArrayLike,
    Nx: ArrayLike = 0.0,
    Ny: ArrayLike = 0.0,
    Nxy: ArrayLike = 0.0,
    terms: tuple[int, int] | None = None,
) -> RitzBuckling:
    """The buckling load factor with D16, D26 and shear, by a Ritz series on D - B A⁻¹ B.

    Arguments are as in `buckling`. `terms` is the number of polynomials along x and y, by
    default sized from a/b. The factor falls towards the exact one as terms are added. First
    derivatives are exact; second derivatives are not, as they hold the mode's shape fixed.
    """
    D, _ = _bending_stiffness(laminate, angles, thickness)
    sides, loads = _sides(a, b), read_loads(Nx=Nx, Ny=Ny, Nxy=Nxy)
    series = _ritz.buckling_factor(D, *sides, *loads, _ritz.choose_terms(terms, *sides))
    closed_form = _navier.buckling_mode(D, *sides, *loads[:2])[0]
    # A single sine wave is a trial function too, and the better one for very short waves.
    return RitzBuckling(jnp.minimum(series, closed_form), closed_form)


def frequencies(
    laminate: Materials | ABD,
    angles: Values | None = None,
    *,
    thickness: Values | None = None,
    a: ArrayLike,
    b: ArrayLike,
    mass_per_area: ArrayLike | None = None,
    modes: int = 1,
) -> Frequencies:
    """The lowest `modes` bending frequencies in closed form.

    The laminate, the sides and the treatment of B, D16 and D26 are as in `buckling`.
    `mass_per_area` comes from the plies' density unless it is given.
    """
    D, stack = _bending_stiffness(laminate, angles, thickness)
    sides, mass, modes = _sides(a, b), _mass(stack, mass_per_area), _mode_count(modes)
    omega, m, n = _navier.vibration_modes(D, *sides, mass, modes)
    bend_twist = _navier.bend_twist(D)
    _warn_if_twisted(
        omega,
        bend_twist,
        "ritz_frequencies",
        lambda: _ritz.angular_frequencies(D, *sides, mass, _ritz.choose_terms(None, *sides), 1),
    )
    return Frequencies(omega, omega / (2 * np.pi), m, n, bend_twist)


def ritz_frequencies(
    laminate: Materials | ABD,
    angles: Values | None = None,
    *,
    thickness: Values | None = None,
    a: ArrayLike,
    b: ArrayLike,
    mass_per_area: ArrayLike | None = None,
    modes: int = 1,
    terms: tuple[int, int] | None = None,
) -> RitzFrequencies:
    """The lowest bending frequencies with D16 and D26; see `frequencies` and `ritz_buckling`."""
    D, stack = _bending_stiffness(laminate, angles, thickness)
    sides, mass, modes = _sides(a, b), _mass(stack, mass_per_area), _mode_count(modes)
    terms = _ritz.choose_terms(terms, *sides, modes)
    omega = _ritz.angular_frequencies(D, *sides, mass, terms, modes)
    return RitzFrequencies(omega, omega / (2 * np.pi))


def _bending_stiffness(laminate: Any, angles: Any, thickness: Any) -> tuple[Any, Stack | None]:
    if not isinstance(laminate, ABD):
        if angles is None or thickness is None:
            raise TypeError("give a material with angles and thickness=, or an ABD alone")
        stack = read_stack(laminate, angles, thickness)
        return assemble(homogenize(stack)).reduced_D, stack
    if angles is not None or thickness is not None:
        raise TypeError("an ABD already holds the angles and the thickness; give it alone")
    stiffness = ABD(*(real(name, matrix) for name, matrix in laminate._asdict().items()))
    if any(matrix.shape != (3, 3) for matrix in stiffness):
        raise ValueError("A, B and D must each have shape (3, 3); use jax.vmap for a batch")
    if not is_traced(stiffness):
        A, B, D = stiffness
        try:
            np.linalg.cholesky(np.block([[A, B], [B, D]]))
        except np.linalg.LinAlgError:
            raise ValueError("no plate has this ABD: it is not positive definite") from None
    return stiffness.reduced_D, None


def _sides(a: ArrayLike, b: ArrayLike) -> tuple[Any, Any]:
    return scalar("a", a), scalar("b", b)


def _mass(stack: Stack | None, mass_per_area: ArrayLike | None) -> Any:
    if mass_per_area is not None:
        return scalar("mass_per_area", mass_per_area)
    if stack is None:
        raise TypeError("an ABD holds no mass; give mass_per_area=")
    require(stack.material, ["density"], "a frequency without mass_per_area=")
    return (stack.material.density * stack.thickness * np.ones(len(stack.angles))).sum()


def _mode_count(modes: int) -> int:
    if not isinstance(modes, int | np.integer) or not 1 <= modes <= _MAX_MODES:
        raise ValueError(f"modes must be a whole number from 1 to {_MAX_MODES:,}, got {modes!r}")
    return int(modes)


def _warn_if_twisted(value: Any, bend_twist: Any, name: str, ritz: Callable[[], Any]) -> None:
    if is_traced(value) or not (bend_twist > _BEND_TWIST_LIMIT and np.isfinite(value).all()):
        return
    try:
        remedy = f"{name} keeps them and gives {np.min(ritz()):.5g}"
    except ValueError:  # too long a plate for the default series
        remedy = f"{name} keeps them"
    warnings.warn(
        f"the closed form drops D16 and D26, which are large here (bend_twist = {bend_twist:.2f}), "
        f"so its {np.min(value):.5g} is too high; {remedy}",
        BendTwistWarning,
        stacklevel=3,
    )
