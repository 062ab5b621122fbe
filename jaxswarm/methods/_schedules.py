"""Coefficients that change during a run."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxswarm._checks import number
from jaxswarm.methods._context import Context
from jaxswarm.methods._part import Part, static


class Schedule(Part):
    """A coefficient as a function of a run's situation."""

    def _value(self, context: Context) -> Array:
        raise NotImplementedError


class PowerLaw(Schedule):
    """`end + (start - end) * (1 - progress) ** exponent` (Vannucci 2009, eq. 4).

    An exponent of 1 is linear; above 1 the change comes early, below 1 late.

    Example:
        >>> float(PowerLaw(start=1.0, end=0.5, exponent=2).at(0.5))
        0.625
    """

    start: float
    end: float
    exponent: float = 1.0

    def __post_init__(self) -> None:
        self._set(
            start=number("start", self.start),
            end=number("end", self.end),
            exponent=number("exponent", self.exponent, 0),
        )

    def at(self, progress: Any) -> Any:
        """The value at `progress`, 0 at the first move and 1 at the last."""
        return self.end + (self.start - self.end) * (1 - progress) ** self.exponent

    def _value(self, context: Context) -> Array:
        return self.at(context.progress)


class _OfStep(Schedule):
    """Any traceable function of the step count, such as an optax schedule."""

    function: Callable[[Any], Any] = static()

    def _value(self, context: Context) -> Array:
        return jnp.asarray(self.function(context.step), float)


Coefficient = float | Schedule | Callable[[Any], Any]


def coefficient(name: str, given: Any) -> Any:
    """Check what the user gave as a coefficient."""
    if isinstance(given, Schedule):
        return given
    return _OfStep(function=given) if callable(given) else number(name, given)


def value(given: Any, context: Context) -> Array:
    """A checked coefficient's value now."""
    return given._value(context) if isinstance(given, Schedule) else given
