"""Local improvement: a quasi-Newton search on an approximation, which costs no analysis."""

from collections.abc import Callable

import numpy as np

_ITERATIONS, _STEP, _CALLS = 8, 1e-4, 14


class _Enough(Exception):
    """A line search on a rough approximation can take many calls for no gain."""


def improved(
    model: Callable[[np.ndarray], np.ndarray], start: np.ndarray, radius: float, margin: float
) -> np.ndarray:
    """The model's best point within `radius` of `start` (m,) in the unit cube.

    `model` takes points (q, m) to an objective and margins (q, r), the latter feasible at <= 0.
    The search keeps clear of each limit by `margin` times the change over the radius.
    """
    from scipy.optimize import Bounds, minimize

    stencil = np.vstack([np.zeros(len(start)), _STEP * np.eye(len(start))])
    seen: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}
    reached = [stencil[0]]

    def raw(move: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if (key := move.tobytes()) not in seen:
            if len(seen) == _CALLS:
                raise _Enough
            values = model(start + radius * (move + stencil))
            seen[key] = values[0], (values[1:] - values[0]).T / _STEP
        return seen[key]

    # SLSQP wants slopes near 1, and the objective's unit makes its first step reach the radius.
    size = np.linalg.norm(raw(stencil[0])[1], axis=1) + 1e-12
    limits = {
        "type": "ineq",
        "fun": lambda move: -raw(move)[0][1:] / size[1:] - margin,
        "jac": lambda move: -raw(move)[1][1:] / size[1:, None],
    }
    low, high = np.maximum(-1, -start / radius), np.minimum(1, (1 - start) / radius)
    try:
        move = minimize(
            lambda move: raw(move)[0][0] / size[0],
            stencil[0],
            jac=lambda move: reached.append(move.copy()) or raw(move)[1][0] / size[0],  # type: ignore[func-returns-value]
            method="SLSQP",
            bounds=Bounds(low, high),
            constraints=[limits] if len(size) > 1 else [],
            options={"maxiter": _ITERATIONS, "ftol": 1e-5},
        ).x
    except _Enough:
        move = reached[-1]
    return (start + radius * np.nan_to_num(move).clip(low, high)).clip(0, 1)
