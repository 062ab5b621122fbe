"""The bounded Nelder-Mead simplex, as a state machine that analyses one point a step.

Every move has one form: a trial point competes for one vertex. An expansion or a contraction
follows a reflection that has already taken the worst vertex's place if it was better.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.methods._box import Box
from jaxswarm.methods._rank import Rank

BUILD, SHRINK, REFLECT, EXPAND, CONTRACT = np.arange(5, dtype=np.int32)


class Vertices(NamedTuple):
    """Codes (dim, k) with their scores; `limits` (m + p, k) are the constraints and equalities."""

    x: Array
    fun: Array
    violation: Array
    limits: Array

    def at(self, index: Array) -> "Vertices":
        """One vertex, with its last axis kept."""
        return Vertices(*(pick(part, index) for part in self))


class Move(NamedTuple):
    """What the trial point is for."""

    kind: Array
    slot: Array  # the vertex that it competes for
    anchor: Array  # the vertex that stays while the others are built or shrunk


def pick(array: Array, index: Array) -> Array:
    return lax.dynamic_slice_in_dim(array, index, 1, array.ndim - 1, allow_negative_indices=False)


def extremes(rank: Rank) -> tuple[Array, Array]:
    """The best and the worst vertex."""
    return rank.best(), Rank(None if rank.major is None else -rank.major, -rank.minor).best()


def follow(move: Move, beaten: Array, accepted: Array, best: Array, worst: Array, dim: int) -> Move:
    """The move after one whose point was better than `beaten` vertices."""
    kind, slot, anchor = move
    reflected = jnp.where(beaten > dim, EXPAND, jnp.where(beaten > 1, REFLECT, CONTRACT))
    failed = (kind == CONTRACT) & ~accepted
    anchor = jnp.where(failed, best, anchor)
    # The vertices after the anchor are filled in turn, round to the anchor again.
    filled = jnp.where(failed, best, slot)
    after = jnp.where(filled == dim, 0, filled + 1)
    filling = failed | ((kind <= SHRINK) & (after != anchor))
    kind = jnp.where(kind == REFLECT, reflected, jnp.where(filling, kind.clip(max=SHRINK), REFLECT))
    return Move(kind, jnp.where(filling, after, jnp.where(kind == REFLECT, worst, slot)), anchor)


def trial(x: Array, move: Move, best: Array) -> Array:
    """The point (dim, 1) of any move but `BUILD`, before it is brought into the box."""
    dim, shrinks = len(x), move.kind == SHRINK
    # Measured from a vertex, a coordinate that all share, as on a bound, stays exact.
    base = pick(x, jnp.where(shrinks, move.anchor, best))
    own = jnp.where(move.kind == REFLECT, -1.0, jnp.where(move.kind == EXPAND, 2.0, 0.5))
    others = jnp.where(shrinks, 0, (1 - own) / dim)
    weights = jnp.where(np.arange(dim + 1) == move.slot, own, others)
    return base + jnp.sum((x - base) * weights[None], 1, keepdims=True)


def regular(dim: int) -> tuple[float, float]:
    """The offsets p and q of a regular simplex with edges of length 1 (eq. A.2)."""
    q = (math.sqrt(dim + 1) - 1) / (dim * math.sqrt(2))
    return q + 1 / math.sqrt(2), q


def corner(origin: Array, reach: Array, move: Move) -> Array:
    """The vertex (dim, 1) that a `BUILD` move fills (eq. A.1); `reach` is signed, axis by axis."""
    dim = len(origin)
    p, q = regular(dim)
    turn = move.slot - move.anchor
    axis = jnp.where(turn < 0, turn + dim, turn - 1)
    offsets = jnp.where(np.arange(dim)[:, None] == axis, p, q)
    return jnp.where(turn == 0, origin, origin + reach * offsets)


def grown(volume: Array, move: Move, accepted: Array, displaced: Array) -> Array:
    """The base-2 logarithm of the edges' determinant after a move; NaN where it must be measured.

    Each move scales the determinant by a known power of 2, unless its point was `displaced`.
    """
    change = jnp.where(move.kind == EXPAND, 1, jnp.where(move.kind == REFLECT, 0, -1))
    known = (move.kind != BUILD) & ~displaced
    return jnp.where(accepted, jnp.where(known, volume + change, jnp.nan), volume)


def measure(x: Array, box: Box) -> Array:
    """That logarithm by Gram-Schmidt, for a box scaled to the unit cube."""

    def deflate(k: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        edges, total = carry
        edge = pick(edges, k)
        square = jnp.maximum(jnp.sum(edge**2), jnp.finfo(x.dtype).tiny)
        along = jnp.sum(edge * edges, 0, keepdims=True) / square
        return edges - edge * along, total + jnp.log2(square) / 2

    edges = (x[:, 1:] - x[:, :1]) / box.span[:, None]
    return lax.fori_loop(0, box.dim, deflate, (edges, jnp.zeros((), x.dtype)))[1]


class Outline(NamedTuple):
    """The edges from the best vertex, in a box scaled to the unit cube."""

    size: Array  # the largest 1-norm (eq. 7)
    ratio: Array  # the shortest length over the longest (eq. 9)
    full: Array  # the logarithm of the determinant, if the edges met as a regular simplex's do
    touches: Array  # whether any vertex lies on a bound


def outline(x: Array, best: Array, box: Box) -> Outline:
    lower, upper = box.columns
    edges = (x - pick(x, best)) * (1 / box.span[:, None])
    on_bound = (x <= lower) | (x >= upper)
    zero = np.zeros((), x.dtype)
    norms, squares, touches = lax.reduce(
        (abs(edges), edges**2, on_bound),
        (zero, zero, np.False_),
        lambda a, b: (a[0] + b[0], a[1] + b[1], a[2] | b[2]),
        (0,),
    )
    own = np.arange(box.dim + 1) == best
    size, longest, shortest, logs, touches = lax.reduce(
        (
            norms,
            squares,
            jnp.where(own, jnp.inf, squares),
            jnp.log2(jnp.where(own, 1, squares)),
            touches,
        ),
        (zero, zero, zero + np.inf, zero, np.False_),
        lambda a, b: (*map(lax.max, a[:2], b[:2]), lax.min(a[2], b[2]), a[3] + b[3], a[4] | b[4]),
        (0,),
    )
    full = (logs + math.log2(box.dim + 1) - box.dim) / 2
    return Outline(size, jnp.sqrt(shortest / longest), full, touches)
