"""The default method: a plan chosen from the problem's shape."""

from typing import ClassVar

from jaxswarm.methods._context import Shape
from jaxswarm.methods._de import DE
from jaxswarm.methods._method import Method, Restarts, Stage
from jaxswarm.methods._polish import descent_cost, polish_for


class Auto(Method):
    """Choose a plan from the problem's shape and the budget; `Result.plan` says which and why."""

    name: ClassVar[str] = "auto"

    def _plan(self, shape: Shape, max_evals: int) -> tuple[Stage, ...]:
        evolve = Stage(method=DE(rule=self.rule, tolerance=1e-9), restarts=Restarts(steps=None))
        if shape.box.discrete.all():
            return (evolve,)
        polish = polish_for(shape)
        first = min(max(0.5, 2 * descent_cost(shape) / max_evals), 1.0)
        return (
            Stage(method=polish(explores=True, fresh=0.5, last=first == 1), until=first),
            evolve.replace(until=max(0.85, first)),
            Stage(method=polish(last=False), start="previous", until=max(0.94, first)),
            Stage(method=polish(explores=True), start="best"),
        )

    def _explain(self, shape: Shape, max_evals: int) -> str:
        return "Differential evolution, started afresh whenever it converges."
