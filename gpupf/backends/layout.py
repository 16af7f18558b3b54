"""How the compiled backends store a grid, and the structs of kernels/parameters.h."""

import dataclasses
import math
from typing import Any

import numpy as np

from ..common.boxes import Box, Shape, stored_order
from ..contract.problem import Problem, Variant
from ..stepping.clock import StepParameterColumns

ROW_MULTIPLE = 8
_BOX = np.dtype([("begin", np.int32, 3), ("end", np.int32, 3)])


class Layout:
    """Padded rows along the last long axis. Axes of one cell come first, so 1D and 2D grids have long rows too."""

    def __init__(self, shape: Shape) -> None:
        self.order = stored_order(shape)
        self.cells = self.stored(shape)
        self.row_slots = ROW_MULTIPLE * math.ceil((self.cells[2] + 2) / ROW_MULTIPLE)
        self.rows = self.cells[0] * self.cells[1]
        self.slots = self.rows * self.row_slots
        self.strides = [self.cells[1] * self.row_slots, self.row_slots, 1]
        self.x_axis = self.order.index(0)
        self._latest_parts: tuple[Box | None, tuple[np.ndarray, np.ndarray]] | None = None

    def stored(self, per_axis: Any) -> list[Any]:
        return [per_axis[axis] for axis in self.order]

    def box_structs(self, *boxes: Box) -> np.ndarray:
        return _box_structs([[(part.start, part.stop) for part in self.stored(box)] for box in boxes])

    def parts(self, inner: Box | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The `Part`s of a step: the whole tiles within `inner`, if it has any, and those around them."""
        # A rank asks for the same ones at every exchange.
        if self._latest_parts is None or self._latest_parts[0] != inner:
            self._latest_parts = inner, self._cut_around(inner)
        return self._latest_parts[1]

    def _cut_around(self, inner: Box | None) -> tuple[np.ndarray, np.ndarray]:
        rest = [(0, self.cells[0]), (0, self.cells[1]), (0, self.row_slots)]
        if inner is None:
            return _box_structs([rest]), _box_structs([])
        planes, rows, cells = self.stored(inner)
        first = cells.start and ROW_MULTIPLE * (cells.start // ROW_MULTIPLE + 1)
        stop = self.row_slots if cells.stop == self.cells[2] else ROW_MULTIPLE * ((cells.stop + 1) // ROW_MULTIPLE)
        within, rim = [(planes.start, planes.stop), (rows.start, rows.stop), (first, stop)], []
        if any(low >= high for low, high in within):
            return _box_structs([]), _box_structs([rest])
        for axis, (low, high) in enumerate(within):
            sides = ((rest[axis][0], low), (high, rest[axis][1]))
            rim += [[*rest[:axis], side, *rest[axis + 1 :]] for side in sides if side[0] < side[1]]
            rest[axis] = (low, high)
        return _box_structs([within]), _box_structs(rim)


def _box_structs(boxes: list[list[tuple[int, int]]]) -> np.ndarray:
    return np.array([tuple(zip(*ranges, strict=True)) for ranges in boxes], _BOX)


def _ints(values: Any) -> np.ndarray:
    return np.array(values, np.int32)


def _struct(**members: np.ndarray) -> np.ndarray:
    """An array of one element, laid out as a C compiler would lay out the members."""
    dtype = np.dtype([(name, value.dtype, value.shape) for name, value in members.items()], align=True)
    struct = np.zeros(1, dtype)
    struct[0] = tuple(members.values())
    return struct


def _kernel_type(value: np.ndarray, real: np.dtype) -> np.ndarray:
    """Floats take the working precision. Flags become int, and integers keep their type."""
    with np.errstate(over="ignore"):
        return value.astype(real if value.dtype.kind == "f" else np.int32 if value.dtype == bool else value.dtype)


def coefficients_struct(problem: Problem) -> np.ndarray:
    members = dataclasses.asdict(problem.coefficients)
    return _struct(**{name: _kernel_type(np.array(v), problem.variant.dtype) for name, v in members.items()})


def parameter_structs(step_parameters: StepParameterColumns, real: np.dtype, layout: Layout) -> np.ndarray:
    members = {name: _kernel_type(values, real) for name, values in step_parameters.items()}
    members["wall_source"] = members["wall_source"][:, layout.order]
    dtype = np.dtype([(name, values.dtype, values.shape[1:]) for name, values in members.items()], align=True)
    structs = np.zeros(len(members["wall_source"]), dtype)
    for name, values in members.items():
        structs[name] = values
    return structs


def table_array(problem: Problem, layout: Layout) -> np.ndarray:
    return np.ascontiguousarray(problem.table[..., layout.order], problem.variant.dtype)


def ring_shape(problem: Problem, layout: Layout) -> tuple[int, int, int]:
    """The planes that the frame has dropped, with their padding slots."""
    return len(problem.variant.fields.stored), problem.kept_planes, layout.strides[layout.x_axis]


def planes_in_ring(ring: np.ndarray, problem: Problem, layout: Layout) -> np.ndarray:
    fields, planes, _ = ring_shape(problem, layout)
    if layout.x_axis != 2:
        ring = ring.reshape(-1, layout.row_slots)[:, 1 : 1 + layout.cells[2]]
    return ring.reshape(fields, planes, *problem.shape[1:])


def bytes_per_slot(variant: Variant) -> int:
    """All buffers of all fields, and the band's flags and list."""
    return (variant.fields.total + variant.fields.paired) * variant.dtype.itemsize + 1


def grid_struct(problem: Problem, layout: Layout) -> np.ndarray:
    real = problem.variant.dtype
    sinks = [sink for pair in layout.stored(problem.wall_sinks) for sink in pair]
    frame_cell, frame_offset = divmod(problem.frame.mark - 0.5, 1) if problem.frame else (0, 0)
    return _struct(
        stride=np.array(layout.strides, np.int64),
        slots=np.array(layout.slots, np.int64),
        x_stride=np.array(layout.strides[layout.x_axis], np.int64),
        cells=_ints(layout.cells),
        periodic=_ints(layout.stored(problem.periodic)),
        owned_begin=_ints([part.start for part in layout.stored(problem.owned)]),
        owned_end=_ints([part.stop for part in layout.stored(problem.owned)]),
        origin=_ints(layout.stored(problem.placement.origin)),
        whole_cells=_ints(layout.stored(problem.placement.shape)),
        whole_periodic=_ints(layout.stored(problem.placement.periodic)),
        x_axis=_ints(layout.x_axis),
        x_cells=_ints(problem.shape[0]),
        frame_cell=_ints(frame_cell),
        frame_offset=np.array(frame_offset, real),
        kept_planes=_ints(problem.kept_planes),
        active_walls=np.array(sum((sink is not None) << wall for wall, sink in enumerate(sinks)), np.uint32),
        wall_sink=np.array([sink or 0 for sink in sinks], real),
    )
