"""Timing and tables shared by the benchmarks."""

import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import jax


@dataclass(frozen=True)
class Timing:
    """Median seconds of a call. `first` is the wall time of the call that compiled it."""

    wall: float
    cpu: float
    first: float


def measure(call: Callable[[], object], repeats: int = 3) -> Timing:
    """Time `call` after one warm-up, waiting for any JAX arrays that it returns."""
    walls, cpus = [], []
    for _ in range(repeats + 1):
        wall, cpu = time.perf_counter(), time.process_time()
        jax.block_until_ready(call())
        walls.append(time.perf_counter() - wall)
        cpus.append(time.process_time() - cpu)
    return Timing(statistics.median(walls[1:]), statistics.median(cpus[1:]), walls[0])


@dataclass(frozen=True)
class Table:
    """One result table, printed as Markdown."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    def __str__(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        body = "\n".join("| " + " | ".join(map(_cell, line)) + " |" for line in lines)
        return f"### {self.title}\n\n{body}\n"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.3g}"
    return str(value)
