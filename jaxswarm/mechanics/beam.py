"""A thin-walled laminated beam of open section, after Kollár and Pluzsik (2002).

The beam lies along x and its section in the (y, z) plane. Any layup is allowed, so stretching,
bending and twist are coupled. Sections warp freely and transverse shear is neglected. Angles are
in degrees and units are any consistent set. Each function takes one beam and works under `jit`,
`vmap` and `grad`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from ._plies import areal_mass, ply_exposure, read_plies
from ._section import Section, read_section
from .laminate._algebra import inverse, product, reciprocal, root, symmetric
from .laminate._inputs import Values, real, scalar
from .laminate._material import Materials
from .laminate._response import Deformation, ply_faces
from .laminate._stiffness import Stack, assemble, compliance_blocks, homogenize, read_stack

__all__ = ["Response", "Section", "analyze", "stiffness"]


class Response(NamedTuple):
    """A cantilever under loads at its free end.

    Attributes:
        mass: Of the whole length.
        centroid: (2,), the y and z at which an axial force causes no curvature.
        strains: (4,), the axial strain at the origin, κy, κz, and the twist in radians a length.
        displacement: (3,), of the free end along x, y and z. The first is the centroid's.
        twist: Of the free end, in degrees.
        strength: The factor on the loads at first-ply failure; above 1 is safe.
        wall_strength: (walls,), each wall's own factor.
    """

    mass: jax.Array
    centroid: jax.Array
    strains: jax.Array
    displacement: jax.Array
    twist: jax.Array
    strength: jax.Array
    wall_strength: jax.Array

    @property
    def total_displacement(self) -> jax.Array:
        """The length of `displacement`."""
        return root(jnp.sum(self.displacement**2, axis=-1))


class _Wall(NamedTuple):
    """A laminate with free long edges: it carries N and M along the beam and a twisting moment.

    `stiffness` (3, 3) takes their three strains to them; `stretch` and `bend` (3, 3) take them
    to the whole of ε⁰ and of κh.
    """

    stiffness: jax.Array
    stretch: jax.Array
    bend: jax.Array


def stiffness(material: Materials, angles: Any, section: Section, *, thickness: Any) -> jax.Array:
    """The (4, 4) matrix that takes (ε, κy, κz, twist rate) to (N, My, Mz, T) at the origin.

    The axial strain at (y, z) is ε + z κy + y κz. Arguments are as in `analyze`.
    """
    section = read_section(section)
    plies = _read_walls(partial(read_stack, material), angles, thickness, section)
    return _stiffness(plies, section)


def analyze(
    material: Materials,
    angles: Any,
    section: Section,
    *,
    thickness: Any,
    length: ArrayLike,
    criterion: str,
    N: ArrayLike = 0.0,
    My: ArrayLike = 0.0,
    Mz: ArrayLike = 0.0,
    T: ArrayLike = 0.0,
) -> Response:
    """Mass, deformation and strength of a cantilever loaded at the section's origin.

    Args:
        material: One material, or a list of one per ply.
        angles: Shape (plies,) for all walls, or (walls, plies). A ply's angle runs from x towards
            its wall's direction, and the first ply is on the right of that direction, with y
            drawn to the right and z up.
        thickness: Of one ply: a number, shape (plies,) or (walls, plies). Zero is no ply.
        criterion: As in `laminate.reserve_factor`; checked on both faces of every ply at both
            edges of every wall.
        N: The axial force, tension positive.
        My, Mz: The moments that stretch the side of positive z, and of positive y.
        T: The torque about x.
    """
    section = read_section(section)
    read = partial(read_plies, material, criterion=criterion)
    plies = _read_walls(read, angles, thickness, section)
    loads = [scalar(k, v, signed=True) for k, v in {"N": N, "My": My, "Mz": Mz, "T": T}.items()]
    return _analyze(plies, section, scalar("length", length), loads, criterion)


def _read_walls(
    read: Callable[[Values, Values], Stack], angles: Any, thickness: Any, section: Section
) -> Stack:
    """One stack for all walls, or a stack each on a new first axis."""
    given = {"thickness": real("thickness", thickness)}
    if isinstance(angles, str) or (real("angles", angles).ndim < 2 and given["thickness"].ndim < 2):
        return read(angles, thickness)
    given["angles"], walls = real("angles", angles), len(section.vertices) - 1
    for name, value in given.items():
        if value.ndim >= 2 and (value.ndim > 2 or len(value) != walls):
            raise ValueError(
                f"{name} has shape {value.shape}, but the section has {walls} walls: give shape "
                f"(plies,) or ({walls}, plies), and use jax.vmap for a batch of beams"
            )
    rows = ([v[wall] if v.ndim == 2 else v for v in given.values()] for wall in range(walls))
    return jax.tree.map(lambda *parts: jnp.stack(parts), *(read(a, t) for t, a in rows))


def _each_wall(function: Callable[..., Any], plies: Stack, section: Section) -> Any:
    """`function(plies, edges)` of every wall. Walls that share a stack share the work on it."""
    edges = jnp.stack([section.vertices[:-1], section.vertices[1:]], axis=1)
    return jax.vmap(function, (0 if plies.angles.ndim == 2 else None, 0))(plies, edges)


def _wall(plies: Stack) -> _Wall:
    parts = homogenize(plies)
    a, b, d = compliance_blocks(assemble(parts))
    carried = symmetric(a[0, 0], d[0, 0], d[2, 2], b[0, 0], b[0, 2], d[0, 2])
    stretch = jnp.stack([a[:, 0], b[:, 0], b[:, 2]], axis=1)
    bend = jnp.stack([b[0], d[:, 0], d[:, 2]], axis=1) * parts.height
    return _Wall(inverse(carried), stretch, bend)


def _direction(edges: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
    """A wall's width, and the cosine and sine of its direction."""
    dy, dz = edges[1] - edges[0]
    width = jnp.sqrt(dy * dy + dz * dz)
    return width, dy / width, dz / width


def _wall_stiffness(plies: Stack, edges: jax.Array) -> jax.Array:
    """One wall's share of the upper triangle of `stiffness`, row by row: shape (10,)."""
    a = _wall(plies).stiffness
    (y, z), (width, c, s) = (edges[0] + edges[1]) / 2, _direction(edges)
    # The wall's force, moment and twisting moment under a unit κy and a unit κz.
    Ny, My, Ty = (a[i, 0] * z + a[i, 1] * c for i in range(3))
    Nz, Mz, Tz = (a[i, 0] * y - a[i, 1] * s for i in range(3))
    edgewise = a[0, 0] * width**2 / 12
    rows = [
        [a[0, 0], Ny, Nz, -2 * a[0, 2]],
        [z * Ny + c * My + edgewise * s * s, z * Nz + c * Mz + edgewise * s * c, -2 * Ty],
        [y * Nz - s * Mz + edgewise * c * c, -2 * Tz],
        [4 * a[2, 2]],
    ]
    return width * jnp.stack([entry for row in rows for entry in row])


@jax.jit
def _stiffness(plies: Stack, section: Section) -> jax.Array:
    triangle = _each_wall(_wall_stiffness, plies, section).sum(axis=0)
    return triangle[np.array([[0, 1, 2, 3], [1, 4, 5, 6], [2, 5, 7, 8], [3, 6, 8, 9]])]


@partial(jax.jit, static_argnames="criterion")
def _analyze(plies: Stack, section: Section, length: Any, loads: Any, criterion: str) -> Response:
    P = _stiffness(plies, section)
    # Eliminating the axial strain leaves a 3x3 system for the curvatures and the twist.
    offset = P[0, 1:] / P[0, 0]
    W = inverse(P[1:, 1:] - offset[:, None] * P[:1, 1:])
    ky, kz, rate = product(W, jnp.stack(loads[1:]) - loads[0] * offset)
    strain = loads[0] / P[0, 0] - offset[0] * ky - offset[1] * kz - offset[2] * rate

    # An axial force at `offset` twists a coupled section, which bends it: the centroid cancels that.
    determinant = W[0, 0] * W[1, 1] - W[0, 1] ** 2
    zc = offset[0] + offset[2] * (W[1, 1] * W[0, 2] - W[0, 1] * W[1, 2]) / determinant
    yc = offset[1] + offset[2] * (W[0, 0] * W[1, 2] - W[0, 1] * W[0, 2]) / determinant

    def check(plies: Stack, edges: jax.Array) -> tuple[jax.Array, jax.Array]:
        wall, (width, c, s) = _wall(plies), _direction(edges)

        def at_edge(edge: jax.Array) -> jax.Array:
            axial = strain + edge[1] * ky + edge[0] * kz
            carried = product(wall.stiffness, jnp.stack([axial, c * ky - s * kz, -2 * rate]))
            state = Deformation(product(wall.stretch, carried), product(wall.bend, carried))
            return ply_exposure(plies, state, ply_faces(plies), criterion)

        return width * areal_mass(plies), jax.vmap(at_edge)(edges).max()

    masses, exposures = _each_wall(check, plies, section)
    lateral = -(length**2) / 2
    return Response(
        mass=length * masses.sum(),
        centroid=jnp.stack([yc, zc]),
        strains=jnp.stack([strain, ky, kz, rate]),
        displacement=jnp.stack([length * (strain + ky * zc + kz * yc), lateral * kz, lateral * ky]),
        twist=jnp.degrees(length * rate),
        strength=reciprocal(exposures.max()),
        wall_strength=reciprocal(exposures),
    )
