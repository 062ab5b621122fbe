"""Generated laminate jobs, and their optima by brute force in NumPy.

Nothing here comes from the library: the rules are restated from the manual, and the mechanics are
the textbook's, by rotation matrices. Units are N, mm and MPa.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

Job = dict[str, Any]
Plies = tuple[float, ...]

MATERIAL = {
    "E1": 140e3,
    "E2": 9.5e3,
    "G12": 5.2e3,
    "nu12": 0.31,
    "thickness": 0.15,
    "density": 1580,
    "Xt": 1900,
    "Xc": 1250,
    "Yt": 62,
    "Yc": 215,
    "S": 85,
    "alpha1": -4e-7,
    "alpha2": 2.7e-5,
}
GOALS = ("lightest", "strongest", "stiffest", "highest-frequency", "match")
_LOADS = ("Nx", "Ny", "Nxy", "Mx", "My", "Mxy")
_ANGLE_SETS = ([0, 45, -45, 90], [0, 60, -60], [-60, -30, 0, 30, 60, 90], [0, 45, -45, 90])
_BLOCK_SETS = ([[0, 0], [45, -45], [90, 90]], [[0], [45, -45], [90]], [[0, 90], [30, -30], [0]])


def keeps(layup: Job, stack: Plies) -> bool:
    """Whether a whole stack keeps the rules of a [layup] table."""
    size, count = len(stack), stack.count
    offered = set(layup.get("angles") or itertools.chain(*layup["blocks"]))
    least, most = layup["plies"]
    outer = [tuple(np.atleast_1d(plies)) for plies in layup.get("outer", [[]])]
    run = layup.get("max_contiguous", size) + 1
    gaps = [abs(a - b) % 180 for a, b in itertools.pairwise(stack)]
    mirrored = stack == stack[::-1] and (size % 2 == 0 or layup.get("centre_ply", False))
    return (
        least <= size <= most
        and set(stack) <= offered
        and (mirrored or not layup.get("symmetric"))
        and (not layup.get("balanced") or all(count(a) == count(-a) for a in set(stack) - {90}))
        and all(len(set(stack[i : i + run])) > 1 for i in range(size - run + 1))
        and all(count(a) >= layup.get("min_share", 0) * size - 1e-9 for a in offered)
        and all(min(gap, 180 - gap) <= layup.get("max_angle_step", 90) for gap in gaps)
        and all(any(side[: len(o)] == o for o in outer) for side in (stack, stack[::-1]))
    )


def legal_stacks(layup: Job) -> list[Plies]:
    blocks = [tuple(b) for b in layup.get("blocks") or [[a] for a in layup["angles"]]]

    def words(room: int) -> Iterator[Plies]:
        yield ()
        for block in blocks:
            if len(block) <= room:
                yield from (block + rest for rest in words(room - len(block)))

    most = layup["plies"][1]
    if layup.get("symmetric"):
        centres = [(), *((a,) for a in set(itertools.chain(*blocks)) if layup.get("centre_ply"))]
        stacks = {half + centre + half[::-1] for half in words(most // 2) for centre in centres}
    else:
        stacks = set(words(most))
    return sorted(stack for stack in stacks if keeps(layup, stack))


def assess(job: Job, stacks: list[Plies]) -> tuple[np.ndarray, np.ndarray]:
    """The goal's value and the least reserve factor of stacks of one length."""
    m, angles = job["material"], np.radians(stacks)
    c, s = np.cos(angles), np.sin(angles)
    turn = [[c * c, s * s, s * c], [s * s, c * c, -s * c], [-2 * s * c, 2 * s * c, c * c - s * s]]
    T = np.moveaxis(np.array(turn), (0, 1), (2, 3))
    soft = np.diag([1 / m["E1"], 1 / m["E2"], 1 / m["G12"]])
    soft[0, 1] = soft[1, 0] = -m["nu12"] / m["E1"]
    Q, h = np.linalg.inv(soft), m["thickness"] * angles.shape[1]
    z = np.linspace(-h / 2, h / 2, angles.shape[1] + 1)
    moments = np.array([np.diff(z**k) / k for k in (1, 2, 3)])
    A, B, D = np.einsum("kp,npij->knij", moments, T.mT @ Q @ T)
    compliance = np.linalg.inv(np.block([[A, B], [B, D]]))
    bending = np.linalg.inv(compliance[:, 3:, 3:])

    def strain(load: np.ndarray) -> np.ndarray:
        state = np.einsum("nij,nj->ni", compliance, np.broadcast_to(load, (len(stacks), 6)))
        faces = np.stack([z[:-1], z[1:]], axis=1)[None, :, :, None]
        return np.einsum(
            "npij,npfj->npfi", T, state[:, None, None, :3] + faces * state[:, None, None, 3:]
        )

    waves = np.arange(1, 25)
    p, q = np.meshgrid(*((np.pi * waves / job["plate"][side]) ** 2 for side in "ab"))
    terms = [bending[:, 0, 0], 2 * bending[:, 0, 1] + 4 * bending[:, 2, 2], bending[:, 1, 1]]
    modes = np.transpose(terms) @ np.reshape([p * p, p * q, q * q], (3, -1))
    hertz = np.sqrt(modes.min(axis=1) / (m["density"] * 1e-12 * h)) / (2 * np.pi)
    limits, on_loads, energy = job.get("limits", {}), [np.full(len(stacks), np.inf)], []
    for case in job["load"]:
        load = np.array([case.get(name, 0) for name in _LOADS])
        energy.append(compliance @ load @ load / 2)
        push = -(load[0] * p + load[1] * q).ravel()
        if "buckling" in limits and push.max() > 0:
            on_loads.append((modes[:, push > 0] / push[push > 0]).min(axis=1))
        free = case.get("temperature", 0) * np.array([m["alpha1"], m["alpha2"], 0])
        heat = np.einsum("kp,npi->nki", moments[:2], T.mT @ Q @ free).reshape(-1, 6)
        on_loads += _strengths(limits, m, Q, strain(load), strain(heat) - free)
    values = {"Ex": 1 / (h * compliance[:, 0, 0]), "Gxy": 1 / (h * compliance[:, 2, 2])}
    values |= {"A11": A[:, 0, 0], "A66": A[:, 2, 2], "D11": D[:, 0, 0], "D22": D[:, 1, 1]}
    bounds = [values[name] / least for name, least in limits.get("stiffness", {}).items()]
    bounds += [hertz / limits["frequency"]] if "frequency" in limits else []
    reserve = np.min(on_loads + bounds, axis=0)
    if job["goal"] == "match":
        harmonics = np.array([f(k * angles) for k in (2, 4) for f in (np.cos, np.sin)])
        values["xiD"] = harmonics @ moments[2] * 12 / h**3
        misses = [
            values[name] - np.array(want)[:, None] if name == "xiD" else values[name] / want - 1
            for name, want in job["target"].items()
        ]
        return np.sqrt(np.mean(np.vstack(misses) ** 2, axis=0)), reserve
    goals = {
        "lightest": angles.shape[1] + 1 / (1 + reserve),
        "strongest": np.min(on_loads, axis=0),
        "stiffest": values[job["measure"]] if "measure" in job else np.max(energy, axis=0),
        "highest-frequency": hertz,
    }
    return goals[job["goal"]], reserve


def _strengths(limits: Job, m: Job, Q: np.ndarray, grown: Any, held: Any) -> Iterator[np.ndarray]:
    """The factor at which `held + factor * grown`, strains (stacks, plies, 2, 3), first fails."""

    def boxed(grown: Any, held: Any, upper: Any, lower: Any) -> np.ndarray:
        with np.errstate(divide="ignore"):
            factors = np.where(grown > 0, upper - held, np.add(lower, held)) / np.abs(grown)
        return factors.min(axis=(1, 2, 3))

    if strains := limits.get("max_strain"):
        allowed = [strains[name] for name in ("eps1", "eps2", "gamma12")]
        yield boxed(grown, held, allowed, allowed) / strains.get("safety_factor", 1)
    grown, held = grown @ Q, held @ Q
    Xt, Xc, Yt, Yc, S = (m[name] for name in ("Xt", "Xc", "Yt", "Yc", "S"))
    if "max_stress" in limits:
        yield boxed(grown, held, [Xt, Yt, S], [Xc, Yc, S])
    if "tsai_wu" in limits:
        f, F = (
            np.array([1 / Xt - 1 / Xc, 1 / Yt - 1 / Yc, 0]),
            np.diag([1 / Xt / Xc, 1 / Yt / Yc, S**-2]),
        )
        F[0, 1] = F[1, 0] = -0.5 * math.sqrt(F[0, 0] * F[1, 1])
        a, b = (grown @ F * grown).sum(-1), 2 * (grown @ F * held).sum(-1) + grown @ f
        c = (held @ F * held).sum(-1) + held @ f - 1
        yield (-2 * c / (b + np.sqrt(b * b - 4 * a * c))).min(axis=(1, 2))


def assess_all(job: Job, stacks: list[Plies]) -> tuple[np.ndarray, np.ndarray]:
    """`assess` for stacks in order of length."""
    parts = [assess(job, list(group)) for _, group in itertools.groupby(stacks, len)]
    values, reserves = map(np.concatenate, zip(*parts, strict=True))
    return values, reserves


def optimum(job: Job) -> tuple[float, int]:
    """The best value of a feasible stack, and the number of legal stacks."""
    values, reserves = assess_all(job, sorted(legal_stacks(job["layup"]), key=len))
    smaller = job["goal"] in ("lightest", "match") or (
        job["goal"] == "stiffest" and "measure" not in job
    )
    return float((np.min if smaller else np.max)(values[reserves >= 1])), len(values)


def random_layup(rng: np.random.Generator, stacks: int) -> Job:
    """Rules, which may contradict each other, for about so many stacks before they apply."""
    layup: Job = {"symmetric": bool(rng.random() < 0.7)}
    sets: Any = _ANGLE_SETS if rng.random() < 0.65 else _BLOCK_SETS
    chosen = layup["angles" if sets is _ANGLE_SETS else "blocks"] = sets[rng.integers(len(sets))]
    genes = int(math.log(stacks) / math.log(len(chosen)))
    most = int(genes * (1 + layup["symmetric"]) * np.mean([np.size(block) for block in chosen]))
    layup["plies"] = [most // 2, most]
    rules = {
        "centre_ply": layup["symmetric"],
        "balanced": True,
        "max_contiguous": int(rng.integers(2, 5)),
        "min_share": float(rng.choice([0.05, 0.1, 0.15])),
        "max_angle_step": int(rng.choice([45, 60, 60])),
        "outer": [chosen[1:3], chosen[1:2], [np.hstack(chosen[:2]).tolist()]][rng.integers(3)],
    }
    return layup | {name: value for name, value in rules.items() if rng.random() < 0.45}


def generated(seed: int, stacks: int = 5000) -> Job:
    """A job with each goal in turn, whose limits rule out most legal stacks but not all."""
    rng, goal = np.random.default_rng(seed), GOALS[seed % len(GOALS)]
    legal: list[Plies] = []
    while len(legal) < 40:
        layup = random_layup(rng, stacks)
        legal = sorted(legal_stacks(layup), key=len)
    cases = [{"Nx": -rng.uniform(0.2, 1), "Ny": rng.uniform(-0.5, 0.2)}]
    # Too little shear to overcome the tension, so that this case cannot buckle the plate.
    cases.append({"Nx": rng.uniform(0.5, 2), "Ny": 0.5, "Nxy": rng.uniform(-0.5, 0.5)})
    cases[1] |= {"Mx": rng.uniform(-0.3, 0.3)} if rng.random() < 0.4 else {}
    strains = {"eps1": 0.008, "eps2": 0.006, "gamma12": 0.012, "safety_factor": 1.25}
    name = ("max_strain", "max_stress", "tsai_wu")[rng.integers(3)]
    job: Job = {"kind": "laminate", "units": "mm", "goal": "strongest", "material": MATERIAL}
    job |= {"plate": {"a": rng.uniform(60, 300), "b": rng.uniform(50, 90)}, "layup": layup}
    job |= {
        "load": cases,
        "limits": {"buckling": "orthotropic", name: name != "max_strain" or strains},
    }
    size = 0.999 * np.quantile(assess_all(job, legal)[1], 0.7)
    job["load"] = [{key: value * size for key, value in case.items()} for case in cases]
    if rng.random() < 0.5:
        job["load"][1]["temperature"] = -50
    for extra in ({"goal": "highest-frequency"}, {"goal": "stiffest", "measure": "Gxy"}):
        values, reserves = assess_all(job | extra, legal)
        if reserves.max() < 1:
            del job["load"][1]["temperature"]
        elif rng.random() < 0.4:
            least = 0.999 * np.median(values[reserves >= 1])
            job["limits"] |= (
                {"stiffness": {"Gxy": least}} if "measure" in extra else {"frequency": least}
            )
    if goal == "stiffest" and rng.random() < 0.5:
        job["measure"] = str(rng.choice(["Ex", "D11", "A66"]))
    if goal == "match":
        wanted = {"xiD": rng.uniform(-0.3, 0.3, 4).tolist(), "Ex": 60e3}
        job["target"] = wanted if rng.random() < 0.5 else {"A11": 1e5, "D11": 4e4, "D22": 2e4}
    return job | {"goal": goal}
