"""A case's material, start and walls in the terms that the models use."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..case.schema import HeldWall
from ..case.settings import Settings
from ..case.time_tables import TimeTable
from .alloy.diagram import alloy_of


@dataclass(frozen=True)
class Substance:
    diffusivity: float
    """D; 0 with frozen heat."""
    capillary_length: float
    """d0"""
    kinetic_coefficient: float
    """M; infinite for local equilibrium."""
    anisotropy: float
    kinetic_anisotropy: float


class Scale(NamedTuple):
    """A case's temperature, or the concentration of an alloy's melt, is zero + unit·U."""

    zero: float = 0.0
    unit: float = 1.0

    def to_u(self, value: Any) -> Any:
        return value if self == (0, 1) else (value - self.zero) / self.unit

    def from_u(self, u: Any) -> Any:
        return u if self == (0, 1) else self.zero + self.unit * u


class Wall(NamedTuple):
    time_table: TimeTable
    """U on the wall, or with `is_flux` its rise from the last cell to one beyond."""
    is_flux: bool

    @property
    def steady_u(self) -> float:
        """nan unless the wall is held at one value."""
        return self.time_table.at(0) if self.time_table.is_constant and not self.is_flux else math.nan


@dataclass(frozen=True)
class Melt:
    """The start and the walls that are not mirrors, as U."""

    scale: Scale
    start: float
    walls: tuple[tuple[Wall | None, ...], ...]

    @property
    def fresh(self) -> TimeTable:
        """What enters a moving frame."""
        ahead = self.walls[0][1]
        return TimeTable(self.start) if ahead is None or ahead.is_flux else ahead.time_table


def _kelvin_per_unit(case: Settings) -> float:
    """L/c, or an alloy's freezing range."""
    material = case.material
    return (
        alloy_of(case).freezing_range
        if material.is_alloy
        else (material.latent_heat or 1) / (material.heat_capacity or 1)
    )


def melt_of(case: Settings) -> Melt:
    material, initial = case.material, case.initial
    if material.is_alloy:
        alloy = alloy_of(case)
        scale = Scale(alloy.reference, alloy.reference * (1 - alloy.partition))
        start = scale.to_u(alloy.composition)
    else:
        scale = Scale(material.melting_point or 0.0, _kelvin_per_unit(case))
        undercooling = initial.undercooling or 0.0
        start = -undercooling / scale.unit if initial.temperature is None else scale.to_u(initial.temperature)

    def wall_of(held: HeldWall) -> Wall:
        if held.heat_flux is None:
            return Wall(TimeTable(held.concentration or held.temperature or 0.0, scale.to_u), False)
        conductance = (material.latent_heat or 1) * (material.diffusivity or 1) / case.grid.spacing
        return Wall(TimeTable(held.heat_flux, lambda flux: flux / conductance), True)

    walls = (tuple(wall_of(held) if held else None for held in case.boundaries.walls(axis)) for axis in range(3))
    return Melt(scale, start, tuple(walls))


def _capillarity_and_kinetics(case: Settings) -> tuple[float, float]:
    material = case.material
    if material.capillary_length is not None:
        return material.capillary_length, material.kinetic_coefficient or math.inf
    energy, melting_point, latent_heat = (
        value or 1 for value in (material.interface_energy, material.melting_point, material.latent_heat)
    )
    gibbs_thomson = material.gibbs_thomson or energy * melting_point / latent_heat
    mobility = material.mobility if isinstance(material.mobility, float) else math.inf
    return gibbs_thomson / _kelvin_per_unit(case), gibbs_thomson * mobility


def substance_of(case: Settings) -> Substance:
    material = case.material
    diffusivity = material.diffusivity if case.model.heat == "coupled" else None
    crystal = (material.anisotropy or 0.0, material.kinetic_anisotropy or 0.0)
    return Substance(diffusivity or 0.0, *_capillarity_and_kinetics(case), *crystal)


def key_behind(case: Settings, name: str) -> str:
    """The key of `material` that a member of Substance comes from."""
    physical = {
        "capillary_length": "gibbs_thomson" if case.material.is_alloy else "interface_energy",
        "kinetic_coefficient": "mobility",
    }
    return physical.get(name, name) if case.material.is_physical else name
