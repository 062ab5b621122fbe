"""The named stiffness quantities that limits, targets and the stiffest goal refer to."""

from functools import cached_property
from typing import Any, NamedTuple

import jax.numpy as jnp

from jaxswarm.mechanics import laminate

_AXES = {"1": 0, "2": 1, "6": 2}
_TERMS = ("11", "12", "16", "22", "26", "66")
_MATRICES = {"A": "line_load", "B": "force", "D": "bending_stiffness"}
HARMONICS = ("cos2", "sin2", "cos4", "sin4")

MODULI = [name + way for way in ("", "_bending") for name in ("Ex", "Ey", "Gxy")]
# The kind of unit of each quantity.
KINDS = (
    dict.fromkeys(MODULI, "stress")
    | {"nu_xy": "ratio"}
    | {matrix + term: kind for matrix, kind in _MATRICES.items() for term in _TERMS}
)
POSITIVE = [*MODULI, *(matrix + term for matrix in "AD" for term in ("11", "22", "66"))]
PARAMETERS = [f"xi{matrix}" for matrix in _MATRICES]


class Stack(NamedTuple):
    """Angles and thicknesses (plies,). A ply of no thickness pads the stack to a fixed length."""

    angles: Any
    thickness: Any


class Quantities:
    """One stack's stiffness, each part computed when it is first asked for."""

    def __init__(self, material: laminate.Material, stack: Stack) -> None:
        self._material, self._stack = material, stack

    @cached_property
    def abd(self) -> laminate.ABD:
        return laminate.abd(self._material, self._stack.angles, thickness=self._stack.thickness)

    @cached_property
    def _moduli(self) -> laminate.EngineeringConstants:
        angles, thickness = self._stack
        return laminate.engineering_constants(self._material, angles, thickness=thickness)

    @cached_property
    def parameters(self) -> laminate.LaminationParameters:
        return laminate.lamination_parameters(self._stack.angles, thickness=self._stack.thickness)

    def __getitem__(self, name: str) -> Any:
        """A key of `KINDS`, or a lamination parameter such as "xiD.cos2"."""
        if name.startswith("xi"):
            return getattr(self.parameters, name[2])[HARMONICS.index(name[4:])]
        if name[0] in _MATRICES:
            return getattr(self.abd, name[0])[_AXES[name[1]], _AXES[name[2]]]
        moduli = self._moduli.bending if name.endswith("_bending") else self._moduli.membrane
        return getattr(moduli, name.removesuffix("_bending"))

    def miss(self, name: str, target: float) -> Any:
        """How far a quantity is from its target, on a scale of about 1.

        A coupling term is often wanted at zero, so its scale is that of the terms it couples.
        """
        if name in POSITIVE:
            return self[name] / target - 1
        if name[0] not in _MATRICES:
            return self[name] - target
        first, second = ("A", "D") if name[0] == "B" else (name[0], name[0])
        scale = jnp.sqrt(self[first + name[1] * 2] * self[second + name[2] * 2])
        return (self[name] - target) / scale
