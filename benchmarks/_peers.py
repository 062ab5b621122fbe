"""The peers' particle swarms on the reference workload. Each call gives every run's best value."""

import contextlib
import ctypes
import logging
import platform
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxswarm.mechanics import laminate

PLIES, PARTICLES, STEPS = 12, 100, 300
INERTIA, PULL = 0.7298, 1.49618

_EDGES = np.linspace(-0.5, 0.5, PLIES + 1)
SHARES = np.stack([np.diff(_EDGES), np.diff(_EDGES**2), 4 * np.diff(_EDGES**3)])
with jax.enable_x64():
    _Q = np.asarray(laminate.ply_stiffness(laminate.Material(E1=181, E2=10.3, G12=7.17, nu12=0.28)))
_MODULI = np.array([_Q[0, 0] - _Q[1, 1], _Q[0, 0] + _Q[1, 1] - 2 * _Q[0, 1] - 4 * _Q[2, 2]])
SCALES = _MODULI**2 / np.sum(_MODULI**2)  # R1²/M² and R0²/M²


def isotropy(angles: Any, xp: Any) -> Any:
    """The objective of `laminate-isotropic` as a user would write it, for angles (..., plies)."""
    twice = xp.radians(2 * angles)
    return sum(
        scale
        * xp.sum((xp.cos(k * twice) @ SHARES.T) ** 2 + (xp.sin(k * twice) @ SHARES.T) ** 2, -1)
        for k, scale in enumerate(SCALES, 1)
    )


def evosax(objective: Callable[[Any], Any], bound: float, runs: int) -> Callable[[], Any]:
    """`scan` under `vmap` under `jit`. It has no bounds, which both objectives can do without."""
    from evosax.algorithms import PSO

    swarm = PSO(population_size=PARTICLES, solution=np.zeros(PLIES))
    settings = swarm.default_params.replace(
        inertia_coeff=INERTIA, cognitive_coeff=PULL, social_coeff=PULL
    )

    def step(state: Any, key: jax.Array) -> tuple[Any, None]:
        population, state = swarm.ask(key, state, settings)
        return swarm.tell(key, population, jax.vmap(objective)(population), state, settings)[
            0
        ], None

    def run(key: jax.Array) -> jax.Array:
        start, rest = jax.random.split(key)
        first = jax.random.uniform(start, (PARTICLES, PLIES), minval=-bound, maxval=bound)
        state = swarm.init(start, first, jax.vmap(objective)(first), settings)
        return jax.lax.scan(step, state, jax.random.split(rest, STEPS - 1))[0].best_fitness

    batch = jax.jit(jax.vmap(run))

    def call() -> jax.Array:
        with jax.enable_x64():
            return batch(jax.random.split(jax.random.key(0), runs))

    return call


def pyswarms(runs: int) -> Callable[[], Any]:
    bounds = (np.full(PLIES, -90.0), np.full(PLIES, 90.0))

    def call() -> list[float]:
        np.random.seed(0)
        logging.disable(logging.INFO)
        # It writes a log file wherever it is imported or built.
        with (
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
            contextlib.chdir(folder),
        ):
            from pyswarms.single import GlobalBestPSO

            settings = {"w": INERTIA, "c1": PULL, "c2": PULL}
            swarms = [GlobalBestPSO(PARTICLES, PLIES, settings, bounds) for _ in range(runs)]
            return [swarm.optimize(isotropy, STEPS, verbose=False, xp=np)[0] for swarm in swarms]

    return call


def pymoo(runs: int) -> Callable[[], Any]:
    from pymoo.algorithms.soo.nonconvex.pso import PSO
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Isotropy(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = isotropy(x, np)

    problem = Isotropy(n_var=PLIES, n_obj=1, xl=-90.0, xu=90.0)
    swarm = PSO(pop_size=PARTICLES, w=INERTIA, c1=PULL, c2=PULL, adaptive=False)
    return lambda: [minimize(problem, swarm, ("n_gen", STEPS), seed=i).F[0] for i in range(runs)]


def c_loop(runs: int) -> Callable[[], Any] | None:
    """None where there is no C compiler."""
    if not (compiler := shutil.which("cc")):
        return None
    flags = ["-O3", "-march=native", "-ffinite-math-only", "-fno-signed-zeros", "-fopenmp-simd"]
    flags += ["-mprefer-vector-width=512"] * (platform.machine() == "x86_64")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        source, built = Path(__file__).with_name("_yardstick.c"), f"{folder}/yardstick.so"
        subprocess.run([compiler, *flags, "-shared", "-fPIC", source, "-o", built], check=True)
        library = ctypes.CDLL(built)

    def call() -> np.ndarray:
        values, designs = np.empty(runs), np.empty((runs, PLIES))
        library.swarms(runs, STEPS, *(a.ctypes for a in (SHARES, SCALES, values, designs)))
        np.testing.assert_allclose(values, isotropy(designs, np), rtol=1e-9)
        return values

    return call
