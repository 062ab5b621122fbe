"""Composite laminates by classical lamination theory, under `jit`, `vmap` and `grad`.

Angles are in degrees, the first ply is at the bottom, tension is positive, shear strain is the
engineering one, and units are any consistent set. Each function analyses one laminate.
"""

from ._layup import build_layup, format_layup, max_contiguous
from ._material import Material
from ._parse import parse_layup
from ._stiffness import ABD, LaminationParameters, abd, lamination_parameters, ply_stiffness

__all__ = [
    "ABD",
    "LaminationParameters",
    "Material",
    "abd",
    "build_layup",
    "format_layup",
    "lamination_parameters",
    "max_contiguous",
    "parse_layup",
    "ply_stiffness",
]
