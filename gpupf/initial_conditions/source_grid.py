"""Another grid, laid over a case's with their low corners together."""

import math

import numpy as np

from ..case.settings import Settings
from ..common.boxes import Shape, three_axes

_MARGIN = 8


def reach_of(case: Settings) -> float:
    """In cells. Further from a front, the case's model clamps its level set."""
    return 4.5 if case.model.name == "quantitative" else max(5, 7 * case.model.width)


def slope_of(case: Settings) -> float | None:
    """The logit's, from cell to cell."""
    return 4 / case.model.width if case.model.name == "paper" else None


class SourceGrid:
    """An axis of one cell stands for all of the case's. Indices are those of the case's cells along x, y and z."""

    def __init__(self, case: Settings, shape: Shape, spacing: float) -> None:
        self.shape, self.spacing, own = three_axes(shape), spacing, three_axes(case.grid.shape)
        self.ratio = 1.0 if math.isclose(case.grid.spacing, spacing) else case.grid.spacing / spacing
        lengths = [cells * self.ratio / other for cells, other in zip(own, self.shape, strict=True)]
        self._falls_short = [other > 1 and part > 1 + 1e-9 for other, part in zip(self.shape, lengths, strict=True)]
        self.periodic = [
            case.boundaries.is_periodic(axis) and math.isclose(part, 1) for axis, part in enumerate(lengths)
        ]
        self.reach = reach_of(case) * self.ratio + (self.ratio != 1)
        """In this grid's cells."""
        self.is_same = self.ratio == 1 and self.shape == own

    @property
    def covers_all(self) -> bool:
        return not any(self._falls_short)

    def prepared(self, field: np.ndarray, order: int) -> np.ndarray:
        """For `sample` with a spline of this order."""
        if self.ratio == 1:
            return field
        from scipy import ndimage

        for axis in np.flatnonzero(np.array(self.shape) > 1):
            widths = [(_MARGIN * (other == axis),) * 2 for other in range(3)]
            field = np.pad(field, widths, "wrap") if self.periodic[axis] else np.pad(field, widths, "symmetric")
        field = field.squeeze()
        return ndimage.spline_filter(field, order, field.dtype) if order > 1 else field

    def sample(self, prepared: np.ndarray, order: int, indices: list[np.ndarray]) -> np.ndarray:
        """Beyond this grid's end, the values of its edge."""
        if self.ratio == 1:
            return np.asarray(prepared[np.ix_(*map(np.minimum, indices, np.subtract(self.shape, 1)))])
        from scipy import ndimage

        places = np.broadcast_arrays(*np.ix_(*((index + 0.5) * self.ratio for index in indices)))
        long = [np.minimum(x, cells) - 0.5 + _MARGIN for x, cells in zip(places, self.shape, strict=True) if cells > 1]
        if not long:
            return np.broadcast_to(prepared, places[0].shape)
        return np.asarray(ndimage.map_coordinates(prepared, long, order=order, prefilter=False))

    def beyond(self, indices: list[np.ndarray]) -> np.ndarray:
        """How far the cells lie outside this grid, in its own cells. Negative inside."""
        beyond = np.full([len(index) for index in indices], -np.inf)
        for index, cells, falls_short in zip(np.ix_(*indices), self.shape, self._falls_short, strict=True):
            beyond = np.maximum(beyond, (index + 0.5) * self.ratio - cells) if falls_short else beyond
        return beyond

    def distance(self, prepared: np.ndarray, indices: list[np.ndarray]) -> np.ndarray:
        """As a length, from one in this grid's cells that was prepared for order 3. Beyond the grid lies melt."""
        return np.asarray(self.spacing * np.maximum(self.sample(prepared, 3, indices), self.beyond(indices)))
