"""The default method: a plan chosen from the problem's shape."""

from typing import ClassVar

from jaxswarm.methods._context import Shape
from jaxswarm.methods._de import DE
from jaxswarm.methods._method import Method, Restarts, Stage
from jaxswarm.methods._polish import MOST_VARIABLES, can_descend, descent_cost, polish_for
from jaxswarm.methods._walk import Walk

# The shares of the budget at which evolution, and the descent from its best design, end.
_EVOLVED, _DESCENDED = 0.85, 0.94
_EVOLVED_DISCRETE = 0.4


class Auto(Method):
    """Choose a plan from the problem's shape and the budget; `Result.plan` says which and why.

    Gradient descents from many starts come first, and hand over early if none converges.
    Differential evolution then searches afresh, and the best designs of both are polished. If all
    variables are discrete, evolution is followed by a search of neighbours.

    Args:
        rule: The constraint rule of the evolution.
    """

    name: ClassVar[str] = "auto"

    def _plan(self, shape: Shape, max_evals: int) -> tuple[Stage, ...]:
        evolve = Stage(method=DE(rule=self.rule, tolerance=1e-9), restarts=Restarts(steps=None))
        if shape.box.discrete.all():
            walk = Stage(method=Walk(explores=True), start="best")
            return evolve.replace(until=_EVOLVED_DISCRETE), walk
        if not can_descend(shape):
            return (evolve,)
        # The three stages of descents differ only in traced fields, and so share one program.
        polish, first = polish_for(shape), _first_share(shape, max_evals)
        many = polish(explores=True, fresh=0.5, patience=0.15, last=first == 1)
        return (
            Stage(method=many, until=first),
            evolve.replace(until=_EVOLVED),
            Stage(method=polish(last=False), start="previous", until=_DESCENDED),
            Stage(method=polish(explores=True), start="best"),
        )

    def _explain(self, shape: Shape, max_evals: int) -> str:
        if shape.box.discrete.all():
            return (
                f"All variables are discrete: differential evolution for {_EVOLVED_DISCRETE:.0%} of "
                "the budget, then a search of neighbours."
            )
        if not can_descend(shape):
            return (
                f"Differential evolution alone: more than {MOST_VARIABLES:,} continuous variables "
                "are too many for SQP."
            )
        slopes = "automatic gradients"
        if not shape.differentiable():
            cause = "JAX cannot differentiate the problem" if shape.traced else "plain Python"
            slopes = f"finite differences ({cause})"
        descents = f"SQP on {slopes}" + ", with discrete neighbours," * bool(
            shape.box.discrete.any()
        )
        if (first := _first_share(shape, max_evals)) == 1:
            return f"A small budget: {descents} throughout; differential evolution if that stalls."
        return (
            f"{descents} from many starts for up to {first:.0%} of the budget, differential "
            f"evolution until {_EVOLVED:.0%}, then polish."
        )


def _first_share(shape: Shape, max_evals: int) -> float:
    """The first descents' share of the budget: less where the variables are mostly discrete, and
    all of it where it would not pay for a few of them."""
    usual = min(1.2 - float(shape.box.discrete.mean()), 0.5)
    needed = 2 * descent_cost(shape) / max_evals
    return max(usual, needed) if needed < 0.7 else 1.0
