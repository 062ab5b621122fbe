"""GBNM on the problems of Luersen, Le Riche and Guyon (2003), over 100 runs."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxswarm as js

PENALTIES = {
    "g08": (5.5, 98.4),
    "g09": (68.5, 26.0, 5.2, 3.8),
}
# The paper prints means, which a few stalled runs move. These are the medians of a separate
# implementation of the same rules.
MEDIANS = {
    "g08": {500: -0.095825, 1000: -0.095825, 2000: -0.095825},
    "g09": {500: 699.8, 1000: 683.8, 2000: 681.9},
}
problem = cache(js.problems.get)


def solved(name, budget):
    method = js.GBNM(penalties=PENALTIES[name])
    return js.optimize(problem(name), method, runs=100, max_evals=budget)


@pytest.mark.parametrize("name", MEDIANS)
def test_the_medians_of_table_1(name):
    for budget, median in MEDIANS[name].items():
        runs = solved(name, budget).runs
        assert np.median(runs.fun[runs.feasible]) == pytest.approx(median, rel=0.01)
    assert runs.feasible.all()


def test_the_result_lists_the_feasible_optima_of_table_2(tmp_path):
    solved("g08", 2000).save(tmp_path / "g08.npz")
    optima = js.load(tmp_path / "g08.npz").optima
    x = [(1.22797, 4.24537), (1.73414, 4.74608), (1.32441, 3.43043), (1.67400, 3.80228)]
    assert_allclose(optima.x[:4], x, atol=1e-4)
    assert_allclose(optima.fun[:4], [-0.095825, -0.0291438, -0.0272629, -0.0258123], atol=1e-7)
    assert optima.source == "method" and optima.feasible.all() and optima.runs[0] == 100


def test_the_penalty_settles_at_the_multiplier_of_the_constrained_rosenbrock_problem():
    method = js.GBNM(penalty_step=0.001)
    runs = js.optimize(problem("rosenbrock-constrained"), method, runs=100, max_evals=2000).runs
    assert_allclose(runs.info["penalties"], 0.5, rtol=0.01)
    assert_allclose(runs.fun, 1, rtol=0.01)
