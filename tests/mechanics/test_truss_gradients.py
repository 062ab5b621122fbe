"""Derivatives against finite differences of a textbook analysis."""

from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.linalg import eigh

from benchmarks._trusses import published, tower

pytestmark = pytest.mark.usefixtures("x64")

# Each program runs once, so optimising it would only cost time.
jit = partial(jax.jit, compiler_options={"xla_backend_optimization_level": 0})

MODELS = published()
DOME = np.array([6.0, 2.2, 4.1, 3.9, 2.6, 1.0, 1.1, 1.2, 1.5, 1.4, 1.0, 1.6, 1.4])


def differences(function, x, step=1e-5):
    """Central differences, with the axes of `x` last."""
    steps = step * np.eye(x.size).reshape(x.size, *x.shape)
    slopes = [(np.asarray(function(x + h)) - function(x - h)) / (2 * step) for h in steps]
    return np.moveaxis(slopes, 0, -1).reshape(*np.shape(slopes[0]), *x.shape)


def assert_close(found, expected, tolerance=1e-6):
    np.testing.assert_allclose(found, expected, atol=tolerance * np.abs(expected).max())


def test_frequencies_of_a_batch_in_areas_and_heights():
    model = MODELS["truss-37"]
    designs = model.designs(3)
    found = jit(jax.vmap(jax.jacfwd(partial(model.build().frequencies, modes=3))))(designs)
    assert_close(found, [differences(partial(model.frequencies, modes=3), x) for x in designs])


def test_each_copy_of_a_repeated_frequency_of_a_dome():
    model = MODELS["truss-52"]
    assert np.diff(model.frequencies(DOME, 5)).min() < 1e-9
    found = jit(jax.jacrev(partial(model.build().frequencies, modes=5)))(DOME)
    assert_close(found, differences(partial(model.frequencies, modes=5), DOME))


def test_the_sum_of_a_pair_that_the_variables_can_part():
    model, x = tower(1, grouped=False), np.ones(18)
    structure, pair = model.build(), np.diff(model.frequencies(x)).argmin()
    assert np.ptp(model.frequencies(x)[pair : pair + 2]) < 1e-9
    found = jit(jax.grad(lambda x: structure.frequencies(x)[pair : pair + 2].sum()))(x)
    assert_close(found, differences(lambda x: model.frequencies(x)[pair : pair + 2].sum(), x))


def test_second_derivatives_on_a_dome():
    model, x = MODELS["truss-120"], np.array([20.0, 40.0, 10.0, 21.0, 10.0, 12.0, 15.0])
    frequencies, way = partial(model.build().frequencies, modes=2), np.linspace(-1, 2, 7)
    found = jit(jax.jacfwd(jax.jacfwd(lambda t: frequencies(x + t * way))))(0.0)
    before, at, after = (model.frequencies(x + t * way, 2) for t in (-1e-3, 0, 1e-3))
    assert_close(found, (before - 2 * at + after) / 1e-6, 1e-4)


def test_mode_shapes_beside_a_repeated_frequency():
    model = MODELS["truss-52"]
    shapes = partial(model.build().mode_shapes, modes=5)
    found = jit(jax.grad(lambda x: jnp.sum(shapes(x)[0] ** 4)))(DOME)
    assert_close(found, differences(lambda x: np.sum(eigh(*model.matrices(x))[1][:, 0] ** 4), DOME))


def test_every_node_position():
    model = MODELS["truss-10"]
    structure, x = model.build(), model.designs(1)[0]
    nodes = model.nodes + np.random.default_rng(0).normal(size=(6, 2))
    loads = np.zeros((6, 2))
    loads[1] = 2e4, -1e5

    def ours(nodes):
        stresses = structure.statics(x, loads=loads, nodes=nodes).stresses
        frequencies = structure.frequencies(x, modes=3, nodes=nodes)
        return structure.weight(x, nodes=nodes), frequencies, stresses

    def textbook(nodes):
        moved = replace(model, nodes=nodes)
        elongations, springs, _ = moved.parts(x)
        motion = np.linalg.solve(moved.matrices(x)[0], loads[:4].ravel())
        areas = 1e-4 * x
        weight = model.density * np.sum(model.E * areas**2 / springs)
        return weight, moved.frequencies(x, 3), springs * (elongations @ motion) / areas

    for i, found in enumerate(jit(jax.jacrev(ours))(nodes)):
        assert_close(found, differences(lambda nodes, i=i: textbook(nodes)[i], nodes))


def test_every_static_result_in_areas_and_layout():
    structure = MODELS["truss-52"].build()
    loads = [{0: (1e3, 0, -5e3)}, {3: (0, 2e3, 0)}]
    statics = partial(structure.statics, loads=loads, gravity=(0, 0, -9.81))
    plain = jit(statics)
    for i, found in enumerate(jit(jax.jacfwd(statics))(DOME)):
        assert_close(found, differences(lambda x, i=i: np.asarray(plain(x)[i]), DOME))
