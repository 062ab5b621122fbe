"""Globalized bounded Nelder-Mead (Luersen, Le Riche and Guyon 2003)."""

from collections.abc import Sequence
from functools import partial
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm._checks import number, whole
from jaxswarm.methods import _linear_penalty as penalty
from jaxswarm.methods import _simplex as simplex
from jaxswarm.methods._atlas import Atlas, blank_atlas, coincide, least_visited, save, visit
from jaxswarm.methods._box import Box
from jaxswarm.methods._context import Context, Request, Scores, Shape, Starts, select
from jaxswarm.methods._method import Method, Stage
from jaxswarm.methods._part import static
from jaxswarm.methods._rank import Rank
from jaxswarm.methods._rarely import rarely
from jaxswarm.methods._rules import Rule
from jaxswarm.methods._simplex import BUILD, REFLECT, SHRINK, Move, Vertices, pick
from jaxswarm.methods._stream import Stream
from jaxswarm.methods._swarm import Points

_FRESH, _SMALL_TEST, _LARGE_TEST = np.arange(3, dtype=np.int32)


class _LinearPenalty(Rule):
    """Leaves the constraints to GBNM, whose penalty weighs each one by itself."""


class _Search(NamedTuple):
    """One local search: why it was begun, and its first simplex's corner and edges (dim, 1)."""

    kind: Array
    origin: Array
    reach: Array


class _State(NamedTuple):
    trial: Array  # (dim, 1), not yet brought into the box
    vertices: Vertices
    move: Move
    volume: Array
    search: _Search
    atlas: Atlas
    penalties: Array
    incumbent: penalty.Incumbent | None
    starts: Array | None  # (dim, k), where several designs compete to be the first corner


class GBNM(Method):
    """Nelder-Mead within bounds, restarted where the search has not yet been.

    A local search ends when its simplex is small, flat or degenerate. A doubtful end is tested
    again with a new simplex; a sure one is listed in `result.runs.info`, under "optima_x",
    "optima_fun" and "optima_violation". Lengths are shares of each variable's range.

    Points are compared by `f + sum(penalties * max(0, g))`, and the last weights are reported as
    "penalties". Given neither of the first two options, the weights adapt by a rule of our own,
    which needs no tuning.

    Args:
        penalties: The weights (lambda): one for all, or one for each constraint and equality.
            They stay fixed unless `penalty_step` is given.
        penalty_step: s of equation 12, which raises the weights from `penalties`, or from 0.
        candidates: Nr, the random points of which the least visited starts the next search.
        alpha: The variance of a Parzen window.
        size: The least and the greatest edge of a fresh simplex.
        small_test: The edge of the simplex that checks an end on a bound.
        large_test: The edge of the simplex that replaces a degenerate one.
        small: A simplex is small when the 1-norm of every edge is below this.
        flat: It is flat when its values differ by no more than this share of the best.
        degenerate: It is degenerate when either ratio of equation 9 is below this. The second is
            taken relative to a regular simplex's, which falls with the number of variables.
        same: Two ends are one optimum when they are this close in every variable.
        optima: How many optima a run lists; it keeps the best.
        windows: How many of the latest starts and ends the density counts.
        rule: A constraint rule to use in place of the linear penalty.
    """

    name: ClassVar[str] = "gbnm"

    rule: Rule = _LinearPenalty()
    penalties: float | Sequence[float] | None = None
    penalty_step: float | None = None
    candidates: int = static(default=10)
    alpha: float = 0.01
    size: tuple[float, float] = (0.02, 0.1)
    small_test: float = 1e-4
    large_test: float = 0.05
    small: float = 1e-6
    flat: float = 1e-12
    degenerate: float = 1e-7
    same: float = 1e-4
    optima: int = static(default=12)
    windows: int = static(default=40)

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.shape(self.size) != (2,):
            raise ValueError(f"size must be a pair such as (0.02, 0.1), not {self.size!r}.")
        least = number("size[0]", self.size[0], 1e-12, 0.5)
        self._set(size=(least, number("size[1]", self.size[1], least, 0.5)))
        for name in ("candidates", "optima", "windows"):
            self._set(**{name: whole(name, getattr(self, name))})
        for name in ("alpha", "small_test", "large_test"):
            self._set(**{name: number(name, getattr(self, name), 1e-12, 0.5)})
        for name in ("small", "flat", "degenerate", "same"):
            self._set(**{name: number(name, getattr(self, name), 0, 0.5)})
        if self.penalty_step is not None:
            self._set(penalty_step=number("penalty_step", self.penalty_step, 0))
        if self.penalties is not None:
            given = np.ravel(np.array(self.penalties, object))
            self._set(penalties=tuple(number("penalties", weight, 0) for weight in given))
        if not self._penalises and (self.penalties, self.penalty_step) != (None, None):
            raise ValueError(
                "A rule replaces the linear penalty: give rule or penalties, not both."
            )

    @property
    def _penalises(self) -> bool:
        return isinstance(self.rule, _LinearPenalty)

    def _plan(self, shape: Shape, max_evals: int) -> tuple[Stage, ...]:
        count, given = shape.inequalities + shape.equalities, np.size(self.penalties)  # type: ignore[arg-type]
        counted = shape.traced or not shape.constrained or shape.inequalities > 1
        if given not in (1, count) and (counted or not given):
            raise ValueError(
                f"penalties has {given} weights, but the problem has {count} constraints and "
                "equalities. Give one weight for each, or a single number."
            )
        return (Stage(method=self),)

    def init(self, context: Context, starts: Starts) -> _State:
        box, count = context.box, context.shape.inequalities + context.shape.equalities
        first = starts.place(box.sample(context.stream, len(starts.given)))
        x, unknown = first[:, :1], jnp.full(box.dim + 1, jnp.inf, float)
        vertices = Vertices(
            jnp.tile(x, box.dim + 1), unknown, unknown, jnp.zeros((count, box.dim + 1))
        )
        zero, nobody = jnp.zeros((), np.int32), vertices.at(0)
        return _State(
            trial=x,
            vertices=vertices,
            move=Move(zero + BUILD, zero, zero),
            volume=jnp.full((), jnp.nan, float),
            search=self._search(zero + _FRESH, x, context.stream, box),
            atlas=visit(blank_atlas(box.dim, self.windows, self.optima), x, True),
            penalties=jnp.resize(jnp.array(self.penalties or 0, float), count),
            incumbent=None
            if self.penalty_step is None
            else penalty.Incumbent(nobody.fun, nobody.limits),
            starts=first if len(starts.given) > 1 else None,
        )

    def ask(self, state: _State, context: Context) -> Request:
        return Request(state.trial)

    def tell(self, state: _State, scores: Scores, context: Context) -> _State:
        box, move = context.box, state.move
        limits = jnp.concatenate([scores.constraints, scores.equalities])
        limits = select(scores.violation < jnp.inf, limits, jnp.zeros_like(limits))
        new = Vertices(scores.x, scores.fun, scores.violation, limits)

        rank = self._rank(state.vertices, state.penalties, context)
        beaten = self._rank(new, state.penalties, context).beats(rank)
        count = jnp.sum(beaten, dtype=np.int32)
        accepted = (move.kind <= SHRINK) | pick(beaten, move.slot)[0]
        vertices = select(accepted & (np.arange(box.dim + 1) == move.slot), new, state.vertices)
        state = self._adapt(state, new, rank, count > box.dim, context)

        rank = self._rank(vertices, state.penalties, context)
        best, worst = simplex.extremes(rank)
        after = state._replace(
            vertices=vertices,
            move=simplex.follow(move, count, accepted, best, worst, box.dim),
            volume=simplex.grown(state.volume, move, accepted, jnp.any(new.x != state.trial)),
        )
        after = self._review(after, rank, best, worst, context)
        corner = simplex.corner(after.search.origin, after.search.reach, after.move)
        step = simplex.trial(vertices.x, after.move, best)
        after = after._replace(trial=jnp.where(after.move.kind == BUILD, corner, step))
        return after if state.starts is None else self._scout(state, after, new, context)

    def report(self, state: _State) -> dict[str, np.ndarray]:
        x, fun, violation = map(np.asarray, state.atlas.optima)
        order = np.lexsort((fun, violation))
        found = {
            "optima_x": np.take_along_axis(x.transpose(0, 2, 1), order[:, :, None], 1),
            "optima_fun": np.take_along_axis(fun, order, 1),
            "optima_violation": np.take_along_axis(violation, order, 1),
        }
        return found | ({"penalties": np.asarray(state.penalties)} if self._penalises else {})

    def _rank(self, points: Vertices, penalties: Array, context: Context) -> Rank:
        if self._penalises and context.shape.constrained:
            return Rank(None, penalty.penalised(points, penalties, context.shape))
        return context.rank(points.fun, points.violation)

    def _adapt(
        self, state: _State, new: Vertices, rank: Rank, leads: Array, context: Context
    ) -> _State:
        """The state with its penalties updated for a new point."""
        shape, weights = context.shape, state.penalties
        if not (self._penalises and shape.constrained):
            return state
        if state.incumbent is not None:
            weights, incumbent = penalty.ascend(
                weights, state.incumbent, new, state.vertices, self.penalty_step, shape
            )
            return state._replace(penalties=weights, incumbent=incumbent)
        if self.penalties is not None:
            return state
        balanced = penalty.balance(weights, new, state.vertices, rank.best(), leads, shape)
        return state._replace(penalties=jnp.where(state.move.kind == BUILD, weights, balanced))

    def _review(
        self, state: _State, rank: Rank, best: Array, worst: Array, context: Context
    ) -> _State:
        """Between iterations, apply the three tests (eqs. 7 to 9) and restart if one is met."""
        box, x, between = context.box, state.vertices.x, state.move.kind == REFLECT
        edges = simplex.outline(x, best, box)
        # Rounding keeps vertices a few units in the last place apart, notably in float32.
        grain = np.finfo(x.dtype).eps * np.sum(np.maximum(-box.lower, box.upper) / box.span)
        small = edges.size < jnp.maximum(self.small, 2 * float(grain))
        lowest, highest = (
            Rank(None if rank.major is None else pick(rank.major, i), pick(rank.minor, i))
            for i in (best, worst)
        )
        level = lowest._replace(minor=lowest.minor + self.flat * abs(lowest.minor))
        flat = ~level.beats(highest)[0]
        stale = between & ~edges.touches & jnp.isnan(state.volume)
        volume = rarely(stale, lambda _, x: simplex.measure(x, box), state.volume, x)
        thin = (edges.ratio < self.degenerate) | (volume - edges.full < jnp.log2(self.degenerate))
        search, atlas, move = rarely(
            between & (small | flat | (thin & ~edges.touches)),
            partial(_restart, box),
            (state.search, state.atlas, state.move),
            (self, Points(*state.vertices[:3]), best, small, flat, context.stream),
        )
        return state._replace(volume=volume, search=search, atlas=atlas, move=move)

    def _search(self, kind: Array, origin: Array, stream: Stream, box: Box) -> _Search:
        least, greatest = self.size
        fresh = least + (greatest - least) * stream.fold(0).uniform()
        test = jnp.where(kind == _SMALL_TEST, self.small_test, self.large_test)
        reach = jnp.where(kind == _FRESH, fresh, test) * box.span[:, None]
        p, _ = simplex.regular(box.dim)
        # A simplex within one value of a discrete variable would never see the next.
        reach = jnp.maximum(reach, box.discrete[:, None] * (kind != _SMALL_TEST) / p)
        return _Search(kind, origin, jnp.where(origin + p * reach > box.columns[1], -reach, reach))

    def _scout(self, before: _State, after: _State, new: Vertices, context: Context) -> _State:
        """Analyse several starting designs in turn, and build the first simplex at the best."""
        assert before.starts is not None
        held, left = before.vertices.at(0), before.starts.shape[1] - 1 - context.step
        worse = context.rank(held.fun, held.violation).beats(context.rank(new.fun, new.violation))
        first = select(worse, held, new)
        search = self._search(before.search.kind, first.x, context.stream, context.box)
        corner = simplex.corner(search.origin, search.reach, after.move)
        scouted = before._replace(
            trial=jnp.where(left > 0, pick(before.starts, context.step + 1), corner),
            vertices=select(True, first, before.vertices),
            move=select(left > 0, before.move, after.move),
            search=search,
        )
        return select(left >= 0, scouted, after)


def _restart(
    box: Box,
    state: tuple[_Search, Atlas, Move],
    facts: tuple[GBNM, Points, Array, Array, Array, Stream],
) -> tuple[_Search, Atlas, Move]:
    """The paper's figure 2: whether an end is an optimum, and which search follows it."""
    (search, atlas, _), (method, points, best, small, flat, stream) = state, facts
    x, (lower, upper) = pick(points.x, best), box.columns
    listed = atlas.optima.violation < jnp.inf
    known = jnp.any(listed & coincide(x, atlas.optima.x, box, method.same))
    returned = (search.kind != _FRESH) & coincide(x, search.origin, box, method.same)[0]
    on_bound = jnp.any((x <= lower) | (x >= upper))
    tested = search.kind == _SMALL_TEST
    sure = flat | returned | (small & ~on_bound & ~tested)
    kind = jnp.where(known | sure, _FRESH, jnp.where(on_bound, _SMALL_TEST, _LARGE_TEST))

    # At an active constraint the best vertex may lie just outside, next to one just inside.
    close = coincide(x, points.x, box, method.same)
    sound = Rank(jnp.where(close, points.violation, jnp.inf), points.fun).best()
    optimum = Points(*(pick(part, sound) for part in points))
    atlas = save(atlas, optimum, ~known & (sure | (tested & ~on_bound)))

    fresh = kind == _FRESH
    atlas = visit(atlas, x, fresh)
    start = least_visited(atlas, box.sample(stream, method.candidates), box, method.alpha)
    search = method._search(kind, jnp.where(fresh, start, x), stream, box)
    # A test keeps the best vertex, whose scores are known.
    slot = jnp.where(fresh, best, (best + 1) % (box.dim + 1))
    return search, visit(atlas, start, fresh), Move(jnp.asarray(BUILD), slot, best)
