"""The steps on which outputs land."""

import math
from dataclasses import dataclass

from .step_size import SLACK


@dataclass(frozen=True)
class Schedule:
    """The steps nearest to the multiples of an interval, with the first and the last."""

    steps_per_interval: float
    last_step: int

    def after(self, step: int) -> int:
        ratio = max(1.0, self.steps_per_interval * (1 + SLACK))
        multiple = math.floor(step / ratio)
        while (due := math.floor(multiple * ratio + 0.5)) <= step:
            multiple += 1
        return min(due, self.last_step)

    def is_due(self, step: int) -> bool:
        return step == 0 or self.after(step - 1) == step

    def count(self) -> int:
        return math.ceil(self.last_step / max(1.0, self.steps_per_interval) * (1 - SLACK)) + 1
