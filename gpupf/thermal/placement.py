"""Where a case's box lies in a thermal source's coordinates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..case.schema import AXES
from ..case.settings import Settings
from ..common.boxes import three_axes


class BoxPlacement(NamedTuple):
    """Each member but the origin goes by the box's own x, y and z."""

    origin: tuple[float, ...]
    source_axes: tuple[int, ...]
    signs: tuple[int, ...]
    """0 for an axis of one cell. The box is then a cut through the origin, wherever a finer grid has its centres."""
    sides: tuple[float, ...]

    def in_source(self, along: Sequence[np.ndarray]) -> list[np.ndarray]:
        """From coordinates along the box's axes to those along the source's."""
        own = np.argsort(self.source_axes)
        return [self.origin[axis] + self.signs[own[axis]] * along[own[axis]] for axis in range(3)]

    def bounds(self, way: float = 0, margin: float = 0) -> np.ndarray:
        """Indexed [source's axis, low or high], for a frame that goes so far, and with a margin on each long axis."""
        ends = [
            np.array([-margin, side + further + margin]) if sign else np.zeros(2)
            for side, further, sign in zip(self.sides, (way, 0, 0), self.signs, strict=True)
        ]
        return np.sort(self.in_source(ends))


def placement_of(case: Settings) -> BoxPlacement:
    assert case.furnace is not None
    names, shape = list(case.furnace.axes or ()), three_axes(case.grid.shape)
    names += [name for name in AXES if name not in {given[-1] for given in names}]
    return BoxPlacement(
        case.furnace.origin or (0.0, 0.0, 0.0),
        tuple(AXES.index(name[-1]) for name in names),
        tuple((cells > 1) * (-1 if name[0] == "-" else 1) for name, cells in zip(names, shape, strict=True)),
        tuple(cells * case.grid.spacing for cells in shape),
    )
