"""The step parameters of the cells' stores and of the front's damping. docs/slow-growth.md has the equations."""

import numpy as np

from ...stepping.clock import AnyClock, Stretch
from ...stepping.parameters import StepParameterColumns

DAMPED_STEPS = 3
"""A damped front answers a force by one part in so many, and so stands steps that are that much longer."""
_SPEED_MEMORY = 0.8

STORE_MEMBERS = {
    "passing": "real",  # a: the part of a cell's inflow that goes into U at once
    "release": "real",  # b: the part of its store that does
}
DAMPING_MEMBERS = {
    "front_response": "real",  # 1 for an undamped front
    "speed_response": "real",  # the weight of the latest step in the stored speed
}


def store_parameters(stretch: Stretch, rows: int) -> StepParameterColumns:
    return {
        "passing": np.full(rows, 4 / (3 * stretch.inertia + 1)),
        "release": np.full(rows, 2 / (3 * stretch.inertia + 1)),
    }


def damping_parameters(clock: AnyClock, step_fractions: np.ndarray) -> StepParameterColumns:
    """The short substeps of a start stay undamped."""
    is_damped = np.full(len(step_fractions), clock.is_damped) if isinstance(clock, Stretch) else step_fractions == 1
    return {
        "front_response": np.where(is_damped, 1 / DAMPED_STEPS, 1.0),
        "speed_response": np.where(is_damped, 1 - _SPEED_MEMORY, 1.0),
    }
