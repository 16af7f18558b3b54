"""The cpu backend: kernels/cpu/, compiled for this machine's vector instructions."""

import ctypes
import functools
import itertools
import math
import os
from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from ..common.boxes import Box, Shape, box_shape
from ..contract.fields import DIFFUSING
from ..contract.global_update import tally_count
from ..contract.problem import Problem, Variant
from ..contract.structs import Struct
from ..contract.thermal_table import ThermalTable
from ..stepping.parameters import Window
from .base import Engine, Future, Totals, bits_of, host_copier, known, unpacked, values_in
from .compiler import cached_library, native_flag, processor_name
from .layout import (
    Layout,
    bytes_per_slot,
    coefficients_struct,
    grid_struct,
    parameter_structs,
    planes_in_ring,
    ring_shape,
    state_in_table,
    table_array,
    thermal_in_table,
)
from .sources import contract_header, definitions, with_headers
from .thermal_stream import ThermalStream
from .tiling import TILING, tiling_of

# Sums are made for so many at a time, whatever the threads.
_MEASURED_SLOTS = 4096
# Under this, a thread would spend more time at the barrier than it saves.
_SLOTS_PER_AUTOMATIC_THREAD = 4096
_MAX_THREADS = 256
_ALIGNMENT = 64


_SOLVER = Struct(
    "Solver",
    grid="const Grid*",
    coefficients="const Coefficients*",
    table="real*",
    buffers="const Fields*",  # two
    tiling="const Tiling*",
    kind_of="unsigned char*",
    kinds="struct TileKind*",
    dropped="real*",
    random_bits="unsigned*",
    chunk_costs="int*",
    changed_in="long long*",  # for each chunk, the count of steps when it last changed
    tallies="unsigned long long*",
    growing="int*",  # the sites whose nuclei grow
    latest="StepParameters*",  # of the latest step, for each component of U
    steps_taken="long long",
    shifts="long long",
    latest_shifts="long long",
    current="int",  # the buffer that holds the state
    threads="int",
    growing_count="int",
    updates_itself="int",
)


def _fields_struct(variant: Variant) -> Struct:
    """One of the two buffers. `active` says of each tile whether it may hold a cell of the band."""
    return Struct("Fields", field=f"real*[{len(variant.fields.declared)}]", active="unsigned char*")


def usable_cores() -> int:
    """The cores that this process may use, by its affinity and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        with open("/sys/fs/cgroup/cpu.max", encoding="ascii") as file:
            quota, period = map(int, file.read().split())
        return max(1, min(cores, math.ceil(quota / period)))
    except (OSError, ValueError):
        return cores


def _aligned_zeros(*shapes: tuple[int, DTypeLike]) -> list[np.ndarray]:
    """An aligned array for each count and type, with room on both sides for vectors that read past its ends.

    They share one allocation, since NumPy asks for huge pages only from 4 MiB on, and the band's scattered reads miss
    small ones. They start at staggered places in a page, since equal places compete for the same cache sets.
    """
    sizes = [count * np.dtype(dtype).itemsize for count, dtype in shapes]
    margin = 2 * 4096 + 2 * _ALIGNMENT
    memory, arrays = np.zeros(sum(sizes) + margin * len(sizes), np.uint8), []
    for number, (size, (_, dtype)) in enumerate(zip(sizes, shapes, strict=True)):
        start = _ALIGNMENT + (number * 9 * _ALIGNMENT - memory.ctypes.data - _ALIGNMENT) % 4096
        arrays.append(memory[start : start + size].view(dtype))
        memory = memory[size + margin :]
    return arrays


def _pitch_for(slots: int, dtype: np.dtype) -> int:
    """The components of a field are staggered too."""
    return (4096 * math.ceil(slots * dtype.itemsize / 4096) + 5 * _ALIGNMENT) // dtype.itemsize


def _allocate(
    problem: Problem, layout: Layout, pitch: int, **others: tuple[int, DTypeLike]
) -> tuple[list[list[np.ndarray]], dict[str, np.ndarray]]:
    """The fields of both buffers, and the other arrays by their names. A field with one buffer is the same in both."""
    declared = problem.variant.fields.declared
    sizes = [max(0, len(field.arrays) - 1) * pitch + layout.slots * bool(field.arrays) for field in declared]
    is_doubled = [
        field.kind.has_two_buffers and (number != DIFFUSING or problem.coefficients.coupled)
        for number, field in enumerate(declared)
    ]
    shapes = [(size, problem.variant.dtype) for size in [*sizes, *itertools.compress(sizes, is_doubled)]]
    arrays = iter(_aligned_zeros(*shapes, *others.values()))
    first = [next(arrays) for _ in sizes]
    second = [next(arrays) if doubled else array for array, doubled in zip(first, is_doubled, strict=True)]
    return [first, second], dict(zip(others, arrays, strict=True))


class _Halo:
    def __init__(self, backend: "CpuBackend", sent: Sequence[Box], received: Sequence[Box]) -> None:
        problem, library, solver = backend.problem, backend.library, backend.solver
        self.outgoing, self.incoming = (
            np.empty(values_in(problem, boxes), problem.variant.dtype) for boxes in (sent, received)
        )
        self._boxes = [backend.layout.box_structs(*boxes) for boxes in (sent, received)]
        self._all_arrays = bits_of(problem, None)
        self._read, self.unpack = (
            functools.partial(copy, solver, boxes.ctypes.data, len(boxes), values.ctypes.data)
            for copy, boxes, values in zip(
                (library.read_boxes, library.write_boxes), self._boxes, (self.outgoing, self.incoming), strict=True
            )
        )

    def pack(self) -> Future[None]:
        self._read(self._all_arrays, False)
        return known(None)


class CpuBackend:
    queues_work = False

    def __init__(self, library: ctypes.CDLL, threads: int, automatic_threads: bool, problem: Problem) -> None:
        self.library, self.problem = library, problem
        self.layout = layout = Layout(problem.shape)
        self._use_parameters(problem.parameter_table.window())
        self._whole = layout.parts()[0]

        real, tiles = problem.variant.dtype, layout.slots // library.tile_slots()
        pitch = _pitch_for(layout.slots, real)
        self._buffers, others = _allocate(
            problem,
            layout,
            pitch,
            random_bits=(layout.slots * problem.is_noisy, np.uint32),
            kinds=(library.tile_kinds_bytes(), np.uint8),
            active=(tiles, np.uint8),
            next_active=(tiles, np.uint8),
        )
        self._active = [others["active"], others["next_active"]]
        buffers = {
            "field": [[array.ctypes.data for array in buffer] for buffer in self._buffers],
            "active": [flags.ctypes.data for flags in self._active],
        }

        if automatic_threads:
            threads = min(threads, layout.slots // _SLOTS_PER_AUTOMATIC_THREAD)
        threads = max(1, min(threads, layout.rows, _MAX_THREADS))
        tiling = tiling_of(problem, layout, threads)
        self._measure_rows = max(1, _MEASURED_SLOTS // layout.row_slots)
        self._totals = np.zeros((math.ceil(layout.rows / self._measure_rows), len(Totals._fields)))
        self._arrays = {
            "grid": grid_struct(problem, layout, pitch),
            "coefficients": coefficients_struct(problem),
            "table": table_array(problem, layout),
            "buffers": _fields_struct(problem.variant).pack(buffers, count=2),
            "tiling": TILING.pack(tiling._asdict()),
            "kind_of": np.zeros(tiles, np.uint8),
            "kinds": others["kinds"],
            "dropped": np.zeros(ring_shape(problem, layout), real),
            "random_bits": others["random_bits"],
            "chunk_costs": np.zeros(tiling.chunks, np.int32),
            "changed_in": np.zeros(tiling.chunks, np.int64),
            "tallies": np.zeros(tally_count(problem.sites.number), np.uint64),
            "growing": np.zeros(problem.sites.number, np.int32),
            "latest": self._parameters[:1].copy(),
        }
        addresses = {name: array.ctypes.data for name, array in self._arrays.items()}
        counts = {"steps_taken": 0, "shifts": 0, "latest_shifts": -1, "current": 0, "threads": threads}
        counts |= {"growing_count": 0, "updates_itself": problem.has_global_update and problem.updates_itself}
        self._state = _SOLVER.pack(addresses | counts)
        self.solver = self._state.ctypes.data
        library.set_up(self.solver)
        self._thermal = ThermalStream(problem, self)

    def _use_parameters(self, window: Window) -> None:
        self._window, self._parameters = window, parameter_structs(window.columns, self.problem.variant, self.layout)

    def _take(self, first_step: int, steps: int, parts: np.ndarray, completes: bool) -> None:
        interval = self.problem.frame.interval if self.problem.frame else 0
        for step, count, window in self._thermal.pieces(first_step, steps):
            if window is not self._window:
                self._use_parameters(window)
            step_parameters = self._parameters[step - window.substeps.start :].ctypes.data
            self.library.advance(
                self.solver, step, count, interval, step_parameters, parts.ctypes.data, len(parts), completes
            )

    def advance(self, first_step: int, steps: int) -> None:
        self._take(first_step, steps, self._whole, completes=True)

    enqueue = advance

    def begin_step(self, step: int, inner: Box) -> None:
        self._take(step, 1, self.layout.parts(inner)[0], completes=False)

    def finish_step(self, step: int, inner: Box) -> None:
        self._take(step, 1, self.layout.parts(inner)[1], completes=True)

    def halo(self, sent: Sequence[Box], received: Sequence[Box], may_be_on_device: bool) -> _Halo:
        return _Halo(self, sent, received)

    def measure(self, component: int = 0) -> Totals:
        self.library.measure(self.solver, component, self._measure_rows, self._totals.ctypes.data)
        return Totals.combine(self._totals)

    def fastest_front(self) -> Future[float]:
        speeds = np.empty(len(self._totals), np.float32)
        self.library.fastest_fronts(self.solver, self._measure_rows, speeds.ctypes.data)
        return known(float(speeds.max()))

    def read(self, box: Box, arrays: Sequence[int] | None = None, turned: bool = False) -> np.ndarray:
        chosen, struct = bits_of(self.problem, arrays), self.layout.box_structs(box)
        values = np.empty(chosen.bit_count() * math.prod(box_shape(box)), self.problem.variant.dtype)
        self.library.read_boxes(self.solver, struct.ctypes.data, 1, values.ctypes.data, chosen, turned)
        return unpacked(values, box, turned)

    def write(self, box: Box, values: np.ndarray) -> None:
        values = np.ascontiguousarray(values, self.problem.variant.dtype).reshape(values_in(self.problem, [box]))
        struct = self.layout.box_structs(box)
        self.library.write_boxes(self.solver, struct.ctypes.data, 1, values.ctypes.data)

    def shifts(self) -> int:
        return int(self._state["shifts"][0])

    def dropped(self) -> Future[tuple[int, np.ndarray]]:
        return known((self.shifts(), planes_in_ring(self._arrays["dropped"].copy(), self.problem, self.layout)))

    def set_shifts(self, shifts: int) -> None:
        self._state["shifts"], self._state["latest_shifts"] = shifts, -1
        self._thermal.set_shifts(shifts)

    def tip_has_passed(self) -> Future[bool]:
        return known(bool(self.library.check_frame(self.solver)))

    def shift_frame(self) -> None:
        self.library.shift_frame(self.solver)

    def tallies(self, step: int) -> Future[np.ndarray]:
        if (window := self.problem.parameter_table.window(step)) is not self._window:
            self._use_parameters(window)
        self._thermal.prepare(step, window)
        self.library.take_tallies(self.solver, self._parameters[step - window.substeps.start :].ctypes.data)
        tallies = self._arrays["tallies"].copy()
        self._arrays["tallies"][:] = 0
        return known(tallies)

    def update_after(self, step: int, tallies: np.ndarray | None) -> None:
        if tallies is not None:
            self._arrays["tallies"][:] = tallies
        self.library.update(self.solver, step)

    def take_thermal_table(self, table: ThermalTable) -> None:
        table.pack_into(self._arrays["table"][thermal_in_table(self.problem, self.layout)])

    def coming_shifts(self) -> Future[int]:
        return known(self.shifts())

    def remelt(self) -> None:
        self.library.remelt(self.solver, self._measure_rows)

    def global_state(self) -> np.ndarray:
        return self._arrays["table"][state_in_table(self.problem, self.layout)].copy()

    def set_global_state(self, state: np.ndarray) -> None:
        self._arrays["table"][state_in_table(self.problem, self.layout)] = state
        self.library.take_in_global_state(self.solver)


def declare(library: ctypes.CDLL) -> ctypes.CDLL:
    """Tell ctypes the signatures in kernels/cpu/solver.cpp."""
    solver, address, number, count = ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int, ctypes.c_longlong
    library.advance.argtypes = [solver, count, count, number, address, address, number, number]
    library.measure.argtypes = [solver, number, number, address]
    library.fastest_fronts.argtypes = [solver, number, address]
    library.write_boxes.argtypes = [solver, address, number, address]
    library.read_boxes.argtypes = [*library.write_boxes.argtypes, ctypes.c_ulonglong, number]
    library.set_up.argtypes = library.check_frame.argtypes = library.shift_frame.argtypes = [solver]
    library.take_tallies.argtypes, library.update.argtypes = [solver, address], [solver, count]
    library.take_in_global_state.argtypes, library.remelt.argtypes = [solver], [solver, number]
    library.compiler_name.restype = ctypes.c_char_p
    return library


def kernel_source(variant: Variant) -> str:
    contract = contract_header(variant, TILING, _fields_struct(variant), _SOLVER)
    return contract + with_headers("cpu/lanes.h", *variant.headers, "cpu/solver.cpp")


@functools.cache
def _library(variant: Variant) -> tuple[ctypes.CDLL, str]:
    library, key = cached_library(kernel_source(variant), (native_flag(), *definitions(variant)))
    return declare(library), key


def bytes_needed(variant: Variant, shape: Shape) -> int:
    return Layout(shape).slots * (bytes_per_slot(variant) + 4 * variant.has_noise)


def prepare(variant: Variant, threads: int, automatic_threads: bool) -> Engine:
    library, key = _library(variant)
    compiler = " ".join(library.compiler_name().decode().split()[:2])
    cores = f"{'up to ' if automatic_threads and threads > 1 else ''}{threads} thread{'s' * (threads > 1)}"
    return Engine(
        name="cpu",
        device=f"{processor_name()}, {8 * library.vector_bytes()}-bit vectors, {compiler}, {cores}",
        create=functools.partial(CpuBackend, library, threads, automatic_threads),
        bytes_needed=functools.partial(bytes_needed, variant),
        copier=functools.partial(host_copier, threads),
        fingerprint=key,
    )
