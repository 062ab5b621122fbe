"""Tests run with strict rank promotion, quick compilation and reproducible property-based cases."""

import os

# Compiling is most of the suite's time, so LLVM optimises only where a test asks for it. The
# environment carries that to child processes, and must be set before JAX and NumPy load.
os.environ["JAX_DISABLE_MOST_OPTIMIZATIONS"] = "1"
os.environ["OPENBLAS_NUM_THREADS"] = "1"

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
def optimized():
    """The machine code that users get: for a long search, or where its rounding is the point."""
    jax.config.update("jax_disable_most_optimizations", False)
    yield
    jax.config.update("jax_disable_most_optimizations", True)
