"""Compiling what runs only a few times."""

from collections.abc import Callable
from typing import Any

import jax

_OPTIONS = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}


def quick_jit(function: Callable[..., Any], **settings: Any) -> Callable[..., Any]:
    """`jax.jit` that compiles several times sooner, to slower code. Not for use under a trace."""
    tries = [
        jax.jit(function, compiler_options=_OPTIONS, **settings),
        jax.jit(function, **settings),
    ]

    def call(*arguments: Any) -> Any:
        try:
            return jax.device_get(tries[0](*arguments))
        except jax.errors.JaxRuntimeError as error:
            # Another release of XLA may not know the options.
            if "option" not in str(error) or len(tries) == 1:
                raise
            del tries[0]
            return call(*arguments)

    return call
