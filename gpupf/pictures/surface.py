"""The front of a 3D field, lit and shaded, on ordinary matplotlib axes. It needs no display."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, TriMesh
from matplotlib.tri import Triangulation
from numpy.typing import ArrayLike
from scipy import ndimage
from skimage.measure import marching_cubes


def _unit(vector: ArrayLike) -> np.ndarray:
    return np.divide(vector, np.linalg.norm(vector))


_TO_EYE = _unit((0.62, -0.68, 0.42))
_TO_LIGHT = _unit((0.62, -0.3, 0.85))
_RIGHT = _unit(np.cross((0, 0, 1), _TO_EYE))
_ON_PAGE = np.array([_RIGHT, np.cross(_TO_EYE, _RIGHT)]).T
# Shadows are soft, so they come from a grid of at most about this many cells.
_SHADOW_CELLS = 2_200_000


class Surface:
    """The zero of a level set that is positive in the solid. Lengths are in cells, from the first cell's centre.

    A mirrored axis shows the solid's image beyond its low wall too.
    """

    def __init__(self, level_set: np.ndarray, field: np.ndarray, mirrored: Sequence[bool] = (False,) * 3) -> None:
        self._shape, self._mirrored = np.array(level_set.shape), np.array(mirrored)
        self._stride = math.ceil((level_set.size / _SHADOW_CELLS) ** (1 / 3))
        self._solid = np.pad((level_set[(slice(None, None, self._stride),) * 3] + 0.5).clip(0, 1), 1)
        self.points, self._triangles = np.zeros((0, 3)), np.zeros((0, 3), int)
        if (level_set > 0).any():
            # A shell of melt closes the solid where a wall cuts it. At a mirror it stays open, and joins its image.
            padded = np.pad(level_set, 1, constant_values=-1e4)
            for axis in np.flatnonzero(self._mirrored):
                for array in (padded, self._solid):
                    np.moveaxis(array, axis, 0)[0] = np.moveaxis(array, axis, 0)[1]
            if padded.min() < 0:
                corners, self._triangles, _, _ = marching_cubes(padded, 0.0)
                self.points = np.where(self._mirrored, np.maximum(corners - 1, -0.5), corners - 1)
        self.values = ndimage.map_coordinates(field, self.points.T, order=1, mode="nearest")
        """The field at the points."""

    def _normals(self) -> tuple[np.ndarray, np.ndarray]:
        """Outward, of the triangles and at the points."""
        first, second, third = (self.points[corner] for corner in self._triangles.T)
        outward = np.cross(third - first, second - first)
        normals = np.zeros_like(self.points)
        for corner in self._triangles.T:
            np.add.at(normals, corner, outward)
        return outward, normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)

    def _sample(self, field: np.ndarray, points: np.ndarray) -> np.ndarray:
        folded = np.where(self._mirrored, np.abs(points + 0.5) - 0.5, points)
        return np.asarray(ndimage.map_coordinates(field, folded.T / self._stride + 1, order=1))

    def _light(self) -> Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]:
        """Sunlight with soft shadows, skylight that crevices lack, and a highlight."""
        cells, modes = max(2.0, self._shape.max() / 40), ["nearest" if each else "constant" for each in self._mirrored]
        softened, blurred = (
            ndimage.gaussian_filter(self._solid, width, mode=modes) for width in (0.8, cells / self._stride)
        )

        def lit(points: np.ndarray, normals: np.ndarray, colours: np.ndarray) -> np.ndarray:
            outside, steps = points + 2 * self._stride * normals, cells * np.arange(0.5, 12, 0.5)
            blocked = sum(self._sample(softened, outside + step * _TO_LIGHT) for step in steps)
            sun = np.maximum(normals @ _TO_LIGHT, 0) * np.exp(-0.5 * blocked)
            sky = np.clip(1.15 - 1.3 * self._sample(blurred, points + cells * normals), 0.15, 1)
            sky *= 0.65 + 0.35 * np.maximum(normals @ _TO_EYE, 0)
            gloss = np.maximum(normals @ _unit(_TO_LIGHT + _TO_EYE), 0) ** 40 * sun
            return np.asarray(np.clip(colours * (0.7 * sky + 0.45 * sun)[:, None] + 0.35 * gloss[:, None], 0, 1))

        return lit

    def _meshes(self, colours: np.ndarray) -> Iterator[TriMesh]:
        """One for each mirror image, with the triangles that face the eye. All go from back to front."""
        (outward, normals), lit = self._normals(), self._light()
        images = np.array(list(itertools.product(*((1, -1) if each else (1,) for each in self._mirrored))))
        for signs in images[np.argsort(images @ _TO_EYE)]:
            used, triangles = np.unique(self._triangles[(signs * outward) @ _TO_EYE >= 0], return_inverse=True)
            points, triangles = signs * (self.points[used] + 0.5) - 0.5, triangles.reshape(-1, 3)
            if len(triangles):
                order = np.argsort((points @ _TO_EYE)[triangles].sum(axis=1))
                across, up = (points @ _ON_PAGE).T
                shaded = lit(points, signs * normals[used], colours[used])
                yield TriMesh(Triangulation(across, up, triangles[order]), facecolors=shaded)

    def draw(self, axes: Axes, colours: np.ndarray) -> None:
        """`colours` has red, green and blue for each point."""
        ends = zip(-self._shape * self._mirrored, self._shape - 1, strict=True)
        corners = np.array(list(itertools.product(*ends)))
        if self._mirrored.all():
            # A free crystal needs no box, only room for its arms.
            corners = np.concatenate([np.diag(self._shape), -np.diag(self._shape), self._outline()])
        else:
            self._draw_box(axes, corners)
        for mesh in self._meshes(colours):
            axes.add_collection(mesh, autolim=False)
        (left, bottom), (right, top) = (corners @ _ON_PAGE).min(axis=0), (corners @ _ON_PAGE).max(axis=0)
        axes.set(xlim=(left - 1, right + 1), ylim=(bottom - 1, top + 1), aspect="equal")
        axes.set_axis_off()

    def _outline(self) -> np.ndarray:
        """The points of the whole crystal that reach furthest on the page."""
        if not len(self.points):
            return self.points
        furthest = (self.points[np.argmax(self.points @ np.abs(_ON_PAGE), axis=0)] + 1) * np.sign(_ON_PAGE.T)
        return np.concatenate([furthest, -furthest])

    @staticmethod
    def _draw_box(axes: Axes, corners: np.ndarray) -> None:
        nearest = corners[np.argmax(corners @ _TO_EYE)]
        for start, end in itertools.combinations(corners, 2):
            if np.count_nonzero(start != end) == 1 and (start != nearest).any() and (end != nearest).any():
                axes.add_collection(LineCollection([np.array([start, end]) @ _ON_PAGE], colors="0.7", lw=0.7, zorder=0))
