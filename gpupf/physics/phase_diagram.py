"""An alloy's straight liquidus and solidus, and the scale that they give to U and θ."""

import dataclasses
from typing import Any

import numpy as np

from ..case.schema import Furnace
from ..case.settings import Settings, start_of
from .furnace import GradientFurnace, Position


@dataclasses.dataclass(frozen=True)
class Alloy:
    composition: float
    """c∞"""
    melting_point: float
    slope: float
    partition: float
    """k"""
    furnace: GradientFurnace

    @property
    def liquidus(self) -> float:
        return self.melting_point + self.slope * self.composition

    @property
    def solidus(self) -> float:
        return self.melting_point + self.slope * self.composition / self.partition

    @property
    def reference(self) -> float:
        """c_r, the melt's concentration at U = 0: about that at the front. It only scales the equations."""
        at_solidus, at_start = self.composition / self.partition, (self.furnace.start - self.melting_point) / self.slope
        if self.furnace.is_pulled:
            return at_solidus
        return (
            max(at_start, self.composition) if self.partition < 1 else min(max(at_start, at_solidus), self.composition)
        )

    @property
    def freezing_range(self) -> float:
        """ΔT, between the liquidus and the solidus at the reference."""
        return self.slope * (self.partition - 1) * self.reference

    @property
    def least_concentration_ratio(self) -> float:
        """About the least c/c_r that the melt has at a front. The front is stiffest there."""
        if self.partition > 1:
            return 0.5
        return self.composition / self.reference if self.furnace.settings.has_gradient else 0.8

    def capacity(self, solid_fraction: np.ndarray) -> np.ndarray:
        """A cell's concentration over that of its melt."""
        return 1 - (1 - self.partition) * solid_fraction

    def partition_at(self, temperature: Any) -> Any:
        return self.partition

    def melt_in_equilibrium(self, temperature: Any) -> Any:
        """The concentration on the liquidus."""
        return (temperature - self.melting_point) / self.slope

    def theta(self, position: Position, time: Any) -> Any:
        """θ, the furnace's temperature above the liquidus of the reference, in freezing ranges."""
        temperature = self.furnace.temperature(position, time)
        return (temperature - self.melting_point - self.slope * self.reference) / self.freezing_range


def alloy_of(case: Settings) -> Alloy:
    material, initial = case.material, case.initial
    numbers = (material.composition, material.melting_point, material.liquidus_slope, material.partition_coefficient)
    composition, melting_point, slope, partition = (number or 0.0 for number in numbers)
    furnace = case.furnace or Furnace()
    origin = start_of(case) if furnace.reference_position is None else furnace.reference_position
    alloy = Alloy(composition, melting_point, slope, partition, GradientFurnace(furnace, origin, 0.0))
    start = getattr(alloy, initial.temperature) if isinstance(initial.temperature, str) else initial.temperature
    start = alloy.liquidus - (initial.undercooling or 0) if start is None else start
    return dataclasses.replace(alloy, furnace=GradientFurnace(furnace, origin, start))
