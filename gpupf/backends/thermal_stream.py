"""Gives a backend each thermal table before the steps that need it."""

import weakref
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from ..contract.problem import Problem
from ..contract.thermal_table import NODE_SPACING, REMELTING_INTERVAL, SPARE_PLANES, ThermalTable, is_remelting_due
from ..stepping.parameters import Window
from .base import Future, known


class Receiver(Protocol):
    """A backend, as its stream sees it."""

    def take_thermal_table(self, table: ThermalTable) -> None: ...

    def coming_shifts(self) -> Future[int]: ...

    def remelt(self) -> None: ...


class ThermalStream:
    """Does nothing for a problem without a thermal field.

    A GPU's frame moves without the host. So this asks for its shifts now and then, and takes each answer only at the
    next time, when the device has long had it.
    """

    def __init__(self, problem: Problem, backend: Receiver) -> None:
        # Without a cycle, the backend's memory is free as soon as it is dropped.
        self._problem, self._tables, self._backend = problem, problem.thermal_tables, weakref.proxy(backend)
        interval = problem.thermal_nodes.frame_interval if problem.thermal_nodes else 0
        self._unseen_shifts = 2 * (REMELTING_INTERVAL // interval + 1) if interval else 0
        self._key: int | None = None
        self._first_node = self._shifts = self._steps_since_asking = 0
        self._answer = known(0)

    def _renew(self, key: int) -> None:
        assert self._tables is not None
        self._key, self._first_node = key, self._shifts // NODE_SPACING
        self._backend.take_thermal_table(self._tables.table(key, self._first_node, self._problem.variant.dtype))

    def set_shifts(self, shifts: int) -> None:
        self._shifts, self._answer, self._steps_since_asking = shifts, known(shifts), 0
        if self._tables is not None:
            self._renew(self._key or 0)

    def prepare(self, step: int, window: Window) -> None:
        if self._tables is None:
            return
        key = int(window.columns["key"][step - window.substeps.start])
        if key != self._key or self._shifts + self._unseen_shifts > NODE_SPACING * self._first_node + SPARE_PLANES:
            self._renew(key)

    def _follow_frame(self, coming_steps: int) -> None:
        if self._unseen_shifts and self._steps_since_asking + coming_steps > REMELTING_INTERVAL:
            self._shifts, self._steps_since_asking = self._answer(), 0
            self._answer = self._backend.coming_shifts()
        self._steps_since_asking += coming_steps

    def pieces(self, first_step: int, steps: int) -> Iterator[tuple[int, int, Window]]:
        """As a StepParameterTable's, and also cut where the table changes or solid is to melt."""
        for step, count, window in self._problem.parameter_table.pieces(first_step, steps):
            if self._tables is None:
                yield step, count, window
                continue
            keys, start, end = window.columns["key"], window.substeps.start, step + count
            while step < end:
                next_key = start + int(np.searchsorted(keys, keys[step - start], "right"))
                stop = min(end, next_key, step + 1 + -step % REMELTING_INTERVAL)
                self._follow_frame(stop - step)
                self.prepare(step, window)
                yield step, stop - step, window
                if self._problem.updates_itself and is_remelting_due(stop - 1):
                    self._backend.remelt()
                step = stop
