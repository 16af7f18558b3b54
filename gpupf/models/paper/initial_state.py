"""The paper's model at its start."""

import numpy as np

from ...common.boxes import Box
from ...contract.fields import DIFFUSING, LEVEL_SET
from ...initial_conditions.shapes import initial_distance
from ..initial_state import InitialState
from .coefficients import logit_limit_of


class PaperInitialState(InitialState):
    def _logit_of(self, distance: np.ndarray) -> np.ndarray:
        """The ideal profile."""
        limit = float(np.float32(logit_limit_of(self._case)))
        return np.clip(-4 / self._case.model.width / self._case.grid.spacing * distance, -limit, limit)

    def values(self, box: Box) -> np.ndarray:
        values = self._variant.empty(box)
        values[LEVEL_SET] = self._logit_of(initial_distance(self._case, box))
        values[DIFFUSING] = self._initial_u(box, self._melt.start)
        return values

    def reshape_front(self, values: np.ndarray, box: Box, distance: np.ndarray) -> None:
        values[LEVEL_SET] = self._logit_of(distance[box].astype(float))
