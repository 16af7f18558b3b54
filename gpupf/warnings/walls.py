"""Whether a wall is so near that it cools or warms a tip which is meant to grow freely. Lengths are in cells."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..case.schema import AXES
from ..case.settings import Settings, has_recalescence, long_axes
from ..common.boxes import Shape, three_axes
from ..contract.fields import DIFFUSING, LEVEL_SET
from ..physics.alloy import alloy_of
from ..physics.furnace import GradientFurnace, Position
from ..physics.melt import melt_of, u_from_fields
from . import RunWarning
from .history import History

Read = Callable[[Sequence[np.ndarray]], np.ndarray]
"""The stored fields at these cells along x, y and z. Beyond a wall the grid mirrors or wraps."""

# As fractions of the undercooling: the warmth at a mirror, and a held wall's gradient times its distance. Either
# changes a dendrite's speed by about 5 %.
MOST_WARMTH, MOST_FLUX = 0.14, 0.06
# A furnace that would leave less melt than this at the far wall, by Scheil's equation, is meant to freeze the box.
_THROUGH = 0.7
_PATCH = np.arange(-3, 4)


class LoneSeed(NamedTuple):
    """A lone sphere, or a lone needle's tip."""

    key: str
    center: tuple[float, ...]
    radius: float


def only_seed(case: Settings) -> LoneSeed | None:
    """Several shapes, a plane, or a seed in a gradient, are an array that is meant to feel its neighbours."""
    if len(case.initial.solid) != 1 or case.nucleation or (case.furnace and case.furnace.has_gradient):
        return None
    sphere, needle = case.initial.solid[0].sphere, case.initial.solid[0].needle
    if needle:
        return LoneSeed("initial.solid.0.needle.tip", needle.tip, case.grid.spacing)
    return LoneSeed("initial.solid.0.sphere.center", sphere.center, sphere.radius) if sphere else None


def is_meant_to_freeze_through(case: Settings) -> bool:
    """A box without a frame whose grains nucleate, or which is cooled as a whole or by a wall."""
    if case.moving_frame or case.nucleation or case.model.name == "paper":
        return bool(case.nucleation and not case.moving_frame)
    if not case.material.is_alloy:
        melt = melt_of(case)
        walls = (wall for pair in melt.walls for wall in pair if wall)
        return any(wall.time_table.values.min() < (0 if wall.is_flux else min(0, melt.start) - 1e-9) for wall in walls)
    alloy = alloy_of(case)
    if not isinstance(furnace := alloy.furnace, GradientFurnace):
        return False
    far_wall = Position(case.grid.shape[0] * case.grid.spacing)
    start, *later = furnace.temperature(far_wall, np.linspace(0, case.time.end, 50))
    temperatures, melt_left = alloy.diagram.scheil_path()
    return has_recalescence(case) or bool(min(later) < min(start - 1e-9, temperatures[np.argmax(melt_left < _THROUGH)]))


def melt_temperature(case: Settings) -> float:
    """U far ahead."""
    melt = melt_of(case)
    return float(melt.fresh.values.min()) if case.moving_frame else melt.start


def walls_facing_the_tip(case: Settings) -> Iterator[tuple[int, float, float | None]]:
    """The axis, the place and any steady U of each. A wall that cuts the seed is its plane of symmetry."""
    seed, spacing = only_seed(case), case.grid.spacing
    walls = [[wall.steady_u if wall else None for wall in pair] for pair in melt_of(case).walls]
    if not case.boundaries.is_periodic(0):
        yield 0, case.grid.shape[0], walls[0][1]
    for axis, cells in enumerate(case.grid.shape):
        if seed is None or axis == 0 or cells == 1:
            continue
        centre = seed.center[axis] / spacing
        if case.boundaries.is_periodic(axis):
            yield axis, centre + cells / 2, None
            continue
        for place, held in zip((0, cells), walls[axis], strict=True):
            if abs(centre - place) > seed.radius / spacing:
                yield axis, place, held


def _cells_at_wall(shape: Shape, axis: int, side: int) -> list[np.ndarray]:
    return [np.arange(n) if other != axis else np.array([side * (n - 1)]) for other, n in enumerate(shape)]


def is_open_at(case: Settings, axis: int, place: float) -> bool:
    return case.boundaries.open_walls(axis)[place > 0]


def open_wall_warnings(history: History, read: Read) -> Iterator[RunWarning]:
    case, shape = history.case, three_axes(history.case.grid.shape)
    for axis, side in itertools.product(range(3), range(2)):
        if case.boundaries.open_walls(axis)[side] and (read(_cells_at_wall(shape, axis, side))[LEVEL_SET] > 0).any():
            yield RunWarning(
                "open_wall",
                f"{history.when} solid has reached the open wall {AXES[axis]}_{('min', 'max')[side]}, beyond which "
                f"the cells are too wide for a front; give the grid more cells along {AXES[axis]}",
            )


def wall_warnings(history: History, tip: np.ndarray, tip_u: float, read: Read) -> Iterator[RunWarning]:
    case, melt = history.case, melt_temperature(history.case)
    # An alloy's tip chooses its own place in the furnace.
    undercooling = tip_u - melt if case.material.is_alloy else -melt
    is_free = history.now["frame_shift"] or history.has_own_tip or only_seed(case)
    if is_meant_to_freeze_through(case):
        return
    if case.model.heat == "frozen" or not undercooling > 0 or not is_free or not history.speed > 0:
        return
    for axis, place, held in walls_facing_the_tip(case):
        if is_open_at(case, axis, place):
            continue
        patch = [round(x) + _PATCH * (cells > 1) for x, cells in zip(tip, three_axes(case.grid.shape), strict=True)]
        patch[axis], gap = np.array([math.floor(place)]), abs(place - 0.5 - tip[axis])
        # Thermal noise must not pass for warmth. A mirror may show each cell of the patch twice.
        variance = (case.model.noise or 0) / case.grid.spacing ** len(case.grid.shape)
        scatter = math.sqrt(variance * (2 / len(_PATCH)) ** (long_axes(case) - 1))
        warmth = (float(u_from_fields(case)(read(patch)).mean(dtype=float)) - 5 * scatter - melt) / undercooling
        # A wall at another temperature than the melt's is there to cool or to warm.
        if not (warmth > MOST_WARMTH if held is None else held == melt and 2 * warmth * gap > MOST_FLUX):
            continue
        effects = (
            ("holds solute back at", "draws solute from")
            if case.material.is_alloy
            else ("warms and slows", "cools and speeds")
        )
        effect, when = effects[held is not None], history.when
        if axis == 0:
            cure = "lengthen the grid along x" + ", or lower moving_frame.tip_fraction" * bool(case.moving_frame)
            yield RunWarning("wall_ahead", f"{when} the far wall, {gap:.0f} cells ahead, {effect} the tip; {cure}")
        else:
            what = f"the seed's image across {AXES[axis]}" if held is None else f"a wall across {AXES[axis]}"
            yield RunWarning("wall_beside", f"{when} {what} {effect} the tip; widen the grid along {AXES[axis]}")


def drawn_wall_warnings(history: History, read: Read) -> Iterator[RunWarning]:
    """A wall that draws heat at a set rate goes on doing so at any temperature."""
    case, shape, melt = history.case, three_axes(history.case.grid.shape), melt_of(history.case)
    for axis, side in itertools.product(range(3), range(2)):
        wall = melt.walls[axis][side]
        if not (case.material.is_physical and wall and wall.is_flux and wall.time_table.values.min() < 0):
            continue
        if (coldest := melt.scale.from_u(float(read(_cells_at_wall(shape, axis, side))[DIFFUSING].min()))) <= 0:
            yield RunWarning(
                "below_absolute_zero",
                f"{history.when} the wall {AXES[axis]}_{('min', 'max')[side]} is down to {coldest:.4g} K; check the "
                "unit of its heat_flux, or shorten time.end",
            )
