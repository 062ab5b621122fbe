"""The stages that a call runs: the method's own, with the user's restarts and polish."""

from jaxswarm.methods._context import Shape
from jaxswarm.methods._method import Method, Restarts, Stage


def make_plan(
    method: Method, shape: Shape, max_evals: int, restarts: Restarts | None, polish: bool
) -> tuple[Stage, ...]:
    stages = method._plan(shape, max_evals)
    if restarts is not None:
        stages = (stages[0].replace(restarts=restarts), *stages[1:])
    for stage in stages:
        if shape.constrained:
            stage.method.rule._check(shape)
    return stages
