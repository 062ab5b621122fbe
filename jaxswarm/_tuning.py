"""Rewriting a problem's trace so that a CPU analyses neighbouring designs in one vector."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend import core

from jaxswarm._trig import sine

_FOLDS = {"reduce_sum": lax.add, "reduce_prod": lax.mul}
_LONGEST_FOLD = 16

# Gives one jitted call to stand for an equation, or None to keep it.
Rewrite = Callable[[core.JaxprEqn], Callable[..., Any] | None]


def once(x: Array) -> Array:
    """`x` itself. XLA copies cheap arithmetic into every loop that reads it, but not a division."""
    return x / jnp.where(jnp.isnan(x), x, 1)


def tuned_for_cpu(jaxpr: core.ClosedJaxpr) -> core.ClosedJaxpr:
    """A jaxpr with fast float64 sines and short sums written out."""
    return rewritten(jaxpr, _faster)


def rewritten(value: Any, rule: Rewrite) -> Any:
    """A jaxpr, or an equation's parameter, with the equations replaced that `rule` picks."""
    if isinstance(value, core.ClosedJaxpr):
        inner = rewritten(value.jaxpr, rule)
        return value if inner is value.jaxpr else core.ClosedJaxpr(inner, value.consts)
    if isinstance(value, core.Jaxpr):
        equations = [_replaced(equation, rule) for equation in value.eqns]
        return value if _same(equations, value.eqns) else value.replace(eqns=equations)
    if isinstance(value, tuple):
        parts = tuple(rewritten(part, rule) for part in value)
        # A linear solve keeps its jaxprs in a named tuple.
        return value if _same(parts, value) else getattr(value, "_make", tuple)(parts)
    return value


def _replaced(equation: core.JaxprEqn, rule: Rewrite) -> core.JaxprEqn:
    if function := rule(equation):
        (call,) = jax.make_jaxpr(function)(*(given.aval for given in equation.invars)).eqns
        return call.replace(invars=equation.invars, outvars=equation.outvars)
    params = {key: rewritten(value, rule) for key, value in equation.params.items()}
    unchanged = _same(params.values(), equation.params.values())
    return equation if unchanged else equation.replace(params=params)


def _faster(equation: core.JaxprEqn) -> Callable[[Array], Array] | None:
    name = equation.primitive.name
    if name not in ("sin", "cos", *_FOLDS):
        return None
    given: Any = equation.invars[0].aval
    if name not in _FOLDS:
        return (lambda x: sine(x, int(name == "cos"))) if given.dtype == np.float64 else None
    short = given.ndim == len(equation.params["axes"]) == 1 and 2 <= given.size <= _LONGEST_FOLD
    floating = jnp.issubdtype(given.dtype, jnp.floating)
    return (lambda x: _fold(x, name)) if short and floating else None


@partial(jax.jit, static_argnums=1)
def _fold(x: Array, name: str) -> Array:
    return once(reduce(_FOLDS[name], [x[i] for i in range(len(x))]))


def _same(new: Any, old: Any) -> bool:
    return all(a is b for a, b in zip(new, old, strict=True))
