"""The planes that a moving frame has dropped since the last snapshot. All ranks call it together."""

import numpy as np

from ..backends.base import Backend, Future
from ..common.boxes import overlap, whole_box, within
from ..contract.domain import Domain
from ..contract.problem import Problem
from ..parallel.ranks import Ranks


class DroppedPlanes:
    def __init__(self, problem: Problem, domain: Domain, backend: Backend, ranks: Ranks) -> None:
        assert problem.frame is not None
        self._problem, self._domain, self._backend, self._ranks = problem, domain, backend, ranks
        self._most_substeps = (problem.kept_planes - 1) * problem.frame.interval
        self.start_from(0)

    def _room_for(self, planes: int) -> np.ndarray:
        return self._problem.variant.empty((slice(0, planes), *whole_box(self._domain.box_shape)[1:]))

    def start_from(self, shifts: int, pending: np.ndarray | None = None) -> None:
        self._shifts, self._parts = shifts, [self._room_for(0) if pending is None else pending]
        self._asked: Future[tuple[int, np.ndarray]] | None = None
        self._substeps_since_asked = 0

    def advance(self, first_substep: int, substeps: int) -> None:
        """Steps the backend, and asks for its ring before that can overflow. A GPU answers while it steps on."""
        substep, end = first_substep, first_substep + substeps
        while substep < end:
            count = min(end - substep, self._most_substeps - self._substeps_since_asked)
            self._backend.advance(substep, count)
            self._take_answer()
            substep, self._substeps_since_asked = substep + count, self._substeps_since_asked + count
            if self._substeps_since_asked == self._most_substeps:
                self._ask()

    def _ask(self) -> None:
        self._asked, self._substeps_since_asked = self._backend.dropped(), 0

    def _take_answer(self) -> None:
        if self._asked is None:
            return
        (shifts, ring), self._asked = self._asked(), None
        numbers, self._shifts = np.arange(self._shifts, shifts), shifts
        if not len(numbers):
            return
        block = self._ranks.block(self._problem.shape)
        in_box = overlap(block, self._domain.box)
        values = ring.take(numbers, 1, mode="wrap")[(slice(None), slice(None), *within(in_box, block)[1:])]
        planes = self._room_for(len(numbers))
        for place, part in self._ranks.from_each((self._domain.to_case(in_box), values)):
            planes[(slice(None), slice(None), *place[1:])] = part
        self._parts += [planes] * self._ranks.is_root

    def pending(self) -> np.ndarray:
        """On the root: the stored fields, up to the frame's rear."""
        if self._substeps_since_asked:
            self._ask()
        self._take_answer()
        return np.concatenate(self._parts, axis=1)
