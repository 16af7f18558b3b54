"""A cubic crystal's axes and interface energy."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

Angles = tuple[float, float, float]
_DIRECTIONS = np.array(list(itertools.product((-1, 0, 1), repeat=3)))


class Crystal(NamedTuple):
    axis: np.ndarray
    """The direction nearest to +x in which it grows tips."""
    energy: Callable[[np.ndarray], np.ndarray]
    """γ for normals along the last axis."""


ISOTROPIC = Crystal(np.eye(3)[0], lambda normals: np.ones(normals.shape[:-1]))


def _turn(degrees: np.ndarray, first: int, second: int) -> np.ndarray:
    cosine, sine, matrix = (
        np.cos(np.radians(degrees)),
        np.sin(np.radians(degrees)),
        np.tile(np.eye(3), (*degrees.shape, 1, 1)),
    )
    matrix[..., first, first] = matrix[..., second, second] = cosine
    matrix[..., first, second], matrix[..., second, first] = -sine, sine
    return matrix


def crystal_axes(angles: ArrayLike) -> np.ndarray:
    """A crystal's three axes as rows, from Bunge's Euler angles: turns about z, the new x and the new z.

    The angles lie along the last axis, and there may be many crystals.
    """
    first, tilt, last = (np.asarray(angles, float)[..., place] for place in range(3))
    return np.asarray(_turn(first, 0, 1) @ _turn(tilt, 1, 2) @ _turn(last, 0, 1)).swapaxes(-1, -2)


def crystal_in_grid(axes: np.ndarray, anisotropy: float, long_axes: np.ndarray) -> Crystal:
    """Tips grow where the energy is highest: along ⟨100⟩, or for a negative ε along a diagonal."""

    def energy(normals: np.ndarray) -> np.ndarray:
        return np.asarray(1 - 3 * anisotropy + 4 * anisotropy * np.square(np.square(normals @ axes.T)).sum(axis=-1))

    directions = _DIRECTIONS @ axes * long_axes
    lengths = np.linalg.norm(directions, axis=1)
    directions = directions[lengths > 1e-6] / lengths[lengths > 1e-6, None]
    energies = energy(directions)
    favoured = directions[energies >= energies.max() - 0.1 * np.ptp(energies)]
    # Between two that are equally near, the one towards +y and +z wins.
    return Crystal(favoured[np.argmax(favoured @ [1, 1e-6, 1e-9])], energy) if anisotropy else ISOTROPIC
