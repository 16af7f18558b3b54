"""A mask on a case's grid."""

import math

import numpy as np

from ..case.schema import Mask
from ..case.settings import Settings, refusal
from ..common.boxes import Shape, three_axes
from ..common.paths import user_path
from .cache import cached
from .distances import from_mask
from .mask_files import read_mask
from .pixels import Pixels
from .source_grid import SourceGrid


def _text(shape: Shape) -> str:
    return " × ".join(map(str, shape[: max(2, len(np.trim_zeros(np.subtract(shape, 1), "b")))]))


def _pixels_wanted(case: Settings, mask: Mask) -> Shape:
    ratio = case.grid.spacing / (mask.spacing or case.grid.spacing)
    return tuple(1 if cells == 1 else max(1, round(cells * ratio)) for cells in three_axes(case.grid.shape))


def _pixels(case: Settings, mask: Mask) -> Pixels:
    wanted = _pixels_wanted(case, mask)
    long = tuple(cells for cells in wanted if cells > 1)

    def check(shape: Shape) -> None:
        if (has := tuple(cells for cells in shape if cells > 1)) == long:
            return
        cure = "resize it, or change grid.shape"
        if sorted(has) == sorted(long):
            cure = "its axes are swapped: a picture's width is x and its pages are z, and an array is indexed [x, y, z]"
        elif len(has) == len(long) and all(
            math.isclose(a / b, has[0] / long[0]) for a, b in zip(has, long, strict=True)
        ):
            size = (mask.spacing or case.grid.spacing) * long[0] / has[0]
            cure = f"to stretch it over the box, write mask: {{file: ..., spacing: {size:.12g}}}"
        raise ValueError(
            f"has {_text(shape)} pixels, but the grid needs {_text(wanted[: len(case.grid.shape)])}; {cure}"
        )

    try:
        pixels = read_mask(user_path(mask.file), check)
        return pixels._replace(is_solid=pixels.is_solid.reshape(wanted))
    except ValueError as error:
        number = [shape.mask for shape in case.initial.solid].index(mask)
        raise refusal(case, {("initial", "solid", number, "mask"): f"{mask.file} {error}"}) from None


def pixels_of(case: Settings, mask: Mask) -> Pixels:
    return cached(("pixels", mask.file, mask.spacing), lambda: _pixels(case, mask))


def mask_distance(case: Settings, mask: Mask, indices: list[np.ndarray]) -> np.ndarray:
    grid = SourceGrid(case, _pixels_wanted(case, mask), mask.spacing or case.grid.spacing)

    def prepare() -> np.ndarray:
        return grid.prepared(from_mask(pixels_of(case, mask).is_solid, grid.reach, grid.periodic), 3)

    return grid.distance(cached(("distance", mask.file, mask.spacing), prepare), indices)
