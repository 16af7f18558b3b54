"""An EBSD map as the grains of a start. It lies at the box's low corner, and beyond it is melt."""

import math

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial import KDTree

from ..case.schema import Mask
from ..case.settings import Settings
from ..common.boxes import three_axes
from ..common.paths import user_path
from ..measurements.grain_shapes import nearest_grains
from ..physics import rotations
from .map_files import MapPoints, read_map
from .mask_files import MOST_PIXELS
from .pixels import Pixels

_GRAIN_BOUNDARY = 5
"""In degrees."""
_THINNEST_MELT = 5
"""In pixels. Points without a solution that form nothing thicker are boundaries and dust, and count as solid."""


def _step(points: MapPoints) -> float:
    """From one point of a row to the next, which on a hexagonal grid too is the least distance."""
    if len(points.places) < 2 or not (
        step := np.median(KDTree(points.places).query(points.places[:10_000], 2)[0][:, 1])
    ):
        raise ValueError("has no two points at different places")
    row = np.ptp(points.places[points.places[:, 1] == points.places[0, 1], 0])
    # A whole row gives more digits than a file prints of one step.
    return float(row / round(row / step) if row else step)


def _nearest_points(points: MapPoints, step: float, shape: list[int]) -> np.ndarray:
    """For each pixel, the number of an indexed point, or -1."""
    pixels = points.places.min(axis=0) + step * np.moveaxis(np.indices(shape), 0, -1)
    distances, nearest = KDTree(points.places).query(pixels, distance_upper_bound=0.75 * step)
    is_on_map = np.isfinite(distances)
    nearest = np.where(is_on_map & points.is_indexed.take(nearest, mode="clip"), nearest, -1)
    if (nearest < 0).all():
        raise ValueError("has no indexed point within the box; check its size against grid.spacing")
    is_melt = ndimage.maximum_filter(ndimage.minimum_filter(nearest < 0, _THINNEST_MELT), _THINNEST_MELT)
    return np.where(is_melt | ~is_on_map, -1, nearest_grains(nearest, [False, False]))


def _grains(angles: np.ndarray, is_solid: np.ndarray) -> tuple[np.ndarray, np.ndarray, str]:
    """Each solid pixel's number, each grain's angles, and how they were told apart."""
    distinct, numbers = np.unique(angles[is_solid], axis=0, return_inverse=True)
    if len(distinct) <= is_solid.sum() / 4:
        return numbers.ravel(), distinct, "one for each orientation"
    measured, places = rotations.from_bunge(angles[is_solid]), np.full(is_solid.shape, -1)
    places[is_solid] = np.arange(len(measured))
    pairs = np.concatenate([[lines[:-1].ravel(), lines[1:].ravel()] for lines in (places, places.T)], axis=1)
    pairs = pairs[:, pairs.min(axis=0) >= 0]
    if pairs.size:
        pairs = pairs[:, rotations.misorientations(measured[pairs[0]], measured[pairs[1]]) < _GRAIN_BOUNDARY]
    links = sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (len(measured),) * 2)
    _, numbers = sparse.csgraph.connected_components(links, directed=False)
    means = rotations.to_bunge(rotations.mean_orientations(measured, numbers))
    return numbers, means, f"parted at {_GRAIN_BOUNDARY}°"


def pixels_of_map(case: Settings, mask: Mask) -> Pixels:
    """A 3D box has the same map in every layer along z."""
    points, cells, axes = (
        read_map(user_path(mask.file)),
        three_axes(case.grid.shape),
        rotations.map_axes(case.grid.shape),
    )
    step = _step(points)
    spacing = mask.spacing or step * (1e-6 if case.material.is_physical else 1)
    spacing = case.grid.spacing if math.isclose(spacing, case.grid.spacing, rel_tol=1e-5) else spacing
    shape = [math.ceil(cells[axis] * case.grid.spacing / spacing - 1e-6) if cells[axis] > 1 else 1 for axis in axes[:2]]
    if math.prod(shape) > MOST_PIXELS:
        raise ValueError(f"has a step of {step:g} µm, far finer than the grid; give the mask a spacing")
    nearest = _nearest_points(points, step, shape)
    labels, is_solid = np.full(shape, -1, np.int32), nearest >= 0
    labels[is_solid], angles, how = _grains(points.angles[nearest], is_solid)
    angles = rotations.to_bunge(rotations.map_frame(case.grid.shape).inv() * rotations.from_bunge(angles))
    labels = labels[..., None].transpose(np.argsort(axes))
    surprise = ""
    if not points.is_cubic:
        surprise = "has a phase that is not cubic, but all its points are taken as cubic crystals"
    elif mask.file.lower().endswith(".ctf") and len(angles) > 5 and np.abs(points.angles).max() < 2 * np.pi + 0.01:
        surprise = "has no angle over 2π, so they look like radians; a .ctf file has degrees"
    reading = f"a map of {len(points.places):,} points, {step:.6g} µm apart; {len(angles):,} grains in the box, {how}"
    return Pixels(labels >= 0, reading, surprise, spacing, labels, angles)
