"""Trusses for the benchmark and the tests, with a textbook analysis that shares no code with ours.

`_trusses.json` holds the four of Kaveh (2017), section 2.5, counted from 0, with areas in cm².
"""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy.linalg import eigh

from jaxswarm.mechanics import truss

CM2 = 1e-4


@dataclass(frozen=True)
class Model:
    """A design lists one value for each of `layouts`, then one area for each of `groups`."""

    nodes: Any
    members: Any
    supports: Any
    groups: Any
    bounds: Any
    modes: int = 3
    E: float = 2.1e11
    density: float = 7800.0
    masses: Any = field(default_factory=dict)
    fixed_areas: Any = field(default_factory=dict)
    layouts: Any = ()
    mass_matrix: Literal["consistent", "lumped"] = "consistent"

    def build(self) -> truss.Truss:
        return truss.Truss(
            self.nodes,
            self.members,
            supports=dict(self.supports),
            E=self.E,
            density=self.density,
            masses=dict(self.masses),
            variables=[
                *map(truss.Layout, self.layouts),
                *(truss.Area(group, scale=CM2) for group in self.groups),
            ],
            fixed_areas=dict(self.fixed_areas),
            mass_matrix=self.mass_matrix,
        )

    def designs(self, count: int) -> np.ndarray:
        """(count, variables), uniform within the bounds."""
        low, high = np.transpose(self.bounds)
        return np.random.default_rng(0).uniform(low, high, (count, len(low)))

    def parts(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The elongations (members, unknowns) of unit motions, each member's EA/L, and M."""
        nodes, areas = np.array(self.nodes, float), np.zeros(len(self.members))
        for sets, value in zip(self.layouts, x, strict=False):
            for node, axis, factor in sets:
                nodes[node, "xyz".index(axis)] = factor * value
        for group, value in zip(self.groups, x[len(self.layouts) :], strict=True):
            areas[group] = CM2 * value
        for member, area in dict(self.fixed_areas).items():
            areas[member] = area
        free, masses = np.ones(nodes.shape, bool), np.zeros(len(nodes))
        for node, axes in dict(self.supports).items():
            free[node, ["xyz".index(axis) for axis in axes]] = False
        for node, mass in dict(self.masses).items():
            masses[node] = mass

        start, end = np.eye(len(nodes))[np.transpose(self.members)]
        spans = (end - start) @ nodes
        lengths = np.linalg.norm(spans, axis=1)
        elongations = ((end - start)[:, :, None] * (spans / lengths[:, None])[:, None])[:, free]
        own, coupling = (1 / 3, 1 / 6) if self.mass_matrix == "consistent" else (1 / 2, 0)
        bars = self.density * areas * lengths
        between = start.T @ (coupling * bars[:, None] * end)
        by_node = np.diag(masses + own * bars @ (start + end)) + between + between.T
        M = np.kron(by_node, np.eye(nodes.shape[1]))[np.ix_(free.ravel(), free.ravel())]
        return elongations, self.E * areas / lengths, M

    def matrices(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """K and M."""
        elongations, springs, M = self.parts(x)
        return elongations.T @ (springs[:, None] * elongations), M

    def frequencies(self, x: np.ndarray, modes: int | None = None) -> np.ndarray:
        """Rayleigh's quotient of SciPy's modes, summed over the members.

        Nothing cancels in that sum, so it is more exact than SciPy's own eigenvalues.
        """
        elongations, springs, M = self.parts(x)
        shapes = eigh(elongations.T @ (springs[:, None] * elongations), M)[1]
        return np.sqrt(springs @ (elongations @ shapes[:, :modes]) ** 2) / (2 * np.pi)


def published() -> dict[str, Model]:
    data = json.loads(Path(__file__).with_suffix(".json").read_text())
    return {name: Model(**fields) for name, fields in data.items()}


def girder(bays: int) -> Model:
    """A plane bridge of 4·bays + 1 members, with an area for each and no symmetry."""
    nodes = [(bay, side * bays / 10) for bay in range(bays + 1) for side in (0, 1)]
    pattern = [(0, 2), (1, 3), (2, 3), (0, 3)]
    members = [(0, 1), *((2 * bay + i, 2 * bay + j) for bay in range(bays) for i, j in pattern)]
    groups = [[member] for member in range(len(members))]
    return Model(nodes, members, {0: "xy", 2 * bays: "y"}, groups, [(1, 10)] * len(groups))


def tower(storeys: int, *, grouped: bool) -> Model:
    """A square mast of 18 members a storey. Grouped, it keeps its symmetry in every design."""
    corners = [(0, 0), (1, 0), (1, 1), (0, 1)]
    nodes = [(x, y, z) for z in range(storeys + 1) for x, y in corners]
    pattern = [
        [(i, 4 + i) for i in range(4)],
        [(4 + i, 4 + (i + 1) % 4) for i in range(4)],
        [(i, 4 + (i + turn) % 4) for i in range(4) for turn in (1, 3)],
        [(4, 6), (5, 7)],
    ]
    members: list[tuple[int, int]] = []
    groups = []
    for storey in range(storeys):
        for kind in pattern:
            own = list(range(len(members), len(members) + len(kind)))
            groups += [own] if grouped else [[member] for member in own]
            members += [(4 * storey + i, 4 * storey + j) for i, j in kind]
    return Model(nodes, members, dict.fromkeys(range(4), "xyz"), groups, [(1, 10)] * len(groups))
