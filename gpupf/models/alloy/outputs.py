"""What an alloy shows. Its temperature is not stepped, and comes from the thermal field."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...case.settings import concentration_fields, has_recalescence
from ...common.boxes import Box, box_shape, three_axes
from ...contract.global_update import HEAT_EUTECTIC, HEAT_THETA
from ...physics.furnace import Position
from ...physics.thermal_field import SourceField
from ..outputs import Instant
from ..quantitative.outputs import QuantitativeOutputs
from .scheme import AlloyScheme
from .variant import SoluteFields

# Along each axis.
_MEAN_POINTS = 16


def concentrations_in(stored: Mapping[str, np.ndarray], solutes: Sequence[SoluteFields]) -> list[np.ndarray]:
    """Over a cell's melt, its solid and its stores."""
    in_solid = stored["share"]
    return [
        (1 - in_solid) * stored[solute.melt]
        + in_solid * stored[solute.solid]
        + sum(stored[name] for name in solute.stores)
        for solute in solutes
    ]


class AlloyOutputs(QuantitativeOutputs):
    own_columns = ("mean_concentration", "primary_spacing")
    diffusing = "concentration"

    def __init__(self, scheme: AlloyScheme) -> None:
        super().__init__(scheme)
        self._alloy, self._solutes, self._names = scheme.alloy, scheme.variant.solutes, concentration_fields(self._case)
        self._furnace, self._first_molten, self.contents = scheme.alloy.furnace, scheme.first_molten, len(self._names)
        self.aliases = {"concentration": self._names[0]} if self._case.material.solutes else {}

    def _last_columns(self) -> tuple[str, ...]:
        means = (f"mean_{name}" for name in concentration_fields(self._case) if name != "concentration")
        of_a_followed_front = ("tip_lag",) if self._case.moving_frame else ()
        return "grains", "eutectic_fraction", "secondary_spacing", *of_a_followed_front, *means

    def _solid_has_a_structure(self) -> bool:
        return True

    def _diffusing_from(self) -> list[str]:
        return [name for solute in self._solutes for name in (solute.melt, solute.solid, *solute.stores)]

    def _diffusing_fields(self, stored: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        return dict(zip(self._names, concentrations_in(stored, self._solutes), strict=True))

    def snapshot_facts(self, now: Instant) -> dict[str, Any]:
        return super().snapshot_facts(now) | {"solutes": ",".join(self._alloy.solutes)}

    def _temperature(self, position: Position, now: Instant) -> Any:
        if has_recalescence(self._case):
            return self._alloy.binary.kelvin(float(now.global_state[HEAT_THETA]))
        return self._furnace.temperature(position, now.time)

    def frozen_planes(self, now: Instant) -> tuple[int, float]:
        """How many of the box's planes hold eutectic, and the fraction of their melt that it has replaced."""
        planes = self._case.grid.shape[0]
        if not has_recalescence(self._case):
            return int(np.clip(self._first_molten(now.time) - now.shifts, 0, planes)), 1.0
        fraction = float(now.global_state[HEAT_EUTECTIC])
        return planes * (fraction > 0), fraction

    def _temperature_in(self, box: Box, now: Instant) -> np.ndarray:
        x, y, z = np.ogrid[box]
        centres = Position(*((index + 0.5) * self._case.grid.spacing for index in (x + now.shifts, y, z)))
        return np.broadcast_to(np.asarray(self._temperature(centres, now), self._variant.dtype), box_shape(box))

    def imposed_fields(self, box: Box, stored: Mapping[str, np.ndarray], now: Instant) -> dict[str, np.ndarray]:
        fields = {"temperature": self._temperature_in(box, now)}
        if self._alloy.eutectic and isinstance(self._furnace, SourceField):
            fields["eutectic"] = np.where(fields["temperature"] < self._alloy.eutectic, 1 - stored["share"], 0)
        elif self._alloy.eutectic:
            planes, fraction = self.frozen_planes(now)
            fields["eutectic"] = np.where(np.ogrid[box][0] < planes, fraction * (1 - stored["share"]), 0)
        return fields

    def _mean_temperature(self, now: Instant) -> float:
        """A thermal source's is that of evenly spread points. A furnace's is that of the middle."""
        shape, points = three_axes(self._case.grid.shape), _MEAN_POINTS if isinstance(self._furnace, SourceField) else 1
        along = [
            (shift + (np.arange(min(points, cells)) + 0.5) * cells / min(points, cells)) * self._case.grid.spacing
            for shift, cells in zip((now.shifts, 0, 0), shape, strict=True)
        ]
        return float(np.mean(self._temperature(Position(*np.ix_(*along)), now)))

    def mean_columns(self, u: float, contents: list[float], solid: float, cells: int, now: Instant) -> dict[str, float]:
        material, temperature, enthalpy = self._case.material, self._mean_temperature(now), math.nan
        if has_recalescence(self._case) and material.heat_capacity and material.latent_heat:
            frozen = solid / cells + self.frozen_planes(now)[1] * (1 - solid / cells)
            enthalpy = material.heat_capacity * (temperature - self._alloy.liquidus) - material.latent_heat * frozen
        own = {"mean_temperature": temperature, "enthalpy": enthalpy, "mean_concentration": contents[0] / cells}
        own |= {f"mean_{name}": content / cells for name, content in zip(self._names, contents, strict=True)}
        return super().mean_columns(u, contents, solid, cells, now) | own

    def tip_temperature(self, u: float, position: Position, now: Instant) -> float:
        return float(self._temperature(position, now))
