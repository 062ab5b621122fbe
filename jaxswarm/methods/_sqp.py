"""One descent by sequential quadratic programming, as a state machine that takes a design a step.

Only the continuous variables move, measured in shares of their ranges. `values` are the objective,
the inequalities and the equalities in one vector, and `slopes` their derivatives. Every test is a
ratio of like quantities, so the units of the objective and of each constraint do not matter.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.methods._box import Box
from jaxswarm.methods._context import Shape
from jaxswarm.methods._qp import times
from jaxswarm.methods._sqp_model import Model, excess, learn, solve

# What the trial design is for. While PROBING, finite differences are awaited instead.
STARTING, SEARCHING, NUDGING, PROBING, RESTORING, ENDED = range(6)
_MOST_CUTS, _MOST_RESTORATIONS = 10, 4


class Line(NamedTuple):
    """The arc `length * step + length**2 * bend`, in the coordinates that whiten the Hessian."""

    step: Array
    bend: Array
    length: Array
    gain: Array  # the fall in merit that the model promises for the whole step
    multipliers: Array
    weights: Array  # of each constraint's excess in the merit
    relaxed: Array  # whether the linearised constraints could not all be met

    @property
    def taken(self) -> Array:
        return self.length * (self.step + self.length * self.bend)


class Descent(NamedTuple):
    trial: Array  # codes (dim,) awaiting analysis
    phase: Array
    x: Array  # codes (dim,) of the iterate
    model: Model
    line: Line
    reach: Array  # of the first step
    steepness: Array  # of the objective at the start
    iterations: Array
    tries: Array  # trials since the iterate's gradient
    slow: Array  # iterations in a row that promised next to nothing
    stationary: Array  # whether the iterate meets the optimality conditions


def begin(x: Array, reach: Array, shape: Shape) -> Descent:
    n, m = int(np.sum(~shape.box.discrete)), shape.inequalities + shape.equalities
    zero, count, no = jnp.zeros(()), jnp.int32(0), jnp.zeros((), bool)
    model = Model(jnp.zeros(1 + m), jnp.zeros((1 + m, n)), jnp.zeros((n, n)))
    line = Line(jnp.zeros(n), jnp.zeros(n), zero, zero, jnp.zeros(m), jnp.zeros(m), no)
    return Descent(x, count + STARTING, x, model, line, reach, zero, count, count, zero, no)


def begin_again(descent: Descent, x: Array, reach: Array) -> Descent:
    """With an ended descent, start the next at `x`. What is left in it is never read."""
    ended = descent.phase == ENDED
    return descent._replace(
        trial=jnp.where(ended, x, descent.trial),
        phase=jnp.where(ended, STARTING, descent.phase),
        reach=jnp.where(ended, reach, descent.reach),
        iterations=jnp.where(ended, 0, descent.iterations),
    )


def accepts(descent: Descent, values: Array, shape: Shape) -> Array:
    """Whether the trial becomes the iterate and needs a gradient. A failed one has infinite values."""
    line, phase = descent.line, descent.phase
    fall = _merit(descent.model.values, line, shape) - _merit(values, line, shape)
    enough = (phase == SEARCHING) & (fall > 1e-4 * line.length * line.gain)
    return (enough | (phase == STARTING) | (phase == NUDGING)) & (values[0] < np.inf)


def advance(
    descent: Descent,
    values: Array,
    slopes: Array,
    *,
    accepted: Array,
    measured: Array,
    probes: Array | bool,
    rival: Array,
    doubt: Array,
    shape: Shape,
) -> Descent:
    """The descent after a step.

    Args:
        descent: Its state when the trial was asked for.
        values: The trial's.
        slopes: At the iterate, if `measured`.
        accepted: What `accepts` said.
        measured: Whether slopes have come.
        probes: Whether to wait for finite differences at an accepted trial.
        rival: The value to beat; infinite if there is none.
        doubt: Give up when the promised gain is below this share of the way to `rival`.
        shape: The problem's.
    """
    box, phase, line, old = shape.box, descent.phase, descent.line, descent.model
    eps = float(jnp.finfo(values.dtype).eps)
    sound = values[0] < np.inf
    moved = accepted | ((phase == RESTORING) & sound)
    x = jnp.where(moved, descent.trial, descent.x)
    now = jnp.where(moved, values, old.values)
    below, above = _room(x, box)

    # An infinite slope, as of a root at a bound, spoils the others; a hair away all are finite.
    finite = jnp.isfinite(slopes)
    nudges = measured & ~finite.all() & (phase != NUDGING) & (phase != PROBING)
    fresh, first = measured & ~nudges, descent.iterations == 0
    slopes = jnp.where(fresh, jnp.where(finite, slopes, 0), old.slopes)
    blocked = jnp.where(slopes[0] > 0, -below, above) < 1e-9
    steepness = jnp.where(blocked, 0, abs(slopes[0])).max()
    unit = jnp.where(steepness > 0, steepness, abs(slopes[0]).max())
    guess = jnp.sqrt(descent.reach / jnp.where(unit > 0, unit, 1)) * np.eye(len(below))
    change = (slopes - old.slopes)[0] + times((slopes - old.slopes)[1:].T, line.multipliers)
    change = jnp.where(jnp.minimum(-below, above) < 1e-9, 0, change)
    learnt = learn(old.factor, line.taken, change, descent.iterations == 1)
    factor = jnp.where(fresh & ~line.relaxed, learnt, old.factor)
    model = Model(now, slopes, jnp.where(first, guess, factor))

    rejected = (phase == SEARCHING) & ~accepted
    before = _merit(old.values, line, shape)
    rise = _merit(values, line, shape) - before
    # Curved constraints can make a good step look bad. Bend it back to them before cutting it.
    bends = rejected & (descent.tries == 0) & (values[0] < before) & shape.constrained
    restores = (phase == RESTORING) & (moved | (descent.tries == 0))
    curved = values - times(slopes, times(old.factor, line.step))
    target = model._replace(values=jnp.where(bends, curved, now))
    plan = solve(
        target,
        _sizes(x, box),
        (below, above),
        push=jnp.where(restores, 0.02 * 6.0**descent.tries, 0),
        wanted=fresh | bends | restores,
        shape=shape,
    )

    over, sizes = excess(now, shape), abs(plan.multipliers)
    remembered = jnp.where(first | line.relaxed, 0, line.weights)
    weights = jnp.maximum(1.5 * sizes, (remembered + sizes) / 2)
    penalty = (weights * over).sum()
    gain = (1 - plan.shortfall) * penalty - (slopes[0] * times(model.factor, plan.step)).sum()
    bend = plan.step - line.step
    bends &= (bend * bend).sum() < 0.5 * (line.step * line.step).sum()
    promised = line.length * line.gain
    cut = jnp.where(sound, jnp.clip(promised / (2 * (promised + rise)), 0.1, 0.5), 0.3)
    renewed = fresh | restores
    line = Line(
        jnp.where(renewed, plan.step, line.step),
        jnp.where(renewed, 0, jnp.where(bends, bend, line.bend)),
        jnp.where(renewed, 1, jnp.where(rejected & ~bends, cut, 1) * line.length),
        jnp.where(fresh, gain, line.gain),
        jnp.where(fresh, plan.multipliers, line.multipliers),
        jnp.where(fresh, weights, line.weights),
        jnp.where(fresh, plan.shortfall > 0.01, line.relaxed),
    )
    move = times(model.factor, line.taken)
    move = jnp.where(nudges, eps**0.75 * jnp.where(above > 0.4, 1, -1), move)

    size = abs(now[0])
    # Restoring feasibility says nothing of the objective, so it is judged by its own progress.
    faint = gain < jnp.maximum(eps**0.6 * size, doubt * (now[0] + penalty - rival))
    slow = jnp.where(first, 0, descent.slow)
    slow = jnp.where(line.relaxed, slow + plan.shortfall**2 * 0.4, jnp.where(faint, slow + 1, 0))
    slow = jnp.where(fresh, slow, descent.slow)
    tries = jnp.where(fresh, 0, descent.tries + (rejected | restores))
    spent = (slow >= 3) | (descent.iterations > 60 + 25 * len(move)) | (plan.shortfall > 0.999)
    futile = (gain <= eps**0.85 * size) | spent | (plan.hopeless & (rival < np.inf))
    shortest = eps**0.8 * (_sizes(x, box) + 1e-3)
    still = ~(abs(move) > shortest).any() | ~jnp.isfinite(move.sum())
    searches = (fresh & ~futile | rejected & (tries <= _MOST_CUTS)) & ~still

    # Iterates close in from outside, so a descent that may have won ends by stepping inside.
    outside = excess(now, shape, strict=True).sum() > 0
    worth = outside & (now[0] < rival) & ~line.relaxed & ~first
    if_over = jnp.where(worth & (phase != STARTING), RESTORING, ENDED)
    again = restores & outside & (tries <= _MOST_RESTORATIONS)
    following = jnp.where(phase == RESTORING, jnp.where(again, RESTORING, ENDED), if_over)
    following = jnp.where(searches, SEARCHING, jnp.where(nudges, NUDGING, following))
    following = jnp.where(accepted & probes, PROBING, following)
    tries = jnp.where((following == RESTORING) & (phase != RESTORING), 0, tries)

    steepness = jnp.where(first, steepness, descent.steepness)
    scale = abs(slopes[0]).max() + 1e-2 * steepness
    balanced = (plan.residual <= eps**0.25 * (scale + size)) & (scale > 0) & ~line.relaxed
    balanced &= abs(gain) <= eps**0.4 * (scale + size)
    return Descent(
        trial=_moved(x, move, box),
        phase=following,
        x=x,
        model=model,
        line=line,
        reach=descent.reach,
        steepness=steepness,
        iterations=descent.iterations + fresh,
        tries=tries,
        slow=slow,
        stationary=jnp.where(fresh, balanced, descent.stationary & ~first),
    )


def among_all(part: Array, others: Array | float, box: Box) -> Array:
    """Entries (n, ...) for the continuous variables, placed among `others` for the discrete ones."""
    if not box.discrete.any():
        return part
    placed = part[np.maximum(np.cumsum(~box.discrete) - 1, 0)]
    return jnp.where(box.discrete.reshape(-1, *[1] * (part.ndim - 1)), others, placed)


def continuous(rows: Array, box: Box) -> Array:
    """The entries for the continuous variables, from the last axis."""
    return rows[..., np.flatnonzero(~box.discrete)] if box.discrete.any() else rows


def _merit(values: Array, line: Line, shape: Shape) -> Array:
    return values[0] + (line.weights * excess(values, shape)).sum()


def _room(x: Array, box: Box) -> tuple[Array, Array]:
    return continuous((box.lower - x) / box.span, box), continuous((box.upper - x) / box.span, box)


def _sizes(x: Array, box: Box) -> Array:
    return continuous(abs(x) / box.span, box)


def _moved(x: Array, move: Array, box: Box) -> Array:
    """`x` after a move, exactly on any bound that it reaches but for rounding."""
    hair = float(jnp.finfo(x.dtype).eps) ** 0.75 * abs(move).max() * box.span
    moved = x + among_all(move, 0.0, box) * box.span
    moved = jnp.where(moved < box.upper - hair, moved, box.upper)
    return jnp.where(box.discrete, x, jnp.where(moved > box.lower + hair, moved, box.lower))
