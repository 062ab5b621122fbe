"""Comparisons, sweeps, plots, reports and the papers' tables, all built on results."""

from jaxswarm.study._papers import PAPERS, Reproduction, reproduce

__all__ = ["PAPERS", "Reproduction", "reproduce"]
