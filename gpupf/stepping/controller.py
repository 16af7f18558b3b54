"""Owns a run's time. Others ask for times, and only the controller counts steps."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from .clock import Clock
from .step_size import steps_to_reach

Stepper = Callable[[int, int], None]
"""Takes a number of substeps, from the first one on: a backend's `advance`."""


class StepController:
    """Steps of one length. A time that it names is the very float that `time` has once it gets there."""

    def __init__(self, clock: Clock, case_end: float, step: int = 0) -> None:
        self.clock, self._case_end, self.step = clock, case_end, step

    def stored(self) -> dict[str, Any]:
        """For a checkpoint, under the keys that it has there."""
        return {"time_step": self.time_step, "step": self.step}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any], case_end: float, startup_steps: int = 0) -> "StepController":
        """A later end would round the automatic step differently, so a run goes on with the step that it began with."""
        return cls(Clock(stored["time_step"], startup_steps), case_end, stored["step"])

    def restarted(self, time_step: float, startup_steps: int | None) -> "StepController":
        """For fields that a script has replaced. With None, the start-up goes on for what is left of it."""
        return StepController(self.clock.restarted(self.step, time_step, startup_steps), self._case_end, self.step)

    @property
    def time_step(self) -> float:
        return self.clock.time_step

    def time_after(self, steps: int) -> float:
        time = self.clock.time(self.step + steps)
        return self._case_end if math.isclose(time, self._case_end, rel_tol=1e-15) else time

    @property
    def time(self) -> float:
        return self.time_after(0)

    @property
    def last_step(self) -> int:
        return self.clock.first_step + steps_to_reach(self._case_end - self.clock.first_time, self.time_step)

    @property
    def end(self) -> float:
        """Where the run ends: on the case's end, or on the first step after it."""
        return self.time_after(self.last_step - self.step)

    def _steps_to(self, time: float) -> int:
        return round((time - self.time) / self.time_step)

    def landing(self, time: float) -> float:
        """The nearest time at which a step ends."""
        return self.time_after(self._steps_to(time))

    def advance_to(self, time: float, stepper: Stepper, most_steps: float = math.inf) -> int:
        """Go on to the `landing` of a later time, or stop short after `most_steps`. Returns the steps taken."""
        steps = int(min(self._steps_to(time), most_steps))
        first, end = self.clock.substep(self.step), self.clock.substep(self.step + steps)
        stepper(first, end - first)
        self.step += steps
        return steps
