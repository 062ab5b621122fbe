"""What all particle swarms share."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm._checks import number, one_of, whole
from jaxswarm.methods._bounds import BOUNDS
from jaxswarm.methods._context import Context, Request, Scores, Starts, select
from jaxswarm.methods._method import Method
from jaxswarm.methods._part import static
from jaxswarm.methods._schedules import Coefficient, coefficient, value


class Points(NamedTuple):
    """Codes (dim, n) with their scores (n,)."""

    x: Array
    fun: Array
    violation: Array


class Swarm(NamedTuple):
    """Positions awaiting analysis, the moves (dim, n) that led there, and the personal bests."""

    x: Array
    velocity: Array
    best: Points


class SwarmMethod(Method):
    """The fields and steps that the swarms are composed from."""

    _stays_inside: ClassVar[bool] = True

    particles: int = static(default=40)
    inertia: Coefficient = 0.7298
    cognitive: Coefficient = 1.49618
    social: Coefficient = 1.49618
    max_velocity: float | None = None
    bounds: str = static(default="clip")

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("bounds", self.bounds, BOUNDS)
        self._set(particles=whole("particles", self.particles, 2))
        for name in ("inertia", "cognitive", "social"):
            self._set(**{name: coefficient(name, getattr(self, name))})
        if self.max_velocity is not None:
            self._set(max_velocity=number("max_velocity", self.max_velocity, 1e-12, 1))

    def _scatter(self, x: Array, starts: Starts) -> Swarm:
        """A swarm at rest at `x`, but for the starting designs."""
        x = starts.place(x)
        unknown = jnp.full(self.particles, jnp.inf)
        return Swarm(x, jnp.zeros_like(x), Points(x, unknown, unknown))

    def _remember(self, swarm: Swarm, scores: Scores, context: Context) -> Swarm:
        """The swarm where it was scored, with its personal bests brought up to date."""
        x, velocity, best = swarm
        if self.rule._moves_designs and context.shape.constrained:
            velocity = jnp.where(context.step > 0, velocity + (scores.x - x), 0)
            x = scores.x
        better = context.rank(scores.fun, scores.violation).beats(
            context.rank(best.fun, best.violation)
        )
        return Swarm(x, velocity, select(better, Points(x, scores.fun, scores.violation), best))

    def _leader(self, swarm: Swarm, context: Context) -> Array:
        """The best of the personal bests, (dim, 1)."""
        return swarm.best.x[:, context.rank(swarm.best.fun, swarm.best.violation).best()][:, None]

    def _pull(self, swarm: Swarm, guide: Array, r1: Array, r2: Array, context: Context) -> Array:
        """The cognitive and social terms of the velocity."""
        own = value(self.cognitive, context) * r1 * (swarm.best.x - swarm.x)
        return own + value(self.social, context) * r2 * (guide - swarm.x)

    def _limit(self, step: Array, span: Array) -> Array:
        if self.max_velocity is None:
            return step
        return jnp.clip(step, -self.max_velocity * span, self.max_velocity * span)

    def _move(self, swarm: Swarm, step: Array, context: Context) -> Swarm:
        x, velocity = BOUNDS[self.bounds](swarm.x, step, context.box)
        return Swarm(x, velocity, swarm.best)

    def _request(self, swarm: Swarm, wanted: Array | None = None) -> Request:
        return Request(swarm.x, wanted, swarm.x - swarm.velocity)
