"""A case's start and walls as values of U, the dimensionless temperature or concentration."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..case.schema import HeldWall
from ..case.settings import Settings, source_of
from ..case.time_tables import Table, TimeTable
from ..common.boxes import three_axes
from ..contract.fields import DIFFUSING
from .alloy import Alloy, alloy_of
from .substance import kelvin_per_unit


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
    def sink(self) -> int:
        """With `source`, the wall's rule in gpupf/contract/walls.py. A held value is the mean of the two sides."""
        return 0 if self.is_flux else 2

    def source(self, starts: np.ndarray, durations: np.ndarray) -> np.ndarray:
        """From the mean over each span of time, so the heat that is drawn is exact."""
        return np.asarray(self.time_table.mean(starts, durations) * (1 if self.is_flux else 2))

    @property
    def steady_u(self) -> float:
        """nan unless the wall is held at one value."""
        return self.time_table.at(0) if self.time_table.is_constant and not self.is_flux else math.nan


@dataclass(frozen=True)
class Melt:
    """The start and the walls that are not mirrors, as U."""

    scale: Scale
    start: float
    walls: tuple[tuple[Wall | None, ...], ...] = ((None, None),) * 3
    peak: float = 0.0
    """max|U| over the start and the held walls."""
    flux_span: float = 0.0
    """The largest difference in U that a wall's heat flux would keep up across the box."""

    @property
    def fresh(self) -> TimeTable:
        """What enters a moving frame."""
        ahead = self.walls[0][1]
        return TimeTable(self.start) if ahead is None or ahead.is_flux else ahead.time_table


def _walls_of(case: Settings, wall_of: Callable[[HeldWall], Wall]) -> tuple[tuple[Wall | None, ...], ...]:
    return tuple(tuple(wall_of(held) if held else None for held in case.boundaries.walls(axis)) for axis in range(3))


def _held_melt(alloy: Alloy, held: HeldWall) -> Table:
    """As that of the alloy's `binary`."""
    tables = [TimeTable(own) for own in alloy.in_order(held.concentration)]
    times = np.unique(np.concatenate([table.times for table in tables]))
    melt = np.array([np.broadcast_to(table.at(times), times.shape) for table in tables])
    return tuple(zip(times, alloy.as_binary(melt), strict=True))


def melt_of(case: Settings) -> Melt:
    """An alloy's is that of the binary which stands for it."""
    material, initial = case.material, case.initial
    if alloy := alloy_of(case) if material.is_alloy else None:
        scale = Scale(alloy.binary.reference, alloy.binary.reference * (1 - alloy.binary.partition))
        start = scale.to_u(alloy.binary.composition)
    else:
        scale = Scale(material.melting_point or 0.0, kelvin_per_unit(case))
        undercooling = initial.undercooling or 0.0
        start = -undercooling / scale.unit if initial.temperature is None else scale.to_u(initial.temperature)

    def wall_of(held: HeldWall) -> Wall:
        if held.heat_flux is None:
            return Wall(TimeTable(_held_melt(alloy, held) if alloy else held.temperature or 0.0, scale.to_u), False)
        conductance = (material.latent_heat or 1) * (material.diffusivity or 1) / case.grid.spacing
        return Wall(TimeTable(held.heat_flux, lambda flux: flux / conductance), True)

    walls = _walls_of(case, wall_of)
    copied = scale.to_u(np.array(source_of(case).extremes if case.model.heat == "coupled" else ()))
    held_values = (wall.time_table.values for pair in walls for wall in pair if wall and not wall.is_flux)
    peak = np.abs(np.concatenate([[start], copied, *held_values])).max()
    spans = (
        cells * np.abs(wall.time_table.values).max()
        for cells, pair in zip(three_axes(case.grid.shape), walls, strict=True)
        for wall in pair
        if wall and wall.is_flux
    )
    return Melt(scale, start, walls, float(peak), float(max(spans, default=0)))


def melt_of_solute(case: Settings, alloy: Alloy, solute: int) -> Melt:
    """In its own concentration."""
    walls = _walls_of(case, lambda held: Wall(TimeTable(alloy.in_order(held.concentration)[solute]), False))
    return Melt(Scale(), float(alloy.composition[solute]), walls)


def u_from_fields(case: Settings) -> Callable[[np.ndarray], np.ndarray]:
    """What takes a box's stored fields to its U."""
    if not case.material.is_alloy:
        return lambda values: np.asarray(values[DIFFUSING])
    return functools.partial(_u_of_alloy, alloy_of(case))


def _u_of_alloy(alloy: Alloy, values: np.ndarray) -> np.ndarray:
    melt = alloy.as_binary(values[DIFFUSING : DIFFUSING + len(alloy.solutes)].astype(float))
    return np.asarray((melt / alloy.binary.reference - 1) / (1 - alloy.binary.partition))
