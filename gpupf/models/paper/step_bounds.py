"""How long a step of the paper's model may be."""

import math

from ...case.schema import Grid, Model
from ...physics.substance import Substance
from ...stepping.step_size import StepBounds
from .calibration import LATTICE_NORMALS, SHELLS, calibration_of, couplings, stencil_weights, unit_vector

_COARSEST = 1e5


def step_bounds(model: Model, material: Substance, grid: Grid, scheme: str, peak: float) -> StepBounds:
    """The automatic step and the largest stable one, where no temperature exceeds `peak` in size."""
    mobility = material.kinetic_coefficient / grid.spacing**2
    speed_per_degree = mobility * grid.spacing / material.capillary_length
    automatic = [(0.01 / mobility, "kinetic_coefficient")]
    limits = [(math.inf, "")]
    # The speed is M/d0. Of the two, d0 is at fault only where the grid could not resolve it.
    driving = "capillary_length" if grid.spacing > _COARSEST * material.capillary_length else "kinetic_coefficient"
    if speed_per_degree * peak > 0:
        automatic.append((0.1875 * model.width / (speed_per_degree * peak), driving))
        limits.append((1 / (speed_per_degree * peak), "the front would move more than one cell in a step"))
    if material.diffusivity:
        diffusion = len(grid.shape) * material.diffusivity / grid.spacing**2
        automatic.append((0.375 / diffusion, "diffusivity"))
        limits.append((0.5 / diffusion, "heat diffusion would be unstable"))
    if scheme == "explicit":
        relaxation = 2 * mobility / (3 * calibration_of(model).energy_factor)
        well, neighbours = _stiffest_interface(model, len(grid.shape))
        pull = 4 * speed_per_degree / model.width
        limits.append((2 / (relaxation * (well + 2 * neighbours)), "the explicit interface would be unstable"))
        # Half of that keeps φ positive in the flanks of the profile.
        automatic.append((1 / (relaxation * (well + 2 * neighbours) + pull * peak), driving))
        if model.heat == "coupled":
            # Latent heat pushes back at the rate pull·dH/dq, with dH/dq at most 3/8, or 75/128 for h5.
            limits.append((2 / (0.6 * pull), "the explicit release of latent heat would be unstable"))
            automatic.append((0.5 / pull, driving))
    (step, set_by), (limit, reason) = min(automatic), min(limits)
    return StepBounds(min(step, limit), set_by, limit, reason)


def _stiffest_interface(model: Model, dimensions: int) -> tuple[float, float]:
    """Σ13 w z at the worst normal that the grid allows, and Σ13 w."""
    weights = stencil_weights(calibration_of(model).shell_weights)[SHELLS]
    if model.potential == "continuum":
        return 16 / model.width**2, float(weights.sum())
    normals = LATTICE_NORMALS[:dimensions] if model.direction is None else unit_vector(model.direction)[None]
    return float((couplings(normals, model.width) @ weights).max()), float(weights.sum())
