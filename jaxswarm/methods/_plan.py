"""The stages that a call runs: the method's own, with the user's restarts and polish."""

from jaxswarm.methods._context import Shape
from jaxswarm.methods._method import Method, Restarts, Stage
from jaxswarm.methods._polish import Polish, descent_cost, polish_for

# The polish gets what a few descents take, but never more than this share of the budget.
_MOST_POLISH = 0.3


def make_plan(
    method: Method, shape: Shape, max_evals: int, restarts: Restarts | None, polish: bool
) -> tuple[Stage, ...]:
    stages = method._plan(shape, max_evals)
    if restarts is not None:
        stages = tuple(
            stage if isinstance(stage.method, Polish) else stage.replace(restarts=restarts)
            for stage in stages
        )
    if polish and not isinstance(stages[-1].method, Polish):
        descents = 2 + int(shape.box.discrete.sum())
        left = 1 - min(descents * descent_cost(shape) / max_evals, _MOST_POLISH)
        stages = tuple(stage.replace(until=left * stage.until) for stage in stages)
        stages += (Stage(method=polish_for(shape)(), start="best"),)
    for stage in stages:
        if shape.constrained:
            stage.method.rule._check(shape)
    return stages
