"""Which pixels of a picture or an array are solid. Faults are ValueErrors."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..common.boxes import Shape

SizeCheck = Callable[[Shape], None]
"""Takes the pixels along x, y and z."""
LUMA = np.array([0.299, 0.587, 0.114], np.float32)
# Another code's φ may pass 0 or 1 by this much.
_OVERSHOOT = 0.05


class Pixels(NamedTuple):
    is_solid: np.ndarray
    """Indexed [x, y, z]."""
    reading: str
    """How the file was read, for the dry run."""
    surprise: str = ""
    """What its owner may not expect of that reading, and the cure."""
    spacing: float = 0.0
    """The size of a pixel, once the case has given it."""
    labels: np.ndarray | None = None
    """Where each has a grain: its number from 0, or -1 in the melt."""
    orientations: np.ndarray | None = None
    """Those of the grains."""


class Pages(NamedTuple):
    """A picture as it is seen, indexed [page, row, column]."""

    lightness: np.ndarray
    is_opaque: np.ndarray
    white: float
    kind: str
    is_lossy: bool = False
    colours: np.ndarray | None = None
    """Where lightness alone would not tell all colours apart: a number for each, which is 0 for black."""


def _check_finite(values: np.ndarray) -> None:
    if not np.isfinite(values).all():
        raise ValueError("holds NaN or infinity")


def solid_in_array(array: np.ndarray) -> Pixels:
    _check_finite(array)
    kind = f"an array of {array.dtype.name}"
    if array.dtype.kind != "f":
        return Pixels(np.asarray(array != 0), f"{kind}; solid is what is not 0")
    levels = np.unique(array)
    # A phase field is nowhere quite 0.
    is_two_phases = len(levels) <= 2 and (0 in levels or not levels[0] <= 0.5 < levels[-1])
    if levels[0] >= -_OVERSHOOT and levels[-1] <= 1 + _OVERSHOOT and not is_two_phases:
        return Pixels(np.asarray(array > 0.5), f"{kind}, taken as φ; solid is what is over ½")
    is_smooth = len(levels) > 2 and (levels % 1).any()
    surprise = (
        f"runs from {levels[0]:.3g} to {levels[-1]:.3g}, so it is no φ, and all that is not exactly 0 starts solid; "
        "save it as booleans"
    )
    return Pixels(np.asarray(array != 0), f"{kind}; solid is what is not 0", surprise * bool(is_smooth))


def _are_flat_regions(lightness: np.ndarray, chosen: np.ndarray) -> bool:
    """Whether most of these pixels are like a neighbour along each axis, as a label's are and a soft edge's are not."""
    is_flat = chosen.copy()
    for axis in (axis for axis in (1, 2) if lightness.shape[axis] > 1):
        lines = lightness.swapaxes(0, axis)
        equal = np.pad(lines[1:] == lines[:-1], [(1, 1), (0, 0), (0, 0)])
        is_flat &= (equal[1:] | equal[:-1]).swapaxes(0, axis)
    return bool(is_flat.sum() > 0.75 * chosen.sum())


def solid_in_pages(pages: Pages) -> Pixels:
    """From [page, row, column] to [x, y, z], with y upwards."""
    lightness, is_opaque = pages.lightness, pages.is_opaque
    _check_finite(lightness)
    darkest = lightness.min(initial=np.inf, where=is_opaque)
    lightest = lightness.max(initial=-np.inf, where=is_opaque)
    if not is_opaque.all() and not lightest - darkest > 0.25 * pages.white:
        return Pixels(is_opaque[:, ::-1].T, f"{pages.kind}; solid is what is opaque")
    threshold = (darkest + lightest) / 2 if darkest < lightest else 0.499 * pages.white
    is_solid, surprise = is_opaque & (lightness > threshold), ""
    between = is_opaque & ~is_solid & (lightness > darkest)
    if not pages.is_lossy and _are_flat_regions(lightness, between):
        surprise = (
            f"has {between.sum():,} pixels in regions that are lighter than its background but under the threshold, "
            "and they start as melt; if they are labels of grains, make them white, or save the labels as .npy"
        )
    return Pixels(is_solid[:, ::-1].T, f"{pages.kind}; solid is what is lighter than {threshold:.6g}", surprise)


def labels_in_array(array: np.ndarray, kind: str) -> Pixels:
    _check_finite(array)
    if array.min() < 0 or (array % 1).any():
        found = f"runs from {array.min():g} to {array.max():g}" + ", with fractions" * bool((array % 1).any())
        raise ValueError(f"{found}, but labels are whole numbers, with 0 for the melt")
    distinct, numbers = np.unique(array, return_inverse=True)
    labels = (numbers.reshape(array.shape) - (distinct[0] == 0)).astype(np.int32)
    count = int(labels.max()) + 1
    surprise = (
        f"has {count:,} labels in {array.size:,} pixels, as a photograph or soft edges would; save one value for "
        "each grain"
    )
    is_surprising = np.count_nonzero(np.bincount(numbers.ravel()) < 4) > max(10, count / 2)
    return Pixels(labels >= 0, f"{kind} with {count:,} labels but 0", surprise * bool(is_surprising), labels=labels)


def labels_in_pages(pages: Pages) -> Pixels:
    if pages.is_lossy:
        raise ValueError("is compressed with losses, which blur its labels; save it as a PNG")
    values = np.where(pages.is_opaque, pages.lightness if pages.colours is None else pages.colours, 0)
    return labels_in_array(values[:, ::-1].T, pages.kind)


def colour_numbers(channels: np.ndarray) -> np.ndarray:
    """From red, green and blue of up to 16 bits, along the last axis."""
    return np.asarray(channels.astype(np.int64) @ (1 << 32, 1 << 16, 1))
