"""The genetic algorithm beside pymoo's, on the 12-ply isotropy problem."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

import jaxswarm as js
from benchmarks._harness import Table, measure
from benchmarks._peers import PLIES, isotropy

RUNS, POPULATION = 256, 40


def _pymoo(whole: bool, generations: int, runs: int) -> Callable[[], list[float]]:
    """Its default operators and a vectorised objective; integers as its manual advises."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling
    from pymoo.optimize import minimize

    class Isotropy(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = isotropy(x, np)

    rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    integers = {
        "sampling": IntegerRandomSampling(),
        "crossover": SBX(**rounded),
        "mutation": PM(**rounded),
    }
    problem = Isotropy(n_var=PLIES, n_obj=1, xl=-90, xu=90)
    method = GA(pop_size=POPULATION, **(integers if whole else {}))
    return lambda: [
        minimize(problem, method, ("n_gen", generations), seed=i).F[0] for i in range(runs)
    ]


def _row(whole: bool, generations: int, sample: int) -> list[object]:
    problem = js.problems.get("laminate-isotropic")
    if whole:
        problem = replace(problem, space=[js.Integer(-90, 90)] * PLIES)
    job: dict[str, Any] = {"runs": RUNS, "max_evals": POPULATION * generations, "progress": False}
    found: dict[str, Any] = {}
    peer = _pymoo(whole, generations, sample)
    ours = measure(lambda: found.update(ours=js.optimize(problem, "ga", **job).runs.fun))
    theirs, scale = measure(lambda: found.update(theirs=peer()), 1), RUNS / sample
    return [
        "whole degrees" if whole else "real",
        ours.first - ours.wall,
        ours.wall,
        theirs.wall * scale,
        theirs.wall * scale / ours.wall,
        theirs.cpu * scale / ours.cpu,
        *(float(np.median(found[who])) for who in ("ours", "theirs")),
    ]


def run(quick: bool) -> list[Table]:
    generations, sample = (150, 1) if quick else (250, 8)
    title = (
        f"ga beside pymoo's GA: {RUNS} runs of {generations} generations of {POPULATION} "
        f"(pymoo's time scaled from {sample})"
    )
    header = ["angles", "compile s", "ga s", "pymoo s", "wall ratio", "CPU ratio"]
    rows = [_row(whole, generations, sample) for whole in (False, True)]
    return [Table(title, [*header, "ga median", "pymoo median"], rows)]
