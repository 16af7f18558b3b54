"""Reads small parts of the box, whichever ranks hold them, and finds the tip there. All ranks call it together."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..backends.base import Backend
from ..common.boxes import Box, box_shape, overlap, slabs_of, within
from ..contract.fields import LEVEL_SET
from ..contract.problem import Problem
from ..measurements import tips
from ..measurements.primary_spacing import heights_in
from ..models.model import Model
from ..parallel.ranks import Ranks
from ..physics.melt import u_from_fields

# The cells that are read to each side of a tip.
_REACH = 11
# The search for a turned crystal's tip moves along the front, by at most this many cells this many times.
_LONGEST_MOVE, _MOST_MOVES = 6, 8
_MOST_CELLS_AT_ONCE = 1 << 17


class Tip(NamedTuple):
    """In cells. Cell centres lie on whole numbers."""

    point: np.ndarray
    radius: float
    u: float


def _runs(cells: np.ndarray) -> list[tuple[int, slice]]:
    """Rising indices as ranges, each with its place among them."""
    starts = [0, *(np.flatnonzero(np.diff(cells) > 1) + 1).tolist(), len(cells)]
    return [(first, slice(int(cells[first]), int(cells[end - 1]) + 1)) for first, end in itertools.pairwise(starts)]


class Probe:
    def __init__(self, model: Model, problem: Problem, backend: Backend, ranks: Ranks) -> None:
        self._model, self._problem, self._backend, self._ranks = model, problem, backend, ranks
        self._domain, self._shape = model.domain, model.domain.box_shape
        self._block = self._domain.to_case(overlap(ranks.block(problem.shape), self._domain.box))
        """A rank may have only far field, and this is then empty."""
        self._long_axes, self._u_from = np.array(self._shape) > 1, u_from_fields(model.case)

    def read_box(self, box: Box) -> np.ndarray:
        """A part of the case's box that this rank has."""
        if not math.prod(box_shape(box)):
            return self._problem.variant.empty(box)
        return np.asarray(self._backend.read(self._domain.from_case(box)))

    def read_field(self, box: Box, field: int) -> np.ndarray:
        """The same for one stored field."""
        if not math.prod(box_shape(box)):
            return np.empty(box_shape(box), self._problem.variant.dtype)
        return np.asarray(self._backend.read(self._domain.from_case(box), [field])[0])

    def _folded(self, axis: int, indices: np.ndarray) -> np.ndarray:
        cells = self._shape[axis]
        if self._problem.periodic[axis]:
            return indices % cells
        return np.minimum(indices % (2 * cells), (-1 - indices) % (2 * cells))

    def read(self, indices: Sequence[np.ndarray]) -> np.ndarray:
        """The stored fields at these cells along x, y and z. Beyond a wall the grid mirrors or wraps."""
        folded = [self._folded(axis, index) for axis, index in enumerate(indices)]
        hull = tuple(slice(int(index.min()), int(index.max()) + 1) for index in folded)
        if self._ranks.size == 1 and math.prod(box_shape(hull)) <= math.prod(map(len, folded)):
            values = self.read_box(hull)
            for axis, (index, part) in enumerate(zip(folded, hull, strict=True)):
                values = (
                    values
                    if np.array_equal(index, np.arange(part.start, part.stop))
                    else values.take(index - part.start, 1 + axis)
                )
            return np.asarray(values)
        return self._read_in_runs(folded)

    def _read_in_runs(self, indices: Sequence[np.ndarray]) -> np.ndarray:
        unique, parts = [np.unique(index, return_inverse=True) for index in indices], []
        for runs in itertools.product(*(_runs(cells) for cells, _ in unique)):
            box = overlap(tuple(run for _, run in runs), self._block)
            if all(part.start < part.stop for part in box):
                place = [
                    slice(first + part.start - run.start, first + part.stop - run.start)
                    for (first, run), part in zip(runs, box, strict=True)
                ]
                parts.append((place, self.read_box(box)))
        values = self._problem.variant.empty(tuple(slice(0, len(cells)) for cells, _ in unique))
        for place, part in itertools.chain.from_iterable(self._ranks.from_each(parts)):
            values[(slice(None), *place)] = part
        for axis, (_, order) in enumerate(unique):
            values = values.take(order, 1 + axis)
        return values

    def _planes(self, first: int, end: int) -> np.ndarray:
        """This rank's part of the level set."""
        return self.read_field((slice(first, end), *self._block[1:]), LEVEL_SET)

    def _plane(self, x: int) -> np.ndarray:
        return np.asarray(self._planes(x % self._shape[0], x % self._shape[0] + 1)[0])

    def _has_solid(self, first: int, end: int) -> np.ndarray:
        """For each of these planes."""
        return np.asarray(
            np.any(self._ranks.from_each(self._planes(first, end).max(axis=(1, 2), initial=0) > 0), axis=0)
        )

    def last_solid_plane(self, near: int) -> int | None:
        """With a periodic x: the plane, counted on from `near`, after which comes one of pure melt.

        It reads ever more planes at a time, since a search that has not ended soon may go through all.
        """
        cells, most = self._shape[0], max(1, _MOST_CELLS_AT_ONCE // math.prod(self._shape[1:]))
        is_solid = self._has_solid(near % cells, near % cells + 1)[0]
        step, passed = 1 if is_solid else -1, 0
        while passed < cells:
            x, count = (near + step * (passed + 1)) % cells, min(max(2, 4 * passed), most)
            ahead = (
                self._has_solid(x, min(cells, x + count))
                if is_solid
                else self._has_solid(max(0, x + 1 - count), x + 1)[::-1]
            )
            if len(unlike := np.flatnonzero(ahead != is_solid)):
                return near + step * (passed + int(unlike[0])) - (not is_solid)
            passed += len(ahead)
        return None

    def furthest_crossing(self, x: int) -> np.ndarray | None:
        """Where the front passes between a plane and the next, in the column that reaches furthest."""
        behind, ahead = self._plane(x), self._plane(x + 1)
        with np.errstate(all="ignore"):
            fractions = np.where((behind > 0) & (ahead <= 0), behind / (behind - ahead), -1)
        mine = (1.0, 0, 0)
        if fractions.size:
            y, z = np.unravel_index(np.argmax(fractions), fractions.shape)
            mine = (-float(fractions[y, z]), int(y) + self._block[1].start, int(z) + self._block[2].start)
        fraction, *column = min(self._ranks.from_each(mine))
        return np.array([x - fraction, *column]) if fraction < 0 else None

    def heights(self, tip: float) -> np.ndarray:
        """How far the solid reaches in each column along x, down to a box's width behind the tip."""
        cells, *across = self._shape
        first = max(0, int(tip) - max(across))
        window = (slice(first, min(cells, int(tip) + 3)), *self._block[1:])
        level_set = np.empty(box_shape(window), self._problem.variant.dtype)
        for box in slabs_of(window) if level_set.size else ():
            level_set[within(box, window)] = self.read_field(box, LEVEL_SET)
        heights = np.empty(across)
        for block, part in self._ranks.from_each((self._block[1:], heights_in(level_set))):
            heights[block] = part
        return heights

    def sum_over_box(self, values_in: Callable[[Box], np.ndarray | float], planes: int | None = None) -> float:
        """Or over its first planes. Each rank is asked for its own parts."""
        part = (slice(0, planes or self._shape[0]), *self._block[1:])
        boxes = slabs_of(part) if math.prod(box_shape(self._block)) else ()
        return sum(self._ranks.from_each(sum(float(np.sum(values_in(box), dtype=float)) for box in boxes)))

    def _around(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first cell of a window, and its fields."""
        first, last = (np.floor(point + self._long_axes * (reach + 0.5)).astype(int) for reach in (-_REACH, _REACH))
        return first, self.read([np.arange(low, high + 1) for low, high in zip(first, last, strict=True)])

    def tip_near(self, point: np.ndarray) -> Tip:
        """The tip that this point of the front belongs to. A turned crystal's is not its furthest point along x."""
        corner, values = self._around(point)
        radius = math.nan
        if self._long_axes[0] and self._long_axes.sum() > 1:
            crystal = self._model.outputs.crystal_of(values[(slice(None), *(np.floor(point) - corner).astype(int))])
            points, normals = tips.front_points(values[LEVEL_SET])
            for _ in range(_MOST_MOVES if crystal.axis[0] < 1 else 0):
                if not len(points):
                    break
                is_near = np.square(points + corner - point).sum(axis=1) < _LONGEST_MOVE**2
                best = corner + points[np.argmax(np.where(is_near, points @ crystal.axis, -math.inf))]
                if (best - point) @ crystal.axis < 0.01:
                    break
                point, (corner, values) = best, self._around(best)
                points, normals = tips.front_points(values[LEVEL_SET])
            cap = tips.cap_around(points, normals, point - corner, crystal.axis)
            # Each coordinate stays in one piece, which NumPy is far faster with.
            points, normals = (vectors.T.compress(cap, 1).T for vectors in (points, normals))
            radius = tips.fitted_radius(points, normals, crystal, self._long_axes)
        return Tip(point, radius, tips.temperature_at(point - corner, values[LEVEL_SET], self._u_from(values)))
