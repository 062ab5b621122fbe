"""Differentiable structural mechanics: pure JAX functions that know nothing of optimization."""
