"""Whether a pulled plane front is stable, after Mullins and Sekerka, and the tips that replace it if it is not."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..case.schema import SteadyFurnace
from .phase_diagram import Alloy
from .substance import Substance
from .tip_selection import Needle, ivantsov, needle_at
from .trapping import Trapping

_PECLET_RANGE = (1e-9, 1e3)


class PlanarFront(NamedTuple):
    speed: float
    diffusivity: float
    thermal_length: float
    """l_T = ΔT/G"""
    stiffness: float
    """(1 - 15ε)·d0"""
    partition: float
    """That of equilibrium, as ΔT is."""
    trapping: Trapping | None = None
    kinetics: float = 0.0
    """β. It counts only where the front traps."""

    def without_trapping(self) -> "PlanarFront":
        """The front of an alloy that has this one's k and liquidus at rest."""
        if self.trapping is None:
            return self
        k, trapped = self.partition, self.trapping.partition(self.partition, self.speed)
        range_ratio = self.trapping.liquidus_factor(k, self.speed) * (1 - trapped) / trapped * k / (1 - k)
        return PlanarFront(
            self.speed, self.diffusivity, self.thermal_length * range_ratio, self.stiffness / range_ratio, trapped
        )

    def complex_rates(self, wave_numbers: np.ndarray) -> np.ndarray:
        """Of a front that traps, after Coriell and Sekerka: three for each wave number.

        With lengths in D/V, the relation is a cubic in the λ of a ripple's field exp(-λx). A root whose field does not
        decay fast enough is no mode, and gives -inf.
        """
        assert self.trapping is not None
        reach, k = self.diffusivity / self.speed, self.trapping.partition(self.partition, self.speed)
        slope, squares = self.partition / (self.partition - 1) / k, (wave_numbers * reach) ** 2
        liquidus = slope * self.trapping.liquidus_factor(self.partition, self.speed)
        drag = self.speed * (self.kinetics - slope * self.trapping.factor_rise(self.partition, self.speed))
        rejected = (1 - k) * self.trapping.speed / (self.trapping.speed + self.speed)
        restoring = reach / self.thermal_length + (self.stiffness / reach - drag) * squares + liquidus * (1 - k)
        companion = np.tile(np.eye(3, k=-1), (len(squares), 1, 1))
        companion[:, 0, 0] = 2 - k + liquidus * rejected / drag
        companion[:, 0, 1] = k - 1 - (restoring + liquidus * rejected) / drag
        companion[:, 0, 2] = (restoring * (1 - k) + liquidus * (k * (1 - k) - rejected * squares)) / drag
        roots = np.linalg.eigvals(companion).astype(complex)
        return np.where(roots.real > 0.5, (roots * (roots - 1) - squares[:, None]) * self.speed / reach, -np.inf)

    def oscillation_period(self) -> float | None:
        """None unless the whole plane speeds up and slows down by itself, which leaves bands."""
        if self.trapping is None:
            return None
        (rates,) = self.complex_rates(np.zeros(1))
        fastest = rates[np.argmax(rates.real)]
        return 2 * math.pi / abs(fastest.imag) if fastest.real > 0 and fastest.imag else None

    def growth_rate(self, wave_number: Any) -> Any:
        """Of a ripple on the steady front. -inf for one that decays in no single mode, or oscillates."""
        if self.trapping is not None:
            rates = self.complex_rates(np.atleast_1d(wave_number))
            return np.where(rates.imag == 0, rates.real, -np.inf).max(axis=1)
        k, half = self.partition, self.speed / (2 * self.diffusivity)
        gain, squares = 2 * half - 1 / self.thermal_length - self.stiffness * wave_number**2, half**2 + wave_number**2
        # The dispersion relation is a quadratic in the root that gives the ripple's reach into the melt.
        with np.errstate(invalid="ignore"):
            root = gain / 2 + np.sqrt(gain**2 / 4 + squares + gain * half * (2 * k - 1) - 4 * k * half**2)
        return np.where(root > 0, self.diffusivity * (root**2 - squares), -np.inf)

    def fastest_wavelength(self) -> float | None:
        """None if the front is stable."""
        shortest = math.sqrt(self.speed / self.diffusivity / max(self.stiffness, 1e-30))
        wave_numbers = shortest * np.geomspace(1e-3, 1, 200 if self.trapping else 1000)
        rates = self.growth_rate(wave_numbers)
        return 2 * math.pi / float(wave_numbers[np.argmax(rates)]) if rates.max() > 0 else None

    def unstable_speeds(self) -> tuple[float, float] | None:
        """From constitutional undercooling to absolute stability. None if the gradient is too steep for any."""
        ends = (1 / self.thermal_length, 1 / (self.partition * max(self.stiffness, 1e-30)))
        speeds = self.diffusivity * np.geomspace(*ends, 300 if self.trapping else 600)
        unstable = [speed for speed in speeds.tolist() if self._replace(speed=speed).fastest_wavelength()]
        return (unstable[0], unstable[-1]) if unstable else None


def planar_front_of(alloy: Alloy, substance: Substance, furnace: SteadyFurnace) -> PlanarFront:
    stiffness = (1 - 15 * substance.anisotropy) * substance.capillary_length
    thermal_length = alloy.freezing_range / furnace.gradient
    fast = alloy.trapping, substance.capillary_length / substance.kinetic_coefficient
    return PlanarFront(furnace.isotherm_speed, substance.diffusivity, thermal_length, stiffness, alloy.partition, *fast)


def pulled_needle(front: PlanarFront, substance: Substance, dimensions: int) -> Needle | None:
    """The needle that keeps up with the furnace. A solid that does not diffuse doubles the selection constant."""
    if not substance.anisotropy or dimensions < 2:
        return None
    at_rest = front.without_trapping()
    capillary_length, front = substance.capillary_length * front.thermal_length / at_rest.thermal_length, at_rest
    k, (low, high) = front.partition, _PECLET_RANGE
    # What the solute between the tips adds to that of a lone one.
    neighbours = (1 - k) * front.diffusivity / (front.speed * front.thermal_length)
    for _ in range(40):
        peclet = math.sqrt(low * high)
        concentration_ratio = (k + neighbours) / (1 - (1 - k) * ivantsov(peclet, dimensions))
        concentration_ratio = min(max(concentration_ratio, min(k, 1)), max(k, 1))
        needle = needle_at(peclet, substance, capillary_length / (2 * concentration_ratio), dimensions)
        low, high = (low, peclet) if needle.speed > front.speed else (peclet, high)
    return needle if high < _PECLET_RANGE[1] else None
