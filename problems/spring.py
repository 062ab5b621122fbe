"""Lightest coil spring within limits on deflection, shear stress and surge frequency.

Tomassetti (2010), section 6.3. Variables: the wire's diameter d, the mean coil diameter D and the
number of active coils N, which is continuous. The best known value is 0.012665233, at
(0.051689, 0.356718, 11.288966).
"""

from jax import Array

import jaxswarm as js


def weight(x: Array) -> Array:
    wire, coil, turns = x
    return (turns + 2) * coil * wire**2


def constraints(x: Array) -> list[Array]:
    wire, coil, turns = x
    return [
        1 - coil**3 * turns / (71_785 * wire**4),
        coil * (4 * coil - wire) / (12_566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (coil + wire) / 1.5 - 1,
    ]


problem = js.Problem(
    objective=weight,
    space=[(0.05, 2.0), (0.25, 1.3), (2.0, 15.0)],
    constraints=constraints,
    constraint_names=["deflection", "shear stress", "surge frequency", "outer diameter"],
    best_known=0.012665233,
)
