"""Pin-jointed trusses in 2D and 3D: weight, natural frequencies, mode shapes and statics."""

from jaxswarm.mechanics.truss._design import Area, Layout
from jaxswarm.mechanics.truss._statics import Statics
from jaxswarm.mechanics.truss._truss import Truss

__all__ = ["Area", "Layout", "Statics", "Truss"]
