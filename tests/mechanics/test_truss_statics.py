"""Statics against closed forms, a published optimum, equilibrium and reciprocity."""

import math
from functools import cache

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from benchmarks._trusses import published, tower
from jaxswarm.mechanics import truss

pytestmark = pytest.mark.usefixtures("x64")

E, DENSITY, HEIGHT, ANGLE = 2e11, 7800.0, 2.0, math.radians(30)
COS, SIN = math.cos(ANGLE), math.sin(ANGLE)
SIDE, MIDDLE = 2e-4, 5e-4


@cache
def three_bars():
    """Three bars from a ceiling to one node, once indeterminate."""
    reach = HEIGHT * math.tan(ANGLE)
    return truss.Truss(
        [(0, 0), (-reach, HEIGHT), (0, HEIGHT), (reach, HEIGHT)],
        [(0, 1), (0, 2), (0, 3)],
        supports=dict.fromkeys([1, 2, 3], "xy"),
        E=E,
        density=DENSITY,
        masses={0: 40.0},
        variables=[truss.Area([0, 2]), truss.Area([1])],
    )


def test_two_load_cases_in_closed_form():
    load = 1e4
    result = three_bars().statics([SIDE, MIDDLE], loads=[{0: (0, -load)}, {0: (load, 0)}])
    sag = load * HEIGHT / (E * (MIDDLE + 2 * SIDE * COS**3))
    sway = load * HEIGHT / (2 * E * SIDE * SIN**2 * COS)
    np.testing.assert_allclose(result.displacements[:, 0], [(0, -sag), (sway, 0)], atol=1e-17)
    down = E * sag / HEIGHT * np.array([COS**2, 1, COS**2])
    across = load / (2 * SIN * SIDE) * np.array([1, 0, -1])
    np.testing.assert_allclose(result.stresses, [down, across], atol=1e-6)
    np.testing.assert_allclose(result.forces[0], down * [SIDE, MIDDLE, SIDE])
    np.testing.assert_allclose(result.reactions[0, 2], (0, down[1] * MIDDLE), atol=1e-9)
    euler = math.pi**2 * E * (SIDE**2 / (4 * math.pi)) / (HEIGHT / COS) ** 2
    np.testing.assert_allclose(
        result.buckling[1, ::2], np.array([-1, 1]) * load / (2 * SIN) / euler
    )


def test_own_weight_and_a_given_section():
    structure, x = three_bars(), [SIDE, MIDDLE]
    bars = DENSITY * HEIGHT * (2 * SIDE / COS + MIDDLE)
    assert structure.weight(x) == pytest.approx(bars)
    result = structure.statics(x, loads={}, gravity=(0, 9.81), inertia=3e-8, length_factor=0.5)
    np.testing.assert_allclose(np.sum(result.reactions, 0), (0, -9.81 * (bars + 40)), atol=1e-9)
    push = 9.81 * (bars / 2 + 40) * MIDDLE / (MIDDLE + 2 * SIDE * COS**3)
    assert result.buckling[1] == pytest.approx(push / (math.pi**2 * E * 3e-8 / (HEIGHT / 2) ** 2))


def test_the_classic_ten_bar_optimum_is_on_its_limits():
    """In inches and kips: 5060.85 lb, with 25 ksi in member 5 and 2 in at node 1."""
    model = published()["truss-10"]
    nodes = np.array(model.nodes) / 0.0254
    structure = truss.Truss(nodes, model.members, supports=dict(model.supports), E=1e4, density=0.1)
    x = [30.5218, 0.1, 23.1999, 15.2229, 0.1, 0.5514, 7.4572, 21.0364, 21.5284, 0.1]
    result = structure.statics(x, loads={1: (0, -100), 3: (0, -100)})
    assert structure.weight(x) == pytest.approx(5060.85, abs=0.01)
    assert result.stresses[4] == pytest.approx(25, rel=1e-4)
    assert result.displacements[0, 1] == pytest.approx(-2, rel=1e-4)


TOWER = tower(2, grouped=False)


@cache
def tower_statics():
    structure = TOWER.build()
    return jax.jit(lambda x, loads, nodes: structure.statics(x, loads=loads, nodes=nodes))


@given(
    x=arrays(float, 36, elements=st.floats(0.1, 100)),
    loads=arrays(float, (2, 12, 3), elements=st.floats(-1e4, 1e4)),
    moves=arrays(float, (12, 3), elements=st.floats(-0.2, 0.2)),
)
def test_equilibrium_reciprocity_and_energy(x, loads, moves):
    nodes = TOWER.nodes + moves
    result = jax.tree.map(np.asarray, tower_statics()(x, loads, nodes))
    outside = loads + result.reactions
    np.testing.assert_allclose(outside.sum(axis=1), 0, atol=1e-5)
    np.testing.assert_allclose(np.cross(nodes, outside).sum(axis=1), 0, atol=1e-5)
    work = np.einsum("anx,bnx->ab", loads, result.displacements)
    start, end = nodes[np.transpose(TOWER.members)]
    stretches = result.stresses * np.linalg.norm(end - start, axis=1) / TOWER.E
    np.testing.assert_allclose(work, result.forces @ stretches.T, atol=1e-9 * work.max() + 1e-20)
