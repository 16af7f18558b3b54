"""The spacing of a dendrite's side arms, by intercepts on lines along its crystal's arms. Lengths are in cells."""

import math
from collections.abc import Callable

import numpy as np

from ..common.boxes import Box, Shape
from ..common.rng import uniform
from ..physics.anisotropy import crystal_axes

_LONGEST_LINE = 400
# A line counts if it passes so many arms of one grain in a row. Fewer may be a trunk's two sides.
_FEWEST_ARMS = 3
_FEWEST_SPACINGS = 5
# An arm that leans out of a flat grid by more than this is cut, and has no side arms there.
_LEAST_IN_GRID = 0.75
_WINDOW_CELLS = 1 << 20
# A run measures it many times, so the work goes with its grid.
_CELLS_A_LINE, _FEWEST_LINES, _MOST_LINES = 400, 200, 2500
# These fit the cache.
_LINES_AT_ONCE = 128
# Where a line's nearest cell is further from the front than this, the line does not cross it in the next cell.
_NEAR_FRONT = 2.5


def window_of(shape: Shape) -> Box:
    """Where the arms are measured: in a large box, a part at its rear and in its middle."""
    window = list(shape)
    while math.prod(window) > _WINDOW_CELLS:
        window[window.index(max(window))] = 3 * max(window) // 4
    starts = [0, *((cells - part) // 2 for cells, part in zip(shape[1:], window[1:], strict=True))]
    return tuple(slice(start, start + part) for start, part in zip(starts, window, strict=True))


def _directions(arms: np.ndarray, is_long: np.ndarray, is_columnar: bool, draws: np.ndarray) -> np.ndarray:
    """For each line, one of its crystal's arms within the grid: in an array, the one along which its trunks grow."""
    arms = arms * is_long
    lengths = np.linalg.norm(arms, axis=-1)
    is_within = lengths > _LEAST_IN_GRID * lengths.max(axis=1, keepdims=True)
    chosen = np.argmax(np.abs(arms[..., 0]) if is_columnar else is_within * (1 + draws), axis=1)
    lines = np.arange(len(arms))
    return np.asarray(arms[lines, chosen] / np.maximum(lengths[lines, chosen, None], 1e-9))


def _spacings(level_sets: np.ndarray, is_own_at: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
    """From the middle of one arm to the middle of the next, on lines that are indexed [line, place]."""
    line, place = np.nonzero((level_sets[:, 1:] > 0) != (level_sets[:, :-1] > 0))
    before, after = level_sets[line, place], level_sets[line, place + 1]
    crossings = place + before / (before - after)
    # An arm is entered and then left on the same line.
    (entries,) = np.nonzero((after[:-1] > 0) & (line[:-1] == line[1:]))
    middles, line = (crossings[entries] + crossings[entries + 1]) / 2, line[entries]
    is_own = is_own_at(line, middles.round().astype(int))
    follows = (line[1:] == line[:-1]) & is_own[1:] & is_own[:-1]
    combs = np.cumsum(~follows)
    return np.asarray(np.diff(middles)[follows & (np.bincount(combs, follows)[combs] >= _FEWEST_ARMS - 1)])


def _spacings_along(
    level_set: np.ndarray, grain: np.ndarray | None, cells: np.ndarray, directions: np.ndarray
) -> np.ndarray:
    """On lines through these cells, which are flat indices. `directions` is indexed [axis, line]."""
    from scipy import ndimage

    starts, ends = np.array(np.unravel_index(cells, level_set.shape)), np.subtract(level_set.shape, 1)[:, None]
    # Beyond a wall a line keeps what it had there, so an arm that the wall cuts is never whole.
    room = np.where(directions > 0, [starts, ends - starts], [ends - starts, starts])
    behind, ahead = np.floor((room + 1e-9) / np.abs(directions).clip(1e-15)).min(axis=1)[..., None]
    reach = min(_LONGEST_LINE // 2, max(level_set.shape))
    points = starts[..., None] + directions[..., None] * np.arange(-reach, reach).clip(-behind, ahead)
    nearest = np.ravel_multi_index(tuple((points + 0.5).astype(int)), level_set.shape, mode="clip")
    level_sets = level_set.take(nearest)
    (near,) = np.nonzero(np.abs(level_sets.ravel()) < _NEAR_FRONT)
    places = points.reshape(len(points), -1).take(near, axis=1)
    np.put(level_sets, near, ndimage.map_coordinates(level_set, places, order=1, mode="nearest"))

    def is_own_at(line: np.ndarray, place: np.ndarray) -> np.ndarray:
        return (
            np.ones(len(line), bool) if grain is None else grain.take(nearest[line, place]) == grain.take(cells[line])
        )

    return _spacings(level_sets, is_own_at)


def secondary_spacing(
    level_set: np.ndarray, grain: np.ndarray | None, orientations: np.ndarray, arms: np.ndarray, is_columnar: bool
) -> float:
    """The median, on lines through solid cells that are drawn at random. nan where there are no side arms.

    `arms` are the crystal's directions of growth in its own axes, indexed [axis, arm].
    """
    is_long, solid = np.array(level_set.shape) > 1, np.flatnonzero(level_set > 0)
    if is_long.sum() < 2 or not len(solid):
        return math.nan
    lines = min(max(level_set.size // _CELLS_A_LINE, _FEWEST_LINES), _MOST_LINES)
    draws = uniform(0, *np.ogrid[:lines, : 1 + arms.shape[1]])
    cells = solid[(draws[:, -1] * len(solid)).astype(int)]
    grains = np.zeros(lines, int) if grain is None else grain.ravel()[cells].astype(int)
    directions = _directions(arms.T @ crystal_axes(orientations[grains]), is_long, is_columnar, draws[:, :-1])
    flat, grain = np.ascontiguousarray(level_set.squeeze()), None if grain is None else grain.ravel()
    parts = (slice(first, first + _LINES_AT_ONCE) for first in range(0, lines, _LINES_AT_ONCE))
    spacings = np.concatenate(
        [_spacings_along(flat, grain, cells[part], directions[part].T[is_long]) for part in parts]
    )
    return float(np.median(spacings)) if len(spacings) >= _FEWEST_SPACINGS else math.nan
