"""The times at which outputs are due."""

import math
from dataclasses import dataclass

from .controller import StepController
from .step_size import SLACK


@dataclass(frozen=True)
class Schedule:
    """The start, the end, and the multiples of an interval. No time is a sum of intervals, which would drift."""

    interval: float
    controller: StepController

    def next_time(self) -> float:
        """The first that lies ahead, where the controller will land for it."""
        controller = self.controller
        interval = controller.output_interval(self.interval)
        multiple = math.floor(controller.time / interval)
        while (due := controller.landing(multiple * interval)) <= controller.time:
            multiple += 1
        return min(due, controller.end)

    def count(self) -> int:
        return math.ceil(self.controller.end / self.controller.output_interval(self.interval) * (1 - SLACK)) + 1
