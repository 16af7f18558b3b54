"""One snapshot as a profile, a contour or a surface, by how many of its axes are longer than one cell."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize

from ..case.schema import AXES, Grid
from ..output.snapshots import Snapshot, read_field
from .surface import Surface

# Larger grids are thinned out. A picture has no pixels to show more.
_MOST_CELLS = 2_200_000
# Without its darkest end, which would hide the shading.
_SURFACE_COLOURS = ListedColormap(colormaps["RdYlBu_r"](np.linspace(0.08, 0.8, 256)))
_MELT_COLOURS = ListedColormap(colormaps["RdYlBu_r"](np.linspace(0, 0.72, 256)))


class View:
    """A snapshot, ready to draw."""

    def __init__(self, snapshot: Snapshot, grid: Grid) -> None:
        self._axes = [axis for axis, cells in enumerate(grid.shape) if cells > 1] or [0]
        stride = 1
        while math.prod(math.ceil(cells / stride) for cells in grid.shape) > _MOST_CELLS:
            stride += 1
        self._phi, self._temperature = (
            field.reshape([field.shape[axis] for axis in self._axes])
            for field in (read_field(snapshot, name, stride) for name in ("phi", "temperature"))
        )
        self._spacing = grid.spacing * stride
        self._starts = [0.5 * grid.spacing + (snapshot.frame_shift if axis == 0 else 0) for axis in self._axes]
        self._surface = Surface(self._phi, self._temperature) if len(self._axes) == 3 else None

    def temperature_range(self) -> tuple[float, float]:
        if self._surface is not None and len(self._surface.temperatures):
            low, high = np.percentile(self._surface.temperatures, [1, 99])
        else:
            low, high = self._temperature.min(), self._temperature.max()
        margin = 0.0 if high - low > 1e-6 else 0.01
        return float(low - margin), float(high + margin)

    @staticmethod
    def surface_scale(limits: tuple[float, float]) -> ScalarMappable:
        return ScalarMappable(Normalize(*limits), _SURFACE_COLOURS)

    def _centres(self, axis: int) -> np.ndarray:
        return self._starts[axis] + self._spacing * np.arange(self._phi.shape[axis])

    def draw(self, axes: Axes, limits: tuple[float, float]) -> ScalarMappable | None:
        """Returns the scale of the colours, if temperatures are shown by colour."""
        if self._surface is not None:
            scale = self.surface_scale(limits)
            self._surface.draw(axes, scale)
            return scale
        axes.set_xlabel(AXES[self._axes[0]])
        if len(self._axes) == 2:
            return self._draw_contour(axes, limits)
        axes.plot(self._centres(0), self._phi, "k.-", lw=0.8, ms=4, label="φ")
        axes.plot(self._centres(0), self._temperature, color="C3", label="temperature U")
        low, high = min(limits[0], 0), max(limits[1], 1)
        axes.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
        axes.legend(loc="upper right")
        return None

    def _draw_contour(self, axes: Axes, limits: tuple[float, float]) -> ScalarMappable:
        across, up = self._centres(0), self._centres(1)
        half = self._spacing / 2
        extent = (across[0] - half, across[-1] + half, up[0] - half, up[-1] + half)
        image = axes.imshow(self._temperature.T, _MELT_COLOURS, Normalize(*limits), origin="lower", extent=extent)
        phi = np.clip(self._phi.T.astype(float), 1e-7, 1 - 1e-7)
        # Carried on to the walls, which lie half a cell further out.
        logit = np.pad(np.log(phi / (1 - phi)), 1, "edge")
        across, up = np.r_[extent[0], across, extent[1]], np.r_[extent[2], up, extent[3]]
        if logit.max() > 0:
            axes.contourf(across, up, logit, [0, np.inf], colors="#5a1f12", alpha=0.75)
            if logit.min() < 0:
                axes.contour(across, up, logit, [0], colors="black", linewidths=0.6)
        is_a_strip = not 1 / 8 < len(across) / len(up) < 8
        axes.set(ylabel=AXES[self._axes[1]], aspect="auto" if is_a_strip else "equal")
        return image
