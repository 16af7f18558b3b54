"""A temperature that is given on a grid of its own, at some times. It is linear between them."""

import math
from collections.abc import Sequence

import numpy as np

from .data import ThermalData
from .source import GridInterpolation, ListedKeys


class SampledField:
    surface = math.inf

    def __init__(self, data: ThermalData) -> None:
        self._data, self._keys = data, ListedKeys(data.times)

    def temperature(self, along: Sequence[np.ndarray], time: float) -> np.ndarray:
        interpolation = GridInterpolation(self._data.nodes, along)
        (key,), (fraction,) = self._keys.locate(np.array([time]))
        before, after = (
            values[np.ix_(*interpolation.needed)].astype(float) for values in self._data.values[key : key + 2]
        )
        return interpolation.of(before + fraction * (after - before))

    def keys(self, spacing: float, diffusivity: float) -> ListedKeys:
        return self._keys

    def telling_times(self, bounds: np.ndarray, start: float) -> np.ndarray:
        later = self._data.times[self._data.times > start]
        return np.asarray(np.r_[start, later[:: math.ceil(len(later) / 256) or 1]])
