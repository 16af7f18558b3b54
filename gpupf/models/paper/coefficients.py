"""The paper's model in cells and steps."""

import itertools
import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ...case.schema import Model
from ...case.settings import Settings
from ...physics.substance import Substance
from .calibration import SHELLS, calibration_of, couplings, stencil_weights, unit_vector


@dataclass(frozen=True)
class Coefficients:
    """Lengths are in cells and times in steps. The kernels get a struct with these members."""

    shell_weights: Annotated[tuple[float, ...], 3]  # w = γν/|r|²
    total_weight: float  # w, summed over all 26 neighbours
    direction: Annotated[tuple[float, ...], 3]  # u of the fixed potential
    slope: float  # 4/λ, the logit's ideal slope
    level_set_limit: float  # Q
    hold_fraction: float  # a clamped cell with less than this around it cannot leave the clamp
    relaxation: float  # Δt K
    pull: float  # 4 Δt M/(λ d0)
    diffusion: float  # Δt D
    axis_coupling: float  # a = tanh(2/λ)
    axis_coupling_gap: float  # 1 - a, which single precision cannot form itself
    release_scale: float  # (9/16) C_R a λ
    release_log: float  # with the next, the factors of the two terms of the regularized H
    release_rational: float
    energy_scale: float  # λ/C_Γ
    coupled: bool  # False: the temperature is frozen


def logit_limit_of(case: Settings) -> float:
    # The explicit scheme is the check on the band, so its clamp is far beyond the band's.
    return max(10 / case.model.width, 14) * (2 if case.time.scheme == "explicit" else 1)


def _hold_fraction(model: Model, logit_limit: float) -> float:
    """The weighted fraction of neighbours under which a clamped cell stays clamped, whatever its normal."""
    weights = stencil_weights(calibration_of(model).shell_weights)[SHELLS]
    fraction = 1 / (1 + math.exp(logit_limit))
    mixing = fraction * (1 - fraction)
    if model.potential == "continuum":
        force = 16 / model.width**2
    else:
        tilts = [(1, y, z) for y, z in itertools.combinations_with_replacement(np.linspace(0, 1, 6), 2)]
        z = couplings(
            np.array([unit_vector(n) for n in ([model.direction] if model.direction else tilts)]), model.width
        )
        force = float(((z / (1 + z * mixing)) @ weights).min())
    # The margin covers rounding and the normals between the samples.
    return 2 * float(weights.sum()) * fraction + 0.98 * mixing * (1 - 2 * fraction) * force


def coefficients_of(case: Settings, material: Substance, time_step: float) -> Coefficients:
    model, spacing = case.model, case.grid.spacing
    calibration, width = calibration_of(model), model.width
    mobility = time_step * material.kinetic_coefficient / spacing**2
    weights = stencil_weights(calibration.shell_weights)
    logit_limit = logit_limit_of(case)
    a, gap = math.tanh(2 / width), 2 / (math.exp(4 / width) + 1)
    release_scale = 9 / 16 * calibration.release_factor * a * width
    coupled = model.heat == "coupled"
    return Coefficients(
        shell_weights=tuple(weights.tolist()),
        total_weight=2 * float(weights[SHELLS].sum()),
        direction=tuple(unit_vector(model.direction or (1,)).tolist()),
        slope=4 / width,
        level_set_limit=float(np.float32(logit_limit)),
        hold_fraction=_hold_fraction(model, logit_limit),
        relaxation=2 * mobility / (3 * calibration.energy_factor),
        pull=4 * mobility * spacing / (width * material.capillary_length),
        diffusion=time_step * material.diffusivity / spacing**2 if coupled else 0.0,
        axis_coupling=a,
        axis_coupling_gap=gap,
        release_scale=release_scale,
        release_log=release_scale * (1 + a * a) / (4 * a**3),
        release_rational=release_scale * gap * (1 + a) / (2 * a * a),
        energy_scale=width / calibration.energy_factor,
        coupled=coupled,
    )
