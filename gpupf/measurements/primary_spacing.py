"""The primary spacing of an array of cells or dendrites, from its outline as seen from ahead. Lengths are in cells."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# Two summits are one tip unless the front dips by this much between them.
_LEAST_GROOVE = 0.5
_SAMPLES = np.linspace(0, 1, 65)


def heights_in(level_set: np.ndarray) -> np.ndarray:
    """How far along x the solid reaches in each column; -1 where it has none."""
    is_solid = level_set > 0
    last = (len(level_set) - 1 - np.argmax(is_solid[::-1], axis=0))[None]
    behind, ahead = (np.take_along_axis(level_set, x, 0)[0] for x in (last, np.minimum(last + 1, len(level_set) - 1)))
    overhang = np.divide(behind, behind - ahead, out=np.zeros(behind.shape), where=(behind > 0) & (ahead <= 0))
    return np.where(is_solid.any(axis=0), last[0] + overhang, -1)


def _summits(heights: np.ndarray, periodic: Sequence[bool]) -> np.ndarray:
    """The columns that no neighbour passes, highest first."""
    padded, is_summit = heights, heights > heights.min() + _LEAST_GROOVE
    for axis, wraps in enumerate(periodic):
        padded = np.pad(padded, [(int(other == axis),) * 2 for other in range(2)], "wrap" if wraps else "edge")
    for y, z in itertools.product(range(3), repeat=2):
        is_summit &= heights >= padded[y : y + heights.shape[0], z : z + heights.shape[1]]
    return np.argwhere(is_summit)[np.argsort(-heights[is_summit], kind="stable")]


def tips_in(heights: np.ndarray, periodic: Sequence[bool]) -> np.ndarray:
    """Their columns, indexed [tip, axis].

    A summit is a side branch, or has been overgrown, if it lies further behind a tip than beside it. Near a blunt
    tip a side branch lies less far behind, but further than the groove between the two is deep.
    """
    shape, tips = np.array(heights.shape), np.empty((0, 2), int)
    for summit in _summits(heights, periodic):
        offsets, height = tips - summit, heights[tuple(summit)]
        offsets = offsets - periodic * shape * np.round(offsets / shape)
        gaps = np.hypot(*offsets.T)
        if (heights[tuple(tips.T)] - height > gaps).any():
            continue
        if len(tips):
            nearest = np.argmin(gaps)
            line = np.round(summit + _SAMPLES[:, None] * offsets[nearest]).astype(int) % shape
            groove, lag = height - heights[tuple(line.T)].min(), heights[tuple(tips[nearest])] - height
            if groove < max(_LEAST_GROOVE, lag):
                continue
        tips = np.vstack([tips, summit])
    return tips


class TipArray(NamedTuple):
    """A flat front has nan for both."""

    spacing: float = math.nan
    """The width for each tip, or in 3D the root of the area."""
    lag: float = math.nan
    """How far the last tip lies behind the first."""


def tip_array(heights: np.ndarray, periodic: Sequence[bool]) -> TipArray:
    shape, tips = np.array(heights.shape), tips_in(heights, periodic)
    if not len(tips):
        return TipArray()
    # A mirror has the other half.
    count = (0.5 ** (((tips == 0) | (tips == shape - 1)) & (shape > 1) & np.logical_not(periodic)).sum(axis=1)).sum()
    return TipArray(float((heights.size / count) ** (1 / (shape > 1).sum())), float(np.ptp(heights[tuple(tips.T)])))
