"""Rosenthal's steady point source on a thick plate: T = T_ambient + P/(2πλR)·exp(-v(R + ξ)/2α)."""

import math
from collections.abc import Sequence

import numpy as np

from ..case.schema import Rosenthal
from .source import HOTTEST, EvenKeys

# From one key to the next, the source goes this fraction of the pool's least radius, or else so many cells.
_RADII_PER_KEY, _CELLS_PER_KEY = 1 / 64, 4


class RosenthalSource:
    surface = 0.0

    def __init__(self, settings: Rosenthal, liquidus: float) -> None:
        self._settings, self._liquidus = settings, liquidus
        self._strength = settings.power / (2 * math.pi * settings.conductivity)
        self._decay = settings.speed / (2 * settings.thermal_diffusivity)
        self.tail = self._strength / max(liquidus - settings.ambient, 1e-3 * liquidus)
        """How far the pool reaches behind the source."""

    def temperature(self, along: Sequence[np.ndarray], time: float) -> np.ndarray:
        x, y, z = np.ix_(*along)
        ahead = x - self._settings.speed * time
        distance = np.maximum(np.sqrt(ahead**2 + (y**2 + z**2)), 1e-30)
        rise = self._strength / distance * np.exp(-self._decay * (distance + ahead))
        return np.asarray(np.minimum(self._settings.ambient + rise, HOTTEST * self._liquidus))

    def _reach(self, decay: float) -> float:
        """The R at which exp(-decay·R)/R = 1/tail, by Newton's method from below."""
        reach = 0.0
        for _ in range(60):
            limit = self.tail * math.exp(-decay * reach)
            reach += (limit - reach) / (1 + decay * limit)
        return reach

    @property
    def nose(self) -> float:
        """How far the pool reaches ahead of the source."""
        return self._reach(2 * self._decay)

    @property
    def depth(self) -> float:
        """The pool's greatest, which is half its width."""
        distances = np.linspace(self.nose, self.tail, 2000)
        ahead = np.log(self.tail / distances) / self._decay - distances
        return float(np.sqrt((distances**2 - ahead**2).max().clip(0)))

    def keys(self, spacing: float, diffusivity: float) -> EvenKeys:
        return EvenKeys(max(_RADII_PER_KEY * self.nose, _CELLS_PER_KEY * spacing) / self._settings.speed)

    def telling_times(self, bounds: np.ndarray, start: float) -> np.ndarray:
        first, last = (bounds[0] + (-self.nose, self.tail)) / self._settings.speed
        return np.linspace(max(start, first), max(start, last), 128)
