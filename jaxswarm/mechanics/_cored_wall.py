"""Two mirror-image skins about a core that is soft in shear: the wall of a panel or a shell."""

import dataclasses
import warnings
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from ._plies import ply_exposure
from .laminate._inputs import is_traced, scalar
from .laminate._response import Deformation
from .laminate._stiffness import Stack, assemble, homogenize

Constants = TypeVar("Constants")

_MOST_MODES = 1_000_000


class Orthotropic(NamedTuple):
    """The entries 11, 22, 12 and 66 of a stiffness or compliance without shear coupling."""

    xx: Any
    yy: Any
    xy: Any
    ss: Any

    def inverse(self) -> "Orthotropic":
        # Ratios first: the square of a stiffness in SI units is near the limit of float32.
        xx = 1 / (self.xx - self.xy * (self.xy / self.yy))
        return Orthotropic(xx, xx * (self.xx / self.yy), -xx * (self.xy / self.yy), 1 / self.ss)

    def strain(self, Nx: Any, Ny: Any) -> tuple[jax.Array, jax.Array]:
        """εx and εy, if this is a compliance."""
        return self.xx * Nx + self.xy * Ny, self.xy * Nx + self.yy * Ny


class Wall(NamedTuple):
    """A and D about the wall's mid-plane; one skin's thickness and its D about its own."""

    A: Orthotropic
    D: Orthotropic
    skin_thickness: jax.Array
    skin_D: Orthotropic


def cored_wall(skin: Stack, depth: Any, core: Orthotropic | None = None) -> Wall:
    """The wall whose bottom skin is `skin`, with a core of plane-stress stiffness `core`."""
    parts = homogenize(skin)
    A, B, D = (Orthotropic(m[0, 0], m[1, 1], m[0, 1], m[2, 2]) for m in assemble(parts))
    arm = (depth + parts.height) / 2
    membrane = [2 * a for a in A]
    bending = [2 * (d + arm * (arm * a - 2 * b)) for a, b, d in zip(A, B, D, strict=True)]
    if core is not None:
        membrane = [a + q * depth for a, q in zip(membrane, core, strict=True)]
        bending = [d + q * depth**3 / 12 for d, q in zip(bending, core, strict=True)]
    return Wall(Orthotropic(*membrane), Orthotropic(*bending), parts.height, D)


def skin_exposure(skin: Stack, strain: tuple[Any, Any], criterion: str) -> jax.Array:
    """The reciprocal of the skins' reserve factor at the uniform strain εx, εy."""
    state = Deformation(jnp.stack([*strain, 0.0]), jnp.zeros(3))
    return ply_exposure(skin, state, np.zeros((1, len(skin.angles))), criterion)


def bending_stiffness(D: Orthotropic, Sx: Any, Sy: Any, p: Any, q: Any) -> tuple[Any, Any]:
    """Numerator and denominator of a sine mode's stiffness, with transverse shear Sx and Sy.

    `p` and `q` are the squared wave numbers along x and y. The caller divides once a mode.
    """
    fx, fy = 1 / Sx, 1 / Sy
    pp, pq, qq = p * p, p * q, q * q
    rigid = D.xx * pp + 2 * (D.xy + 2 * D.ss) * pq + D.yy * qq
    determinant = D.ss * (D.xx * pp + D.yy * qq) + (D.xx * D.yy - D.xy * (D.xy + 2 * D.ss)) * pq
    softening = (D.xx * fx + D.ss * fy) * p + (D.ss * fx + D.yy * fy) * q
    return rigid + determinant * (p * fy + q * fx), 1 + softening + determinant * (fx * fy)


def mode_grid(waves: tuple[int, int], first_n: int) -> tuple[np.ndarray, np.ndarray]:
    """m from 1 and n from `first_n` of every mode up to `waves`, each of shape (modes,)."""
    m, n = np.mgrid[1 : waves[0] + 1, first_n : waves[1] + 1].astype(float)
    return m.ravel(), n.ravel()


def critical_mode(exposures: jax.Array, m: np.ndarray, n: np.ndarray) -> jax.Array:
    return jnp.asarray(np.stack([m, n], axis=1).astype(int))[exposures.argmax()]


def read_waves(waves: Any) -> tuple[int, int]:
    counts = () if is_traced(waves) else np.asarray(waves)
    if not isinstance(counts, np.ndarray) or counts.shape != (2,) or counts.dtype.kind not in "iu":
        raise TypeError(f"waves must be two whole numbers that are not traced, got {waves!r:.80}")
    m, n = counts.tolist()
    if min(m, n) < 1 or m * n > _MOST_MODES:
        raise ValueError(f"waves must be positive and span at most {_MOST_MODES:,} modes: {waves}")
    return m, n


def read_constants(name: str, given: Any, kind: type[Constants]) -> Constants:
    """`given`, a dataclass of positive numbers, checked field by field."""
    if not isinstance(given, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, got {given!r:.80}")
    fields = (field.name for field in dataclasses.fields(given))  # type: ignore[arg-type]
    return kind(**{field: scalar(f"{name}.{field}", getattr(given, field)) for field in fields})


def warn_if_cut_short(response: Any, waves: tuple[int, int]) -> None:
    """A critical mode at the end of the range may have a lower neighbour beyond it."""
    if is_traced(response) or response.buckling >= response.crimping:
        return
    mode = tuple(response.mode.tolist())
    if mode[0] == waves[0] or mode[1] == waves[1]:
        warnings.warn(
            f"the critical mode {mode} is at the end of waves={waves}, so the buckling factor "
            "may be too high; raise waves",
            RuntimeWarning,
            stacklevel=3,
        )
