"""The region of a source that a box needs, and what to say if a file does not have it."""

from typing import NamedTuple

import numpy as np

from ..case.labels import readable
from ..case.schema import AXES

_SMALL_UNITS = {"mm": 1e-3, "µm": 1e-6}
# In metres. A thermal code seldom has nodes so far apart, but coordinates in mm have.
_WIDEST_SPACING = 2e-4


class Region(NamedTuple):
    """Each is indexed [source's axis, low or high]."""

    box: np.ndarray
    """At the start."""
    needed: np.ndarray
    """With a margin, and with all that lies ahead of a moving frame."""


def span_text(low: float, high: float) -> str:
    largest = max(abs(low), abs(high))
    # An end at 0 is a sum that has been rounded.
    unit, (low, high) = readable("m", largest), (0.0 if abs(end) < 1e-9 * largest else end for end in (low, high))
    return f"at {unit.text(low)}" if low == high else f"from {unit.text(low)} to {unit.text(high)}"


def outside_fault(box: np.ndarray, extent: np.ndarray, axis: int, what: str) -> ValueError:
    cure = "check furnace.origin and furnace.axes"
    varies = extent[:, 0] < extent[:, 1]
    for unit, size in _SMALL_UNITS.items():
        overlaps = (box[:, 0] <= size * extent[:, 1]) & (box[:, 1] >= size * extent[:, 0])
        if overlaps[varies].all() and np.abs(extent[axis]).max() > 30 * np.abs(box[axis]).max():
            cure = f"its coordinates look like {unit}, so give them in metres or name their unit"
            break
    name = AXES[axis]
    return ValueError(
        f"has {what} {span_text(*extent[axis])} in {name}, but the box lies {span_text(*box[axis])}; {cure}"
    )


def coarseness_surprises(spacing: float, box: np.ndarray) -> list[tuple[str, str]]:
    """For coordinates that do not name their unit."""
    if spacing < max(_WIDEST_SPACING, np.ptp(box, axis=1).max()):
        return []
    apart = readable("m", spacing).text(spacing)
    return [
        (
            "thermal_units",
            f"has points {apart} apart, which is more than the whole box, so its coordinates look like mm or µm; "
            "give them in metres, or name their unit",
        )
    ]
