"""The sandwich panel against lamination theory, a three-unknown plate and recomputed values."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from structure_gradients import assert_gradient

from jaxswarm.mechanics import laminate, sandwich

pytestmark = pytest.mark.usefixtures("x64")

LIMITS = {"eps1t": 0.008, "eps1c": 0.008, "eps2t": 0.029, "eps2c": 0.029, "gamma12": 0.015}
GRAPHITE = laminate.Material(E1=20.5e6, E2=1.65e6, G12=0.75e6, nu12=0.32, density=0.055, **LIMITS)
CORE = sandwich.Core(E=23_000, Gxz=19_000, Gyz=7500, cell_size=0.125, density=0.00174)
ANGLES = np.array([45.0] + [0] * 7)


def analyze(**changes):
    panel = {"angles": ANGLES, "core": CORE, "thickness": 0.006, "depth": 0.5, "a": 20, "b": 10}
    return sandwich.analyze(GRAPHITE, **panel | {"criterion": "max-strain", "Nx": -8000} | changes)


def test_recomputed_values():
    found = analyze()
    assert_allclose([found.mass, found.buckling * 8000], [1.23, 8021.62446], rtol=1e-8)
    assert (found.mode.tolist(), found.truncated) == ([2, 1], False)
    factors = np.array([found.strength / 1.5, found.wrinkling, found.dimpling])
    local = (factors[0] ** -3 + factors[1:] ** -3) ** (-1 / 3)
    assert_allclose([factors[0], *local], [1.17617954, 1.0926676828, 1.176162075], rtol=1e-8)


@settings(max_examples=15)
@given(seed=st.integers(0, 2**32))
def test_biaxial_buckling_agrees_with_a_shear_deformable_plate(seed):
    rng = np.random.default_rng(seed)
    angles, depth, (a, b) = rng.uniform(0, 90, 8), rng.uniform(0.2, 1), rng.uniform(10, 40, 2)
    Nx, Ny = -1000, rng.uniform(-2000, 500)
    found = analyze(angles=angles, depth=depth, a=a, b=b, Nx=Nx, Ny=Ny)

    Q = np.asarray(laminate.ply_stiffness(GRAPHITE, angles))
    heights = depth / 2 + 0.006 * np.arange(8, -1, -1)
    A, D = (np.tensordot(-2 * np.diff(heights**k) / k, Q, 1) for k in (1, 3))
    assert_allclose(A[:2, :2] @ found.strain, [Nx, Ny], atol=1e-8)
    # The amplitudes of the two rotations and the deflection, for every mode.
    x, y = np.pi * np.mgrid[1:51, 1:51].reshape(2, -1) / [[a], [b]]
    Sx, Sy = CORE.Gxz * depth, CORE.Gyz * depth
    twist = (D[0, 1] + D[2, 2]) * x * y
    K = [
        [D[0, 0] * x**2 + D[2, 2] * y**2 + Sx, twist, Sx * x],
        [twist, D[2, 2] * x**2 + D[1, 1] * y**2 + Sy, Sy * y],
        [Sx * x, Sy * y, Sx * x**2 + Sy * y**2],
    ]
    exposure = -(Nx * x**2 + Ny * y**2) * np.linalg.inv(np.transpose(K))[:, 2, 2]
    assert_allclose(1 / found.buckling, max(exposure.max(), -Nx / Sx, -Ny / Sy), rtol=1e-8)


def test_turning_the_panel_changes_no_factor():
    core = replace(CORE, Gxz=CORE.Gyz, Gyz=CORE.Gxz)
    turned = analyze(angles=90 - ANGLES, core=core, a=10, b=20, Nx=300, Ny=-8000)
    found = analyze(Ny=300)
    assert_allclose(turned[2:7], found[2:7])
    assert turned.mode.tolist() == found.mode.tolist()[::-1]


def test_a_soft_core_crimps_and_tension_buckles_nothing():
    assert_allclose(analyze(core=replace(CORE, Gxz=100)).buckling, 100 * 0.5 / 8000)
    pulled = analyze(Nx=8000)
    assert pulled.buckling == pulled.crimping == pulled.wrinkling == pulled.dimpling == np.inf
    assert_allclose(pulled.strength, analyze().strength)


def test_a_lower_mode_beyond_the_range_is_flagged():
    with pytest.warns(RuntimeWarning, match="raise waves"):
        assert analyze(a=2000).truncated


def test_gradient_agrees_with_finite_differences():
    def measure(x):
        face = {"angles": 30 * x[:2], "thickness": 0.02 * x[2]}
        core = replace(CORE, Gxz=19_000 * x[3])
        found = analyze(**face, core=core, depth=x[4], a=20 * x[5], Ny=-100 * x[6], waves=(5, 2))
        return found.mass + sum(found[2:7])

    x = np.array([0.4, 1.7, 1.1, 0.9, 0.6, 1.2, 2.0])
    assert_gradient(measure, x)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"core": GRAPHITE}, TypeError, "core must be a Core"),
        ({"core": replace(CORE, Gyz=0)}, ValueError, "core.Gyz must be positive"),
        ({"depth": [0.5, 1]}, ValueError, "depth must be one number"),
        ({"waves": 50}, TypeError, "two whole numbers"),
        ({"waves": (0, 3)}, ValueError, "waves must be positive"),
        ({"criterion": "tsai-wu"}, ValueError, "needs Xt"),
    ],
)
def test_bad_input_is_named(change, error, message):
    with pytest.raises(error, match=message):
        analyze(**change)
