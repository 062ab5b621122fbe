"""The account of one stack, as JSON data."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxswarm.jobs._job import finite, verdict
from jaxswarm.jobs._laminate import quantities, ritz
from jaxswarm.jobs._laminate.panel import Criterion, Panel, Response
from jaxswarm.jobs._laminate.quantities import Stack
from jaxswarm.jobs._laminate.rules import Rules, direction
from jaxswarm.mechanics import laminate

Show = Callable[[Any, str], Any]
_MEASURES = {
    "lightest": ("plies", "ratio"),
    "strongest": ("reserve factor on the loads", "ratio"),
    "stiffest": ("strain energy per area", "line_load"),
    "highest-frequency": ("first frequency", "frequency"),
    "match": ("root mean square miss", "ratio"),
}


def measure(panel: Panel) -> tuple[str, str]:
    """What the goal measures, and its kind of unit."""
    name = panel.measure
    return (name, quantities.KINDS[name]) if name else _MEASURES[panel.goal]


def notation(stack: list[float]) -> str:
    return laminate.format_layup(stack, decimals=4)


def respond(panel: Panel, stack: list[float]) -> Response:
    # Stacks of many lengths share what is compiled for one.
    places = np.arange(max(64, 1 << (len(stack) - 1).bit_length()))
    padded = Stack(np.resize(stack, len(places)), panel.ply.thickness * (places < len(stack)))
    return Response(panel, padded, solve=lambda D: [s.plane(D)[0] for s in panel.series.values()])


def account(panel: Panel, rules: Rules, stack: list[float], show: Show) -> dict[str, Any]:
    response, ply, plies = respond(panel, stack), panel.ply, len(stack)
    limits = [_buckling(panel, response)] if panel.buckling else []
    limits += [_strength(panel, response, criterion, stack) for criterion in panel.criteria]
    limits += [
        {
            "name": bound.name,
            "reserve_factor": float(response.reserve(bound)),
            "value": show(response.value(bound.quantity), bound.kind),
            "limit": show(bound.value, bound.kind),
            "quantity": bound.kind,
        }
        for bound in panel.bounds
    ]
    summary, checked, (what, kind) = verdict(limits), rules.check(stack), measure(panel)
    weighed, stiffness = ply.material.density is not None, response.stiffness
    area = np.prod(panel.sides) if panel.sides and weighed else None
    counts = Counter(map(direction, stack))
    details = {
        "feasible": all(x["met"] for x in summary["limits"]) and all(x["kept"] for x in checked),
        "layup": notation(stack),
        "angles": stack,
        "plies": plies,
        "plies_by_angle": [[angle, counts[angle]] for angle in sorted(counts)],
        "material": ply.name,
        "thickness": show(plies * ply.thickness, "length"),
        "mass": area and show(area * response.areal_mass, "mass"),
        "areal_mass": show(response.areal_mass, "areal_mass") if weighed else None,
        "goal": {
            "name": panel.goal,
            "measure": what,
            "value": plies if panel.goal == "lightest" else show(response.goal, kind),
            "quantity": kind,
        },
        **summary,
        "rules": checked,
        "frequency": show(response.frequency, "frequency") if area else None,
        "ritz_check": _ritz_checks(panel, response, show),
        "targets": [
            {
                "name": name,
                "value": show(stiffness[name], unit),
                "target": show(target, unit),
                "quantity": unit,
            }
            for name, target in panel.targets.items()
            for unit in [quantities.KINDS.get(name, "ratio")]
        ],
        "stiffness": {
            name: show(matrix, quantities.KINDS[f"{name}11"])
            for name, matrix in stiffness.abd._asdict().items()
        }
        | {
            name: show(stiffness[name], quantities.KINDS[name])
            for name in (*quantities.MODULI, "nu_xy")
        },
        "lamination_parameters": {k: finite(v) for k, v in stiffness.parameters._asdict().items()},
    }
    return details | {"notes": _notes(panel, rules, details)}


def _buckling(panel: Panel, response: Response) -> dict[str, Any]:
    limit: dict[str, Any] = {"name": "buckling", "reserve_factor": np.inf}
    if panel.compressed:
        worst = int(np.argmin(response.buckling))
        case, closed = panel.compressed[worst], response.closed_form
        waves = f"{int(closed.m[worst])} x {int(closed.n[worst])} half-waves"
        limit |= {
            "reserve_factor": float(response.buckling[worst]),
            "case": panel.case_names[case],
            "mode": f"{panel.buckling} Ritz series" if case in panel.series else waves,
        }
    return limit


def _strength(
    panel: Panel, response: Response, criterion: Criterion, stack: list[float]
) -> dict[str, Any]:
    cases, reserve = response.strength(criterion)
    factors, per_ply = np.asarray(reserve.factor), np.asarray(reserve.per_ply)
    worst = int(factors.argmin())
    ply = int(np.asarray(reserve.ply)[worst])
    # Of plies that tie but for rounding, name the first, so that units do not change the account.
    tied = np.flatnonzero(per_ply[worst, : len(stack)] <= per_ply[worst, ply] * (1 + 1e-9))
    ply = next((int(i) for i in tied if stack[i] == stack[ply]), ply)
    return {
        "name": criterion.name,
        "reserve_factor": float(factors[worst]),
        "case": panel.case_names[cases[worst]],
        "ply": ply + 1,
        "angle": stack[ply],
        "mode": reserve.mode_name[worst],
    }


def _ritz_checks(panel: Panel, response: Response, show: Show) -> list[dict[str, Any]]:
    """What was computed without D16 and D26, again with them."""
    checks = []
    if panel.sides and panel.buckling == "orthotropic" and panel.compressed:
        series = [ritz.Series(panel.sides, panel.loads[case, :3]) for case in panel.compressed]
        factors = [one.plane(response.bending)[0] / panel.buckling_safety for one in series]
        checks.append(
            {
                "name": "buckling",
                "without": finite(min(map(float, response.buckling))),
                "with": finite(min(factors)),
                "case": panel.case_names[panel.compressed[int(np.argmin(factors))]],
            }
        )
    if panel.sides and panel.vibrates and panel.vibration == "orthotropic":
        squared = ritz.Series(panel.sides, None).plane(response.bending)[0] / response.areal_mass
        both = (show(hertz, "frequency") for hertz in (response.frequency, np.sqrt(squared)))
        checks.append({"name": "frequency", "without": next(both), "with": next(both)})
    return checks


def _notes(panel: Panel, rules: Rules, details: dict[str, Any]) -> list[str]:
    notes, limits = [], {limit["name"]: limit for limit in details["limits"]}
    for check in details["ritz_check"]:
        buckles = check["name"] == "buckling"
        needed = 1 if buckles else limits.get("frequency min", {}).get("limit", 0)
        if check["with"] is not None and check["with"] < needed <= (check["without"] or np.inf):
            key = "limits.buckling" if buckles else "plate.frequencies"
            notes.append(
                f"With D16 and D26 kept, this stack misses the {check['name']} limit. "
                f'Set {key} = "anisotropic" to design for them.'
            )
    if panel.buckling and not panel.compressed:
        notes.append("No case compresses the plate, so it cannot buckle. Compression is negative.")
    unpaired = [angle for angle in rules.angles if direction(-angle) not in rules.angles]
    if rules.balanced and unpaired:
        notes.append(
            f"No balanced stack has a ply at {unpaired[0]:g}°: its negative is not listed."
        )
    return notes
