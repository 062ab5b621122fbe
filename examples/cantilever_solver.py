"""A stand-in for an outside solver: a solid cantilever of 1 m with 5 kN at its tip, in SI units."""

import json
import sys

ALLOYS = {"steel": (210e9, 7850.0), "aluminium": (70e9, 2700.0)}
LENGTH, FORCE = 1.0, 5e3

with open(sys.argv[1]) as file:
    model = json.load(file)
modulus, density = ALLOYS[model["alloy"]]
inertia = model["width"] * model["depth"] ** 3 / 12
answer = {
    "mass": density * model["width"] * model["depth"] * LENGTH,
    "stress": FORCE * LENGTH * model["depth"] / 2 / inertia,
    "deflection": FORCE * LENGTH**3 / (3 * modulus * inertia),
}
with open(sys.argv[2], "w") as file:
    json.dump(answer, file)
