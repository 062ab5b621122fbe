"""The polish of a problem whose variables are all discrete: a walk to better neighbours."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.methods._box import Box
from jaxswarm.methods._context import Context, Request, Scores, Starts, select
from jaxswarm.methods._method import Method
from jaxswarm.methods._polish_moves import jump
from jaxswarm.methods._swarm import Points

# A step tries so many moves of one variable by one place, in turn, and so many at random.
_IN_TURN, _AT_RANDOM = 2, 6


class Walker(NamedTuple):
    trials: Array  # (dim, n)
    here: Points  # one design
    stale: Array  # steps without a gain


class Walk(Method):
    """From the run's best design, move to a better neighbour until a whole round finds none.

    The random moves are those that a limit or an unordered catalogue calls for: one variable up
    and another down, an exchange of two values, and any other value for one variable or two.

    Args:
        explores: Then jump off the run's best design and walk on, until the budget is spent.
    """

    name: ClassVar[str] = "polish"
    _intricate: ClassVar[bool] = True

    explores: bool = False

    def init(self, context: Context, starts: Starts) -> Walker:
        here = Points(*context.best[:3])
        return Walker(_neighbours(here.x, context.step, context), here, jnp.int32(0))

    def ask(self, state: Walker, context: Context) -> Request:
        return Request(state.trials, (state.trials != state.here.x[:, None]).any(0))

    def tell(self, state: Walker, scores: Scores, context: Context) -> Walker:
        found = Points(*scores.design(context.rank(scores.fun, scores.violation).best())[:3])
        gained = context.rank(*found[1:]).beats(context.rank(*state.here[1:]))
        here, stale = select(gained, found, state.here), jnp.where(gained, 0, state.stale + 1)
        jumps = self.explores & (stale >= _round(context.box))
        away = Points(jump(context.best.x, jnp.full((), 0.2), context)[0], np.inf, np.inf)
        here = select(jumps, away, here)
        return Walker(_neighbours(here.x, context.step + 1, context), here, stale * ~jumps)

    def finished(self, state: Walker, context: Context) -> Array:
        return state.stale >= _round(context.box)


def round_cost(box: Box) -> int:
    """The most evaluations that a round takes."""
    return _round(box) * (_IN_TURN + _AT_RANDOM)


def _round(box: Box) -> int:
    """The steps in which every variable is moved up and down."""
    return -(-2 * box.dim // _IN_TURN)


def _neighbours(x: Array, step: Array, context: Context) -> Array:
    box, column = context.box, x[:, None]
    variables = np.arange(box.dim, dtype=np.int32)[:, None]
    turn = (step % _round(box)) * _IN_TURN + np.arange(_IN_TURN, dtype=np.int32)[None]
    in_turn = column + jnp.where(variables == turn // 2, 2 * (turn % 2) - 1, 0)

    kind, one, other, value, sign = context.stream.fold(1).uniform((5, 1, _AT_RANDOM))
    i = (one * box.dim).astype(np.int32)
    j = (i + 1 + (other * (box.dim - 1)).astype(np.int32)) % box.dim
    lower, span = box.lower[:, None], box.span[:, None]
    share = (x - box.lower) / box.span
    exchanged = lower + span * jnp.where(variables == i, share[j], share[i])
    # Steps are mostly of one place, but a few are long enough to cross a wide range.
    length = jnp.floor(span ** (jnp.where(variables == i, value, 2 * sign % 1) ** 3))
    traded = column + length * jnp.where((variables == i) | (sign < 0.15), 1, -1)
    anew = lower + span * jnp.where(variables == i, value, sign)
    moved = jnp.where(kind < 0.25, exchanged, jnp.where(kind < 0.55, traded, anew))
    at_random = jnp.where((variables == i) | ((variables == j) & (kind < 0.7)), moved, column)
    return box.snap(jnp.concatenate([in_turn, at_random], 1))
