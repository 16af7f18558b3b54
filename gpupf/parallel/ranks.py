"""The seam between one process and many. `Ranks` is one process; mpi.py overrides it for several."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from ..backends.base import Backend, Engine
from ..problem import Box, Problem, Shape, box_shape, whole_box

T = TypeVar("T")
Slabs = Iterator[tuple[Box, np.ndarray]]
_SLAB_CELLS = 1 << 19


def slabs_of(box: Box) -> Iterator[Box]:
    """A box in slices across its last long axis, small enough to copy without a thought for memory."""
    shape = box_shape(box)
    axis = max((axis for axis in range(3) if shape[axis] > 1), default=0)
    thickness = max(1, _SLAB_CELLS * shape[axis] // math.prod(shape))
    for start in range(box[axis].start, box[axis].stop, thickness):
        yield (*box[:axis], slice(start, min(start + thickness, box[axis].stop)), *box[axis + 1 :])


class Ranks:
    size = 1
    is_root = True
    on_node = 1

    def __init__(self, sharing_cores: int = 1, local_rank: int | None = None) -> None:
        self.sharing_cores = sharing_cores
        """How many processes may use the same cores as this one."""
        self.local_rank = local_rank
        """The process's number on its node, which picks its GPU."""

    def together(self, action: Callable[[], T]) -> T:
        """Call `action` on every rank. If it fails on one, all raise that error."""
        return action()

    def on_root(self, action: Callable[[], T]) -> T:
        """Call `action` on the root alone, and give all ranks its result or its error."""
        return action()

    def any(self, flag: bool) -> bool:
        return flag

    def ending_all_on_a_crash(self) -> contextlib.AbstractContextManager[None]:
        """Keeps the other ranks from waiting for ever if this one leaves alone."""
        return contextlib.nullcontext()

    def block(self, shape: Shape) -> Box:
        """This rank's part of the grid."""
        return whole_box(shape)

    def create_backend(self, engine: Engine, problem: Problem) -> Backend:
        return engine.create(problem)

    def collect(self, backend: Backend, problem: Problem, consume: Callable[[Slabs], None]) -> None:
        """Give `consume`, on the root, the whole grid's values one slab after another."""
        consume((box, backend.read(box)) for box in slabs_of(whole_box(problem.shape)))
