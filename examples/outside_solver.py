"""Size a cantilever whose analysis is an outside program, driven through files.

    jaxswarm run examples/outside_solver.py --runs 1 --max-evals 300 --workers 2 --timeout 60

`cantilever_solver.py` stands in for a finite-element code: replace `COMMAND` and the two file
formats with your solver's.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import jaxswarm as js

COMMAND = [sys.executable, "-I", "-S", str(Path(__file__).with_name("cantilever_solver.py"))]
STRENGTH = {"steel": 235e6, "aluminium": 160e6}  # Pa
DEFLECTION = 0.01  # m


def analyse(design: dict) -> tuple[float, list[float]]:
    # A folder for each analysis, since several run at once.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.json").write_text(json.dumps(design))
        subprocess.run([*COMMAND, "model.json", "out.json"], cwd=folder, check=True)
        out = json.loads(Path(folder, "out.json").read_text())
    stress = out["stress"] / STRENGTH[design["alloy"]] - 1
    return out["mass"], [stress, out["deflection"] / DEFLECTION - 1]


problem = js.Problem(
    analyse,
    {
        "alloy": js.Choice(list(STRENGTH)),
        "width": js.Choice([0.02, 0.025, 0.03, 0.04, 0.05]),
        "depth": (0.02, 0.2),
    },
    constraints=True,
    constraint_names=["stress", "deflection"],
    traced=False,
)
