"""The contract suite's problems. Parameters switch their traps on, which spares compilations."""

import jax.numpy as jnp
import numpy as np

import jaxswarm as js

CATALOGUE = [500, 1000, 2000, 7000]
MIXED_SPACE = [(-1.0, 1.0), js.Integer(3, 10), js.Choice(CATALOGUE), (2.5, 2.5), (0.0, 4.0)]
MIXED_BEST = -0.25  # at (0.5, 7, 2000, 2.5, 1.5)
SWITCHES = {"holes": 0.0, "impossible": 0.0, "infinite": 0.0}


def is_legal(x, xp):
    inside = (abs(x[0]) <= 1) & (x[4] >= 0) & (x[4] <= 4) & (x[3] == 2.5)
    on_grid = (x[1] == xp.round(x[1])) & (x[1] >= 3) & (x[1] <= 10)
    return inside & on_grid & (x[2] == xp.asarray(CATALOGUE)).any()


def mixed_analysis(x, p, xp):
    """To be maximised. An illegal design would win by far."""
    loss = (x[0] - 0.5) ** 2 + 0.1 * (x[1] - 7) ** 2 + abs(x[2] - 2000) / 5000 + (x[4] - 1) ** 2
    value = xp.where((p["holes"] > 0) & (x[0] < 0), np.nan, -loss)
    value = xp.where(p["infinite"] > 0, np.inf, value)
    reach = xp.where((p["holes"] > 0) & (x[4] > 3), np.nan, 1.5 - x[4])
    never = xp.where(p["impossible"] > 0, 1 + x[0] ** 2, -1.0)
    return xp.where(is_legal(x, xp), value, 1e9), xp.stack([reach, never])


def mixed(traced, calls=None):
    def objective(x, p):
        if calls is not None:
            calls.append(x)
        return mixed_analysis(x, p, jnp if traced else np)

    return js.Problem(
        objective,
        MIXED_SPACE,
        constraints=True,
        maximize=True,
        traced=traced,
        parameters=SWITCHES,
        constraint_names=["reach", "never"],
    )


# x² - 3 on [0, 4], or the square root of x - shift, which is NaN below the shift.
LINE = js.Problem(
    lambda x, p: jnp.where(p["root"] > 0, jnp.sqrt(x[0] - p["shift"]), x[0] ** 2 - 3),
    [(0.0, 4.0)],
    parameters={"root": 0.0, "shift": -1.0},
)

PLANE = js.Problem(
    lambda x: x["x"] ** 2 + x["y"] ** 2,
    {"x": (-2.0, 2.0), "y": (-2.0, 2.0)},
    equalities=lambda x: x["x"] + x["y"] - 1,
    equality_tolerance=1e-3,
)
