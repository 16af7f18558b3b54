"""The quantitative model in cells and steps, and how long a step may be."""

import math
from dataclasses import dataclass

from ...physics.substance import Substance
from ...stepping.step_size import StepBounds

LEVEL_SET_LIMIT = 4.5
INNER_BAND = 3.0
LONGEST_MOVE = 0.1


@dataclass(frozen=True)
class Coefficients:
    """Lengths are in cells and times in steps. The kernels get a struct with these members."""

    level_set_limit: float
    diffusion: float  # D
    inverse_diffusivity: float  # 1/D, or 0 with frozen heat
    capillary_length: float  # d0
    kinetics: float  # β
    anisotropy: float
    kinetic_anisotropy: float
    coupled: bool  # False: the temperature is frozen
    one_minus_k: float = 0.0  # in an alloy
    least_concentration_ratio: float = 1.0  # an alloy's step is stable down to this
    # The rest are a casting's. Its temperatures are in freezing ranges.
    latent_heat: float = 0.0  # Λ, or 0 without recalescence
    eutectic_theta: float = -1e30
    knots: int = 0  # of a curved diagram
    first_knot: float = 0.0
    knots_per_theta: float = 0.0
    inverse_trapping_speed: float = 0.0  # 1/V_D
    solute_drag: float = 0.0
    melting_theta: float = 1e30  # a thermal field melts all solid that is hotter


def least_kinetics(substance: Substance) -> float:
    """β in the direction in which the front moves most easily."""
    strength = substance.kinetic_anisotropy
    return substance.capillary_length / substance.kinetic_coefficient * min(1 - strength, 1 + 5 / 3 * strength)


def coefficients_of(substance: Substance, spacing: float, time_step: float) -> Coefficients:
    diffusion, capillary_length = substance.diffusivity * time_step / spacing**2, substance.capillary_length / spacing
    inverse_diffusivity = 1 / diffusion if diffusion else 0.0
    kinetics = substance.capillary_length / substance.kinetic_coefficient * spacing / time_step
    return Coefficients(
        level_set_limit=LEVEL_SET_LIMIT,
        diffusion=diffusion,
        inverse_diffusivity=inverse_diffusivity,
        capillary_length=capillary_length,
        kinetics=kinetics,
        anisotropy=substance.anisotropy,
        kinetic_anisotropy=substance.kinetic_anisotropy,
        coupled=diffusion > 0,
    )


def _crossing_times(substance: Substance, spacing: float) -> tuple[float, float]:
    """Those that heat, and a front that is driven by U = -1, take to cross a cell."""
    return spacing**2 / substance.diffusivity if substance.diffusivity else 0.0, least_kinetics(substance) * spacing


def diffusion_step(substance: Substance, spacing: float, capacity: float) -> float:
    """A safe step for plain diffusion; 0 with frozen heat."""
    return 0.3 * capacity * _crossing_times(substance, spacing)[0]


def capillary_step(substance: Substance, spacing: float, concentration_ratio: float) -> float:
    """A safe step for the smoothing of an undamped front."""
    diffusing, attaching = _crossing_times(substance, spacing)
    stiffest = substance.capillary_length * (1 + 15 * abs(substance.anisotropy))
    return (0.1 * attaching + 0.065 * concentration_ratio * diffusing) * spacing / stiffest


def step_bounds(
    substance: Substance, spacing: float, peak: float, concentration_ratio: float, capacity: float
) -> StepBounds:
    """The automatic step and the largest stable one, where no temperature exceeds `peak` in size.

    An alloy's front has less drag, by its least `concentration_ratio`, and its cells take up less, by `capacity`.
    """
    diffusing, attaching = _crossing_times(substance, spacing)
    smoothing = capillary_step(substance, spacing, concentration_ratio)
    automatic = [(smoothing, "capillary_length" if diffusing else "kinetic_coefficient")]
    limits = [(1.2 * smoothing, "capillarity would be unstable")]
    if diffusing:
        automatic.append((diffusion_step(substance, spacing, capacity), "diffusivity"))
        limits.append((0.375 * capacity * diffusing, "diffusion would be unstable"))
    else:
        crossing = attaching / peak if peak else math.inf
        automatic.append((0.03 * crossing, "kinetic_coefficient"))
        limits.append((LONGEST_MOVE * crossing, "the front would move more than a tenth of a cell in a step"))
    return StepBounds(*min(automatic), *min(limits))
