"""Frequencies against published designs, closed forms and a textbook analysis with SciPy."""

import json
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from jax.extend.core import jaxpr_as_fun
from scipy.linalg import eigh

import jaxswarm as js
from benchmarks._trusses import Model, girder, published, tower
from jaxswarm.mechanics.truss import _lanczos, _vibration

pytestmark = pytest.mark.usefixtures("x64")

# Kaveh (2017), tables 2.2 to 2.13, and the best designs of a multi-start SLSQP.
PAPERS = json.loads(Path(__file__).with_name("truss_papers.json").read_text())
MODELS = published() | {"tower": tower(2, grouped=False)}
MODES = {"truss-10": 8, "truss-37": 5, "truss-52": 5, "truss-120": 5, "tower": 6}
BATCH = 70  # more than one tile


@cache
def built(name):
    return MODELS[name].build()


@cache
def batched(name):
    return jax.jit(jax.vmap(partial(built(name).frequencies, modes=MODES[name])))


def frequencies(name, x):
    """One design through the batch's program, since compiling is what these tests spend on."""
    return batched(name)(np.tile(x, (BATCH, 1)))[0]


@pytest.mark.parametrize("row", PAPERS, ids=lambda row: f"{row['truss']} {row['column']}")
def test_published_design(row):
    name, x, expected = row["truss"], row["design"], row["frequencies"]
    assert built(name).weight(x) == pytest.approx(row["weight"], rel=row["tolerance"])
    found = frequencies(name, x)[: len(expected)]
    np.testing.assert_allclose(found, expected, rtol=row["tolerance"])


@pytest.mark.parametrize("row", [row for row in PAPERS if row["column"] == "best known"])
def test_catalogue_holds_the_same_truss(row):
    result = js.problems.get(row["truss"]).evaluate(row["design"])
    assert result.fun == pytest.approx(row["weight"], rel=1e-6)
    assert result.feasible
    assert np.max(result.constraints) > -1e-5


@pytest.mark.parametrize("name", MODELS)
def test_random_designs_agree_with_scipy(name):
    designs = MODELS[name].designs(BATCH)
    expected = [MODELS[name].frequencies(x, MODES[name]) for x in designs[::3]]
    np.testing.assert_allclose(batched(name)(designs)[::3], expected, rtol=1e-9)


@pytest.mark.parametrize("name", ["truss-10", "tower"])
@settings(max_examples=25)
@given(data=st.data())
def test_no_mode_is_missed_when_areas_tie_or_differ_widely(name, data):
    # Equal areas give the tower pairs of equal frequencies that its variables do not promise.
    areas = st.sampled_from([0.01, 1.0, 1.0 + 1e-9, 100.0]) | st.floats(0.01, 100)
    x = data.draw(arrays(float, len(MODELS[name].bounds), elements=areas))
    expected = MODELS[name].frequencies(x, MODES[name])
    np.testing.assert_allclose(frequencies(name, x), expected, rtol=1e-9)


@pytest.mark.parametrize("name", ["truss-37", "truss-52"])
def test_a_design_is_unaffected_by_its_place_and_its_neighbours(name):
    designs = MODELS[name].designs(BATCH)
    clean = np.array(batched(name)(designs))
    designs[3, -1], designs[4, -1], designs[5] = np.nan, -1.0, 0.0
    clean[3:6] = np.nan
    np.testing.assert_array_equal(batched(name)(designs[::-1])[::-1], clean)


def test_a_determinate_bridge_that_loses_a_member_gives_nan():
    designs = MODELS["truss-37"].designs(BATCH)
    designs[np.arange(BATCH), 5 + np.arange(BATCH) % 14] = 0
    assert np.isnan(batched("truss-37")(designs)).all()


def star(arms):
    """Equal sliders tied to one hub: all but two frequencies are the same."""
    members = [(1, 0)] + [(1, 2 + arm) for arm in range(arms)]
    nodes = [(0, 0), (1, 0)] + [(2, 0)] * arms
    supports = dict.fromkeys(range(len(nodes)), "y") | {0: "xy"}
    return Model(nodes, members, supports, [[m] for m in range(arms + 1)], [(1, 10)] * (arms + 1))


def test_a_frequency_repeated_many_times_is_listed_each_time():
    model, x = star(20), np.ones(21)
    expected = model.frequencies(x, 8)
    assert np.ptp(expected[1:]) < 1e-9 * expected[1]
    np.testing.assert_allclose(model.build().frequencies(x, modes=8), expected, rtol=1e-10)


def test_designs_left_unproved_go_to_the_dense_solver(monkeypatch):
    def give_up(assembly, plan, count, terms):
        return 0 * terms[:count] + _lanczos.UNPROVED

    monkeypatch.setattr(_vibration, "proved_eigenvalues", give_up)
    model = girder(5)
    designs = model.designs(3)
    found = jax.vmap(partial(model.build().frequencies, modes=2))(designs)
    np.testing.assert_allclose(found, [model.frequencies(x, 2) for x in designs], rtol=1e-10)


@pytest.mark.parametrize("mass_matrix", ["consistent", "lumped"])
def test_every_frequency_of_a_rod_in_closed_form(mass_matrix):
    count = 20
    nodes, members = [(i, 0) for i in range(count + 1)], [(i, i + 1) for i in range(count)]
    supports = dict.fromkeys(range(count + 1), "y") | {0: "xy"}
    rod = Model(nodes, members, supports, [list(range(count))], None, mass_matrix=mass_matrix)
    cosines = np.cos((np.arange(count) + 0.5) * np.pi / count)
    inertia = (2 + cosines) / 3 if mass_matrix == "consistent" else 1
    expected = np.sqrt(rod.E / rod.density * 2 * (1 - cosines) / inertia) / (2 * np.pi)
    np.testing.assert_allclose(rod.build().frequencies([3.0]), expected, rtol=1e-11)


def test_one_unknown():
    bar = Model([(0, 0), (2, 0)], [(0, 1)], {0: "xy", 1: "y"}, [], None, density=0.0)
    bar = replace(bar, fixed_areas={0: 1e-4}, masses={1: 5.0})
    expected = math.sqrt(bar.E * 1e-4 / 2 / 5) / math.tau
    np.testing.assert_allclose(bar.build().frequencies(), [expected], rtol=1e-13)


def drum(sides, twist, flaw):
    """A ring on a ring of supports. Twisted, it has rotations but no mirror."""
    angles = math.tau * np.arange(sides) / sides
    base = np.c_[2 * np.cos(angles), 2 * np.sin(angles), 0 * angles]
    top = np.c_[np.cos(angles + twist), np.sin(angles + twist), 1 + 0 * angles]
    top[0, 2] += flaw
    kinds = [
        [(sides + i, sides + (i + 1) % sides) for i in range(sides)],
        [(sides + i, i) for i in range(sides)],
        [(sides + i, (i + turn) % sides) for i in range(sides) for turn in (-1, 1)],
    ]
    members = [member for kind in kinds for member in kind]
    groups = [[members.index(member) for member in kind] for kind in kinds]
    supports = dict.fromkeys(range(sides), "xyz")
    return Model(np.r_[base, top], members, supports, groups, [(1, 10)] * 3)


@settings(max_examples=30)
@given(
    sides=st.integers(3, 9),
    twist=st.sampled_from([0.0, 1e-7, 0.2]),
    flaw=st.sampled_from([0.0, 1e-13, 1e-11, 1e-9, 1e-7, 1e-3]),
)
def test_splitting_by_symmetry_keeps_every_frequency(sides, twist, flaw):
    model = drum(sides, twist, flaw)
    blocks, x = model.build()._declared.vibration.blocks, model.designs(1)[0]
    K, M = np.zeros((2, len(blocks.copies), blocks.width, blocks.width))
    for dense, matrix in ((K, blocks.stiffness), (M, blocks.mass)):
        at = *np.divmod(matrix.rows, blocks.width), matrix.columns % blocks.width
        dense[at] = matrix.table @ np.r_[1, x]
    inverses = np.repeat([eigh(m, k)[0] for k, m in zip(K, M, strict=True)], blocks.copies, axis=0)
    found = np.sort(inverses, axis=None)[::-1][: 3 * sides] ** -0.5 / math.tau
    np.testing.assert_allclose(found, model.frequencies(x), rtol=1e-9)
    if flaw == 0 and twist != 1e-7:
        assert blocks.width <= 6


def test_the_domes_split_into_small_blocks():
    for name in ("truss-52", "truss-120"):
        assert built(name)._declared.vibration.blocks.width == 10


def test_float32_after_float64():
    name = "truss-37"
    best = [row for row in PAPERS if row["truss"] == name][-1]
    with jax.enable_x64(False):
        found = frequencies(name, best["design"])
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, best["frequencies"], rtol=2e-4)


def test_a_traced_program_runs_under_two_maps_in_a_loop_from_two_threads():
    model = MODELS["truss-10"]
    designs = model.designs(2 * 3 * 30).reshape(2, 3, 30, 10)
    traced = jax.make_jaxpr(partial(model.build().frequencies, modes=3))(designs[0, 0, 0])
    swarms = jax.vmap(jax.vmap(lambda x: jaxpr_as_fun(traced)(x)[0], in_axes=1))
    steps = jnp.asarray(designs.mT)
    program = jax.jit(partial(jax.lax.map, swarms)).lower(steps).compile()
    expected = np.apply_along_axis(model.frequencies, -1, designs, 3)
    with ThreadPoolExecutor(2) as pool:
        for found in pool.map(program, [steps] * 8):
            np.testing.assert_allclose(found, expected, rtol=1e-11)


SHARDED = """
import jax, numpy as np
jax.config.update("jax_num_cpu_devices", 2)
from benchmarks._trusses import girder
model, rows = girder(1), jax.P("rows")
mesh = jax.sharding.Mesh(jax.devices("cpu"), ("rows",))
designs = jax.device_put(model.designs(128), jax.NamedSharding(mesh, rows))
analyse = jax.vmap(model.build().frequencies)
by_hand = jax.shard_map(analyse, mesh=mesh, in_specs=rows, out_specs=rows)
for found in jax.jit(lambda x: (analyse(x), by_hand(x)))(designs):
    found = np.asarray(found)[-1]
    np.testing.assert_allclose(found, model.frequencies(model.designs(128)[-1]), rtol=1e-3)
"""


def test_designs_shared_among_devices():
    subprocess.run([sys.executable, "-c", SHARDED], check=True, cwd=Path(__file__).parents[2])


@pytest.mark.parametrize("name", ["truss-37", "truss-120"])
def test_lowers_for_cuda_without_callbacks(name):
    exported = jax.export.export(batched(name), platforms=["cuda"])(MODELS[name].designs(BATCH))
    text = exported.mlir_module()
    assert "python_gpu_callback" not in text
    assert "xla_cpu" not in text


def test_the_solver_of_accelerators_gives_the_same_frequencies():
    model = MODELS["truss-120"]
    vibration, x = model.build()._declared.vibration, model.designs(1)[0]
    values = jax.jit(lambda x: vibration.blocks.eigenvalues(vibration.assembly.terms(x), 111))(x)
    np.testing.assert_allclose(np.sqrt(values) / math.tau, model.frequencies(x), rtol=1e-9)


def test_mode_shapes_solve_the_eigenproblem():
    model = MODELS["truss-52"]
    structure, x = model.build(), np.array(PAPERS[-2]["design"])
    shapes = np.asarray(structure.mode_shapes(x, modes=5))
    assert not shapes[:, structure.held].any()
    vectors, (K, M) = shapes[:, ~structure.held], model.matrices(x)
    np.testing.assert_allclose(vectors @ M @ vectors.T, np.eye(5), atol=1e-10)
    squares = (math.tau * model.frequencies(x, 5)) ** 2
    np.testing.assert_allclose(vectors @ K @ vectors.T, np.diag(squares), atol=1e-10 * squares[-1])
    assert np.all(vectors.max(axis=1) >= -vectors.min(axis=1))
