"""The five catalogue laminates against the recomputed values of their two papers."""

import json
from pathlib import Path

import jax
import numpy as np
import pytest
from pytest import approx

import jaxswarm as js
from jaxswarm.mechanics import laminate

pytestmark = pytest.mark.usefixtures("x64")
DESIGNS = json.loads(Path(__file__).with_name("laminate_papers.json").read_text())
PLY = laminate.Material(E1=181.0, E2=10.3, G12=7.17, nu12=0.28)


def evaluated(name):
    problem = js.problems.get(f"laminate-{name}")
    return [(design, problem.evaluate(design["angles"])) for design in DESIGNS[name]]


def test_the_ply():
    Q, p = np.array(laminate.ply_stiffness(PLY)), laminate.polar_parameters(PLY, [0] * 12).A
    found = [Q[0, 0], Q[1, 1], Q[2, 2], Q[0, 1], *p[:4]]
    np.testing.assert_allclose(found, list(DESIGNS["ply"].values()), rtol=1e-9)


def test_isotropic():
    for design, found in evaluated("isotropic"):
        assert found.fun == approx(design["I"], rel=1e-7)
    assert js.problems.get("laminate-isotropic").best_known == approx(found.fun, rel=1e-7)
    published = DESIGNS["isotropic"][0]
    polar = laminate.polar_parameters(PLY, published["angles"])
    assert [p.R0 for p in polar] == approx(published["R0_ABD"])
    assert [p.R1 for p in polar] == approx(published["R1_ABD"])


def test_frequency():
    for design, found in evaluated("frequency"):
        assert found.fun == approx(design["I"], rel=1e-7, abs=1e-20)
        assert 150 * (1 - found.constraints[0]) == approx(design["omega11"], rel=1e-9)
    plate = {"thickness": 0.125e-3, "a": 1.0, "b": 0.5, "mass_per_area": 2.4e-9}  # for GPa
    omega = laminate.frequencies(PLY, design["angles"], **plate).omega[0]
    assert omega == approx(design["omega11"], rel=1e-9)


def test_moduli():
    variant = js.problems.get("laminate-moduli", Ey=60)
    for design, found in evaluated("moduli"):
        assert found.fun == approx(design["I"], rel=1e-8, abs=1e-30)
        assert 90 * (1 - found.constraints) == approx([design["Ex"], design["Ey"]], rel=1e-9)
        assert found.feasible == (design["Ey"] > 90)
        assert variant.evaluate(design["angles"]).feasible


@pytest.mark.parametrize("name", ["frequency", "moduli"])
def test_tables_of_elastic_properties(name):
    design = DESIGNS[name][0]
    angles = design["angles"]
    A, _, D = map(np.array, laminate.abd(PLY, angles, thickness=1 / len(angles)))
    polar = laminate.polar_parameters(PLY, angles)
    for key, C, p in (("A", A, polar.A), ("D", 12 * D, polar.D)):
        S, expected = np.linalg.inv(C), np.array(list(design[key].values()))
        entries = C[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
        found = np.array([*1 / np.diag(S), -S[0, 1] / S[0, 0], *entries, *p[2:6]])
        found[-1] -= 180 * round((found[-1] - expected[-1]) / 180)
        np.testing.assert_allclose(found, expected, atol=6e-5)


def test_stiffness():
    for design, found in evaluated("stiffness"):
        shear, poisson = found.constraints
        expected = [design["Ex"], design["Gxy"], design["nu_xy"]]
        assert [found.fun, 12 * (1 - shear), (1 + poisson) / 2] == approx(expected, rel=1e-9)
    assert found.feasible
    assert js.problems.get("laminate-stiffness").best_known == approx(found.fun)
    cos2, _, cos4, _ = laminate.lamination_parameters(design["angles"]).A
    assert [cos2, cos4] == approx([design["mean_cos_2theta"], design["mean_cos_4theta"]], abs=1e-6)


def test_buckling():
    for design, found in evaluated("buckling"):
        strength, *expansion = found.constraints
        expected = [design[key] for key in ("f_buckl", "hoffman_factor", "alpha_x", "alpha_y")]
        values = [found.fun, 1 - strength, *(1e-6 * (1 + g) for g in expansion)]
        np.testing.assert_allclose(values, expected, rtol=1e-7)
    assert found.feasible
    assert js.problems.get("laminate-buckling").best_known == approx(found.fun)


@pytest.mark.parametrize("name", ["isotropic", "frequency", "moduli", "stiffness", "buckling"])
def test_a_design_is_described_by_its_whole_layup(name):
    x = np.array(DESIGNS[name][0]["angles"], float)
    angles = laminate.parse_layup(js.problems.get(f"laminate-{name}").describe(x)["layup"])
    paired = name in ("stiffness", "buckling")
    np.testing.assert_allclose(angles, laminate.build_layup(x, pairs=paired, symmetric=paired))


def test_the_reference_objective_is_one_loop_over_the_designs():
    objective = jax.vmap(js.problems.get("laminate-isotropic").objective, in_axes=1)
    program = jax.jit(objective).lower(np.zeros((12, 64))).compile().as_text()
    assert program.count(" fusion(") == 1
