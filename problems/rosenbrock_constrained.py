"""Rosenbrock's valley in two variables, cut off before its minimum by one constraint.

Luersen, Le Riche and Guyon (2003), equation 13. The minimum is 1, at (2, 4), where the
constraint's Lagrange multiplier is 0.5.
"""

import jaxswarm as js

problem = js.Problem(
    objective=lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2,
    space=[(0.0, 20.0)] * 2,
    constraints=lambda x: 4 - x[0] ** 2,
    constraint_names=["x1 >= 2"],
    best_known=1.0,
)
