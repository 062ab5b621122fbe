"""Differential evolution on its own."""

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxswarm as js


def rastrigin(x, p):
    return jnp.sum(x**2 + p["ripple"] * (1 - jnp.cos(2 * np.pi * x)))


PROBLEM = js.Problem(rastrigin, [(-4, 5.12)] * 5, parameters={"ripple": 10.0})


def test_it_finds_the_least_of_many_minima():
    result = js.optimize(PROBLEM, "de", runs=32, max_evals=10_000)
    assert (result.runs.fun < 1e-6).mean() > 0.8


def test_adaptation_is_what_finds_it():
    fixed, adapting = (
        js.optimize(PROBLEM, js.DE(adaptation=rate), runs=32, max_evals=5000) for rate in (0, 0.15)
    )
    assert np.median(adapting.runs.fun) < np.median(fixed.runs.fun) / 2


def test_it_stops_when_the_population_has_gathered():
    result = js.optimize(
        PROBLEM, js.DE(tolerance=1e-5), runs=4, max_evals=50_000, parameters={"ripple": 0}
    )
    assert (result.runs.status == js.Status.CONVERGED).all() and result.runs.evals.max() < 10_000
    assert_allclose(result.runs.x, 0, atol=1e-4)


@pytest.mark.parametrize(
    "option", [{"population": 3}, {"elite": 2}, {"final_share": -1}, {"tolerance": "tight"}]
)
def test_a_bad_option_is_named(option):
    with pytest.raises((TypeError, ValueError), match=next(iter(option))):
        js.DE(**option)
