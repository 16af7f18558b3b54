"""Colours for cubic crystals by their orientation, and the keys to them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from skimage.color import lab2rgb

from ..physics.anisotropy import crystal_axes

EUTECTIC_COLOUR = (0.12, 0.12, 0.14)
_HUES = np.linspace(0, 2 * np.pi, 256)
# A circle of hues that are all as light and as vivid, since -45° and 45° are the same crystal.
_ANGLE_COLOURS = ListedColormap(lab2rgb(np.column_stack([np.full(256, 70), 40 * np.cos(_HUES), 40 * np.sin(_HUES)])))


def _inverse_pole_colours(directions: np.ndarray) -> np.ndarray:
    """Red for ⟨100⟩, green for ⟨110⟩ and blue for ⟨111⟩, as EBSD maps have them."""
    least, middle, most = np.moveaxis(np.sort(np.abs(directions), axis=-1), -1, 0)
    mix = np.stack([most - middle, np.sqrt(2) * (middle - least), np.sqrt(3) * least], axis=-1)
    return np.asarray(np.sqrt(mix / mix.max(axis=-1, keepdims=True)))


class OrientationColours:
    """By the angle in a flat grid's plane, if all crystals have an axis across it. Else by the direction along x."""

    def __init__(self, orientations: np.ndarray, long_axes: list[int]) -> None:
        axes = crystal_axes(orientations)
        across = next((axis for axis in range(3) if axis not in long_axes), None)
        self._is_by_angle = across is not None and bool((np.abs(axes[..., across]).max(axis=1) > 1 - 1e-6).all())
        if self._is_by_angle and len(long_axes) == 2:
            in_plane = axes[np.arange(len(axes)), np.abs(axes[..., across]).argmin(axis=1)]
            angles = np.degrees(np.arctan2(in_plane[:, long_axes[1]], in_plane[:, long_axes[0]]))
            self.of_grains = _ANGLE_COLOURS((angles + 45) % 90 / 90)[:, :3]
        else:
            self._is_by_angle, self.of_grains = False, _inverse_pole_colours(axes[..., 0])

    def draw_key(self, room: Axes, is_upright: bool) -> None:
        """`room` is where a colour bar would be."""
        if self._is_by_angle:
            scale, way = ScalarMappable(Normalize(-45, 45), _ANGLE_COLOURS), "vertical" if is_upright else "horizontal"
            room.figure.colorbar(scale, room, label="angle of ⟨100⟩, degrees", ticks=[-45, 0, 45], orientation=way)
            return
        room.set_axis_off()
        key = room.inset_axes((0.6, 0.3, 5, 0.4) if is_upright else (0.3, -5, 0.4, 6))
        # The stereographic projection of the standard triangle.
        across, up = np.meshgrid(np.linspace(0, 0.42, 120), np.linspace(0, 0.37, 106))
        directions = np.stack([2 * across, 2 * up, 1 - across**2 - up**2], axis=-1)
        is_inside = (up <= across) & (directions[..., 0] <= directions[..., 2])
        key.imshow(np.dstack([_inverse_pole_colours(directions), is_inside]), origin="lower", extent=(0, 0.42, 0, 0.37))
        for name, place, side in (
            ("100", (0.03, -0.01), "top"),
            ("110", (0.39, -0.01), "top"),
            ("111", (0.36, 0.37), "bottom"),
        ):
            key.text(*place, name, ha="center", va=side, fontsize=8)
        key.text(0.21, -0.13, "along x", ha="center", va="top", fontsize=8)
        key.set_axis_off()
