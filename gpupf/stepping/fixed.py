"""Steps of one length."""

import math
from collections.abc import Mapping
from typing import Any

from .clock import Clock
from .controller import StepController, Stepper
from .step_size import SLACK, steps_to_reach


class FixedSteps(StepController):
    def __init__(self, clock: Clock, case_end: float, step: int = 0) -> None:
        self._clock, self._case_end, self.step = clock, case_end, step

    def stored(self) -> dict[str, Any]:
        return {"time_step": self.time_step, "step": self.step, "stepping": self._clock.stored()}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any], case_end: float, startup_steps: int) -> "FixedSteps":
        """A later end would round the automatic step differently, so a run goes on with the step that it began with."""
        # Before format 3 only a saved simulation had its clock, and in another place.
        own = stored.get("stepping") or (stored.get("simulation") or {}).get("clock")
        return cls(
            Clock.from_stored(own) if own else Clock(stored["time_step"], startup_steps), case_end, stored["step"]
        )

    def restarted(self, time_step: float, startup_steps: int | None) -> "FixedSteps":
        return FixedSteps(self._clock.restarted(self.step, time_step, startup_steps), self._case_end, self.step)

    @property
    def clock(self) -> Clock:
        return self._clock

    @property
    def time_step(self) -> float:
        return self._clock.time_step

    def _time_after(self, steps: int) -> float:
        time = self._clock.time(self.step + steps)
        return self._case_end if math.isclose(time, self._case_end, rel_tol=1e-15) else time

    @property
    def time(self) -> float:
        return self._time_after(0)

    @property
    def last_step(self) -> int:
        return self._clock.first_step + steps_to_reach(self._case_end - self._clock.first_time, self.time_step)

    @property
    def end(self) -> float:
        """On the case's end, or on the first step after it."""
        return self._time_after(self.last_step - self.step)

    def _steps_to(self, time: float) -> int:
        return round((time - self.time) / self.time_step)

    def landing(self, time: float) -> float:
        return self._time_after(self._steps_to(time))

    def output_interval(self, asked: float) -> float:
        """The slack takes a time halfway between two steps to the later one."""
        return max(self.time_step, asked * (1 + SLACK))

    def advance_to(self, time: float, stepper: Stepper, most_steps: float = math.inf) -> int:
        steps = int(most_steps if math.isinf(time) else min(self._steps_to(time), most_steps))
        first, end = self._clock.substep(self.step), self._clock.substep(self.step + steps)
        stepper.take_substeps(self._clock, first, end - first)
        self.step += steps
        return steps
