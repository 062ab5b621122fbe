"""A laminate job as a problem, and the default search of it."""

import os
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxswarm._analysis import violation
from jaxswarm._checks import whole
from jaxswarm._optimize import optimize
from jaxswarm._problem import Problem
from jaxswarm._result import Result
from jaxswarm._status import Status
from jaxswarm.jobs._laminate import ritz
from jaxswarm.jobs._laminate.encoding import Discrete, Encoding
from jaxswarm.jobs._laminate.methods import Enumeration, Numbering, StackSearch, Tables
from jaxswarm.jobs._laminate.panel import Panel, Response, least
from jaxswarm.mechanics import laminate

# Enumeration is the default up to so many stacks of an ordinary cost.
_MOST_ENUMERATED = 4_000_000
_RUNS, _EVALS_A_GENE, _LEAST_EVALS, _MOST_EVALS = 16, 1500, 30_000, 120_000
_MOST_ROUNDS, _NEW_PLANES = 12, 16
# Keeps a limit that nothing loads finite, since the engine takes infinity for a failure.
_AMPLE = 1e30


class Search:
    """The problems of one job. They differ in speed, and agree on every design that is reported.

    Args:
        panel, encoding: What a design means and must do.
        scale: The SI size of the unit of the goal's value.
        **about: Further arguments of `Problem`.
    """

    def __init__(self, panel: Panel, encoding: Encoding, scale: float, **about: Any) -> None:
        self._panel, self.encoding, self._scale, self._about = panel, encoding, scale, about
        self._problems: dict[tuple[bool, bool], Problem] = {}
        self._series = list(panel.series.values())
        # One constraint on the least factor makes the least violating stack the strongest one.
        self._merged = isinstance(encoding, Discrete) or panel.goal == "strongest"

    def problem(self, *, legal: bool = False, planes: bool = False) -> Problem:
        """With `legal` it skips the repair; with `planes` they stand in for the Ritz solutions."""
        key = (legal, planes and bool(self._series))
        if key not in self._problems:
            panel, space = self._panel, self.encoding.space
            names = [f"{name} reserve factor >= 1" for name in panel.limit_names]
            names = ["reserve factor >= 1"] if self._merged and names else names
            steps = len(jax.eval_shape(self.encoding.excess, np.zeros(len(space), np.float32)))
            names += [f"angle step {i + 1}" for i in range(steps)]
            self._problems[key] = Problem(
                partial(self._score, legal, bool(names)),
                space,
                bool(names) or None,
                maximize=panel.goal in ("strongest", "highest-frequency") or bool(panel.measure),
                parameters={"planes": ritz.Planes(self._series).array} if key[1] else None,
                constraint_names=names or None,
                **self._about,
            )
        return self._problems[key]

    def _score(self, legal: bool, constrained: bool, x: Any, parameters: Any = None) -> Any:
        solve = parameters and partial(ritz.bounded, parameters["planes"])
        response = Response(self._panel, *self.encoding.decode(x, legal), solve)
        value = jnp.minimum(response.goal / self._scale, _AMPLE)
        if self._panel.goal == "lightest":
            value = x[0] + 1 / (1 + jnp.maximum(value, 1e-9))
        factors = list(response.factors.values())
        factors = [least(factors)] if self._merged and factors else factors
        limits = [1 - jnp.minimum(factor, _AMPLE) for factor in factors] + self.encoding.excess(x)
        return (value, limits) if constrained else value

    def run(self, method: Any, options: dict[str, Any]) -> "Found":
        session = _Session(self, options)
        if method is not None or not isinstance(self.encoding, Discrete):
            return session.search("auto" if method is None else method, False, {})
        lightest, counts = self._panel.goal == "lightest", self.encoding.census.counts
        runs = whole("runs", options.get("runs", 1), 1, 2**53)
        budget = whole("max_evals", options.get("max_evals", _MOST_ENUMERATED), 1, 2**30)
        graphs = self.encoding.census.thinnest(min(self._most_enumerated // runs, budget))
        complete = len(graphs) == len(counts)
        if complete or (lightest and graphs and session.may_suffice(len(graphs))):
            numbering = Numbering.of(graphs)
            total = int(numbering.ends[-1])
            every = Enumeration(tables=Tables.of(f"{total} stacks", numbering), lightest=lightest)
            found = session.search(every, True, {"runs": 1, "max_evals": total})
            result = found.result
            if complete or result.feasible or result.status == Status.INTERRUPTED:
                last = np.searchsorted(counts, result.x[0]) if lightest and result.feasible else -1
                found.proven = found.settled and result.runs.evals.min() >= numbering.ends[last]
                return found
        genes = len(self.encoding.space) - 1
        budget = min(max(_EVALS_A_GENE * genes, _LEAST_EVALS), _MOST_EVALS)
        walk = StackSearch(tables=Tables.of("legal stacks", self.encoding), lightest=lightest)
        return session.search(walk, True, {"runs": _RUNS, "max_evals": budget})

    @cached_property
    def _most_enumerated(self) -> int:
        cost = self.problem(legal=True, planes=True)._traced("float64").cost
        return int(_MOST_ENUMERATED * min(1, 20_000 / cost))

    def bending(self, stack: list[float]) -> np.ndarray:
        return np.asarray(self._bending(np.resize(stack, self._longest), len(stack)))

    @cached_property
    def _longest(self) -> int:
        return self.encoding.rules.counts[-1]

    @cached_property
    def _bending(self) -> Callable[..., Any]:
        ply, places = self._panel.ply, np.arange(self._longest)

        def bending(angles: Any, plies: Any) -> Any:
            thickness = ply.thickness * (places < plies)
            return laminate.abd(ply.material, angles, thickness=thickness).reduced_D

        return jax.jit(bending)


class Found:
    """A result and its best distinct stacks, with exact values.

    Attributes:
        stacks, fun, feasible: Of the candidates, best first.
        settled: Whether the value that the search saw at its best design was exact.
        proven: Whether no legal stack is better.
    """

    def __init__(self, result: Result, stacks: list[list[float]], fun: Any, feasible: Any) -> None:
        self.result, self.stacks, self.fun, self.feasible = result, stacks, fun, feasible
        self.settled, self.proven = True, False


class _Session:
    """The searches of one `solve`, which share their planes and number their checkpoints."""

    def __init__(self, search: Search, options: dict[str, Any]) -> None:
        self._search, self._encoding, self._options = search, search.encoding, options
        self._planes = ritz.Planes(search._series) if search._series else None
        self._calls = 0

    def may_suffice(self, counts: int) -> bool:
        """Whether the thinnest counts come near enough to the limits to be worth enumerating."""
        problem, values = self._search.problem(legal=True, planes=True), self._examples()[:counts]
        _, excess, _ = self._exact(problem, values[-_NEW_PLANES:])
        return bool(excess.min() < 0.9)

    def _examples(self) -> np.ndarray:
        assert isinstance(self._encoding, Discrete)
        census = self._encoding.census
        return np.vstack([census.counts, census.examples]).T.astype(float)

    def search(self, method: Any, legal: bool, defaults: dict[str, Any]) -> Found:
        """With planes, search again until the best design's value is exact."""
        problem = self._search.problem(legal=legal, planes=True)
        options = defaults | self._options
        if self._planes is None:
            return self._once(problem, method, options)
        space = problem._space
        codes = np.random.default_rng(0).uniform(
            space.box.lower, space.box.upper, (_NEW_PLANES, space.size)
        )
        self._add_planes(space.decode(codes.T, np).T)
        exhaustive = isinstance(method, Enumeration)
        # Short searches gather the planes near the optimum, so that few long ones are needed.
        brief = options | {"max_evals": max(options.get("max_evals", 10_000) // 8, 1)}
        rounds = [options] * _MOST_ROUNDS if exhaustive else [brief] * 3 + [options] * 3
        best = None
        for settings in rounds:
            found = self._once(problem, method, settings)
            stopped = found.result.status == Status.INTERRUPTED
            if settings is options or stopped:
                if best is None or _order(found.result) <= _order(best.result):
                    best = found
                if found.settled or stopped:
                    best.settled = found.settled
                    break
        assert best is not None
        return best

    def _once(self, problem: Problem, method: Any, options: dict[str, Any]) -> Found:
        self._calls += 1
        if options.get("checkpoint") is not None and self._calls > 1:
            options = options | {"checkpoint": f"{os.fspath(options['checkpoint'])}.{self._calls}"}
        result = optimize(problem, method, **(options | self._parameters))
        settled = True
        if self._planes is not None:
            hoped, result = _order(result), self._confirmed(problem, result)
            settled = bool(np.allclose(_order(result), hoped, rtol=1e-9, atol=1e-12))
        values = result.runs.x[np.lexsort((result._sign * result.runs.fun, result.runs.violation))]
        shortlist = result.runs.info.get("shortlist_x")
        if shortlist is not None:
            shortlist = shortlist[[result.best_run, *range(min(len(shortlist), 16))]]
            values = np.vstack([values[:64], *shortlist])
        values = self._distinct(values[:512])
        outcome = problem._analyse(values, problem._parameters(self._parameters.get("parameters")))
        order = np.lexsort((result._sign * outcome.fun, violation(outcome, 0, np)))
        values = values[order[:_NEW_PLANES]]
        fun, excess, _ = self._exact(problem, values)
        order = np.lexsort((result._sign * fun, excess))
        found = Found(result, self._encoding.stacks(values[order]), fun[order], excess[order] == 0)
        found.settled = settled
        return found

    @property
    def _parameters(self) -> dict[str, Any]:
        return {} if self._planes is None else {"parameters": {"planes": self._planes.array.copy()}}

    def _distinct(self, values: np.ndarray) -> np.ndarray:
        """One design for each stack. A slot that saw no design reports one that is not legal."""
        stacks = map(tuple, self._encoding.stacks(values))
        first = {stack: i for i, stack in reversed(list(enumerate(stacks)))}
        values = values[sorted(first.values())]
        if isinstance(self._encoding, Discrete):
            index = np.searchsorted(self._encoding.census.counts, values[:, 0])
            values[:, 1:] = self._encoding.repaired(index, values[:, 1:].T.astype(np.int32), np)[
                0
            ].T
        return values

    def _add_planes(self, values: np.ndarray) -> None:
        if self._planes is not None:
            for stack in dict.fromkeys(map(tuple, self._encoding.stacks(values))):
                self._planes.add(self._search.bending(list(stack)))

    def _exact(self, problem: Problem, values: np.ndarray) -> tuple[Any, Any, Any]:
        """The objective, the violation and the constraints of at most a buffer's worth of designs."""
        self._add_planes(values)
        outcome = problem._analyse(values, problem._parameters(self._parameters.get("parameters")))
        return outcome.fun, violation(outcome, 0, np), outcome.constraints.T

    def _confirmed(self, problem: Problem, result: Result) -> Result:
        """The result with every run's design analysed exactly."""
        # The best come last, so that their planes stay longest.
        order = np.lexsort((result._sign * result.runs.fun, result.runs.violation))[::-1]
        parts = np.array_split(result.runs.x[order], -(-len(order) // 64))
        exact = zip(*(self._exact(problem, part) for part in parts), strict=True)
        columns = {
            name: np.concatenate(pieces)[np.argsort(order)]
            for name, pieces in zip(("fun", "violation", "constraints"), exact, strict=True)
        }
        return Result(result._columns | columns, result._about | {"parameters": {}})


def _order(result: Result) -> tuple[float, float]:
    return float(result.runs.violation[result.best_run]), result._sign * result.fun
