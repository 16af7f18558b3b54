"""The length of a time step."""

import math
from dataclasses import dataclass

from ..case.schema import Time

# Keeps a case and its twin in other units on the same steps, despite rounding.
SLACK = 1e-12


@dataclass(frozen=True)
class StepBounds:
    automatic: float
    set_by: str
    """The material's key that makes the automatic step so short."""
    limit: float
    limit_reason: str


def steps_to_reach(duration: float, step: float) -> int:
    return max(1, math.ceil(duration / step * (1 - SLACK)))


def choose_step(time: Time, bounds: StepBounds) -> float:
    """The case's own step, or the automatic one rounded down to land on the end. An adaptive one starts from that."""
    if time.is_adaptive:
        return bounds.automatic
    return time.end / steps_to_reach(time.end, bounds.automatic) if isinstance(time.step, str) else time.step
