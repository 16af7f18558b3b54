"""Which lattice directions a model prefers to grow in."""

import math

import numpy as np
from scipy import ndimage

from .round_fronts import LATTICE_DIRECTIONS, reach_along, seed
from .setup import Model, centres, simulation

CONE_DEGREES = 15
_FAMILY_SIZES = {"100": 6, "110": 12, "111": 8}


def _degrees_to_family(directions: np.ndarray, family: str) -> np.ndarray:
    folded = np.sort(np.abs(directions), axis=-1)[..., ::-1]
    cosines = (
        folded
        @ LATTICE_DIRECTIONS[family]
        / np.linalg.norm(LATTICE_DIRECTIONS[family])
        / np.linalg.norm(folded, axis=-1)
    )
    return np.degrees(np.arccos(np.minimum(cosines, 1)))


def free_seed(model: Model, cells: int) -> dict[str, dict[str, float]]:
    """Grows a round seed in Fig. 6's melt until it reaches half of the box.

    Returns its reach along each lattice direction over that of a sphere of equal volume, and the angle
    from each to its furthest point.
    """
    changes = {"material.diffusivity": 200, "material.capillary_length": 0.002, "initial.temperature": -0.3}
    changes |= {f"boundaries.{axis}_max.temperature": -0.3 for axis in "xyz"}
    body = simulation(model, [cells] * 3, 1, changes | seed(3, 6) | {"compute.precision": "single"})
    distance = np.sqrt(sum(centre**2 for centre in centres([cells] * 3)))
    while (solid := np.where(body.logit > 0, distance, 0)).max() < cells / 2 and body.time < 100:
        body.advance(body.time + 0.05)
    furthest = np.array(np.unravel_index(solid.argmax(), solid.shape)) + 0.5
    radius = (body.phi.sum(dtype=float) * 6 / math.pi) ** (1 / 3)
    return {
        "reach": {
            name: reach_along(body.logit, list(direction)) / radius for name, direction in LATTICE_DIRECTIONS.items()
        },
        "angle": {name: float(_degrees_to_family(furthest, name)) for name in LATTICE_DIRECTIONS},
    }


def finger_axes(phi: np.ndarray) -> np.ndarray:
    """At each cell of the surface, the direction in which the surface around it runs straightest."""
    gradient = np.array(np.gradient(ndimage.gaussian_filter(phi, 1)))
    tensor = ndimage.gaussian_filter(gradient[:, None] * gradient, (0, 0, 4, 4, 4))
    on_surface = (phi > 0.5) & ~ndimage.binary_erosion(phi > 0.5, border_value=1)
    return np.linalg.eigh(np.moveaxis(tensor[:, :, on_surface], -1, 0))[1][:, :, 0]


def alignment(axes: np.ndarray) -> dict[str, float]:
    """The fraction of axes near each family of directions, over the share that random axes would have."""
    cone = (1 - math.cos(math.radians(CONE_DEGREES))) / 2
    return {
        name: float(np.mean(_degrees_to_family(axes, name) < CONE_DEGREES) / (size * cone))
        for name, size in _FAMILY_SIZES.items()
    }
