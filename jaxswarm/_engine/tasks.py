"""What runs in a worker."""

import os
import pickle
import signal
import sys
import threading
import time
import traceback
from functools import lru_cache
from typing import Any

import numpy as np

from jaxswarm._engine.evaluator import Analysed, analyse_plain
from jaxswarm._problem import Problem

_own: list[Problem] = []


def pack(problem: Problem) -> bytes:
    """The problem by value, so that lambdas and a notebook's functions travel too."""
    import cloudpickle

    try:
        return cloudpickle.dumps(problem)
    except (TypeError, pickle.PicklingError) as error:
        raise TypeError(
            f"The problem cannot be sent to worker processes: {error}. Open files, locks and "
            "connections inside the function, or pass a ThreadPoolExecutor as workers."
        ) from error


@lru_cache(maxsize=4)
def _unpack(packed: bytes) -> Problem:
    return pickle.loads(packed)


def settle_in(packed: bytes, parent: int) -> None:
    """Prepare a worker process of our own."""
    # Ctrl-C is the parent's to handle. Unlike SIG_IGN, a handler does not pass to a solver.
    signal.signal(signal.SIGINT, lambda *_: None)

    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=leave_with_parent, daemon=True).start()
    _own[:] = [_unpack(packed)]
    if "jax" not in sys.modules:
        os.environ["JAX_ENABLE_X64"] = "1"


def analyse(
    problem: Problem | bytes | None,
    values: np.ndarray,
    parameters: dict[str, Any],
    spare: bool,
    timeout: float | None = None,
) -> Analysed:
    """Analyse with the given problem, or this worker's own."""
    local = isinstance(problem, Problem)
    if not isinstance(problem, Problem):
        problem = _own[0] if problem is None else _unpack(problem)
    found: list[Analysed] = []

    def work() -> None:
        found.append(analyse_plain(problem, values, parameters, spare))

    if timeout is None:
        work()
    else:
        # Another's worker is not ours to kill, so a late analysis is left to its thread.
        thread = threading.Thread(target=work, daemon=True)
        thread.start()
        thread.join(timeout)
        if not found:
            raise timed_out(timeout)
    if not local:
        found[0].errors = {row: _portable(error) for row, error in found[0].errors.items()}
    return found[0]


def timed_out(timeout: float) -> TimeoutError:
    return TimeoutError(f"The analysis took longer than timeout={timeout:g} s.")


def _portable(error: BaseException) -> BaseException:
    """An exception that survives pickling, with its traceback as a note."""
    import cloudpickle

    lines = "".join(traceback.format_tb(error.__traceback__))
    try:
        copy = pickle.loads(cloudpickle.dumps(error))
        pickle.dumps(copy)
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note(f"Traceback in the worker:\n{lines}")
    return copy
