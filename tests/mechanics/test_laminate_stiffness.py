"""Materials, A, B, D, lamination and polar parameters, and engineering constants."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mechanics import laminate_oracle as oracle
from mechanics.laminate_oracle import ANGLES, CARBON, GLASS, HYBRID, THICKNESS, assert_close

from jaxswarm.mechanics import laminate
from jaxswarm.mechanics.laminate._harmonics import harmonics

pytestmark = pytest.mark.usefixtures("x64")


def four(low, high):
    return st.lists(st.floats(low, high), min_size=4, max_size=4).map(np.array)


def matrix(material, angles, thickness):
    A, B, D = oracle.abd(material, angles, thickness)
    return np.block([[A, B], [B, D]])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_harmonics_are_accurate_to_rounding_and_exact_at_multiples_of_45(dtype):
    angles = np.random.default_rng(0).uniform(-90, 90, 5000).astype(dtype)
    angles[:17] = np.arange(-360, 361, 45)
    r = np.radians(2 * angles.astype(float))
    expected, found = (
        np.array([np.cos(r), np.sin(r), np.cos(2 * r), np.sin(2 * r)]),
        harmonics(angles),
    )
    assert_close(np.array(found)[:, 17:], expected[:, 17:], 6 * np.finfo(dtype).eps)
    np.testing.assert_array_equal(np.array(found)[:, :17], expected[:, :17].round())


@given(four(-400, 400), four(0.01, 1))
def test_abd_of_unequal_hybrid_plies_is_the_textbooks(angles, thickness):
    found = laminate.abd(HYBRID, angles, thickness=thickness)
    assert_close(found.matrix, matrix(HYBRID, angles, thickness))
    assert_close(found.compliance, np.linalg.inv(matrix(HYBRID, angles, thickness)), 1e-9)


@pytest.mark.parametrize(
    ("material", "plies", "thickness"),
    [(CARBON, 1, 0.2), (CARBON, 5, 0.2), (HYBRID, 4, THICKNESS), (CARBON, 600, 0.01)],
)
def test_a_compiled_batch_gives_the_same_by_every_kernel(material, plies, thickness):
    batch = np.random.default_rng(plies).uniform(-90, 90, (3, plies))

    def analyse(x):
        residual = laminate.isotropy_residual(material, x, thickness=thickness)
        polar = laminate.polar_parameters(material, x, thickness=thickness)
        squares = sum(p.R0**2 + p.R1**2 for p in polar)
        return laminate.abd(material, x, thickness=thickness).matrix, residual / squares

    found, ratios = jax.jit(jax.vmap(analyse))(batch)
    assert_close(found, [matrix(material, x, thickness) for x in batch])
    assert_close(ratios, np.full(3, ratios[0]))


def test_absent_plies_and_traced_thickness():
    stiffness = jax.jit(lambda t: laminate.abd(HYBRID, ANGLES, thickness=t).matrix)
    expected = matrix([GLASS, CARBON], ANGLES[[1, 3]], [0.3, 0.15])
    assert_close(stiffness(np.array([0, 0.3, 0, 0.15])), expected)


def test_derivatives_in_angle_thickness_and_material():
    weights = np.random.default_rng(1).normal(size=(6, 6))

    def found(angles, thickness=THICKNESS, material=CARBON):
        return (laminate.abd(material, angles, thickness=thickness).matrix * weights).sum()

    def expected(x):
        return (matrix(dataclasses.replace(CARBON, E1=x[8]), x[:4], x[4:8]) * weights).sum()

    slopes = oracle.differences(expected, np.array([*ANGLES, *THICKNESS, CARBON.E1]))
    angles, thickness, material = oracle.quick_jit(jax.grad(found, (0, 1, 2)))(
        ANGLES, THICKNESS, CARBON
    )
    np.testing.assert_allclose([*angles, *thickness, material.E1], slopes, rtol=1e-5)
    assert_close(oracle.quick_jit(jax.grad(found))(ANGLES), slopes[:4], 1e-7)


def test_cross_ply_couples_and_curls():
    stiffness = laminate.abd(CARBON, [0, 0, 90, 90], thickness=0.25)
    constants = laminate.engineering_constants(CARBON, [0, 0, 90, 90])
    assert stiffness.B[0, 0] == pytest.approx(-21433, abs=0.5)
    assert constants.membrane.Ex == pytest.approx(38.62e3, abs=5)
    assert stiffness.D[0, 0] == pytest.approx(8006.6, abs=0.05)
    assert stiffness.reduced_D[0, 0] == pytest.approx(3220.9, abs=0.05)


def test_a_unidirectional_laminate_has_the_plys_constants():
    for moduli in laminate.engineering_constants(CARBON, [0] * 4):
        np.testing.assert_allclose(moduli, [181e3, 10.3e3, 7.17e3, 0.28, 0.28 * 10.3 / 181])


def test_ply_stiffness_of_any_shape():
    expected = [oracle.abd(GLASS, [angle], 1.0)[0] for angle in ANGLES]
    found = laminate.ply_stiffness(GLASS, ANGLES.reshape(2, 2))
    assert_close(found, np.reshape(expected, (2, 2, 3, 3)))


@given(four(-90, 90), four(0.01, 1))
def test_lamination_parameters_are_the_integrals(angles, thickness):
    z = np.concatenate([[0], np.cumsum(thickness)]) / thickness.sum() - 0.5
    r = np.radians(2 * angles)
    f = np.array([np.cos(r), np.sin(r), np.cos(2 * r), np.sin(2 * r)])
    expected = [f @ np.diff(z**k) * scale for k, scale in ((1, 1), (2, 2), (3, 4))]
    found = laminate.lamination_parameters(angles, thickness=thickness)
    np.testing.assert_allclose(found, expected, atol=1e-13)


@given(four(-90, 90))
def test_polar_parameters_rebuild_the_stiffness(angles):
    h, found = THICKNESS.sum(), laminate.polar_parameters(HYBRID, angles, thickness=THICKNESS)
    scales = (1 / h, 2 / h**2, 12 / h**3)
    for p, C, scale in zip(found, oracle.abd(HYBRID, angles, THICKNESS), scales, strict=True):
        T0, T1, R0, R1, Phi0, Phi1 = map(float, p[:6])
        Z0, Z1 = R0 * np.exp(4j * np.radians(Phi0)), R1 * np.exp(2j * np.radians(Phi1))
        rebuilt = [T0 + 2 * T1 + (Z0 + 4 * Z1).real, T0 - Z0.real, (Z0 + 2 * Z1).imag, Z0, Z1]
        expected = [*(scale * C[[0, 2, 0], [0, 2, 2]]), p.Z0, p.Z1]
        np.testing.assert_allclose(rebuilt, expected, atol=1e-7)


def test_polar_form_is_the_quadratic_form():
    H = np.random.default_rng(2).normal(size=(18, 18))
    H[np.abs(H) < 1.5] = 0
    polar = laminate.polar_parameters(HYBRID, ANGLES, thickness=THICKNESS)
    P = np.ravel([[*np.array(p[:4]) / 3e4, *np.radians(p[4:6])] for p in polar])
    options = {"thickness": THICKNESS, "modulus": 3e4, "fold_angles": False}
    assert_close(laminate.polar_form(HYBRID, ANGLES, H, **options), P @ H @ P)


def test_gradients_are_finite_at_isotropy_and_without_coupling():
    def everything(angles):
        polar = laminate.polar_parameters(CARBON, angles)
        total = laminate.polar_form(CARBON, angles, np.ones(18))
        return total + sum(sum(p[:6]) for p in polar) + laminate.isotropy_residual(CARBON, angles)

    quasi_isotropic = laminate.parse_layup("[0/±60]s")
    polar = laminate.polar_parameters(CARBON, quasi_isotropic)
    assert max(polar.A.R0, polar.A.R1, polar.B.R0, polar.B.R1) < 1e-10
    assert polar.A.Phi0 == polar.B.Phi1 == 0
    batch = np.array([quasi_isotropic, [0, 90, 0, 0, 90, 0]])
    assert np.isfinite(oracle.quick_jit(jax.vmap(jax.grad(everything)))(batch)).all()


def test_second_derivatives():
    gradient = jax.jit(jax.grad(lambda x: laminate.isotropy_residual(CARBON, x)))
    expected = oracle.differences(gradient, ANGLES)
    assert_close(oracle.quick_jit(jax.jacfwd(gradient))(ANGLES), expected, 1e-8)


def test_float32_copes_with_si_units():
    ply = laminate.Material(E1=181e9, E2=10.3e9, G12=7.17e9, nu12=0.28)

    def modulus(angles):
        return laminate.engineering_constants(ply, angles, thickness=125e-6).bending.Ex

    with jax.enable_x64(False):
        value, slopes = oracle.quick_jit(jax.value_and_grad(modulus))(jnp.asarray(ANGLES))
    assert value.dtype == np.float32
    expected = 12 / np.linalg.inv(matrix(ply, ANGLES, 0.25))[3, 3]
    assert value == pytest.approx(expected, rel=1e-5)
    assert np.isfinite(slopes).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"E2": 0}, "E2 must be positive"),
        ({"G12": np.nan}, "G12 must be finite"),
        ({"Xc": -1200}, "Xc must be positive"),
        ({"nu12": 4.2}, "nu12 = 4.2 is impossible"),
        ({"E1": 181}, "same unit"),
        ({"E1": "181 GPa"}, "E1 must be real numbers"),
        ({"E1": None}, "E1 must be real numbers"),
    ],
)
def test_impossible_materials_are_refused(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        dataclasses.replace(CARBON, **change)


@pytest.mark.parametrize(
    ("material", "angles", "thickness", "message"),
    [
        (CARBON, "[0/90]s", 1, "parse_layup"),
        (CARBON, [], 1, "at least one ply"),
        (CARBON, [[0, 90]], 1, "jax.vmap"),
        (CARBON, [0, np.inf], 1, "finite"),
        (CARBON, [0, 90], [1, 1, 1], "each of the 2 plies"),
        (CARBON, [0, 90], [1, -1], "negative"),
        (CARBON, [0, 90], 0, "thicker than zero"),
        (HYBRID, [0, 90], 1, "4 materials for 2 plies"),
        ({"E1": 1}, [0, 90], 1, "expected a Material"),
    ],
)
def test_bad_stacks_are_refused(material, angles, thickness, message):
    with pytest.raises((ValueError, TypeError), match=message):
        laminate.abd(material, angles, thickness=thickness)
