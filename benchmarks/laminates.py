"""ABD matrices a second beside composipy, and the cost of ten times the plies."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

from benchmarks._harness import Table, measure
from jaxswarm.mechanics import laminate

E1, E2, G12, NU12, THICKNESS = 181e3, 10.3e3, 7.17e3, 0.28, 0.125
PLY = laminate.Material(E1=E1, E2=E2, G12=G12, nu12=NU12)
BATCH = 2_000


def _stiffness(angles: Any) -> laminate.ABD:
    return laminate.abd(PLY, angles, thickness=THICKNESS)


def _layups(count: int, plies: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(-90, 90, (count, plies))


def _composipy(layups: np.ndarray) -> list[np.ndarray]:
    from composipy import LaminateProperty, OrthotropicMaterial

    ply = OrthotropicMaterial(E1, E2, NU12, G12, THICKNESS)
    return [LaminateProperty(angles, ply).ABD for angles in layups.tolist()]


def _seconds(function: Callable[[Any], Any], argument: Any, calls: int) -> tuple[float, float]:
    """Seconds a call, and the seconds spent compiling. One call is too short to time."""

    def repeat() -> None:
        for _ in range(calls):
            jax.block_until_ready(function(argument))

    timing = measure(repeat, repeats=5)
    return timing.wall / calls, max(timing.first - timing.wall, 0.0)


def _beside_composipy(quick: bool) -> Table:
    rows = []
    for plies in (12, 48):
        layups = _layups(BATCH, plies)
        sample = layups[: 20 if quick else 200]
        peer = len(sample) / measure(partial(_composipy, sample)).wall
        batched = jax.jit(jax.vmap(_stiffness))
        seconds, compiling = _seconds(batched, jax.device_put(layups), 50)
        single, _ = _seconds(jax.jit(_stiffness), layups[0], 200)
        expected = np.array(_composipy(sample))
        found = np.asarray(batched(layups).matrix[: len(sample)])
        difference = np.abs(found - expected).max() / np.abs(expected).max()
        rate = BATCH / seconds
        rows.append([plies, peer, rate, rate / peer, 1 / single / peer, compiling, difference])
    header = ["plies", "composipy /s", "jaxswarm /s", "ratio", "ratio, one a call"]
    title = f"ABD matrices a second (float64, batches of {BATCH:,})"
    return Table(title, [*header, "compile s", "relative difference"], rows)


def _growth(quick: bool) -> Table:
    rows: list[list[Any]] = []
    for plies in (12, 120, 1_200):
        layups, batched = jax.device_put(_layups(BATCH, plies)), jax.jit(jax.vmap(_stiffness))
        seconds, _ = _seconds(batched, layups, max(2, (1_200 if quick else 12_000) // plies))
        used: Any = batched.lower(layups).compile().memory_analysis()
        size = used.argument_size_in_bytes + used.temp_size_in_bytes + used.output_size_in_bytes
        cost = [seconds / BATCH * 1e9, size / BATCH]
        growth = [cost[0] / rows[-1][1], cost[1] / rows[-1][2]] if rows else ["", ""]
        rows.append([plies, *cost, *growth])
    header = ["plies", "ns a laminate", "bytes a laminate", "growth of time", "growth of memory"]
    return Table("ABD at ten times the plies (memory is the compiled program's)", header, rows)


def run(quick: bool) -> list[Table]:
    with jax.enable_x64():
        return [_beside_composipy(quick), _growth(quick)]
