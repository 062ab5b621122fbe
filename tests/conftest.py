"""Tests run with strict rank promotion and reproducible property-based cases."""

import jax
import pytest
from hypothesis import HealthCheck, settings

jax.config.update("jax_numpy_rank_promotion", "raise")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def x64():
    """Double precision for mechanics called outside `optimize`."""
    with jax.enable_x64():
        yield


@pytest.fixture
def unoptimized(monkeypatch):
    """Machine code without LLVM's optimisations: a third of the wait, for slower steps."""
    from jaxswarm._engine import backend

    monkeypatch.setitem(backend._CPU_OPTIONS, "xla_backend_optimization_level", 0)
