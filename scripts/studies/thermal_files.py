"""Histories and fields from formulas, as another code would write them. None of this uses gpupf."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray


class Source(NamedTuple):
    """Rosenthal's, under the keys of a case."""

    power: float
    speed: float
    conductivity: float
    thermal_diffusivity: float
    ambient: float

    def temperature(self, time: Any, x: Any, y: Any, z: Any) -> Any:
        ahead = x - self.speed * time
        distance = np.sqrt(ahead**2 + y**2 + z**2) + 1e-30
        fading = np.exp(-self.speed * (distance + ahead) / (2 * self.thermal_diffusivity))
        return self.ambient + self.power / (2 * np.pi * self.conductivity * distance) * fading

    def history(self, liquidus: float, along: Sequence[np.ndarray]) -> np.ndarray:
        """The rows x, y, z, tm, tl and cr of the points that melt."""
        tail = self.power / (2 * np.pi * self.conductivity * (liquidus - self.ambient))
        y, z = (each.ravel() for each in np.meshgrid(*along[1:], indexing="ij"))
        behind = np.linspace(-tail, 0, 4000)[:, None]
        hottest = behind[self.temperature(0, behind, y, z).argmax(axis=0), 0]
        y, z, hottest = (each[self.temperature(0, hottest, y, z) > liquidus] for each in (y, z, hottest))

        def edge(outside: float) -> np.ndarray:
            cold, hot = np.full(len(y), outside), hottest
            for _ in range(60):
                is_hot = self.temperature(0, middle := (cold + hot) / 2, y, z) > liquidus
                cold, hot = np.where(is_hot, cold, middle), np.where(is_hot, middle, hot)
            return hot

        front, back, x, moment = edge(tail), edge(-1.001 * tail), along[0][:, None], 1e-6 * tail / self.speed
        rates = (self.temperature(-moment, back, y, z) - self.temperature(moment, back, y, z)) / (2 * moment)
        columns = np.broadcast_arrays(x, y, z, (x - front) / self.speed, (x - back) / self.speed, rates)
        return np.stack(columns, axis=-1).reshape(-1, 6)


def flat_history(gradient: float, speed: float, liquidus_at: float, along: Sequence[np.ndarray]) -> np.ndarray:
    """Of isotherms that move along x. What lies behind the liquidus at time 0 never melts."""
    x, y, z = (each.ravel() for each in np.meshgrid(along[0][along[0] >= liquidus_at], *along[1:], indexing="ij"))
    return np.column_stack([x, y, z, 0 * x, (x - liquidus_at) / speed, np.full(len(x), gradient * speed)])


def write_history(path: Path | str, rows: np.ndarray) -> str:
    np.savetxt(path, rows, "%.9g", ",", header="x,y,z,tm,tl,cr", comments="")
    return str(path)


def sampled(temperature: Callable[..., Any], **coordinates: np.ndarray) -> xarray.DataArray:
    """`temperature` takes the time, x, y and z. Those that are left out are 0."""
    grids = dict(zip(coordinates, np.meshgrid(*coordinates.values(), indexing="ij"), strict=True))
    values = temperature(*(grids.get(name, 0.0) for name in ("time", "x", "y", "z")))
    return xarray.DataArray(values, coordinates, list(coordinates), "temperature", {"units": "K"})
