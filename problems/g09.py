"""A polynomial of seven variables under four nonlinear constraints.

Test 2 of Luersen, Le Riche and Guyon (2003), with its bounds, after Michalewicz and Schoenauer
(1997). The minimum is 680.6300573, at (2.330499, 1.951372, -0.4775414, 4.365726, -0.624487,
1.038131, 1.594227), where the first and last constraints are active.
"""

from jax import Array

import jaxswarm as js


def objective(x: Array) -> Array:
    x1, x2, x3, x4, x5, x6, x7 = x
    separable = (x1 - 10) ** 2 + 5 * (x2 - 12) ** 2 + x3**4 + 3 * (x4 - 11) ** 2 + 10 * x5**6
    return separable + 7 * x6**2 + x7**4 - 4 * x6 * x7 - 10 * x6 - 8 * x7


def constraints(x: Array) -> list[Array]:
    x1, x2, x3, x4, x5, x6, x7 = x
    return [
        2 * x1**2 + 3 * x2**4 + x3 + 4 * x4**2 + 5 * x5 - 127,
        7 * x1 + 3 * x2 + 10 * x3**2 + x4 - x5 - 282,
        23 * x1 + x2**2 + 6 * x6**2 - 8 * x7 - 196,
        4 * x1**2 + x2**2 - 3 * x1 * x2 + 2 * x3**2 + 5 * x6 - 11 * x7,
    ]


problem = js.Problem(
    objective=objective,
    space=[(-20.0, 20.0)] * 7,
    constraints=constraints,
    constraint_names=["g1", "g2", "g3", "g4"],
    best_known=680.6300573,
)
