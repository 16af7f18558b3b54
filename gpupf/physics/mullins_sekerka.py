"""Whether a pulled plane front is stable, after Mullins and Sekerka, and the tips that replace it if it is not."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..case.schema import SteadyFurnace
from .phase_diagram import Alloy
from .substance import Substance
from .tip_selection import Needle, ivantsov, needle_at

_PECLET_RANGE = (1e-9, 1e3)


class PlanarFront(NamedTuple):
    speed: float
    diffusivity: float
    thermal_length: float
    """l_T = ΔT/G"""
    stiffness: float
    """(1 - 15ε)·d0"""
    partition: float

    def growth_rate(self, wave_number: Any) -> Any:
        """Of a ripple on the steady front. -inf for one that decays in no single mode."""
        k, half = self.partition, self.speed / (2 * self.diffusivity)
        gain, squares = 2 * half - 1 / self.thermal_length - self.stiffness * wave_number**2, half**2 + wave_number**2
        # The dispersion relation is a quadratic in the root that gives the ripple's reach into the melt.
        with np.errstate(invalid="ignore"):
            root = gain / 2 + np.sqrt(gain**2 / 4 + squares + gain * half * (2 * k - 1) - 4 * k * half**2)
        return np.where(root > 0, self.diffusivity * (root**2 - squares), -np.inf)

    def fastest_wavelength(self) -> float | None:
        """None if the front is stable."""
        shortest = math.sqrt(self.speed / self.diffusivity / max(self.stiffness, 1e-30))
        wave_numbers = shortest * np.geomspace(1e-3, 1, 1000)
        rates = self.growth_rate(wave_numbers)
        return 2 * math.pi / float(wave_numbers[np.argmax(rates)]) if rates.max() > 0 else None

    def unstable_speeds(self) -> tuple[float, float] | None:
        """From constitutional undercooling to absolute stability. None if the gradient is too steep for any."""
        ends = (1 / self.thermal_length, 1 / (self.partition * max(self.stiffness, 1e-30)))
        speeds = self.diffusivity * np.geomspace(*ends, 600)
        unstable = [speed for speed in speeds.tolist() if self._replace(speed=speed).fastest_wavelength()]
        return (unstable[0], unstable[-1]) if unstable else None


def planar_front_of(alloy: Alloy, substance: Substance, furnace: SteadyFurnace) -> PlanarFront:
    stiffness = (1 - 15 * substance.anisotropy) * substance.capillary_length
    thermal_length = alloy.freezing_range / furnace.gradient
    return PlanarFront(furnace.isotherm_speed, substance.diffusivity, thermal_length, stiffness, alloy.partition)


def pulled_needle(front: PlanarFront, substance: Substance, dimensions: int) -> Needle | None:
    """The needle that keeps up with the furnace. A solid that does not diffuse doubles the selection constant."""
    if not substance.anisotropy or dimensions < 2:
        return None
    k, (low, high) = front.partition, _PECLET_RANGE
    # What the solute between the tips adds to that of a lone one.
    neighbours = (1 - k) * front.diffusivity / (front.speed * front.thermal_length)
    for _ in range(40):
        peclet = math.sqrt(low * high)
        concentration_ratio = (k + neighbours) / (1 - (1 - k) * ivantsov(peclet, dimensions))
        concentration_ratio = min(max(concentration_ratio, min(k, 1)), max(k, 1))
        needle = needle_at(peclet, substance, substance.capillary_length / (2 * concentration_ratio), dimensions)
        low, high = (low, peclet) if needle.speed > front.speed else (peclet, high)
    return needle if high < _PECLET_RANGE[1] else None
