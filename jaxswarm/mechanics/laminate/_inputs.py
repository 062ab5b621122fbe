"""Reading arguments: values are checked when they are concrete, shapes always."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

Values: TypeAlias = ArrayLike | Sequence[ArrayLike]


def is_traced(value: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))


def namespace(*values: Any) -> Any:
    """NumPy for concrete values, so that they reach a compiled program as constants."""
    return jnp if is_traced(values) else np


def real(name: str, value: Any) -> Any:
    """A finite float64 NumPy array, or a floating JAX array if `value` is traced."""
    if is_traced(value):
        array = jnp.asarray(value)
        return array if jnp.issubdtype(array.dtype, jnp.floating) else array.astype(float)
    numbers = np.asarray(value)
    if numbers.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be real numbers, got {value!r:.80}")
    if not np.isfinite(numbers).all():
        raise ValueError(f"{name} must be finite, got {value!r:.80}")
    return numbers.astype(np.float64)


def positive(name: str, value: Any) -> Any:
    array = real(name, value)
    if not is_traced(array) and (array <= 0).any():
        raise ValueError(f"{name} must be positive, got {value!r:.80}")
    return array


def scalar(name: str, value: Any, *, signed: bool = False) -> Any:
    array = real(name, value) if signed else positive(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be one number, got shape {array.shape}; use jax.vmap")
    return array


def ply_angles(angles: Values) -> jax.Array:
    """Shape (plies,), in the working precision."""
    if isinstance(angles, str):
        raise TypeError(f"angles must be numbers; read text with parse_layup({angles!r:.80})")
    checked = real("angles", angles)
    if checked.ndim != 1 or checked.size == 0:
        raise ValueError(
            f"angles must have shape (plies,) with at least one ply, got shape {checked.shape}; "
            "use jax.vmap for a batch of layups"
        )
    return jnp.asarray(checked)


def ply_thickness(thickness: Values, plies: int) -> Any:
    """Shape () or (plies,)."""
    checked = real("thickness", thickness)
    if checked.shape not in ((), (plies,)):
        raise ValueError(
            f"thickness must be one number or one for each of the {plies} plies, "
            f"got shape {checked.shape}"
        )
    if not is_traced(checked) and ((checked < 0).any() or not checked.any()):
        raise ValueError(
            "thickness must not be negative, and at least one ply must be thicker than zero; "
            f"got {thickness!r:.80}"
        )
    return checked
