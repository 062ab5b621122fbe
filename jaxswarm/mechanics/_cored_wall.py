"""Two mirror-image skins about a core that is soft in shear: the wall of a panel or a shell."""

import dataclasses
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from ._plies import total_thickness
from .laminate._algebra import reciprocal
from .laminate._inputs import is_traced, scalar
from .laminate._stiffness import Stack, abd

Constants = TypeVar("Constants")

_MOST_MODES = 1_000_000
# Modes at these multiples of the last one searched show whether the search stopped too soon.
_PROBE_RATIOS = 1.3 ** np.arange(20)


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
    stiffness, h = abd(skin.material, skin.angles, thickness=skin.thickness), total_thickness(skin)
    A, B, D = (Orthotropic(m[0, 0], m[1, 1], m[0, 1], m[2, 2]) for m in stiffness)
    arm = (depth + h) / 2
    membrane = [2 * a for a in A]
    bending = [2 * (d + arm * (arm * a - 2 * b)) for a, b, d in zip(A, B, D, strict=True)]
    if core is not None:
        membrane = [a + q * depth for a, q in zip(membrane, core, strict=True)]
        bending = [d + q * depth**3 / 12 for d, q in zip(bending, core, strict=True)]
    return Wall(Orthotropic(*membrane), Orthotropic(*bending), h, D)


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


def search_modes(
    exposure: Callable[[Any, Any], jax.Array], crimping: Any, waves: tuple[int, int], first_n: int
) -> dict[str, jax.Array]:
    """A response's buckling fields, from the reciprocal factor `exposure(m, n)` of each mode.

    Under `jit`, the mode and the probes beyond `waves` cost nothing unless they are read.
    """
    counts = (
        np.append(np.arange(first, last + 1), np.floor(last * _PROBE_RATIOS) + 1)
        for first, last in zip((1, first_n), waves, strict=True)
    )
    m, n = np.meshgrid(*counts, indexing="ij")
    inside = (m <= waves[0]) & (n <= waves[1])
    searched = exposure(m[inside], n[inside])
    worst = jnp.maximum(searched.max(), crimping)
    modes = np.stack([m[inside], n[inside]], axis=1).astype(int)
    return {
        "buckling": reciprocal(worst),
        "crimping": reciprocal(crimping),
        "mode": jnp.asarray(modes)[searched.argmax()],
        "truncated": exposure(m[~inside], n[~inside]).max() > jnp.maximum(worst, 0) * (1 + 1e-4),
    }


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


def warn_if_truncated(truncated: jax.Array, waves: tuple[int, int]) -> None:
    if not is_traced(truncated) and truncated:
        warnings.warn(
            f"a mode beyond waves={waves} buckles first, so the buckling factor is too high; "
            "raise waves",
            RuntimeWarning,
            stacklevel=3,
        )
