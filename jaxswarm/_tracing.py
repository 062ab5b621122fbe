"""A problem's functions, traced once, and what the trace tells about them."""

import math
import sysconfig
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend import core

from jaxswarm._analysis import BadReturn, Outcome, call

_UNTRACEABLE = (
    jax.errors.ConcretizationTypeError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
    jax.errors.NonConcreteBooleanIndexError,
)
_BUFFER = 256


class PrecisionWarning(UserWarning):
    """The problem's functions compute in lower precision than the search."""


@contextmanager
def precision_scope(precision: str) -> Iterator[None]:
    """JAX's settings for a search, in this thread only."""
    with jax.enable_x64(precision == "float64"), jax.numpy_dtype_promotion("standard"):
        yield


class Traced:
    """The analysis of one design, `(values, parameters) -> Outcome`, in one precision."""

    def __init__(self, problem: Any, precision: str) -> None:
        space = problem._space
        self._precision = precision
        self._continuous = np.flatnonzero(~space.box.discrete)
        self._example = (np.zeros(space.size), problem._parameters(None))

        def analyse(values: jax.Array, parameters: dict[str, jax.Array]) -> Outcome:
            return call(problem, space.design(values), parameters, jnp)

        with precision_scope(precision), _explained():
            self._jaxpr = jax.make_jaxpr(analyse)(*self._example)
        _, self.inequalities, self.equalities = (aval.size for aval in self._jaxpr.out_avals)
        self.cost = operations(self._jaxpr.jaxpr)
        _refuse_bad_indices(self._jaxpr.jaxpr, space.size)
        if precision == "float64" and _uses_single_precision(self._jaxpr):
            warnings.warn(
                "The problem computes in float32 or less while the search is in float64, which "
                "limits accuracy to about 1e-7. A JAX array made outside the function is the usual "
                "cause: make it with NumPy or inside the function, or pass precision='float32'.",
                PrecisionWarning,
                stacklevel=2,
            )

    def __call__(self, values: jax.Array, parameters: dict[str, jax.Array]) -> Outcome:
        return Outcome(*core.jaxpr_as_fun(self._jaxpr)(values, *jax.tree.leaves(parameters)))

    def derivatives(self, values: jax.Array, parameters: Any) -> tuple[Outcome, Outcome]:
        """The outcome and its derivatives (dim,), (m, dim), (p, dim); 0 for discrete variables."""
        if self._differentiated is None:
            raise ValueError("JAX cannot differentiate this problem; choose a gradient-free method.")
        return self._differentiated(values, parameters)

    @property
    def differentiable(self) -> bool:
        return self._differentiated is not None

    @cached_property
    def _differentiated(self) -> Callable[..., Any] | None:
        free = self._continuous
        if not len(free):
            return None
        modes = [jax.jacfwd, jax.jacrev]
        if len(free) > 4 * (1 + self.inequalities + self.equalities):
            modes.reverse()
        for mode in modes:

            @jax.jit
            def both(values: jax.Array, parameters: Any, mode: Any = mode) -> Any:
                slopes, outcome = mode(lambda v: (self(v, parameters),) * 2, has_aux=True)(values)
                held = ~np.isin(np.arange(len(values)), free)
                return outcome, jax.tree.map(
                    lambda a: jnp.where(np.broadcast_to(held, a.shape), 0, a), slopes
                )

            try:
                with precision_scope(self._precision):
                    both.trace(*self._example)
            # A callback, a while loop or a custom rule each rule out a mode in their own words.
            except (TypeError, ValueError, NotImplementedError):
                continue
            return both
        return None

    @cached_property
    def _each(self) -> Callable[..., Outcome]:
        def each(values: jax.Array, parameters: Any, count: jax.Array) -> Outcome:
            def one(i: jax.Array, outcomes: Outcome) -> Outcome:
                outcome = self(values[i], parameters)
                return jax.tree.map(lambda rows, row: rows.at[i].set(row), outcomes, outcome)

            empty = Outcome(*(jnp.zeros((_BUFFER, *a.shape)) for a in self._jaxpr.out_avals))
            return jax.lax.fori_loop(0, count, one, empty)

        return jax.jit(each)

    def analyse_each(self, values: np.ndarray, parameters: dict[str, np.ndarray]) -> Outcome:
        """Values (n, dim) analysed one by one, so that a design's rounding never depends on n."""
        parts = []
        with precision_scope(self._precision):
            for start in range(0, len(values), _BUFFER):
                part = values[start : start + _BUFFER]
                padded = np.zeros((_BUFFER, values.shape[1]))
                padded[: len(part)] = part
                outcome = self._each(padded, parameters, len(part))
                parts.append([np.asarray(rows)[: len(part)] for rows in outcome])
        return Outcome(*(np.concatenate(rows).T for rows in zip(*parts, strict=True)))


def operations(jaxpr: core.Jaxpr) -> float:
    """A rough count of arithmetic operations, which sizes tiles and chunks."""
    total = 0.0
    for equation in jaxpr.eqns:
        name = equation.primitive.name
        inner = [operations(sub) for sub in core.jaxprs_in_params(equation.params)]
        if inner:
            total += sum(inner) * equation.params.get("length", 10 if name == "while" else 1)
        elif name not in _FREE:
            shapes = [getattr(v.aval, "shape", ()) for v in (*equation.outvars, *equation.invars)]
            shape = max(shapes if name in _READS_ALL else shapes[:1], key=math.prod, default=())
            total += math.prod(shape) * (min(shape, default=1) if name in _CUBIC else 1)
    return total


_FREE = {"broadcast_in_dim", "reshape", "squeeze", "slice", "transpose", "convert_element_type"}
_CUBIC = {"dot_general", "cholesky", "eigh", "eig", "lu", "qr", "svd", "triangular_solve"}
_READS_ALL = _CUBIC | {"reduce_sum", "reduce_min", "reduce_max", "argmin", "argmax"}


def _uses_single_precision(closed: core.ClosedJaxpr) -> bool:
    def low(jaxpr: core.Jaxpr) -> bool:
        for equation in jaxpr.eqns:
            for variable in (*equation.invars, *equation.outvars):
                dtype = getattr(variable.aval, "dtype", np.dtype(int))
                if jnp.issubdtype(dtype, jnp.floating) and dtype.itemsize < 8:
                    return True
            if any(map(low, core.jaxprs_in_params(equation.params))):
                return True
        return False

    return low(closed.jaxpr)


def _refuse_bad_indices(jaxpr: core.Jaxpr, size: int) -> None:
    """JAX clamps `x[5]` of three variables in silence, which would optimize another problem."""
    for equation in jaxpr.eqns:
        if equation.primitive.name == "dynamic_slice" and equation.invars[0] is jaxpr.invars[0]:
            index = equation.invars[1]
            if isinstance(index, core.Literal) and int(index.val) >= size:
                raise ValueError(
                    f"The problem reads x[{int(index.val)}], but space has {size} variables, "
                    f"x[0] to x[{size - 1}]. Add the variable or correct the index."
                )


@contextmanager
def _explained() -> Iterator[None]:
    """Turn JAX's complaint about untraceable code into the line at fault and the remedy."""
    try:
        yield
    except BadReturn:
        raise
    except (*_UNTRACEABLE, TypeError, ValueError) as error:
        cause = error if isinstance(error, _UNTRACEABLE) else error.__cause__
        if not isinstance(cause, _UNTRACEABLE) and "racer" not in str(error):
            raise
        frames = traceback.extract_tb(error.__traceback__)
        foreign = (*sysconfig.get_paths().values(), str(Path(__file__).parent))
        libraries = tuple(path for path in foreign if "lib" in path or path.endswith("jaxswarm"))
        own = [frame for frame in frames if not frame.filename.startswith(libraries)] or frames
        raise TypeError(
            f"JAX cannot trace {own[-1].filename}, line {own[-1].lineno}: {own[-1].line}\n"
            "Write it with jax.numpy (jnp.sin for math.sin or np.sin, jnp.where for an if), or "
            "pass traced=False to js.Problem to call it as plain Python."
        ) from error
