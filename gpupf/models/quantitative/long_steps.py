"""The step parameters of the cells' stores and of the front's damping. docs/slow-growth.md has the equations."""

import numpy as np

from ...stepping.clock import Stretch
from ...stepping.parameters import StepParameterColumns

DAMPED_STEPS = 3
"""A damped front answers a force by one part in so many, and so stands steps that are that much longer."""
_SPEED_MEMORY = 0.8

LONG_STEP_MEMBERS = {
    "passing": "real",  # a: the part of a cell's inflow that goes into U at once
    "release": "real",  # b: the part of its store that does
    "front_response": "real",  # 1 for an undamped front
    "speed_response": "real",  # the weight of the latest step in the stored speed
}


def long_step_parameters(stretch: Stretch, rows: int) -> StepParameterColumns:
    values = {
        "passing": 4 / (3 * stretch.inertia + 1),
        "release": 2 / (3 * stretch.inertia + 1),
        "front_response": 1 / DAMPED_STEPS if stretch.is_damped else 1.0,
        "speed_response": 1 - _SPEED_MEMORY if stretch.is_damped else 1.0,
    }
    return {name: np.full(rows, value) for name, value in values.items()}
