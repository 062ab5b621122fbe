"""The catalogue's design problems give their published and recomputed values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxswarm as js

# Design, value, constraints, and what rounding the printed design does to each constraint.
# The first four are from Tomassetti (2010), Tables 1 to 4, whose reducer g9 is a misprint.
PUBLISHED = {
    "welded-beam": (
        [0.205729, 3.470489, 9.036624, 0.205730],
        1.724852,
        [0, 0, 0, -3.432984, -0.235540, 0],
        [0.1, 0.1, 2e-6, 1e-5, 1e-6, 0.1],
    ),
    "pressure-vessel": (
        [0.8125, 0.4375, 42.098446, 176.636596],
        6059.714337,
        [0, -0.035881, 0, -63.363404],
        [1e-6, 1e-6, 0.1, 1e-6],
    ),
    "spring": ([0.051644, 0.355632, 11.35304], 0.012665, [0, 0, -4.0516, -0.72848], 1e-4),
    "speed-reducer": (
        [3.5, 0.7, 17, 7.3, 7.8, 3.350215, 5.286683],
        2996.348165,
        np.array([73915, 197999, 499172, 901472, 0, 0, 702500, 0, 583333, 51326, 10852]) * -1e-6,
        1e-6,
    ),
    # Luersen, Le Riche and Guyon (2003) print no constraints: these follow from their formulas.
    "g08": ([1.228, 4.245], -0.0958248, [-1.737016, -0.167975], 1e-6),
    "g09": (
        [2.330499, 1.951372, -0.4775414, 4.365726, -0.624487, 1.038131, 1.594227],
        680.6300573,
        [0, -252.5617, -144.8782, 0],
        1e-4,
    ),
    "rosenbrock-constrained": ([2, 4], 1, [0], 0),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_design_gives_published_values(name):
    x, value, constraints, rounding = PUBLISHED[name]
    problem = js.problems.get(name)
    found = problem.evaluate(x)
    assert_allclose([found.fun, problem.best_known], value, rtol=4e-6, atol=5e-7)
    assert (abs(found.constraints - constraints) <= rounding).all(), found.constraints
    assert len(problem.constraint_names) == len(constraints)


def test_an_earlier_welded_beam_with_no_active_constraint():
    """Deb's design in Table 1 of Tomassetti (2010), which also checks the buckling formula."""
    found = js.problems.get("welded-beam").evaluate([0.2489, 6.1730, 8.1789, 0.2533])
    assert_allclose(found.fun, 2.433116, rtol=1e-6)
    published = [-5758.60377, -255.576901, -0.0044, -2.982866, -0.234160, -4465.27093]
    assert_allclose(found.constraints, published, rtol=1e-5)


def test_discrete_variables_are_declared():
    vessel, reducer = map(js.problems.get, ("pressure-vessel", "speed-reducer"))
    assert vessel.evaluate([6.1875, 0.5, 45, 180]).feasible
    assert not vessel.evaluate([1.01, 0.5, 45, 180]).feasible
    assert reducer.evaluate([3.55, 0.7, 17, 7.5, 7.9, 3.4, 5.3]).feasible
    assert not reducer.evaluate([3.55, 0.7, 17.5, 7.5, 7.9, 3.4, 5.3]).feasible
