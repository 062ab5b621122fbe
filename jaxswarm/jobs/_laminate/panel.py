"""What a stack must do, and how well it does: the same code in a search and in the account."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxswarm.jobs._laminate import ritz
from jaxswarm.jobs._laminate.materials import Ply
from jaxswarm.jobs._laminate.quantities import Quantities, Stack
from jaxswarm.mechanics import laminate

_FORCES = ("Nx", "Ny", "Nxy", "Mx", "My", "Mxy")


class Criterion(NamedTuple):
    name: str
    material: laminate.Material
    safety_factor: float
    interaction: float


class Bound(NamedTuple):
    """A "min" or a "max" on the first frequency or on a stiffness quantity."""

    quantity: str
    kind: str
    end: str
    value: float

    @property
    def name(self) -> str:
        return f"{self.quantity} {self.end}"


@dataclass(frozen=True, eq=False)
class Panel:
    """In SI units. `loads` is (cases, 7): three forces, three moments and a temperature."""

    ply: Ply
    sides: tuple[float, float] | None
    case_names: list[str]
    loads: np.ndarray
    buckling: str | None
    buckling_safety: float
    criteria: list[Criterion]
    vibration: str
    bounds: list[Bound]
    goal: str
    measure: str | None
    targets: dict[str, float]

    @property
    def vibrates(self) -> bool:
        limited = any(bound.quantity == "frequency" for bound in self.bounds)
        return limited or self.goal == "highest-frequency"

    @property
    def load_limits(self) -> list[str]:
        return ["buckling"] * bool(self.buckling) + [criterion.name for criterion in self.criteria]

    @property
    def limit_names(self) -> list[str]:
        return self.load_limits + [bound.name for bound in self.bounds]

    @cached_property
    def compressed(self) -> list[int]:
        """The cases that can buckle the plate: those that compress it in some direction."""
        forces = self.loads[:, :3] if self.buckling else []
        return [i for i, (x, y, xy) in enumerate(forces) if min(x, y) < 0 or xy * xy > x * y]

    @cached_property
    def series(self) -> dict[int | str, ritz.Series]:
        """The eigenproblems of the cases, and of "frequency", that have no closed form."""
        if self.sides is None:
            return {}
        twisted = self.buckling == "anisotropic"
        series: dict[int | str, ritz.Series] = {
            case: ritz.Series(self.sides, self.loads[case, :3], twisted)
            for case in self.compressed
            if twisted or self.loads[case, 2]
        }
        if self.vibrates and self.vibration == "anisotropic":
            series["frequency"] = ritz.Series(self.sides, None)
        return series


class Response:
    """One stack on a panel, traced or concrete. Each part is computed when first asked for.

    Args:
        panel, stack: What to analyse.
        grouped: A short symmetric stack with as much of each angle, which strains alike unless
            a case bends it.
        solve: Gives the values of the panel's series from D; by default, solves them.
    """

    def __init__(
        self, panel: Panel, stack: Stack, grouped: Stack | None = None, solve: Any = None
    ) -> None:
        self._panel, self._stack, self._solve = panel, stack, solve
        self._strained = stack if grouped is None or panel.loads[:, 3:6].any() else grouped
        self.stiffness = Quantities(panel.ply.material, stack)

    @cached_property
    def bending(self) -> Any:
        return self.stiffness.abd.reduced_D

    @cached_property
    def _solved(self) -> dict[int | str, Any]:
        series, D = self._panel.series, self.bending
        values = self._solve(D) if self._solve else [one.value(D) for one in series.values()]
        return dict(zip(series, values, strict=True))

    @cached_property
    def closed_form(self) -> laminate.Buckling:
        """Of each case in `compressed`, leaving out its shear."""
        assert self._panel.sides is not None
        (a, b), plate = self._panel.sides, ritz.orthotropic(self.bending)
        forces = self._panel.loads[self._panel.compressed, :2]
        return jax.vmap(lambda N: laminate.buckling(plate, a=a, b=b, Nx=N[0], Ny=N[1]))(forces)

    @cached_property
    def buckling(self) -> list[Any]:
        """The reserve factor of each case in `compressed`."""
        panel = self._panel
        factors = [
            self._solved[case] if case in panel.series else self.closed_form.factor[i]
            for i, case in enumerate(panel.compressed)
        ]
        return [factor / panel.buckling_safety for factor in factors]

    @cached_property
    def areal_mass(self) -> Any:
        return self._panel.ply.material.density * self._stack.thickness.sum()

    @cached_property
    def frequency(self) -> Any:
        """The first natural frequency in Hz."""
        if "frequency" in self._panel.series:
            return jnp.sqrt(self._solved["frequency"] / self.areal_mass)
        assert self._panel.sides is not None
        (a, b), plate = self._panel.sides, ritz.orthotropic(self.bending)
        return laminate.frequencies(plate, a=a, b=b, mass_per_area=self.areal_mass).hertz[0]

    def strength(self, criterion: Criterion) -> tuple[np.ndarray, laminate.Reserve]:
        """The cases in some order, and their reserves with the safety factor taken out."""
        loads, (angles, thickness) = self._panel.loads, self._strained

        def reserves(cases: np.ndarray, residual: Any) -> laminate.Reserve:
            # A load that no case has stays a plain zero, which costs nothing.
            used = zip((*_FORCES, "temperature"), loads[cases].T, strict=True)
            return jax.vmap(
                lambda case: laminate.reserve_factor(
                    criterion.material,
                    angles,
                    thickness=thickness,
                    criterion=criterion.name.replace("_", "-"),
                    interaction=criterion.interaction,
                    residual=residual,
                    **case,
                )
            )({name: values for name, values in used if values.any()})

        # Where temperature is the only load, it is what the reserve factor multiplies.
        forced = loads[:, :6].any(axis=1)
        groups = {"fixed": np.flatnonzero(forced), "scaled": np.flatnonzero(~forced)}
        found = [reserves(cases, residual) for residual, cases in groups.items() if len(cases)]
        joined = (
            jax.tree.map(lambda *parts: jnp.concatenate(parts), *found) if found[1:] else found[0]
        )
        order = np.concatenate(list(groups.values()))
        return order, joined._replace(factor=joined.factor / criterion.safety_factor)

    def value(self, quantity: str) -> Any:
        return self.frequency if quantity == "frequency" else self.stiffness[quantity]

    def reserve(self, bound: Bound) -> Any:
        value = self.value(bound.quantity)
        if bound.end == "min":
            return value / bound.value
        return bound.value / jnp.maximum(jnp.abs(value), 1e-12 * bound.value)

    @cached_property
    def factors(self) -> dict[str, Any]:
        """The reserve factor of each limit."""
        panel = self._panel
        factors = {"buckling": least(self.buckling)} if panel.buckling else {}
        factors |= {c.name: self.strength(c)[1].factor.min() for c in panel.criteria}
        return factors | {bound.name: self.reserve(bound) for bound in panel.bounds}

    @cached_property
    def goal(self) -> Any:
        """What the goal measures, in SI units. For the lightest it is what breaks ties."""
        panel = self._panel
        if panel.goal == "lightest":
            return least(list(self.factors.values()))
        if panel.goal == "strongest":
            return least([self.factors[name] for name in panel.load_limits])
        if panel.goal == "highest-frequency":
            return self.frequency
        if panel.goal == "match":
            misses = [self.stiffness.miss(*target) for target in panel.targets.items()]
            # The small number keeps the slope finite at a perfect match.
            return jnp.sqrt(sum(miss**2 for miss in misses) / len(misses) + 1e-36)
        if panel.measure:
            return self.stiffness[panel.measure]
        loads = panel.loads[:, :6]
        return ((loads @ self.stiffness.abd.compliance) * loads).sum(axis=1).max(initial=0) / 2


def least(factors: list[Any]) -> Any:
    return reduce(jnp.minimum, factors) if factors else np.inf
