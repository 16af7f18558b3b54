"""What an alloy shows. Its temperature is not stepped, and comes from the thermal field."""

import math
from collections.abc import Mapping

import numpy as np

from ...common.boxes import Box, box_shape, three_axes
from ...physics.furnace import Position, ThermalField
from ..quantitative.outputs import QuantitativeOutputs
from .scheme import AlloyScheme


class AlloyOutputs(QuantitativeOutputs):
    own_columns = ("mean_concentration", "primary_spacing")
    diffusing = "concentration"

    def __init__(self, scheme: AlloyScheme) -> None:
        super().__init__(scheme)
        self._alloy = scheme.alloy
        self._thermal_field: ThermalField = scheme.alloy.furnace

    def _solid_has_a_structure(self) -> bool:
        return True

    @property
    def shown_from(self) -> dict[str, np.dtype]:
        return super().shown_from | dict.fromkeys({"excess"} & set(self._variant.fields.stored), self._variant.dtype)

    def _diffusing_field(self, stored: Mapping[str, np.ndarray]) -> np.ndarray:
        concentration = super()._diffusing_field(stored) * self._alloy.capacity(stored["share"])
        return np.asarray(
            concentration + self._melt.scale.unit * stored["excess"] if "excess" in stored else concentration
        )

    def imposed_fields(self, box: Box, shifts: int, time: float) -> dict[str, np.ndarray]:
        x, y, z = np.ogrid[box]
        centres = Position(*((index + 0.5) * self._case.grid.spacing for index in (x + shifts, y, z)))
        temperature = self._thermal_field.temperature(centres, time).astype(self._variant.dtype)
        return {"temperature": np.broadcast_to(temperature, box_shape(box))}

    def mean_columns(self, u: float, content: float, cells: int, shifts: int, time: float) -> dict[str, float]:
        middle = (np.array(three_axes(self._case.grid.shape)) / 2 + (shifts, 0, 0)) * self._case.grid.spacing
        return {
            "mean_temperature": float(self._thermal_field.temperature(Position(*middle), time)),
            "enthalpy": math.nan,
            "mean_concentration": self._alloy.reference * content / cells,
        }

    def tip_temperature(self, u: float, position: Position, time: float) -> float:
        return float(self._thermal_field.temperature(position, time))
