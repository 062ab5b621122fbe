"""The default method: a plan chosen from the problem's shape."""

from typing import ClassVar

from jaxswarm.methods._context import Shape
from jaxswarm.methods._de import DE
from jaxswarm.methods._method import Method, Restarts, Stage


class Auto(Method):
    """Choose a plan from the problem's shape and the budget; `Result.plan` says which and why."""

    name: ClassVar[str] = "auto"

    def _plan(self, shape: Shape, max_evals: int) -> tuple[Stage, ...]:
        return (Stage(method=DE(rule=self.rule, tolerance=1e-9), restarts=Restarts(steps=None)),)

    def _explain(self, shape: Shape, max_evals: int) -> str:
        return "Differential evolution, started afresh whenever it converges."
