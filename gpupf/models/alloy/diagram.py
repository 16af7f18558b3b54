"""An alloy's straight liquidus and solidus, and the temperature that its furnace imposes."""

import dataclasses
import functools
from typing import Any

import numpy as np

from ...case.schema import Furnace
from ...case.settings import Settings, start_of
from ...case.time_tables import TimeTable


@dataclasses.dataclass(frozen=True)
class Alloy:
    composition: float
    """c∞"""
    melting_point: float
    slope: float
    partition: float
    """k"""
    furnace: Furnace
    origin: float
    """x0, where the temperature starts as T0."""
    start: float
    """T0"""

    @property
    def liquidus(self) -> float:
        return self.melting_point + self.slope * self.composition

    @property
    def solidus(self) -> float:
        return self.melting_point + self.slope * self.composition / self.partition

    @functools.cached_property
    def is_pulled(self) -> bool:
        return self.furnace.fastest().isotherm_speed > 0

    @property
    def reference(self) -> float:
        """c_r, the melt's concentration at U = 0: about that at the front. It only scales the equations."""
        at_solidus, at_start = self.composition / self.partition, (self.start - self.melting_point) / self.slope
        if self.is_pulled:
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
        return self.composition / self.reference if self.furnace.has_gradient else 0.8

    @functools.cached_property
    def _time_tables(self) -> tuple[TimeTable, TimeTable, TimeTable]:
        return self.furnace.time_tables()

    def gradient(self, time: Any) -> Any:
        return self._time_tables[0].at(time)

    def temperature(self, x: Any, time: Any) -> Any:
        _, speed, rate = self._time_tables
        return self.start + self.gradient(time) * (x - self.origin - speed.integral(time)) - rate.integral(time)

    def isotherm(self, times: np.ndarray) -> np.ndarray:
        """Where the temperature is T0. Without a gradient, where the furnace is."""
        (_, speed, rate), gradient = self._time_tables, self.gradient(times)
        cooled = np.divide(rate.integral(times), gradient, out=np.zeros(len(times)), where=gradient > 0)
        return np.asarray(self.origin + speed.integral(times) + cooled)

    def melt_in_equilibrium(self, temperature: Any) -> Any:
        """The concentration on the liquidus."""
        return (temperature - self.melting_point) / self.slope

    def theta(self, x: Any, time: Any) -> Any:
        """θ"""
        return (self.temperature(x, time) - self.melting_point - self.slope * self.reference) / self.freezing_range


def alloy_of(case: Settings) -> Alloy:
    material, initial = case.material, case.initial
    numbers = (material.composition, material.melting_point, material.liquidus_slope, material.partition_coefficient)
    composition, melting_point, slope, partition = (number or 0.0 for number in numbers)
    furnace = case.furnace or Furnace()
    origin = start_of(case) if furnace.reference_position is None else furnace.reference_position
    alloy = Alloy(composition, melting_point, slope, partition, furnace, origin, 0.0)
    start = getattr(alloy, initial.temperature) if isinstance(initial.temperature, str) else initial.temperature
    return dataclasses.replace(alloy, start=alloy.liquidus - (initial.undercooling or 0) if start is None else start)
