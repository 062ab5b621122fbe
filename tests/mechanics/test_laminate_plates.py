"""Buckling and vibration of simply supported plates."""

import jax
import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from mechanics import laminate_oracle as oracle
from mechanics.laminate_oracle import ANGLES, CARBON

from jaxswarm.mechanics import laminate

pytestmark = pytest.mark.usefixtures("x64")
SQUARE = {"a": 100.0, "b": 100.0}
M, N = np.mgrid[1:120, 1:120]


def plate(D):
    return laminate.ABD(np.eye(3), np.zeros((3, 3)), np.array(D, float))


def modal_stiffness(D, a, b):
    p, q = (M * np.pi / a) ** 2, (N * np.pi / b) ** 2
    return D[0, 0] * p * p + 2 * (D[0, 1] + 2 * D[2, 2]) * p * q + D[1, 1] * q * q, p, q


def sine_series(D, a, b, count=11):
    """Twice the bending energy, and a function for other energies, of a double sine series."""
    x, weights = np.polynomial.legendre.leggauss(4 * count)
    k = np.arange(1, count + 1)[:, None] * np.pi

    def integral(r, s, length):
        f, g = ((k / length) ** d * np.sin(k * (x + 1) / 2 + d * np.pi / 2) for d in (r, s))
        return f * weights @ g.T

    def energy(u, v):
        return np.kron(integral(u[0], v[0], a), integral(u[1], v[1], b))

    curvatures = list(enumerate([((2, 0), 1), ((0, 2), 1), ((1, 1), 2)]))
    pairs = [(D[i, j] * f * g, u, v) for i, (u, f) in curvatures for j, (v, g) in curvatures]
    return sum(weight * energy(u, v) for weight, u, v in pairs), energy


@given(st.floats(0, 90), st.floats(-2.3, 2.3), st.floats(0.05, 1), st.floats(-2, 1), st.booleans())
def test_closed_form_buckling_is_the_least_over_all_modes(angle, log_aspect, main, other, turn):
    D = oracle.abd(CARBON, [angle], 1.0)[2] * [[1, 1, 0], [1, 1, 0], [0, 0, 1]]
    a, (x, y) = 50 * np.exp(log_aspect), (other * main, main) if turn else (main, other * main)
    stiffness, p, q = modal_stiffness(D, a, 50)
    exposure = (x * p + y * q) / stiffness
    found = laminate.buckling(plate(D), a=a, b=50, Nx=-x, Ny=-y)
    assert found.factor == pytest.approx(1 / exposure.max())
    assert exposure[int(found.m) - 1, int(found.n) - 1] == pytest.approx(exposure.max())


def test_the_strongest_48_ply_panel_of_le_riche_and_haftka():
    ply = laminate.Material(E1=18.5e6, E2=1.89e6, G12=0.93e6, nu12=0.3)
    angles = laminate.parse_layup("[90_2/±45_2/90_2/±45/90_2/±45_6]s")
    found = laminate.buckling(ply, angles, thickness=0.005, a=20, b=5, Nx=-1, Ny=-0.5)
    assert found.factor == pytest.approx(9998.199, abs=1e-3)


def test_a_stretched_or_unloaded_plate_never_buckles():
    for load in (0, 10):
        assert laminate.buckling(CARBON, ANGLES, thickness=1, **SQUARE, Nx=load).factor == np.inf
        found = laminate.ritz_buckling(CARBON, ANGLES, thickness=1, **SQUARE, Nx=load)
        assert found.factor == np.inf


def test_an_unsymmetric_plate_buckles_by_its_reduced_stiffness():
    A, B, D = oracle.abd(CARBON, [0, 90], 0.5)
    stiffness, p, _ = modal_stiffness(D - B @ np.linalg.solve(A, B), **SQUARE)
    found = laminate.buckling(CARBON, [0, 0, 90, 90], thickness=0.25, **SQUARE, Nx=-1)
    assert found.factor == pytest.approx((stiffness / p).min())


def test_the_closed_form_says_when_bending_and_twisting_couple():
    stack = {"angles": [30] * 4, "thickness": 0.25, **SQUARE}  # the plate of [30]8
    with pytest.warns(laminate.BendTwistWarning, match=r"28\.366 is too high.* gives 16\.36"):
        assert laminate.buckling(CARBON, **stack, Nx=-1).bend_twist > 0.7
    with pytest.warns(laminate.BendTwistWarning, match="ritz_frequencies keeps them and gives"):
        laminate.frequencies(CARBON, **stack)


def test_ritz_gives_the_classical_coefficients_of_an_isotropic_square():
    isotropic = plate([[1, 0.3, 0], [0.3, 1, 0], [0, 0, 0.35]])
    for load, k in (({"Nx": -1}, 4), ({"Nx": -1, "Ny": -1}, 2), ({"Nxy": 1}, 9.3245)):
        found = laminate.ritz_buckling(isotropic, **SQUARE, **load).factor
        assert found * (100 / np.pi) ** 2 == pytest.approx(k, rel=1e-5)


@pytest.mark.parametrize("loads", [(-1, 0, 0), (0, 0, 1), (0, 0, -1), (0.3, -1, 0.5)])
def test_ritz_lies_just_below_a_slowly_converging_sine_series(loads):
    D, (Nx, Ny, Nxy) = oracle.abd(CARBON, laminate.parse_layup("[±45/0/90]s"), 0.125)[2], loads
    bending, energy = sine_series(D, 120, 100)
    x, y = (1, 0), (0, 1)
    work = -(Nx * energy(x, x) + Ny * energy(y, y) + Nxy * (energy(x, y) + energy(y, x)))
    bound = 1 / scipy.linalg.eigvalsh(work, bending)[-1]
    found = laminate.ritz_buckling(plate(D), a=120, b=100, Nx=Nx, Ny=Ny, Nxy=Nxy, terms=(14, 14))
    assert 0.99 * bound < found.factor < bound


def test_frequencies_in_closed_form_and_by_ritz():
    angles, sides = [0, 90, 90, 0], {"a": 300.0, "b": 100.0}
    omega = np.sqrt(modal_stiffness(oracle.abd(CARBON, angles, 0.25)[2], **sides)[0] / 1.6e-9)
    found = laminate.frequencies(CARBON, angles, thickness=0.25, **sides, modes=6)
    np.testing.assert_allclose(found.omega, np.sort(omega, axis=None)[:6])
    np.testing.assert_allclose(2 * np.pi * found.hertz, omega[found.m - 1, found.n - 1])
    ritz = laminate.ritz_frequencies(CARBON, angles, thickness=0.25, **sides, modes=6)
    np.testing.assert_allclose(ritz.omega, found.omega, rtol=1e-6)


def test_ritz_frequency_of_an_anisotropic_plate():
    D = oracle.abd(CARBON, laminate.parse_layup("[±45/0/90]s"), 0.125)[2]
    bending, energy = sine_series(D, **SQUARE)
    bound = np.sqrt(scipy.linalg.eigvalsh(bending, 2 * energy((0, 0), (0, 0)))[0])
    found = laminate.ritz_frequencies(plate(D), **SQUARE, mass_per_area=2).omega[0]
    assert 0.995 * bound < found < bound


def test_gradients_match_differences_and_survive_repeated_modes():
    def values(x):
        stiffness = laminate.abd(CARBON, x[:4], thickness=x[4:8])
        sides = {"a": x[8], "b": 100.0}
        series = sides | {"terms": (6, 6)}
        return (
            laminate.buckling(stiffness, **sides, Nx=-1.0).factor,
            laminate.ritz_buckling(stiffness, **series, Nxy=1.0).factor,
            laminate.ritz_frequencies(stiffness, **series, mass_per_area=1.0, modes=2).omega[1],
        )

    x = np.array([*ANGLES, 0.1, 0.2, 0.3, 0.2, 130])
    both = oracle.quick_jit(lambda x: jax.jacfwd(lambda x: (values(x),) * 2, has_aux=True)(x))
    expected = oracle.differences(lambda x: np.array(both(x)[1]), x, 1e-5)
    np.testing.assert_allclose(both(x)[0], expected.T, rtol=1e-5)
    # On this square plate the second and third frequencies coincide, as do two shear modes.
    assert np.isfinite(both(np.array([0, 90, 0, 90, 0, 0.5, 0.5, 0, 100.0]))[0]).all()


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (laminate.buckling, {"a": 0}, "a must be positive"),
        (laminate.buckling, {"laminate": CARBON}, "angles and thickness"),
        (laminate.buckling, {"thickness": 1}, "give it alone"),
        (laminate.buckling, {"laminate": plate(-np.eye(3))}, "not positive definite"),
        (laminate.ritz_buckling, {"terms": (0, 4)}, "two positive whole numbers"),
        (laminate.ritz_buckling, {"a": 1e6}, "very long plate"),
        (laminate.frequencies, {}, "mass_per_area"),
        (laminate.frequencies, {"mass_per_area": 1, "modes": 0}, "modes must be"),
    ],
)
def test_bad_input_is_refused(function, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        function(**{"laminate": plate(np.eye(3)), **SQUARE} | options)
