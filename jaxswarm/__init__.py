"""Constrained engineering design with hundreds of optimizer runs in one compiled program."""
