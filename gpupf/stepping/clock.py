"""Time as a backend sees it: a count of substeps, and for each the parameters that change from one to the next."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

# A start-up step is cut into this many substeps. Any other step is one.
SUBSTEPS_PER_STARTUP_STEP = 10
# Step parameters are made, and sent to a GPU, this many at a time.
WINDOW = 4096
# A clock's members, as a saved simulation names them.
_STORED_KEYS = ("time_step", "opening_steps", "first_step", "first_tick", "first_time")

StepParameterColumns = dict[str, np.ndarray]
"""The members of a header's `StepParameters`, with the substeps along the first axis."""


@dataclass(frozen=True)
class Clock:
    """Counts from `first_step`, which is not 0 once a script has replaced the fields."""

    time_step: float
    startup_steps: int = 0
    first_step: int = 0
    first_substep: int = 0
    first_time: float = 0.0

    def stored(self) -> dict[str, Any]:
        return dict(zip(_STORED_KEYS, astuple(self), strict=True))

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "Clock":
        return cls(*(stored[key] for key in _STORED_KEYS))

    def substep(self, step: int) -> int:
        steps = step - self.first_step
        return self.first_substep + steps + (SUBSTEPS_PER_STARTUP_STEP - 1) * min(steps, self.startup_steps)

    def time(self, step: int) -> float:
        return self.first_time + (step - self.first_step) * self.time_step

    def spans(self, substeps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """When each substep starts, and its fraction of a step."""
        count, startup = substeps - self.first_substep, self.startup_steps * SUBSTEPS_PER_STARTUP_STEP
        steps = np.minimum(count, startup) / SUBSTEPS_PER_STARTUP_STEP + np.maximum(count - startup, 0)
        return self.first_time + steps * self.time_step, np.where(count < startup, 1 / SUBSTEPS_PER_STARTUP_STEP, 1.0)

    def restarted(self, step: int, time_step: float, startup_steps: int | None) -> "Clock":
        """With None, the start-up goes on for what is left of it."""
        if startup_steps is None:
            startup_steps = max(0, self.first_step + self.startup_steps - step)
        return Clock(time_step, startup_steps, step, self.substep(step), self.time(step))


class StepParameterTable:
    def __init__(self, clock: Clock, parameters_of: Callable[[Clock, np.ndarray], StepParameterColumns]) -> None:
        self.clock, self._parameters_of = clock, parameters_of
        self._latest: tuple[tuple[Clock, int], StepParameterColumns] | None = None

    def window(self, substep: int) -> StepParameterColumns:
        """Those of the WINDOW substeps that hold this one, and of one more. The same object until either changes."""
        key = (self.clock, substep - substep % WINDOW)
        if self._latest is None or self._latest[0] != key:
            self._latest = key, self._parameters_of(self.clock, key[1] + np.arange(WINDOW + 1))
        return self._latest[1]

    def stretches(self, first_substep: int, substeps: int) -> Iterator[tuple[int, int, StepParameterColumns]]:
        """For each window that a run of substeps passes through: its first substep there, how many, and the window."""
        substep, end = first_substep, first_substep + substeps
        while substep < end:
            count = min(end - substep, WINDOW - substep % WINDOW)
            yield substep, count, self.window(substep)
            substep += count
