"""The check of derivatives that the beam, sandwich and lattice shell tests share."""

import jax
import numpy as np
from numpy.testing import assert_allclose

# These programs run once: optimizing them would take most of the tests' time.
UNOPTIMIZED = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}


def assert_gradient(function, x, step=1e-6):
    """Reverse mode, under `jit` and `vmap`, against central differences."""
    steps = step * np.eye(len(x))
    batch = jax.jit(jax.vmap(jax.value_and_grad(function)), compiler_options=UNOPTIMIZED)
    values, slopes = map(np.asarray, batch(np.vstack([x, x + steps, x - steps])))
    above, below = values[1:].reshape(2, -1)
    assert_allclose(slopes[0], (above - below) / (2 * step), rtol=1e-6, atol=1e-7)
