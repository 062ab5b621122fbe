"""How time and memory grow with the job, each case in a fresh process, and what checkpoints cost.

The benchmarks `laminates` and `trusses` show the growth with plies and members.
"""

import tempfile
import time
from pathlib import Path

import jaxswarm as js
from benchmarks._harness import Table
from benchmarks._process import python

_CASE = """
import time, jaxswarm as js
def seconds(runs={runs}):
    start = time.perf_counter()
    problem = js.problems.get({name!r}, **{options})
    js.optimize(problem, js.PSO(particles={particles}), runs=runs, max_evals={particles} * {steps})
    return time.perf_counter() - start
if {warm}:
    seconds(1)
print(min(seconds() for _ in range(1 + {warm})))
"""


def _case(
    name: str, runs: int, particles: int = 100, steps: int = 300, warm: int = 1, **options: int
) -> tuple[float, float]:
    sizes = {"runs": runs, "particles": particles, "steps": steps}
    usage = python("-c", _CASE.format(name=name, options=options, warm=warm, **sizes))
    return float(usage.output), usage.megabytes


def _growth(runs: int) -> Table:
    laminate, sphere = _case("laminate-isotropic", runs), _case("sphere", runs)
    cases = [
        ("Reference workload", laminate, laminate),
        ("10 x runs", _case("laminate-isotropic", 10 * runs), laminate),
        ("10 x steps", _case("laminate-isotropic", runs, steps=3000), laminate),
        ("10 x particles", _case("laminate-isotropic", runs, particles=1000), laminate),
        ("Sphere", sphere, sphere),
        ("10 x variables", _case("sphere", runs, dimension=120), sphere),
    ]
    rows = [[name, now[0], now[0] / base[0], now[1]] for name, now, base in cases]
    return Table(f"Growth from {runs} runs", ["", "Seconds", "Times the base", "Peak MB"], rows)


def _checkpoints(runs: int) -> Table:
    """The saves are timed from inside, since two long runs differ by more than they cost."""
    from jaxswarm._engine.checkpoint import Checkpoint

    saves: list[float] = []
    save = Checkpoint.save

    def timed(self: Checkpoint, seconds: float) -> None:
        start = time.perf_counter()
        save(self, seconds)
        saves.append(time.perf_counter() - start)

    Checkpoint.save = timed  # type: ignore[method-assign]
    problem, method = js.problems.get("laminate-isotropic"), js.PSO(particles=100)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "job.npz")
        seconds = js.optimize(
            problem, method, runs=runs, max_evals=3_000_000, checkpoint=path
        ).about["seconds"]
    row = [seconds, len(saves), 100 * sum(saves) / seconds]
    return Table(
        f"Checkpoints at the default interval, {runs} runs", ["Seconds", "Saves", "Cost, %"], [row]
    )


def run(quick: bool) -> list[Table]:
    runs, many = (32, 10_000) if quick else (256, 100_000)
    large = _case("welded-beam", many, particles=40, steps=50, warm=0)
    title = f"{many:,} runs of pso on welded-beam, 2,000 evaluations each"
    return [_growth(runs), Table(title, ["Seconds", "Peak MB"], [large]), _checkpoints(runs)]
