"""A sweep gives what separate calls give, from one compilation."""

import json

import jax.numpy as jnp
import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.methods import PowerLaw

TRACES = []


def objective(x, p):
    TRACES.append(1)
    return p["social"] * jnp.sum(x**2)


PROBLEM = js.Problem(
    objective,
    [(-5, 5)] * 2,
    lambda x, p: p["load"] - x[0],
    parameters={"load": 1.0, "social": 1.0},
    best_known=1,
)
METHOD = js.PSO(inertia=PowerLaw(start=0.9, end=0.4))
OPTIONS = {"runs": 3, "max_evals": 4000, "seed": 2}


def test_each_point_is_what_optimize_gives():
    found = js.sweep(
        PROBLEM, METHOD, {"load": np.array([1, 2]), "inertia.end": [0.2, 0.5]}, **OPTIONS
    )
    assert [tuple(point.values()) for point in found.points] == [
        (1, 0.2),
        (1, 0.5),
        (2, 0.2),
        (2, 0.5),
    ]
    for point, result in found:
        method = js.PSO(inertia=PowerLaw(start=0.9, end=point["inertia.end"]))
        alone = js.optimize(PROBLEM, method, parameters={"load": point["load"]}, **OPTIONS)
        np.testing.assert_allclose(result.history.best, alone.history.best, rtol=1e-9)
        assert result.fun == pytest.approx(point["load"] ** 2, rel=1e-3)
    # The best known value belongs to the problem's own load.
    assert [one.success is None for one in found.statistics] == [False, False, True, True]
    assert json.loads(found.to_json())["points"][3]["values"] == {"load": 2, "inertia.end": 0.5}
    assert "inertia.end" in str(found) and len(found) == 4

    traces = len(TRACES)
    values = {"parameters.social": [1, 2, 3, 4], "method.social": [1.2, 1.3, 1.4, 1.5]}
    paired = js.sweep(PROBLEM, METHOD, values, grid=False, parameters={"load": 3}, **OPTIONS)
    assert [one.fun for one in paired.results] == pytest.approx([9, 18, 27, 36], rel=1e-3)
    assert paired.results[3].about["settings"]["social"] == 1.5
    assert len(TRACES) == traces


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ({"inertia.ned": [1]}, {}, "Did you mean 'inertia.end'"),
        ({"particles": [10, 20]}, {}, "js.compare"),
        ({"inertia": [0.5, METHOD.inertia]}, {}, "js.compare"),
        ({"inertia": [0.5], "inertia.end": [0.1]}, {}, "lies within"),
        ({"social": [1]}, {}, "'method.social' or 'parameters.social'"),
        ({"load": 3}, {}, "needs a list"),
        ({"load": [1, 2], "cognitive": [1]}, {"grid": False}, "equally long"),
        ({"cognitive": [np.nan]}, {}, "cognitive must be a finite number"),
        ({"load": [1]}, {"max_eval": 10}, "Did you mean 'max_evals'"),
    ],
)
def test_a_bad_sweep_is_refused(values, options, message):
    with pytest.raises(ValueError, match=message):
        js.sweep(PROBLEM, METHOD, values, **options)
