"""The signed distance to a front, in cells and negative in the solid, from fields that show it less well.

Arrays have three axes. Beyond `reach` a distance is only at least that. This module imports SciPy.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage, special
from scipy.spatial import KDTree

from ..physics.links import LINKS, WEIGHTS

# Single precision holds φ up to the first logit, and well up to the second.
_LARGEST_LOGIT, _SURE_LOGIT = 16, 13
# With this blur, and its width as the grid sees it, a straight edge of pixels keeps its place and slope.
_BLUR, _WIDTH_OF_BLUR = 0.8, 0.742
# No point of the front is further than this from one that was found.
_HALF_GAP = 0.7


def _modes(periodic: Sequence[bool]) -> list[str]:
    return ["wrap" if wraps else "reflect" for wraps in periodic]


def _near(cells: np.ndarray, reach: int, periodic: Sequence[bool]) -> np.ndarray:
    return np.asarray(ndimage.maximum_filter(cells, 2 * reach + 1, mode=_modes(periodic)))


def _neighbours(field: np.ndarray, cells: np.ndarray, step: int, periodic: Sequence[bool]) -> np.ndarray:
    """Indexed [cell, axis]."""
    columns = []
    for axis, size in enumerate(field.shape):
        moved = cells.copy()
        moved[:, axis] = (moved[:, axis] + step) % size if periodic[axis] else (moved[:, axis] + step).clip(0, size - 1)
        columns.append(field[tuple(moved.T)])
    return np.stack(columns, axis=1)


def _gradients(field: np.ndarray, cells: np.ndarray, periodic: Sequence[bool]) -> np.ndarray:
    return np.asarray(_neighbours(field, cells, 1, periodic) - _neighbours(field, cells, -1, periodic), float) / 2


def _normals(distance: np.ndarray, cells: np.ndarray, periodic: Sequence[bool]) -> np.ndarray:
    gradients = _gradients(distance, cells, periodic)
    return np.asarray(gradients / np.maximum(np.linalg.norm(gradients, axis=1, keepdims=True), 1e-9))


def _front(is_solid: np.ndarray, periodic: Sequence[bool]) -> np.ndarray:
    """The cells with a face towards the other phase."""
    is_front = np.zeros_like(is_solid)
    for axis, mode in enumerate(_modes(periodic)):
        most, least = (f(is_solid, 3, axis, mode=mode) for f in (ndimage.maximum_filter1d, ndimage.minimum_filter1d))
        is_front |= most != least
    return is_front


def completed(distance: np.ndarray, is_known: np.ndarray, reach: float, periodic: Sequence[bool]) -> np.ndarray:
    """Cells that are not known keep their sign, and get the distance to the front that the others show."""
    is_front = _front(distance < 0, periodic)
    is_known, sizes = is_known | is_front, np.full(distance.shape, reach, np.float32)
    cells, wanted = np.argwhere(is_front), np.argwhere(_near(is_front, math.ceil(reach), periodic) & ~is_known)
    if len(wanted):
        normals, periods = _normals(distance, cells, periodic), np.multiply(distance.shape, periodic)
        feet = cells - distance[is_front][:, None] * normals
        feet = np.where(periods > 0, feet % distance.shape % distance.shape, feet)
        tree = KDTree(feet, boxsize=periods if periods.any() else None)
        gaps, nearest = tree.query(wanted, distance_upper_bound=reach + _HALF_GAP)
        nearest = np.minimum(nearest, len(feet) - 1)
        offsets = wanted - feet[nearest]
        along = np.abs(((offsets - periods * np.round(offsets / distance.shape)) * normals[nearest]).sum(axis=1))
        sizes[tuple(wanted.T)] = np.maximum(along, gaps - _HALF_GAP).clip(0.5, reach)
    return np.where(is_known, distance, np.where(distance < 0, -sizes, sizes)).astype(np.float32, copy=False)


def from_mask(is_solid: np.ndarray, reach: float, periodic: Sequence[bool]) -> np.ndarray:
    """Smooths the pixels' steps, but leaves every cell in its phase."""
    blurred = ndimage.gaussian_filter(is_solid.astype(np.float32), _BLUR, mode=_modes(periodic))
    side = np.where(is_solid, -1, 1).astype(np.float32)
    sizes = -_WIDTH_OF_BLUR * side * special.ndtri(blurred.clip(1e-4, 1 - 1e-4))
    return completed(side * sizes.clip(0.1), np.zeros_like(is_solid), reach, periodic)


def from_profile(phi: np.ndarray, reach: float, periodic: Sequence[bool], slope: float | None) -> np.ndarray:
    """For a logistic φ, whose logit has about this `slope` in a cell, or else any."""
    logit = special.logit(phi).clip(-100, _LARGEST_LOGIT)
    in_melt = np.argwhere(_front(logit > 0, periodic) & (logit <= 0))
    found = float(np.median(np.linalg.norm(_gradients(logit, in_melt, periodic), axis=1))) if len(in_melt) else 1.0
    slope = slope if slope and abs(found / slope - 1) < 0.25 else max(found, 1e-3)
    # The paper's model clamps its logit, at 14 or more.
    distance = completed(-logit / slope, np.abs(logit) < _SURE_LOGIT, reach, periodic)
    return np.where(
        np.abs(logit) < _SURE_LOGIT, distance, np.sign(distance) * np.abs(distance).clip(_SURE_LOGIT / slope)
    )


def from_solid_fractions(solid_fraction: np.ndarray, reach: float, periodic: Sequence[bool]) -> np.ndarray:
    """Inverts the quantitative model's H. That needs the normals, which each round improves."""
    side, minority = np.where(solid_fraction > 0.5, -1, 1), np.minimum(solid_fraction, 1 - solid_fraction)
    is_known = _front(side < 0, periodic) | (minority > 0.01)
    cells, distance = np.argwhere(is_known), side * (1 - np.sqrt(2 * minority))
    for _ in range(3):
        reaches = np.abs(_normals(distance, cells, periodic) @ LINKS.T)
        sizes = np.zeros(len(cells))
        for step in 0.5 ** np.arange(20):
            is_short = np.square((reaches - (sizes + step)[:, None]).clip(0)) @ WEIGHTS / 2 > minority[is_known]
            sizes += step * is_short
        distance[is_known] = side[is_known] * sizes.clip(1e-6)
        distance = completed(distance, is_known, reach, periodic)
    return distance


def from_phi(phi: np.ndarray, reach: float, periodic: Sequence[bool], slope: float | None) -> np.ndarray:
    """For a φ of any kind: 0 and 1 alone, fractions of cells, or a diffuse profile."""
    is_solid = phi > 0.5
    if ((phi == 0) | (phi == 1)).all():
        return from_mask(is_solid, reach, periodic)
    has_tails = np.median(np.r_[phi[_near(is_solid, 3, periodic) & ~_near(is_solid, 2, periodic)], 0]) > 0
    return from_profile(phi, reach, periodic, slope) if has_tails else from_solid_fractions(phi, reach, periodic)
