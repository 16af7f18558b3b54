"""Whether a 2D front that grows along x is planar, cellular or dendritic. Lengths are in cells."""

import numpy as np

from .primary_spacing import heights_in, tips_in

PLANAR, CELLULAR, DENDRITIC = "planar", "cellular", "dendritic"
# A side branch stands out from the flank before and behind it by so many cells, and by this part of its own reach.
_LEAST_BRANCH, _LEAST_PART = 1.0, 0.1
_FEWEST_BRANCHES = 2


def _flank(level_set: np.ndarray) -> np.ndarray:
    """In each plane, how far the solid that has the first column reaches along y, until it first ends."""
    is_melt = level_set <= 0
    has_melt = is_melt.any(axis=1)
    end = np.where(has_melt, np.argmax(is_melt, axis=1), level_set.shape[1] - 1)
    inside, outside = (level_set[np.arange(len(end)), np.maximum(end - back, 0)] for back in (1, 0))
    overhang = np.divide(inside, inside - outside, out=np.zeros(len(end)), where=(inside > 0) & (outside <= 0))
    # From the tip back, until it has met its neighbour. Beyond that it would take the next groove for its own.
    is_free = np.logical_and.accumulate(np.flip(has_melt))[::-1]
    return np.asarray((end - 1 + overhang)[is_free])


def _branches_on(flank: np.ndarray) -> int:
    from scipy.signal import find_peaks

    peaks, found = find_peaks(flank, prominence=_LEAST_BRANCH)
    return int((found["prominences"] > _LEAST_PART * flank[peaks]).sum())


def morphology(level_set: np.ndarray, is_periodic: bool) -> str:
    """`level_set` is indexed [x, y], and is positive in the solid. Half the tips of dendrites have side branches."""
    heights = heights_in(level_set[..., None])
    if not len(tips := tips_in(heights, [is_periodic, False])):
        return PLANAR
    cells, has_branches = level_set.shape[1], []
    whole = np.concatenate([level_set, level_set if is_periodic else level_set[:, ::-1]], axis=1)
    places = np.array([y for y, _ in tips])
    places = np.r_[places, places + cells if is_periodic else 2 * cells - 1 - places]
    for y, _ in tips:
        # Up to the next trunk on either side.
        apart = {side: ((side * (places - y) - 1) % (2 * cells)).min() + 1 for side in (-1, 1)}
        columns = (y + side * np.arange(max(2, count)) for side, count in apart.items())
        trunk = slice(int(heights[y, 0]) + 1)
        flanks = (_flank(whole[trunk].take(own, axis=1, mode="wrap")) for own in columns)
        has_branches.append(max(map(_branches_on, flanks)) >= _FEWEST_BRANCHES)
    return DENDRITIC if np.mean(has_branches) >= 0.5 else CELLULAR
