"""An alloy at its start."""

import numpy as np

from ...case.settings import start_of
from ...common.boxes import Box
from ...contract.fields import DIFFUSING
from ...physics.furnace import Position
from ..quantitative.initial_state import QuantitativeInitialState
from .scheme import AlloyScheme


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
        steady = np.expm1(
            -np.maximum(distance, 0) * (self._alloy.furnace.settings.at(0).isotherm_speed / self._diffusivity)
        )
        # With a straight diagram, the far melt has U = -1.
        return np.asarray(-self._melt.start * steady if self._alloy.curves else steady)

    def values(self, box: Box) -> np.ndarray:
        """With a curved diagram, the solid has the k of its melt."""
        values, alloy, number = super().values(box), self._alloy, self._variant.fields.number
        if alloy.curves and not self._case.initial.source:
            melt = self._melt.scale.from_u(values[DIFFUSING].astype(float))
            excess = (alloy.partition_beside(melt) - alloy.partition) * melt / self._melt.scale.unit
            values[number("EXCESS")] = values[number("SOLID_FRACTION")] * excess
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
