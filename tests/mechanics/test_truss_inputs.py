"""Trusses and designs that have no answer are named as such."""

import pickle
from functools import cache, partial

import jax
import numpy as np
import pytest

from jaxswarm.mechanics.truss import Area, Layout, Truss

pytestmark = pytest.mark.usefixtures("x64")

LOADS = {1: (0.0, -1.0)}


def arch(**changes):
    given = {"nodes": [(0, 0), (1, 1), (3, 1)], "members": [(0, 1), (1, 2)], "E": 2e11}
    return Truss(**given | {"supports": {0: "xy", 2: "xy"}, "density": 7800.0} | changes)


@cache
def movable():
    """The design is the position of the crown, then the area of both bars."""
    return arch(variables=[Layout([(1, "x", 1.0)]), Layout([(1, "y", 1.0)]), Area([0, 1])])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"members": [(0, 1), (1, 7)]}, "member 1 names node 7, but there are 3 nodes"),
        ({"members": [(0, 1), (1, -1)]}, "names node -1"),
        ({"members": [(1, 2), (2, 3)]}, "pass first_index=1"),
        ({"members": [(0, 1), (1, 1.5)]}, "not a whole number"),
        ({"members": [(0, 1), (1, 2), (1, 1)]}, "member 2 has zero length"),
        ({"nodes": [(0, 0), (0, 0), (3, 1)]}, "member 0 has zero length"),
        ({"nodes": [(0, 0), (1, 1 / 3), (3, 1)]}, "mechanism: node 1 can move along y"),
        ({"nodes": [(0, 0), (1, 1), (3, 1), (5, 5)]}, "mechanism: node 3"),
        ({"nodes": [(0, 0), (1, np.nan), (3, 1)]}, "nodes must be finite"),
        ({"nodes": [(0, 0), (1,), (3, 1)]}, "rows of equal length"),
        ({"supports": {0: "xy", 2: "y"}}, "mechanism"),
        ({"supports": {0: "xy", 2: "xz"}}, "a 2D truss has axes 'x', 'y'"),
        ({"supports": [0, 2]}, "dict by node"),
        ({"supports": dict.fromkeys(range(3), "xy")}, "nothing can move"),
        ({"E": -1.0}, "E must be positive"),
        ({"density": [1.0, 2.0, 3.0]}, "one for each of the 2 members"),
        ({"masses": {1: -5.0}}, "mass at node 1"),
        ({"mass_matrix": "diagonal"}, "'consistent' or 'lumped'"),
        ({"variables": [Area([0])]}, "member 1 has no area"),
        ({"variables": [Area([0, 1]), Area([1])]}, "member 1 gets its area twice"),
        ({"variables": [Area([0, 1]), *[Layout([(1, "y", 1.0)])] * 2]}, "y of node 1 is set twice"),
    ],
)
def test_a_bad_truss_is_refused(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        arch(**changes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: arch().weight([1.0]), r"shape \(2,\)"),
        (lambda: arch().weight(np.ones((5, 2))), "use jax.vmap"),
        (lambda: arch().frequencies([1, 1], modes=3), "from 1 to 2"),
        (lambda: arch(density=0).frequencies([1, 1]), "node 1 has no mass"),
        (lambda: arch().statics([1, 1], loads={3: (0, 1)}), "a load names node 3"),
        (lambda: arch().statics([1, 1], loads={1: (0, 1, 2)}), r"shape \(2,\)"),
    ],
)
def test_a_bad_call_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([0.9, 0.3, 1e-4], "mechanism: node 1"),
        ([0.0, 0.0, 1e-4], "member 0 has zero length"),
        ([1.0, 1.0, -1e-4], "member 0 has a negative area"),
        ([1.0, 1.0, 0.0], "mechanism"),
        ([1.0, np.nan, 1e-4], "NaN"),
    ],
)
def test_a_bad_design_is_named(x, message):
    structure = movable()
    for analyse in (structure.frequencies, partial(structure.statics, loads=LOADS)):
        with pytest.raises(ValueError, match=message):
            analyse(x)


def test_a_mechanism_that_factorises_gives_nan_when_traced():
    """Rounding leaves about half of these straight arches a tiny positive stiffness.

    In float32, where the margin between that and a sound design is narrowest.
    """
    along = np.random.default_rng(0).uniform(0.1, 0.9, 500)
    designs = np.r_[np.c_[3 * along, along, 1e-4 + 0 * along], [(1, 1, 1e-4)]].astype(np.float32)
    structure = movable()

    def results(x):
        stresses = structure.statics(x, loads={1: (3.0, 1.0)}).stresses  # does not excite it
        return structure.frequencies(x), stresses, jax.jacfwd(structure.frequencies)(x)

    program = jax.jit(jax.vmap(results), compiler_options={"xla_backend_optimization_level": 0})
    for result in program(designs):
        assert result.dtype == np.float32
        assert np.isnan(result[:-1]).all()
        assert np.isfinite(result[-1]).all()


def test_a_used_truss_can_be_sent_to_a_worker():
    structure, x = movable(), [1.0, 1.0, 1e-4]
    weight = structure.weight(x)
    assert weight == pytest.approx(7800e-4 * (2**0.5 + 2))
    assert pickle.loads(pickle.dumps(structure)).weight(x) == weight
