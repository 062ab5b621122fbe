"""Whether a checkpoint's problem is the one at hand."""

import hashlib
import types
from typing import Any

import numpy as np

from jaxswarm._engine.evaluator import Evaluator
from jaxswarm._engine.job import Job
from jaxswarm._problem import Problem
from jaxswarm._result import Result

_CHECKED_DESIGNS = 64


def code_digest(problem: Problem) -> str | None:
    """A hash of a problem's Python code and the constants that it reads; None if unsure."""
    digest, seen = hashlib.sha256(), set()

    def add(value: Any) -> bool:
        if isinstance(value, types.FunctionType) and value not in seen:
            seen.add(value)
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            own = [value.__globals__.get(name) for name in _names(value.__code__)]
            # A library's functions are taken on trust.
            own = [v for v in own if getattr(v, "__module__", value.__module__) == value.__module__]
            return add((value.__code__, value.__defaults__, value.__kwdefaults__, *cells, *own))
        if isinstance(value, types.CodeType):
            return add((value.co_code, value.co_names, value.co_consts))
        if isinstance(value, dict):
            return add(tuple(value.items()))
        if isinstance(value, tuple | list):
            return all(add(item) for item in value)
        if isinstance(value, np.ndarray | np.generic):
            digest.update(value.tobytes())
        elif isinstance(value, str | bytes | int | float | None):
            digest.update(repr(value).encode())
        else:
            return isinstance(
                value, types.ModuleType | types.FunctionType | types.BuiltinFunctionType
            )
        return True

    try:
        known = add((problem.objective, problem.constraints, problem.equalities))
    except (ValueError, RecursionError):  # an unfilled closure, or a list that holds itself
        return None
    return digest.hexdigest() if known else None


def gives_same_values(job: Job, stored: Result, evaluator: Evaluator) -> bool:
    """Analyse stored designs again: many of a traced problem, one of a plain-Python one."""
    runs = stored.runs
    rows = np.flatnonzero(np.isfinite(runs.fun) & np.isfinite(runs.violation))
    rows = rows[: _CHECKED_DESIGNS if job.problem.traced else 1]
    if not len(rows):
        return True
    values, parameters = stored._columns["values"][rows], job.variants[0].parameters
    if job.problem.traced:
        outcome = job.problem._analyse(values, parameters)
    else:
        analysed = evaluator.analyse(values, parameters, False)
        if analysed.interrupted:
            raise KeyboardInterrupt
        if analysed.errors:
            raise analysed.errors[0]
        outcome = analysed.outcomes[0][1]
    old = np.column_stack([runs.fun, runs.constraints, runs.equalities])[rows]
    new = np.vstack(outcome).T
    if new.shape != old.shape:
        return False
    # A value near zero is a difference of larger ones, which another machine rounds otherwise.
    floor = np.r_[1e-15, np.full(old.shape[1] - 1, 1e-9)]
    tolerance = 1e-9 if job.precision == "float64" or job.problem.traced else 1e-5
    return bool(np.isclose(new, old, tolerance, floor, equal_nan=True).all())


def _names(code: types.CodeType) -> list[str]:
    inner = [c for c in code.co_consts if isinstance(c, types.CodeType)]
    return [*code.co_names, *(name for c in inner for name in _names(c))]
