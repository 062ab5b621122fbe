"""The standard particle swarm."""

from typing import ClassVar

import jax.numpy as jnp

from jaxswarm._checks import is_number
from jaxswarm.methods._context import Context, Request, Scores, Starts
from jaxswarm.methods._part import static
from jaxswarm.methods._schedules import value
from jaxswarm.methods._swarm import Swarm, SwarmMethod


class PSO(SwarmMethod):
    """Particle swarm optimization, with random factors drawn for every component.

    Inertia form: `v = w v + c1 r1 (p - x) + c2 r2 (g - x)`. Constriction form (Clerc and Kennedy
    2002): `v = chi (v + c1 r1 (p - x) + c2 r2 (g - x))`, with
    `chi = 2 / (phi - 2 + sqrt(phi**2 - 4 phi))` and `phi = c1 + c2`.

    Args:
        particles: The swarm's size.
        inertia: w. Like the next two, a number, a `Schedule` or an optax schedule of the step.
        cognitive: c1, the pull to a particle's own best.
        social: c2, the pull to its neighbourhood's best.
        constriction: Use the constriction form, which ignores `inertia` and needs c1 + c2 > 4;
            left at their defaults, both become 2.05.
        max_velocity: The largest move, as a share of each variable's range.
        bounds: "clip", "reflect" or "bisect".
        rule: The constraint rule.
    """

    name: ClassVar[str] = "pso"

    constriction: bool = static(default=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        pulls = (self.cognitive, self.social)
        if self.constriction and pulls == (SwarmMethod.cognitive, SwarmMethod.social):
            self._set(cognitive=2.05, social=2.05)
        elif self.constriction and all(map(is_number, pulls)) and sum(pulls) <= 4:  # type: ignore[arg-type]
            raise ValueError(
                "The constriction form needs cognitive + social > 4, such as 2.05 each."
            )

    def init(self, context: Context, starts: Starts) -> Swarm:
        return self._scatter(context.box.sample(context.stream, self.particles), starts)

    def ask(self, state: Swarm, context: Context) -> Request:
        return self._request(state)

    def tell(self, state: Swarm, scores: Scores, context: Context) -> Swarm:
        swarm = self._remember(state, scores, context)
        r1, r2, _ = context.stream.factors(swarm.x.shape)
        pull = self._pull(swarm, self._leader(swarm, context), r1, r2, context)
        if self.constriction:
            phi = jnp.maximum(value(self.cognitive, context) + value(self.social, context), 4)
            step = 2 / (phi - 2 + jnp.sqrt(phi * (phi - 4))) * (swarm.velocity + pull)
        else:
            step = value(self.inertia, context) * swarm.velocity + pull
        return self._move(swarm, self._limit(step, context.box.span[:, None]), context)
