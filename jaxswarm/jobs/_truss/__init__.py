"""Truss jobs: the lightest areas and node positions within limits."""
