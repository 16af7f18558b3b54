"""An alloy's liquidus, solidus and eutectic, and the scale that they give to U and θ."""

import dataclasses
import functools
import math
from typing import Any, TypeVar

import numpy as np

from ..case.schema import THERMAL_FILES, Furnace
from ..case.settings import Settings, start_of, thermal_source_key
from ..thermal.reading import read_thermal_data
from .curved_diagram import CurvedDiagram
from .furnace import GradientFurnace, Position
from .thermal_field import SourceField
from .thermal_survey import survey_of
from .trapping import Trapping

AnyCase = TypeVar("AnyCase", bound=Settings)


@dataclasses.dataclass(frozen=True)
class Alloy:
    """A curved diagram has the melting point, the slope and the k of its tangent at the alloy's liquidus."""

    composition: float
    """c∞"""
    melting_point: float
    slope: float
    partition: float
    """k"""
    furnace: GradientFurnace | SourceField
    curves: CurvedDiagram | None = None
    eutectic: float | None = None
    """Its temperature."""
    trapping: Trapping | None = None

    @property
    def liquidus(self) -> float:
        return self.melting_point + self.slope * self.composition

    @functools.cached_property
    def solidus(self) -> float:
        if self.curves:
            return self.curves.solidus(self.composition)
        return self.melting_point + self.slope * self.composition / self.partition

    @property
    def melting_temperature(self) -> float:
        """The liquidus of the first solid that the alloy freezes. No solid lasts above it."""
        first = self.partition * self.composition
        return float(self.curves.liquidus(first)) if self.curves else self.melting_point + self.slope * first

    @property
    def partitionless_temperature(self) -> float:
        """T₀ of the straight diagram. Below it, a front that traps all solute can freeze the alloy at any speed."""
        return self.melting_point + self.slope * self.composition * math.log(self.partition) / (self.partition - 1)

    @functools.cached_property
    def reference(self) -> float:
        """c_r, the melt's concentration at U = 0: about that at the front. It only scales the equations."""
        at_solidus = self.composition / self.partition_at(self.solidus)
        if self.furnace.is_pulled:
            return float(at_solidus)
        at_start = self.melt_in_equilibrium(self.furnace.start)
        if self.partition < 1:
            return float(max(at_start, self.composition))
        return float(min(max(at_start, at_solidus), self.composition))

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
        return self.curves.partition(temperature) if self.curves else self.partition

    def melt_in_equilibrium(self, temperature: Any) -> Any:
        """The concentration on the liquidus."""
        return self.curves.liquid(temperature) if self.curves else (temperature - self.melting_point) / self.slope

    def partition_beside(self, melt: Any) -> Any:
        """That of a front whose melt has this concentration."""
        return self.curves.partition(self.curves.liquidus(melt)) if self.curves else self.partition

    def scaled(self, temperature: Any) -> Any:
        """In freezing ranges above the straight liquidus of the reference. The kernels take temperatures so."""
        return (temperature - self.melting_point - self.slope * self.reference) / self.freezing_range

    def in_kelvin(self, scaled: Any) -> Any:
        return self.melting_point + self.slope * self.reference + scaled * self.freezing_range

    def theta_at(self, temperature: Any) -> Any:
        """θ: the melt on the liquidus has U = -θ."""
        if self.curves:
            return (1 - self.curves.liquid(temperature) / self.reference) / (1 - self.partition)
        return self.scaled(temperature)

    def theta(self, position: Position, time: Any) -> Any:
        return self.theta_at(self.furnace.temperature(position, time))


def alloy_of(case: Settings) -> Alloy:
    material, initial = case.material, case.initial
    numbers = (material.composition, material.melting_point, material.liquidus_slope, material.partition_coefficient)
    composition, melting_point, slope, partition = (number or 0.0 for number in numbers)
    if curves := CurvedDiagram(material.phase_diagram) if material.phase_diagram else None:
        liquidus = float(curves.liquidus(composition))
        slope, partition = float(curves.slope(liquidus)), float(curves.partition(liquidus))
        melting_point = liquidus - slope * composition
    furnace, eutectic = case.furnace or Furnace(), material.eutectic_temperature
    # A named alloy's may not suit a diagram that the case has changed.
    if not isinstance(eutectic, float) or partition > 1 or eutectic >= melting_point + slope * composition:
        eutectic = None
    origin = start_of(case) if furnace.reference_position is None else furnace.reference_position
    trapping = Trapping(material.trapping_speed, material.solute_drag or 0.0) if material.trapping_speed else None
    alloy = Alloy(
        composition, melting_point, slope, partition, GradientFurnace(furnace, origin, 0.0), curves, eutectic, trapping
    )
    if furnace.source_key:
        return dataclasses.replace(alloy, furnace=SourceField(case, alloy.liquidus))
    start = getattr(alloy, initial.temperature) if isinstance(initial.temperature, str) else initial.temperature
    start = alloy.liquidus - (initial.undercooling or 0) if start is None else start
    return dataclasses.replace(alloy, furnace=GradientFurnace(furnace, origin, start))


def coldest_of(case: Settings, alloy: Alloy) -> float:
    """The lowest temperature that the furnace gives the box, or with a frame in a gradient the lowest at the start."""
    assert isinstance(alloy.furnace, GradientFurnace)
    end = 0 if case.moving_frame and alloy.furnace.settings.has_gradient else case.time.end
    rows = np.concatenate([time_table.times for time_table in alloy.furnace.settings.time_tables()]).clip(0, end)
    return float(alloy.furnace.temperature(Position(0), np.r_[np.linspace(0, end, 101), rows]).min())


def may_reach_eutectic(case: Settings, alloy: Alloy) -> bool:
    """A frame follows a front that is at the solidus at the coldest, unless it cannot keep up."""
    if alloy.eutectic is None or isinstance(alloy.furnace, SourceField):
        return alloy.eutectic is not None
    coldest, gradient = coldest_of(case, alloy), alloy.furnace.settings.time_tables()[0].values.max()
    if case.moving_frame and gradient:
        behind = case.moving_frame.tip_fraction * case.grid.shape[0] * case.grid.spacing
        coldest = min(coldest, alloy.solidus - gradient * behind)
    return bool(coldest < alloy.eutectic)


def way_of_isotherms(case: Settings) -> float:
    """About how far a moving frame will follow them."""
    furnace = alloy_of(case).furnace
    if isinstance(furnace, SourceField):
        return survey_of(furnace).way if furnace.is_known else 0.0
    return max(0, furnace.settings.fastest(case.time.end).isotherm_speed) * case.time.end


def with_thermal_data(case: AnyCase) -> AnyCase:
    """The case with its history or field read, if it has one."""
    if case._thermal is not None or thermal_source_key(case) not in THERMAL_FILES:
        return case
    return dataclasses.replace(case, _thermal=read_thermal_data(case, alloy_of(case).liquidus))
