"""Free dendrites of the quantitative model, with D = 1 and lengths in cells."""

import contextlib
import functools
import io
import math
import tempfile
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

import gpupf
from gpupf.common.boxes import whole_box
from gpupf.common.shipped import example
from gpupf.contract.fields import DIFFUSING, LEVEL_SET
from gpupf.models.quantitative.coefficients import LEVEL_SET_LIMIT
from gpupf.output.stored import late_tip_speed

from .setup import centres

# The frame holds the tip at this fraction of the box.
FRAME = 0.55


class Dendrite(NamedTuple):
    dimensions: int
    undercooling: float
    anisotropy: float
    spacing: float
    """h/d0"""
    speed: float
    """V d0/D in theory."""
    radius: float = math.nan
    """The tip's, over d0."""

    @property
    def seed(self) -> float:
        """A radius over d0 that neither melts nor splits."""
        return min(3 * self.spacing, 40)


# From scripts/solvability.py. A test solves each row again.
DENDRITES = [
    Dendrite(2, 0.55, 0.05, 4, 0.01703, 6.21),
    Dendrite(2, 0.55, 0.03, 6, 0.01108, 23.3),
    Dendrite(2, 0.55, 0.02, 10, 0.007407, 46.5),
    Dendrite(2, 0.55, 0.015, 14, 0.005415, 72.1),
    Dendrite(2, 0.45, 0.03, 12, 0.003489, 39.8),
    Dendrite(2, 0.55, 0.01, 25, 0.003366, 129.7),
    Dendrite(2, 0.65, 0.02, 6, 0.02167, 29.0),
    Dendrite(3, 0.45, 0.0265, 10, 0.018576, 26.7),
    Dendrite(3, 0.45, 0.0123, 20, 0.008915, 82.7),
    Dendrite(2, 0.6, 0.025, 6, 0.01595, 25.4),
    Dendrite(2, 0.5, 0.04, 7, 0.00821, 16.1),
    Dendrite(3, 0.35, 0.02, 14, 0.005637, 63.4),
]
FITTED = [DENDRITES[row] for row in (0, 1, 2, 5, 7, 8)]
"""The scheme's constants were fitted to these, or its form was chosen by them. The others are predictions."""


def furthest_point(distance: np.ndarray, near: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """The front's furthest point in a direction of the x-y plane, within a few cells of `near`."""
    corner, across = np.maximum(near - 14, 0).astype(int), np.zeros(len(near))
    part = distance[tuple(slice(first, first + 28) for first in corner)].astype(float)
    across[:2], ahead, aside = (-direction[1], direction[0]), np.arange(-3, 8, 0.25), np.arange(-2, 2.01, 0.125)
    points = near + aside[:, None, None] * across + ahead[:, None] * direction - corner - 0.5
    # Cubic interpolation finds the front to a hundredth of a cell.
    rays = ndimage.map_coordinates(part, np.moveaxis(points, -1, 0), order=3, mode="reflect")
    ends = [np.flatnonzero(np.r_[True, ray[1:-1] < 0])[-1] for ray in rays]
    reaches = [np.interp(0, ray[end : end + 2], ahead[end : end + 2]) for ray, end in zip(rays, ends, strict=True)]
    return near + max(reaches) * direction + aside[np.argmax(reaches)] * across


def dendrite_case(dendrite: Dendrite, angle: float, refinement: float, way: float, seed_radius: float) -> gpupf.Case:
    """A seed that grows for `way` diffusion lengths D/V. Walls mirror it where its symmetry allows."""
    spacing, cosine, sine = dendrite.spacing / refinement, math.cos(math.radians(angle)), math.sin(math.radians(angle))
    length, radius = 1 / (dendrite.speed * spacing), max(1.5, seed_radius / spacing)
    sides = [17 * length, (7.5 if angle == 0 else 17) * length, 7.5 * length]
    centre = [0, 0, 0] if angle in (0, 45) else [8 * length * (1 - cosine), 8 * length * (1 - sine), 0]
    seed = {"center": centre[: dendrite.dimensions], "radius": radius, "orientation": angle}
    return gpupf.Case.from_dict(
        {
            "material": {"diffusivity": 1, "capillary_length": 1 / spacing, "anisotropy": dendrite.anisotropy},
            "grid": {"shape": [math.ceil(side) for side in sides[: dendrite.dimensions]]},
            "initial": {"temperature": -dendrite.undercooling, "solid": [{"sphere": seed}]},
            "time": {"end": way * length**2},
            "compute": {"threads": 1},
        }
    )


def warm_start(case: gpupf.Case, theory: float) -> tuple[np.ndarray, np.ndarray]:
    """The seed's distance, and U. A cold start outruns the grid for a moment, which can split the tip."""
    seed = case.initial.solid[0].sphere
    assert seed is not None
    gaps = np.sqrt(sum((x - at) ** 2 for x, at in zip(centres(list(case.grid.shape)), seed.center, strict=True)))
    warmth = 0.8 * np.exp(-np.maximum(gaps - seed.radius, 0) / (1 / (3 * theory)))
    return gaps - seed.radius, case.initial.temperature * (1 - warmth)


def shift_back(crystal: gpupf.Simulation, cells: np.ndarray) -> None:
    """A moving frame along any direction."""
    backend, shape = crystal._solver.backend, crystal._solver.problem.shape
    values, box = backend.read(whole_box(shape)), whole_box(shape)
    for axis, count in enumerate(cells):
        if count:
            values = np.roll(values, -count, 1 + axis)
            fresh = np.moveaxis(values, 1 + axis, 1)[:, -count:]
            fresh[:], fresh[LEVEL_SET], fresh[DIFFUSING] = 0, -LEVEL_SET_LIMIT, crystal.case.initial.temperature
    backend.write(box, values)


def late_speed(
    crystal: Any,
    case: gpupf.Case,
    theory: float,
    shift: Callable[[np.ndarray], None],
    look: Callable[[], object] = lambda: None,
) -> float:
    """Grows the case's seed in any solver, and calls `look` now and then in the last quarter of its way."""
    seed = case.initial.solid[0].sphere
    assert seed is not None
    angle, dimensions = float(np.array(seed.orientation).flat[0]), len(case.grid.shape)
    direction = np.array([math.cos(math.radians(angle)), math.sin(math.radians(angle)), 0][:dimensions])
    tip, shifted = seed.center + seed.radius * direction, np.zeros(dimensions, int)
    mark, reaches, times = np.where(direction > 0, FRAME * case.grid.shape[0], np.inf), [], []
    while crystal.time < case.time.end:
        # A cell or two of the way, and less at the fast start.
        crystal.advance(crystal.time + min(1.5 / theory, 2 + crystal.time / 8))
        tip = furthest_point(crystal.distance, tip, direction)
        if crystal.time > 0.75 * case.time.end:
            reaches.append((tip + shifted) @ direction)
            times.append(crystal.time)
            look()
        cells = np.maximum(np.ceil(tip - mark), 0).astype(int)
        if angle == 45:
            cells[:2] = cells[0]
        shift(cells)
        tip, shifted = tip - cells, shifted + cells
    return float(np.polyfit(times, reaches, 1)[0])


def steady_tip(row: list[Any], angle: float, refinement: float, way: float, cold_seed: float = 0) -> dict[str, Any]:
    """The tip's speed over the last quarter of its way, and its mean radius, each over theory's.

    `cold_seed` is a radius over d0. Without it the seed is small and starts warm.
    """
    dendrite = Dendrite(*row)
    case = dendrite_case(dendrite, angle, refinement, way, cold_seed or dendrite.seed)
    crystal, spacing, radii = gpupf.Simulation(case), dendrite.spacing / refinement, []
    theory = dendrite.speed * spacing
    if not cold_seed:
        crystal.set_fields(temperature=warm_start(case, theory)[1])
    shift = functools.partial(shift_back, crystal)
    speed = late_speed(crystal, case, theory, shift, lambda: radii.append(crystal.measure()["tip_radius"]))
    return {
        "speed": speed / theory,
        "radius": float(np.mean(radii)) * spacing / dendrite.radius,
    }


def tip_in_a_box(row: list[Any], ahead: float, beside: float, wall: str) -> dict[str, Any]:
    """A run in the moving frame, with walls so many diffusion lengths D/V from the tip. `wall` is the one ahead."""
    dendrite = Dendrite(*row)
    length, held = 1 / (dendrite.speed * dendrite.spacing), {"temperature": -dendrite.undercooling}
    shape = [round((8 + ahead) * length), round(beside * length)]
    changes = {"grid.shape": shape, "moving_frame.tip_fraction": 8 / (8 + ahead), "output.picture": False}
    changes |= {"boundaries": {"x_max": held} if wall == "held" else {}}
    with tempfile.TemporaryDirectory() as directory, contextlib.redirect_stderr(io.StringIO()):
        result = gpupf.run(dendrite_case(dendrite, 0, 1, 30, 30).replace(changes), output=directory)
    return {
        "speed": late_tip_speed(result.series) * length,
        "warnings": [warning["code"] for warning in result.info["warnings"]],
    }


def pfhub_3(spacing: float) -> dict[str, Any]:
    case = gpupf.Case.from_file(example("pfhub3"))
    crystal = gpupf.Simulation(
        case.replace({"grid": {"shape": [round(960 / spacing)] * 2, "spacing": spacing}, "compute.threads": 1})
    )
    rows = [crystal.measure()]
    for moment in np.linspace(0, case.time.end, 31)[1:]:
        crystal.advance(moment)
        rows.append(crystal.measure())
    return {name: [row[name] for row in rows] for name in ("time", "tip_position", "solid_fraction")}
