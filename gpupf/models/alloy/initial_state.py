"""An alloy at its start."""

import functools

import numpy as np

from ...case.settings import start_of
from ...common.boxes import Box, three_axes
from ...contract.fields import DIFFUSING
from ...initial_conditions.shapes import nearest_solid
from ...physics.furnace import Position
from ...physics.thermal_field import SourceField
from ...physics.thermal_survey import hottest_ever
from ..quantitative.initial_state import QuantitativeInitialState
from .scheme import AlloyScheme

# Along each axis.
_SAMPLES = 33


class AlloyInitialState(QuantitativeInitialState):
    def __init__(self, scheme: AlloyScheme) -> None:
        super().__init__(scheme)
        self._alloy, self._diffusivity = scheme.alloy, scheme.substance.diffusivity

    @property
    def undercooling(self) -> float:
        return -float(self._own_u(np.zeros(())) + self._alloy.theta(Position(start_of(self._case)), 0))

    def _own_u(self, distance: np.ndarray) -> np.ndarray | float:
        if self._case.initial.solute == "uniform":
            return self._melt.start
        alloy, speed = self._alloy, max(0, self._alloy.furnace.at_start().isotherm_speed)
        steady = np.expm1(-np.maximum(distance, 0) * (speed / self._diffusivity))
        if alloy.trapping:
            k = alloy.composition / alloy.reference
            steady = (steady + 1) * (1 / alloy.trapping.partition(k, speed) - 1) / (1 / k - 1) - 1
        # With a straight diagram, the far melt has U = -1.
        return np.asarray(-self._melt.start * steady if alloy.curves else steady)

    @functools.cached_property
    def solid_composition(self) -> float | None:
        """None for a solid in equilibrium with its melt. One that a thermal source melts is the alloy itself."""
        case, field = self._case, self._alloy.furnace
        if case.initial.solid_composition or not case.initial.solid:
            return case.initial.solid_composition
        if case.initial.solute == "steady" and self._alloy.trapping:
            return self._alloy.composition
        if not isinstance(field, SourceField):
            return None
        cells = [
            np.unique(np.linspace(0, count - 1, _SAMPLES).round().astype(int)) for count in three_axes(case.grid.shape)
        ]
        melts = hottest_ever(field, [(index + 0.5) * case.grid.spacing for index in cells]) > field.liquidus
        return self._alloy.composition if (melts & (nearest_solid(case, cells)[0] < 0)).any() else None

    def values(self, box: Box) -> np.ndarray:
        """With a curved diagram, the solid has the k of its melt."""
        values, alloy, number = super().values(box), self._alloy, self._variant.fields.number
        if (alloy.curves or self.solid_composition) and not self._case.initial.source:
            melt = self._melt.scale.from_u(values[DIFFUSING].astype(float))
            solid = self.solid_composition or alloy.partition_beside(melt) * melt
            values[number("EXCESS")] = (
                values[number("SOLID_FRACTION")] * (solid - alloy.partition * melt) / self._melt.scale.unit
            )
        return values

    def _put_front(self, values: np.ndarray, box: Box, distance: np.ndarray) -> None:
        """A cell that is now melt has no solid to hold an excess."""
        super()._put_front(values, box, distance)
        if "excess" in (names := self._variant.fields.stored):
            values[names.index("excess")] *= values[names.index("share")] > 0

    def _u_of(self, field: np.ndarray, values: np.ndarray) -> np.ndarray:
        return super()._u_of(
            field / self._alloy.capacity(values[self._variant.fields.number("SOLID_FRACTION")]), values
        )
