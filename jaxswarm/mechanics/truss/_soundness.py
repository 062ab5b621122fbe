"""When a design has no answer: the limits that traced code applies, and the names for the host."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.mechanics.truss._structure import AXES, Structure

# The sum of squared elongations in a unit motion, below which the motion is a mechanism's.
_NO_STIFFNESS = 5e-14


def negligible(dtype: Any) -> float:
    """The ratio below which a stiffness or a length cannot be told from rounding error.

    4e-15 in float64 and 4e-7 in float32: a mechanism's computed stiffness is about one epsilon.
    """
    return float(np.finfo(dtype).eps) ** 0.92


def nan_unless(sound: Array, value: Array) -> Array:
    """A product, not a `where`, so that the gradient is NaN too and not a plausible zero."""
    return value * jnp.where(sound, 1, jnp.nan).astype(value.dtype)


def check(structure: Structure, areas: np.ndarray, nodes: np.ndarray, dtype: Any) -> None:
    """Raise a ValueError that names a negative area, a member of zero length or a mechanism."""
    first = structure.first_index
    if not (np.isfinite(areas).all() and np.isfinite(nodes).all()):
        raise ValueError("the design holds NaN or infinity")
    if areas.min() < 0:
        raise ValueError(f"member {areas.argmin() + first} has a negative area, {areas.min():g}")
    spans = structure.across(nodes)
    lengths = np.linalg.norm(spans, axis=1)
    short = np.flatnonzero(lengths <= negligible(dtype) * lengths.max())
    if short.size:
        start, end = structure.members[short[0]] + first
        raise ValueError(
            f"member {short[0] + first} has zero length: its nodes {start} and {end} coincide. "
            "Move one of them, or remove the member"
        )
    stiffness, motion = _softest_motion(structure, spans / lengths[:, None], areas > 0)
    if stiffness <= _NO_STIFFNESS:
        node, along = np.argwhere(structure.free)[np.abs(motion).argmax()]
        raise ValueError(
            f"the truss is a mechanism: node {node + first} can move along {AXES[along]} without "
            "stretching any member. Add a member or a support there, or move the node"
        )


def _softest_motion(
    structure: Structure, directions: np.ndarray, present: np.ndarray
) -> tuple[float, np.ndarray]:
    """The unit motion with the least sum of squared elongations, by inverse iteration."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    unknowns, count = structure.unknowns, len(directions)
    columns = structure.dofs[structure.members].reshape(count, -1)
    rows = np.repeat(np.arange(count), columns.shape[1])
    values = np.hstack([-directions, directions]) * present[:, None]
    elongation = sparse.csc_array(
        (values.ravel(), (rows, columns.ravel())), shape=(count, unknowns + 1)
    )[:, :unknowns]
    shift = _NO_STIFFNESS * sparse.eye_array(unknowns)
    factors = splu(sparse.csc_array(elongation.T @ elongation + shift))
    motion = np.random.default_rng(0).normal(size=unknowns)
    for _ in range(4):
        motion = factors.solve(motion)
        motion /= np.linalg.norm(motion)
    return float(np.sum((elongation @ motion) ** 2)), motion
