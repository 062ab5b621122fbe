"""The lattice shell against a five-unknown shell, the classical cylinder and recomputed values."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from structure_gradients import assert_gradient

from jaxswarm.mechanics import laminate, lattice_shell

pytestmark = pytest.mark.usefixtures("x64")

STRENGTHS = {"Xt": 1500e6, "Xc": 1500e6, "Yt": 40e6, "Yc": 246e6, "S": 68e6}
CARBON = laminate.Material(E1=181e9, E2=10.3e9, G12=7.17e9, nu12=0.28, density=1600, **STRENGTHS)
GLASS = {"E": 45e9, "G": 1e9, "strength": 240e6, "density": 1600}
RIBS = lattice_shell.Ribs(height=0.0081205177, angle=28.461262, width=0.004, spacing=0.04, **GLASS)


def analyze(**changes):
    skin = {"material": CARBON, "angles": [0, 0, 45, 45, 90], "thickness": 0.125e-3}
    shell = {"ribs": RIBS, "radius": 0.7, "length": 1.8, "criterion": "tsai-wu", "Nx": -1e6}
    return lattice_shell.analyze(**skin | shell | changes)


def test_recomputed_values():
    found = analyze()
    values = [found.mass, found.buckling, found.crimping, found.rib_stress]
    assert_allclose(values, [36.5303329, 1.00000001, 1.45590465, -202526083], rtol=1e-8)
    assert (found.mode.tolist(), found.truncated) == ([10, 6], False)


@settings(max_examples=10)
@given(seed=st.integers(0, 2**32))
def test_buckling_under_thrust_and_pressure_agrees_with_five_unknowns(seed):
    rng = np.random.default_rng(seed)
    angles, H, angle = rng.uniform(0, 90, 5), rng.uniform(0.004, 0.03), rng.uniform(15, 70)
    Nx, Ny = -1e6, rng.uniform(-3e5, 1e5)
    found = analyze(angles=angles, ribs=replace(RIBS, height=H, angle=angle), Ny=Ny)

    c, s = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    along = np.array([c * c, s * s, c * s])
    Q = [*np.asarray(laminate.ply_stiffness(CARBON, angles)), 9e9 * np.outer(along, along)]
    heights = np.append(H / 2 + 0.125e-3 * np.arange(5, -1, -1), 0)
    C = np.zeros((8, 8))
    for at, k in ((slice(0, 3), 1), (slice(3, 6), 3)):
        C[at, at] = np.tensordot(-2 * np.diff(heights**k) / k, Q, 1)
        C[at, at] *= [[1, 1, 0], [1, 1, 0], [0, 0, 1]]
    C[6, 6], C[7, 7] = shear = 2e8 * along[:2] * (H + 0.625e-3) ** 2 / H
    # Eight strains from the amplitudes of u, v, the two rotations and w, for every mode.
    x, y = np.mgrid[1:61, 0:31].reshape(2, -1) * [[np.pi / 1.8], [1 / 0.7]]
    B = np.zeros((len(x), 8, 5))
    for row, column in ((0, 0), (3, 2)):
        B[:, row, column], B[:, row + 1, column + 1] = -x, -y
        B[:, row + 2, column], B[:, row + 2, column + 1] = y, x
    B[:, 1, 4], B[:, 6, 2], B[:, 6, 4], B[:, 7, 3], B[:, 7, 4] = 1 / 0.7, 1, x, 1, y
    exposure = -(Nx * x**2 + Ny * y**2) * np.linalg.inv(B.mT @ C @ B)[:, 4, 4]
    assert_allclose(1 / found.buckling, max(exposure.max(), *-np.array([Nx, Ny]) / shear), 1e-7)


def test_two_touching_metal_skins_buckle_as_the_classical_cylinder():
    E, t = 70e9, 0.004
    metal = replace(CARBON, E1=E, E2=E, G12=E / 2.6, nu12=0.3)
    found = analyze(material=metal, thickness=t / 10, ribs=replace(RIBS, height=1e-9))
    assert_allclose(found.buckling * 1e6, E * t**2 / 0.7 / np.sqrt(3 * (1 - 0.3**2)), rtol=1e-4)


def test_tension_buckles_nothing():
    found = analyze(Nx=1e6)
    assert found.buckling == found.rib_buckling == np.inf
    assert_allclose(found.rib_strength, 240e6 / 202526083)


def test_a_lower_mode_beyond_the_range_is_flagged():
    with pytest.warns(RuntimeWarning, match="raise waves"):
        assert analyze(length=0.5, radius=20, Nx=0, Ny=-1e3).truncated


def test_gradient_agrees_with_finite_differences():
    def measure(x):
        skin = {"angles": 30 * x[:2], "thickness": 3e-4 * x[2]}
        ribs = replace(RIBS, height=0.01 * x[3], angle=30 * x[4], width=0.004 * x[5])
        found = analyze(**skin, ribs=ribs, radius=x[6], waves=(15, 10))
        return found.mass / 30 + sum(found[3:8])

    x = np.array([0.4, 1.7, 1.1, 0.9, 1.2, 1.1, 0.7])
    assert_gradient(measure, x)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ribs": replace(RIBS, angle=90)}, "between 0 and 90"),
        ({"ribs": replace(RIBS, width=4)}, "ribs overlap"),
        ({"ribs": replace(RIBS, height=0)}, "ribs.height must be positive"),
        ({"radius": np.inf}, "radius must be finite"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        analyze(**change)
