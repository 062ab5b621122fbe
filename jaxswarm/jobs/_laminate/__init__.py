"""Laminate jobs: from loads and layup rules to a stack that can be built."""
