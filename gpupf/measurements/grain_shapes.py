"""The size, place and shape of each grain. Lengths are in cells."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# The nearest solid is looked for so far across a periodic wall.
_WRAPPED_CELLS = 64


def nearest_grains(grain: np.ndarray, periodic: Sequence[bool]) -> np.ndarray:
    """Gives each cell of the melt, which has -1, the grain of the nearest solid."""
    from scipy import ndimage

    margins = [min(_WRAPPED_CELLS, cells - 1) * wraps for cells, wraps in zip(grain.shape, periodic, strict=False)]
    wrapped = np.pad(grain, [(margin, margin) for margin in margins], "wrap")
    nearest = ndimage.distance_transform_edt(wrapped < 0, return_distances=False, return_indices=True)
    inside = tuple(slice(margin, margin + cells) for margin, cells in zip(margins, grain.shape, strict=True))
    return np.asarray(wrapped[tuple(index[inside] for index in nearest)])


class GrainShapes(NamedTuple):
    grains: np.ndarray
    volumes: np.ndarray
    sizes: np.ndarray
    """The diameters of discs or spheres of those volumes."""
    aspect_ratios: np.ndarray
    """Of the longest and the shortest axis of an ellipsoid with the same second moments."""
    centres: np.ndarray
    """Indexed [grain, axis], from the low walls."""


def grain_shapes(grain: np.ndarray, solid: np.ndarray, periodic: Sequence[bool]) -> GrainShapes:
    """`solid` is each cell's solid fraction, which goes to the nearest grain."""
    grains, is_long = np.unique(grain[grain >= 0]), np.array(grain.shape) > 1
    cells = np.nonzero((solid > 0) & bool(len(grains)))
    owners, weights = np.searchsorted(grains, nearest_grains(grain, periodic)[cells]), solid[cells].astype(float)

    def means(values: np.ndarray) -> np.ndarray:
        return np.bincount(owners, weights * values, len(grains)) / volumes

    volumes, centres, offsets = np.bincount(owners, weights, len(grains)), [], []
    for index, length, wraps in zip(cells, grain.shape, periodic, strict=False):
        places = index + 0.5
        if wraps:
            angles = 2 * np.pi * places / length
            middles = np.arctan2(means(np.sin(angles)), means(np.cos(angles))) * length / (2 * np.pi)
            places -= length * np.round((places - middles[owners]) / length)
        centres.append(means(places) % length)
        offsets.append(places - means(places)[owners])
    offsets = [each for each, has_length in zip(offsets, is_long, strict=True) if has_length] or offsets[:1]
    dimensions = len(offsets)
    # A cell has a second moment of its own.
    moments = np.array([[means(one * other) for one in offsets] for other in offsets]).T + np.eye(dimensions) / 12
    extents = np.sqrt(np.linalg.eigvalsh(moments))
    sizes = (volumes / (1, math.pi / 4, math.pi / 6)[dimensions - 1]) ** (1 / dimensions)
    return GrainShapes(grains, volumes, sizes, extents[:, -1] / extents[:, 0], np.transpose(centres))
