"""Differentiable structural mechanics: pure JAX functions that know nothing of optimization."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jaxswarm.mechanics import beam, laminate, lattice_shell, sandwich, truss

__all__ = ["beam", "laminate", "lattice_shell", "sandwich", "truss"]


def __getattr__(name: str) -> Any:
    # Models load on first use, so that a truss does not wait for the laminates.
    if name in __all__:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
