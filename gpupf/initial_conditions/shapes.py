"""The signed distance to a case's initial solid, negative inside, for any part of the grid."""

from typing import Any

import numpy as np

from ..case.schema import Mask, Needle, Plane, Sphere
from ..case.settings import Settings, start_of
from ..common.boxes import Box, three_axes
from ..common.rng import uniform
from ..physics.anisotropy import Angles
from .needle import needle_distance
from .scatter import bodies_of
from .source import resampled
from .substrate import substrate_of

# Further than this many cells and interface widths from a front, every model's level set is clamped.
_REACH_IN_CELLS, _REACH_IN_WIDTHS = 6, 12


def column_noise(seed: int, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Uniform in [-1, 1), from the seed and the column's indices alone."""
    return 2 * uniform(seed, y, z) - 1


def _plane(case: Settings, plane: Plane, indices: list[np.ndarray], centres: list[np.ndarray]) -> np.ndarray:
    bumps = np.array(plane.bump_height)
    for centre in centres[1:] if plane.bump_period else []:
        bumps = bumps * np.cos(2 * np.pi * centre / plane.bump_period)
    noise = plane.roughness * column_noise(case.initial.random_seed, indices[1], indices[2])
    x = centres[0]
    if plane.position - abs(plane.bump_height) - plane.roughness >= case.grid.shape[0] * case.grid.spacing * (
        1 - 1e-12
    ):
        return np.full(x.shape, -np.inf)
    distance = x - (plane.position + bumps + noise)
    if case.boundaries.is_periodic(0):
        # The solid is then a slab, with a second front on the wall.
        distance = np.minimum(np.maximum(distance, -x), case.grid.shape[0] * case.grid.spacing - x)
    return distance


def _sphere(case: Settings, sphere: Sphere, centres: list[np.ndarray]) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """The cells near the sphere, and their distances."""
    reach = sphere.radius + (_REACH_IN_CELLS + _REACH_IN_WIDTHS * case.model.width) * case.grid.spacing
    near, squared = [np.zeros(1, int)] * 3, np.zeros((1, 1, 1))
    for axis, centre in enumerate(centres):
        gap = centre - sphere.center[axis]
        if case.boundaries.is_periodic(axis):
            length = case.grid.shape[axis] * case.grid.spacing
            gap = gap - length * np.round(gap / length)
        near[axis] = np.flatnonzero(np.abs(gap) < reach)
        squared = squared + gap.take(near[axis], axis) ** 2
    return np.ix_(*near), np.sqrt(squared) - sphere.radius


def _mask(case: Settings, mask: Mask, along_axes: list[np.ndarray]) -> np.ndarray:
    from .masks import mask_distance

    return mask_distance(case, mask, along_axes)


def orientations_of(case: Settings, body: Plane | Sphere | Needle | Mask) -> list[Angles]:
    """Those of its grains. This reads a mask that has any."""
    if isinstance(body, Plane) and body.grain_size:
        several = substrate_of(case, body).orientations
    elif isinstance(body, Mask) and body.has_grains:
        from .masks import pixels_of

        several = np.asarray(pixels_of(case, body).orientations)
    else:
        return [body.orientation if isinstance(body.orientation, tuple) else (body.orientation or 0.0, 0.0, 0.0)]
    return [(a, b, c) for a, b, c in several.tolist()]


def _grain_within(
    case: Settings, body: Plane | Sphere | Needle | Mask, along_axes: list[np.ndarray], centres: list[np.ndarray]
) -> tuple[np.ndarray | int, int]:
    """The number among the body's own grains, and how many those are."""
    if isinstance(body, Plane) and body.grain_size:
        substrate = substrate_of(case, body)
        return substrate.grain_at(centres), len(substrate.orientations)
    if isinstance(body, Mask) and body.has_grains:
        from .masks import mask_grain, pixels_of

        return mask_grain(case, body, along_axes), len(np.asarray(pixels_of(case, body).orientations))
    return 0, 1


def indices_of(case: Settings, box: Box, margin: int = 0) -> list[np.ndarray]:
    """A box's cells along each axis. The margin of a long axis mirrors or wraps at the walls."""
    indices = []
    for axis, (part, cells) in enumerate(zip(box, three_axes(case.grid.shape), strict=True)):
        reach = margin * (cells > 1)
        index = np.arange(part.start - reach, part.stop + reach)
        indices.append(index % cells if case.boundaries.is_periodic(axis) else index.clip(0, cells - 1))
    return indices


def nearest_solid(case: Settings, along_axes: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The distance, and the number of its source's grain, or that among the grains of one body after another.

    Far from all fronts, the distance may be infinite.
    """
    if case.initial.source:
        return resampled(case).distance(along_axes), resampled(case).grain(along_axes)
    indices = list(np.ix_(*along_axes))
    centres = [(index + 0.5) * case.grid.spacing for index in indices[: len(case.grid.shape)]]
    distance = np.full([len(index) for index in along_axes], np.inf)
    nearest, first = np.zeros(distance.shape, np.int32), 0
    for body in bodies_of(case):
        near: Any = ...
        if isinstance(body, Sphere):
            near, own = _sphere(case, body, centres)
        elif isinstance(body, Needle):
            own = needle_distance(case, body, centres)
        else:
            own = _plane(case, body, indices, centres) if isinstance(body, Plane) else _mask(case, body, along_axes)
        grain, count = _grain_within(case, body, along_axes, centres)
        if first + count > 1:
            nearest[near] = np.where(own < distance[near], first + grain, nearest[near])
        distance[near], first = np.minimum(distance[near], own), first + count
    return distance, nearest


def initial_distance(case: Settings, box: Box) -> np.ndarray:
    return nearest_solid(case, indices_of(case, box))[0]


def front_of(case: Settings) -> float:
    """How far along x the solid reaches at the start. A plane's bumps and roughness are left out."""

    def reach(body: Plane | Sphere | Needle | Mask) -> float:
        if isinstance(body, Mask):
            from .masks import pixels_of

            pixels = pixels_of(case, body)
            return float(np.flatnonzero(pixels.is_solid.any(axis=(1, 2))).max(initial=-1) + 1) * pixels.spacing
        return body.center[0] + body.radius if isinstance(body, Sphere) else body.start

    return min(max(map(reach, bodies_of(case)), default=start_of(case)), case.grid.shape[0] * case.grid.spacing)
