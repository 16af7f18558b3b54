"""Aziz's continuous growth model: the partition coefficient and the liquidus of a fast front."""

import math
from typing import NamedTuple


class Trapping(NamedTuple):
    """`at_rest` is always the equilibrium's k."""

    speed: float
    """V_D"""
    drag: float
    """α, from 0 to 1."""

    def partition(self, at_rest: float, speed: float) -> float:
        return (at_rest + speed / self.speed) / (1 + speed / self.speed)

    def liquidus_factor(self, at_rest: float, speed: float) -> float:
        """F, by which the liquidus is steeper."""
        k = self.partition(at_rest, speed)
        return (1 - k + (k + self.drag * (1 - k)) * math.log(k / at_rest)) / (1 - at_rest)

    def factor_rise(self, at_rest: float, speed: float) -> float:
        """dF/dV"""
        k = self.partition(at_rest, speed)
        by_partition = ((1 - self.drag) * math.log(k / at_rest) + self.drag * (1 - k) / k) / (1 - at_rest)
        return by_partition * (1 - k) / (self.speed + speed)
