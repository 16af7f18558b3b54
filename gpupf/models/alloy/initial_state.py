"""An alloy at its start."""

import numpy as np

from ...case.settings import start_of
from ...common.boxes import Box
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
        return np.expm1(
            -np.maximum(distance, 0) * (self._alloy.furnace.settings.at(0).isotherm_speed / self._diffusivity)
        )

    def _put_front(self, values: np.ndarray, box: Box, distance: np.ndarray) -> None:
        """A cell that is now melt has no solid to hold an excess."""
        super()._put_front(values, box, distance)
        if "excess" in (names := self._variant.fields.stored):
            values[names.index("excess")] *= values[names.index("share")] > 0

    def _u_of(self, field: np.ndarray, values: np.ndarray) -> np.ndarray:
        return super()._u_of(
            field / self._alloy.capacity(values[self._variant.fields.number("SOLID_FRACTION")]), values
        )
