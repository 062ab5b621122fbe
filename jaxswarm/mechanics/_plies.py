"""The plies of a structure's wall: their mass, and their strength at a known strain."""

from typing import Any

import jax
import jax.numpy as jnp

from .laminate._criteria import CRITERIA, exposure
from .laminate._inputs import Values
from .laminate._material import Materials, require
from .laminate._response import Deformation, elastic_strain, per_ply, ply_faces, stress_from
from .laminate._stiffness import Stack, read_stack

_TSAI_WU_INTERACTION = -0.5


def read_plies(material: Materials, angles: Values, thickness: Values, criterion: str) -> Stack:
    """A checked stack whose material has a density and the constants of `criterion`."""
    if not isinstance(criterion, str) or criterion not in CRITERIA:
        raise ValueError(f"unknown criterion {criterion!r}; choose from {', '.join(CRITERIA)}")
    stack = read_stack(material, angles, thickness)
    require(stack.material, CRITERIA[criterion], f"the {criterion} criterion")
    require(stack.material, ["density"], "the mass")
    return stack


def total_thickness(stack: Stack) -> jax.Array:
    return jnp.broadcast_to(stack.thickness, stack.angles.shape).sum()


def areal_mass(stack: Stack) -> jax.Array:
    return jnp.broadcast_to(stack.material.density * stack.thickness, stack.angles.shape).sum()


def ply_exposure(
    stack: Stack, stretch: Any, curvature: list[Any] | None, criterion: str
) -> jax.Array:
    """The reciprocal of the least reserve factor, at mid-plane strain ε⁰ and curvature κ.

    Each is three numbers. Without a curvature, one point a ply is enough.
    """
    material = jax.tree.map(per_ply, stack.material)
    bend: Any = curvature or (0.0, 0.0, 0.0)
    heights = ply_faces(stack) * total_thickness(stack) if curvature else jnp.zeros((1, 1))
    field = elastic_strain(Deformation(stretch, bend), stack.angles, heights)
    if criterion != "max-strain":
        field = stress_from(material, field)
    used, _ = exposure(criterion, material, field, None, _TSAI_WU_INTERACTION)
    return jnp.where(per_ply(stack.thickness) == 0, 0, used).max()
