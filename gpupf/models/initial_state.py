"""From a case's initial conditions, or a script's arrays, to a model's stored fields."""

from abc import ABC, abstractmethod

import numpy as np

from ..common.boxes import Box
from ..contract.fields import DIFFUSING
from ..initial_conditions.shapes import indices_of
from ..initial_conditions.source import resampled
from .scheme import Scheme


class InitialState(ABC):
    def __init__(self, scheme: Scheme) -> None:
        self._case, self._melt, self._variant = scheme.case, scheme.melt, scheme.variant
        self._domain = scheme.domain

    @abstractmethod
    def values(self, box: Box) -> np.ndarray:
        """The stored fields of the case's start. A box is as the case counts it, and may reach into the far field."""

    @abstractmethod
    def reshape_front(self, values: np.ndarray, box: Box, distance: np.ndarray) -> None:
        """Put a front into a box's stored fields. `distance` covers the whole grid, and is negative in the solid."""

    @property
    def undercooling(self) -> float:
        """That of the first shape, in U."""
        return -self._melt.start

    def replace_diffusing(self, values: np.ndarray, field: np.ndarray) -> None:
        """Put a temperature or a concentration into a box's stored fields. What they held beside it is void."""
        values[DIFFUSING] = self._u_of(field, values)
        for number, own in enumerate(self._variant.fields.all):
            if own.name in ("STORE", "EXCESS"):
                values[number] = own.fresh

    def _u_of(self, field: np.ndarray, values: np.ndarray) -> np.ndarray:
        """U for the diffusing field as a snapshot has it, and the other stored fields."""
        return np.asarray(self._melt.scale.to_u(field))

    def _initial_u(self, box: Box, own: np.ndarray | float) -> np.ndarray | float:
        """`own` is for the cells that `initial.from` does not cover. Frozen heat has it everywhere."""
        if self._case.initial.source is None or self._case.model.heat == "frozen":
            return own
        field, is_covered = resampled(self._case).diffusing(indices_of(self._case, box))
        for cells, index in zip(self._domain.box_shape, np.ogrid[box], strict=True):
            is_covered = is_covered & (index >= 0) & (index < cells)
        return np.where(is_covered, self._melt.scale.to_u(field), own)
