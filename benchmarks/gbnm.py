"""GBNM beside a loop over SciPy's Nelder-Mead: 256 runs of 2,000 evaluations.

SciPy gets the bounds, a NumPy objective with the same fixed penalties, and a new random start
whenever it converges, until the run's budget is spent. It makes fewer runs, one after another on
one core. Our time is that of a whole `optimize` call; compilation is shown apart.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

import jaxswarm as js
from benchmarks import _peers
from benchmarks._harness import Table, measure

RUNS, EVALS = 256, 2000
PENALTIES = (68.5, 26.0, 5.2, 3.8)  # Luersen, Le Riche and Guyon (2003), test 2
HEADER = [
    "Problem",
    "CPU ns an evaluation",
    "SciPy's",
    "Ours by wall",
    "Ours by CPU",
    "Compile, s",
    "Median best",
    "SciPy's",
]

Objective = Callable[[np.ndarray], float]


def _rosenbrock(x: np.ndarray) -> float:
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2)


def _penalised(problem: Any) -> Objective:
    """For a problem whose functions are plain arithmetic, which is quickest on Python floats."""

    def objective(x: np.ndarray) -> float:
        values = x.tolist()
        pairs = zip(PENALTIES, problem.constraints(values), strict=True)
        return problem.objective(values) + sum(weight * max(g, 0) for weight, g in pairs)

    return objective


def _scipy_run(objective: Objective, dim: int, bound: float, seed: int) -> float:
    chance, left, best = np.random.default_rng(seed), EVALS, np.inf
    while left > 0:
        found = minimize(
            objective,
            chance.uniform(-bound, bound, dim),
            method="Nelder-Mead",
            bounds=Bounds(-bound, bound),
            options={"maxfev": left, "xatol": 2e-6 * bound, "fatol": np.inf},
        )
        left, best = left - found.nfev, min(best, found.fun)
    return best


def _row(name: str, method: js.GBNM, objective: Objective, bound: float, loops: int) -> list:
    problem = js.problems.get(name)
    ours: list[float] = []
    theirs: list[float] = []

    def batch() -> None:
        ours[:] = js.optimize(problem, method, runs=RUNS, max_evals=EVALS).runs.fun

    def loop() -> None:
        theirs.append(_scipy_run(objective, len(problem.space), bound, len(theirs)))

    we, they = measure(batch, 5), measure(loop, loops)
    costs = [we.cpu / RUNS / EVALS * 1e9, they.cpu / EVALS * 1e9]
    ratios = [they.wall * RUNS / we.wall, they.cpu * RUNS / we.cpu]
    medians = [f"{np.median(values):.5g}" for values in (ours, theirs)]
    return [name, *costs, *ratios, we.first - we.wall, *medians]


def run(quick: bool) -> list[Table]:
    cases: list[tuple[str, js.GBNM, Objective, float]] = [
        ("rosenbrock", js.GBNM(), _rosenbrock, 2.0),
        ("g09", js.GBNM(penalties=PENALTIES), _penalised(js.problems.get("g09")), 20.0),
        ("laminate-isotropic", js.GBNM(), partial(_peers.isotropy, xp=np), 90.0),
    ]
    rows = [_row(*case, 8 if quick else 64) for case in cases]
    return [Table(f"GBNM and SciPy's Nelder-Mead, {RUNS} runs", HEADER, rows)]
