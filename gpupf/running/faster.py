"""What a dry run says of the keys that would make a case several times faster."""

import dataclasses
import math
from collections.abc import Iterator

from ..case.labels import rounded
from ..case.schema import AXES, DEFAULT_PACE
from ..case.settings import start_of
from ..contract.domain import far_cells_for
from ..models.model import Model, model_of
from ..warnings.checks import checks_of, expected_steps
from ..warnings.dendrites import OPEN_ROOM, needed_box, needle_of
from ..warnings.walls import only_seed, walls_facing_the_tip

_WORTHWHILE_GAIN = 3


def _adaptive_gain(model: Model) -> float:
    case = model.case
    adaptive = dataclasses.replace(case, time=case.time.model_copy(update={"step": "adaptive", "pace": DEFAULT_PACE}))
    return expected_steps(model) / expected_steps(model_of(adaptive))


def _solid_reach(model: Model, speed: float, axis: int) -> float:
    """How far along an axis the solid will lie, in the case's lengths."""
    case, seed, way = model.case, only_seed(model.case), speed * model.case.time.end
    frame = case.moving_frame
    length = frame.tip_fraction * case.grid.shape[0] * case.grid.spacing if frame else start_of(case) + way
    if axis == 0 or seed is None:
        return length
    if case.initial.solid[0].needle and (needle := needle_of(model)):
        return seed.center[axis] + math.sqrt(2 * needle.width * length)
    # A frame drops the side arms once they are about as long as the main one.
    return seed.center[axis] + min(way, length)


def _open_wall_rows(model: Model, speed: float) -> Iterator[tuple[str, str]]:
    """Against the closed box that the tip needs, or the case's own if that is larger."""
    case, spacing = model.case, model.case.grid.spacing
    closed = needed_box(model, speed).shape
    far_cells = far_cells_for(math.sqrt(model.substance.diffusivity * case.time.end) / spacing)
    shape, cells, walls = list(closed), list(closed), []
    for axis, place, held in walls_facing_the_tip(case):
        is_plain = place == case.grid.shape[axis] and held in (None, model.melt.start)
        needed = math.ceil(_solid_reach(model, speed, axis) / spacing) + OPEN_ROOM
        if is_plain and not case.boundaries.is_periodic(axis) and needed + far_cells < closed[axis]:
            shape[axis], cells[axis] = needed, needed + far_cells
            walls.append(f"{AXES[axis]}_max")
    if (gain := math.prod(closed) / math.prod(cells)) >= _WORTHWHILE_GAIN:
        box = f"grid.shape: {shape}"
        if case.moving_frame and "x_max" in walls:
            box += f" and moving_frame.tip_fraction: {1 - OPEN_ROOM / shape[0]:.3f}"
        fewer = f"about {rounded(gain, round):,.0f} times fewer cells"
        yield "faster", f"open walls at {', '.join(walls)}, with {box}, would take {fewer}"


def advice_rows(model: Model) -> Iterator[tuple[str, str]]:
    case, speed = model.case, checks_of(model.case).expected_speed(model)
    if speed is None:
        return
    if not case.time.is_adaptive and (gain := _adaptive_gain(model)) >= _WORTHWHILE_GAIN:
        yield "faster", f"time.step: adaptive would take about {rounded(gain, round):,.0f} times fewer steps"
    if not case.boundaries.has_open_walls and not case.initial.source:
        yield from _open_wall_rows(model, speed)
