"""How long a user waits for a fresh process. Each figure is a median of wall times."""

import statistics
import tempfile

from benchmarks._harness import Table
from benchmarks._process import python

AUTO = ["run", "welded-beam", "--runs", "1"]
MAIN = ["run", "laminate-isotropic", "--method", "ale-pso", "--runs", "256", "--max-evals", "30000"]


def run(quick: bool) -> list[Table]:
    def seconds(*arguments: str, repeats: int = 5, cache: str = "off") -> float:
        times = [
            python(*arguments, JAXSWARM_CACHE=cache).seconds for _ in range(1 if quick else repeats)
        ]
        return statistics.median(times)

    rows: list[list[object]] = [
        [f"jaxswarm {word}", seconds("-m", "jaxswarm", word), ""] for word in ("--help", "list")
    ]
    for code in ("import jax", "import jaxswarm", "from jaxswarm import optimize"):
        rows.append([code, seconds("-c", code), ""])
    for job in (AUTO, MAIN, ["run", "examples/panel.toml"]):
        with tempfile.TemporaryDirectory() as cache:
            cold = seconds("-m", "jaxswarm", *job, repeats=1, cache=cache)
            warm = seconds("-m", "jaxswarm", *job, repeats=3, cache=cache)
        rows.append([f"jaxswarm {' '.join(job)}", cold, warm])
    return [Table("Waiting", ["", "Seconds", "With a warm cache"], rows)]
