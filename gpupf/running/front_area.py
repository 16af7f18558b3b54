"""A rough forecast of how much front a run will have, on which the cost of its steps depends. Lengths are in cells."""

import math

import numpy as np

from ..case.schema import Needle, Sphere
from ..case.settings import long_axes
from ..initial_conditions.scatter import bodies_of
from ..initial_conditions.shapes import front_of
from ..models.model import Model
from ..warnings.checks import checks_of

# A grid that suits a tip has about so many cells in its radius, and between the branches behind it.
_TIP_RADIUS, _BRANCH_SPACING = 5, 70


def advance_of(model: Model, times: np.ndarray) -> np.ndarray:
    """How far the fastest front has come. At first, diffusion alone outruns a steady tip."""
    substance, undercooling = model.substance, min(1, abs(model.initial_state.undercooling))
    speed = checks_of(model.case).expected_speed(model) or 0
    if not substance.diffusivity:
        speed = substance.kinetic_coefficient * model.melt.peak / substance.capillary_length
    diffusive = undercooling * np.sqrt(2 * substance.diffusivity * times)
    return np.asarray(np.maximum(speed * times, diffusive) / model.case.grid.spacing)


def _arm_area(dimensions: int, length: np.ndarray) -> np.ndarray:
    return 2 * length if dimensions == 2 else 4 * math.pi / 3 * length * np.sqrt(2 * _TIP_RADIUS * length)


def front_area(model: Model, times: np.ndarray) -> np.ndarray:
    case, dimensions, advance = model.case, long_axes(model.case), advance_of(model, times)
    shape, spacing = case.grid.shape, case.grid.spacing
    if dimensions < 2:
        return np.ones(len(times))
    room = shape[0] * (case.moving_frame.tip_fraction if case.moving_frame else 1)
    # What a volume full of branches has.
    density, across = 2 * (dimensions - 1) / _BRANCH_SPACING, math.prod(shape[1:])
    bodies, area = bodies_of(case), np.zeros(len(times))
    if (case.furnace and case.furnace.has_gradient) or not all(isinstance(body, Sphere | Needle) for body in bodies):
        return across * (1 + np.minimum(advance, room) * density * bool(model.substance.diffusivity))
    if case.nucleation and not case.moving_frame:
        return np.full(len(times), math.prod(shape) * density)
    if not bodies:
        return np.minimum(front_of(case) / spacing + advance, room) * across * density * bool(case.initial.source) / 2
    for body in bodies:
        centre = body.center if isinstance(body, Sphere) else body.tip if isinstance(body, Needle) else ()
        on_walls = sum(x == 0 and cells > 1 for x, cells in zip(centre, shape, strict=True))
        if isinstance(body, Sphere):
            arms = 2 * dimensions * _arm_area(dimensions, np.minimum(body.radius / spacing + advance, max(shape)))
        else:
            arms = _arm_area(dimensions, np.minimum(centre[0] / spacing + advance, room))
        area += arms / 2**on_walls
    return np.minimum(area, math.prod(shape) * density)
