"""A thermal field as the backends have it: θ at nodes, between two key times.

Nodes lie on every 16th cell of the laboratory, and θ is linear between them and between the keys. So a cell's θ does
not depend on the part that a table covers, or on when that was made. Along the grid's rows the host interpolates to
every cell, so that a vector reads the table as it reads a field.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..common.boxes import stored_order

NODE_SPACING = 16
THERMAL_FIRST_NODE, THERMAL_HAS_FROZEN, THERMAL_HEADER = range(3)
"""The table starts with its first node along x, and with whether any of it may be below the eutectic."""
THERMAL_THETA, THERMAL_CHANGE, THERMAL_SLOPE, THERMAL_MARGIN, THERMAL_PLANES = range(5)
"""Each row of nodes has θ at the first key, its change up to the second, its slope along the row, and a margin.

The margin is 0 where the cells up to the next nodes and their neighbours stay molten, and -1 where those cells stay
below the eutectic. Elsewhere no cell is warmer than a neighbour by more than it.
"""
THERMAL_ROW_START = 2
CONSTANTS = {name: value for name, value in vars().items() if name.isupper()}
"""For the kernels."""
SPARE_PLANES = 10 * NODE_SPACING
"""A table reaches so far beyond a moving frame's box."""
REMELTING_INTERVAL = 256
# Vectors read past a row's last cell.
_ROW_END = 32


def is_remelting_due(substep: int) -> bool:
    """Whether solid that is too hot melts after this substep."""
    return substep % REMELTING_INTERVAL == 0


class ThermalNodes(NamedTuple):
    """What a model gives of its thermal field."""

    theta: Callable[[int, Sequence[np.ndarray]], np.ndarray]
    """At a key, for these cells of the laboratory along x, y and z."""
    eutectic: float
    """Its θ."""
    frame_interval: int
    """The fewest substeps from one shift of the frame to the next; 0 without a frame."""


class ThermalTable(NamedTuple):
    first_node: int
    planes: np.ndarray
    """Indexed [node, node, plane, place in the row], by the stored axes."""

    def pack_into(self, values: np.ndarray) -> None:
        values[THERMAL_FIRST_NODE] = self.first_node
        values[THERMAL_HAS_FROZEN] = self.planes[:, :, THERMAL_MARGIN].any()
        values[THERMAL_HEADER:] = self.planes.ravel()


def _margins(at_keys: np.ndarray, eutectic: float, periodic: Sequence[bool]) -> np.ndarray:
    """For the cells from each node to the next. `at_keys` is indexed [key, node, node, node]."""
    lowest, highest = at_keys.min(axis=0), at_keys.max(axis=0)
    if lowest.min() > eutectic + 1e-4 * (1 + abs(eutectic)):
        return np.zeros_like(lowest)
    from scipy import ndimage

    margins = np.full_like(lowest, 1e-4 * (1 + abs(eutectic)))
    modes = ["wrap" if wraps else "nearest" for wraps in periodic]
    for axis in (axis for axis in range(3) if lowest.shape[axis] > 1):
        lines = np.moveaxis(at_keys, 1 + axis, 1)
        steps = np.abs(np.diff(lines, axis=1, append=lines[:, -1:])).max(axis=0) / NODE_SPACING
        if periodic[axis]:
            steps[-1] = np.abs(lines[:, -2:] - lines[:, :1]).max(axis=(0, 1))
        margins += ndimage.maximum_filter(np.moveaxis(steps, 0, axis), 5, mode=modes)
    lowest = ndimage.minimum_filter(lowest, 2, mode="nearest", origin=-1)
    highest = ndimage.maximum_filter(highest, 2, mode="nearest", origin=-1)
    return np.where(lowest - margins > eutectic, 0, np.where(highest + margins < eutectic, -1, margins))


class ThermalTables:
    """Makes the tables of one problem. All ranks have the same nodes, but each has its own part of the rows."""

    def __init__(
        self,
        nodes: ThermalNodes,
        shape: Sequence[int],
        origin: Sequence[int],
        whole: Sequence[int],
        periodic: Sequence[bool],
    ) -> None:
        """The last three are a Placement's."""
        self._nodes, self._origin, self._whole, self._periodic = nodes, origin, whole, periodic
        self.order = stored_order(tuple(shape))
        spare = [SPARE_PLANES * (axis == 0 and nodes.frame_interval > 0) for axis in range(3)]
        covered = np.add(whole, spare).tolist()
        self._counts = [math.ceil(cells / NODE_SPACING) + 1 if cells > 1 else 1 for cells in covered]
        along = self.order[2]
        row = np.arange(-THERMAL_ROW_START, shape[along] + spare[along] + _ROW_END)
        cells = (row + origin[along]).clip(0, covered[along] - 1) if spare[along] else self.in_box(along, row)
        self._row_nodes, self._row_weights = cells // NODE_SPACING, cells % NODE_SPACING / NODE_SPACING
        self.shape = (*(self._counts[axis] for axis in self.order[:2]), THERMAL_PLANES, len(row))
        self.size = THERMAL_HEADER + math.prod(self.shape)

    def in_box(self, axis: int, indices: np.ndarray) -> np.ndarray:
        """The cells of the case's box that stand for these of the problem. Beyond a wall they mirror or wrap."""
        cells, indices = self._whole[axis], indices + self._origin[axis]
        return indices % cells if self._periodic[axis] else indices.clip(0, cells - 1)

    def table(self, key: int, first_node: int, dtype: np.dtype) -> ThermalTable:
        cells = [
            NODE_SPACING * (np.arange(count) + first_node * (axis == 0)) for axis, count in enumerate(self._counts)
        ]
        at_keys = np.array([self._nodes.theta(each, cells).transpose(self.order) for each in (key, key + 1)])
        margins = _margins(at_keys, self._nodes.eutectic, [self._periodic[axis] for axis in self.order])
        rises = np.diff(at_keys, append=at_keys[..., -1:])
        planes, weights = np.empty(self.shape, dtype), self._row_weights.astype(dtype)
        in_row = functools.partial(np.take, indices=self._row_nodes, axis=-1)
        for plane, values, rise in (
            (THERMAL_THETA, at_keys[0], rises[0]),
            (THERMAL_CHANGE, at_keys[1] - at_keys[0], rises[1] - rises[0]),
        ):
            planes[:, :, plane] = in_row(values.astype(dtype)) + weights * in_row(rise.astype(dtype))
        planes[:, :, THERMAL_SLOPE] = in_row((rises.mean(axis=0) / NODE_SPACING).astype(dtype))
        planes[:, :, THERMAL_MARGIN] = in_row(margins.astype(dtype))
        return ThermalTable(first_node, planes)
