"""The cells that are stepped: the case's box, and the stretched cells of the far field beyond its open walls."""

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..common.boxes import Box, Shape, Slabs, box_shape, moved, overlap, read_with_edges, whole_box, within

WIDENING = 1.15
"""Each cell of the far field is so much wider than the one before it."""
# In √(D·t). What is mirrored at the far end, and comes all the way back, is under 1e-4 of what left.
_REACH = 3
_FEWEST_CELLS = 8
METRIC_ROWS = ("BELOW", "ABOVE", "SLAB_SLOPE", "INVERSE_WIDTH")


def far_cells_for(diffusion_length: float) -> int:
    """How many reach far enough, for √(D·t) in cells of the box."""
    reach = _REACH * diffusion_length
    return max(_FEWEST_CELLS, math.ceil(math.log1p(reach * (1 - 1 / WIDENING)) / math.log(WIDENING)))


@dataclass(frozen=True)
class Domain:
    """A backend counts its cells from the domain's corner, and a case from the box's."""

    box_shape: Shape
    open_walls: tuple[tuple[bool, bool], ...] = ((False, False),) * 3
    far_cells: int = 0
    """Beyond each open wall."""

    @functools.cached_property
    def corner(self) -> Shape:
        """The box's first cell."""
        return tuple(self.far_cells * low for low, _ in self.open_walls)

    @functools.cached_property
    def shape(self) -> Shape:
        return tuple(
            cells + self.far_cells * sum(walls) for cells, walls in zip(self.box_shape, self.open_walls, strict=True)
        )

    @functools.cached_property
    def box(self) -> Box:
        return self.from_case(whole_box(self.box_shape))

    def from_case(self, box: Box) -> Box:
        return moved(box, self.corner)

    def to_case(self, box: Box) -> Box:
        return within(box, self.box)

    @property
    def _far_widths(self) -> np.ndarray:
        return np.asarray(WIDENING ** np.arange(1, self.far_cells + 1))

    @property
    def reach(self) -> float:
        """How far the far field goes, in cells of the box."""
        return float(self._far_widths.sum())

    def widths(self, axis: int) -> np.ndarray:
        far, (low, high) = self._far_widths, self.open_walls[axis]
        return np.concatenate([far[::-1]] * low + [np.ones(self.box_shape[axis])] + [far] * high)

    def centres(self, box: Box) -> list[np.ndarray]:
        """Along each axis of a box that the case counts, in cells of the case's box and from its low walls."""
        centres = []
        for axis, (part, corner) in enumerate(zip(self.from_case(box), self.corner, strict=True)):
            widths = self.widths(axis)
            centres.append((np.cumsum(widths) - widths / 2 - widths[:corner].sum())[part])
        return centres

    def metric(self, axis: int) -> np.ndarray:
        """The METRIC_ROWS for each cell along an axis.

        The first two weigh the differences to its neighbours in a finite-volume second derivative. The others move a
        frame: the slab of one box cell at a cell's rear has its value less SLAB_SLOPE times its central difference.
        """
        widths = self.widths(axis)
        gaps = np.convolve(np.pad(widths, 1, "edge"), [0.5, 0.5], "valid")
        slab_slope = (widths - 1) / 2 / (gaps[:-1] + gaps[1:])
        return np.array([1 / (widths * gaps[:-1]), 1 / (widths * gaps[1:]), slab_slope, 1 / widths])

    def slabs_in_box(self, slabs: Slabs) -> Slabs:
        """What some slabs of the domain have of the box, as the case counts it."""
        for slab, values in slabs:
            if math.prod(box_shape(part := overlap(slab, self.box))):
                yield self.to_case(part), values[(slice(None), *within(part, slab))]

    def reader(self, read: Callable[[Box], np.ndarray], stored_far_cells: int) -> Callable[[Box], np.ndarray]:
        """For fields that were stored with another end of the run, and so with more or fewer far cells."""
        stored = dataclasses.replace(self, far_cells=stored_far_cells)
        return lambda box: read_with_edges(read, stored.from_case(self.to_case(box)), stored.shape)
