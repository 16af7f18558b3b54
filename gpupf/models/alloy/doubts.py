"""Whether a grid and a speed suit an alloy. docs/warnings.md has the measurements behind the limits."""

import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...case.schema import SteadyFurnace
from ...case.settings import starts_with_solid
from ..doubts import Doubt
from ..doubts.history import History, long_axes
from ..doubts.walls import melt_temperature
from ..quantitative import doubts as crystal
from ..quantitative.selection import Needle, free_needle
from ..starts.shapes import front_of
from .stability import Pulling, pulled_needle, pulling_of
from .transient import peak_of

if TYPE_CHECKING:
    from .model import AlloyModel

SHORTEST_RIPPLE = 12
"""The fastest growing wavelength, in cells."""
# Aziz's k(V) = (k + V/V_D)/(1 + V/V_D), with V_D = D over the width of a real interface.
_INTERFACE_WIDTH, _MOST_TRAPPING = 1e-9, 0.05
_SLOWEST_IN_SINGLE = 2e-6
"""In cells a step."""
# A front that is estimated to get to this share of the isotherms' speed is taken to keep up with them.
_KEEPING_UP = 0.5


def trapping_doubts(model: "AlloyModel", speed: float, when: str = "") -> Iterator[Doubt]:
    k, trapping_speed = model.alloy.partition, model.substance.diffusivity / _INTERFACE_WIDTH
    if (excess := abs(1 - k) / k * speed / (speed + trapping_speed)) > _MOST_TRAPPING:
        fastest = trapping_speed / (abs(1 - k) / k / _MOST_TRAPPING - 1)
        cure = "start warmer, or cool more slowly"
        if model.alloy.furnace.fastest(model.case.time.end).pulling_speed > fastest:
            cure = f"lower furnace.pulling_speed to {model.at_most(fastest, 'tip_velocity')}"
        yield Doubt(
            "beyond_equilibrium",
            f"{when}at {model.speed(speed, 2)} a real front traps solute, and k changes by about {excess:.0%}, which "
            f"this model leaves out; {cure}",
        )


class Forecast:
    """The front that a case will have at its fastest, and what that asks of the grid."""

    def __init__(self, model: "AlloyModel") -> None:
        self._model, self._case, self._alloy, self._substance = model, model.case, model.alloy, model.substance
        self._furnace: SteadyFurnace = self._alloy.furnace.fastest(self._case.time.end)
        self._is_cooled = bool(self._alloy.furnace.courses()[2].values.max() > 0)

    @functools.cached_property
    def _pulling(self) -> Pulling | None:
        """At the isotherms' speed, or at the front's own if it cannot keep up within the run."""
        if not self._furnace.isotherm_speed > 0:
            return None
        pulling = pulling_of(self._alloy, self._substance, self._furnace)
        if not starts_with_solid(self._case):
            return pulling
        enough = _KEEPING_UP * pulling.speed
        peak = peak_of(self._case, self._alloy, self._substance, front_of(self._case), enough)
        return pulling._replace(speed=peak.speed) if 0 < peak.speed < enough else pulling

    @functools.cached_property
    def _needle(self) -> Needle | None:
        case, alloy, substance, pulling = self._case, self._alloy, self._substance, self._pulling
        if not starts_with_solid(case):
            return None
        if pulling:
            return pulled_needle(pulling, substance, long_axes(case)) if pulling.fastest_wavelength() else None
        capillary_length = substance.capillary_length
        supersaturation = -melt_temperature(case) - alloy.imposed(alloy.origin, 0)
        if self._is_cooled:
            _, supersaturation, capillary_length = peak_of(case, alloy, substance, front_of(case))
        # A solid that does not diffuse doubles the selection constant.
        halved = {"capillary_length": capillary_length / 2, "kinetic_coefficient": substance.kinetic_coefficient / 2}
        return free_needle(dataclasses.replace(substance, **halved), supersaturation, long_axes(case))

    def _spacing_limits(self, pulling: Pulling) -> dict[str, tuple[float, str]]:
        """By the code of its warning, the widest spacing and what it resolves."""
        reach = pulling.diffusivity / pulling.speed
        limits = {"fast_front": (crystal.FASTEST_FRONT * reach, "the diffusion length D/V")}
        if self._needle is not None:
            cells = crystal.cells_needed(self._substance.anisotropy, long_axes(self._case))
            limits["coarse_tip"] = (self._needle.width / cells, "the tips")
        elif long_axes(self._case) > 1 and (wavelength := pulling.fastest_wavelength()):
            limits["coarse_tip"] = (wavelength / SHORTEST_RIPPLE, "the fastest ripple")
        return limits

    def _pulled_doubts(self, pulling: Pulling) -> Iterator[Doubt]:
        model, spacing, limits = self._model, self._case.grid.spacing, self._spacing_limits(pulling)
        cure = f"lower grid.spacing to {model.at_most(min(limits.values())[0])}"
        yield from trapping_doubts(model, pulling.speed)
        for code, (widest, what) in limits.items():
            if spacing > widest:
                yield Doubt(code, f"cells of {model.length(spacing)} are too coarse for {what}; {cure}")
        if self._case.moving_frame:
            yield from crystal.box_doubts(model, pulling.speed)
        move = pulling.speed * model.time_step() / spacing
        if self._case.compute.precision == "single" and move < _SLOWEST_IN_SINGLE:
            yield Doubt("pinned", f"the front moves {move:.1g} cells in a step, so {model.pinning_cure}")

    @property
    def _has_a_steady_tip(self) -> bool:
        """A cooled crystal speeds up until it fills whatever box it has."""
        return not self._is_cooled or self._case.moving_frame is not None

    def doubts(self) -> Iterator[Doubt]:
        model, alloy = self._model, self._alloy
        is_too_cold = alloy.start < alloy.solidus and not alloy.furnace.has_gradient
        if self._pulling:
            yield from self._pulled_doubts(self._pulling)
        elif is_too_cold and math.isinf(self._substance.kinetic_coefficient):
            yield crystal.endless_speed(model)
        elif self._needle is not None:
            yield from trapping_doubts(model, self._needle.speed)
            yield from crystal.needle_doubts(model, self._needle, self._has_a_steady_tip)

    def _pulled_rows(self, pulling: Pulling) -> Iterator[tuple[str, str]]:
        model, case, needle = self._model, self._case, self._needle
        spacing, reach = case.grid.spacing, pulling.diffusivity / pulling.speed
        if pulling.speed < self._furnace.isotherm_speed:
            isotherms = model.speed(self._furnace.isotherm_speed, 2)
            yield "front speed", f"up to about {model.speed(pulling.speed, 2)}, short of the isotherms' {isotherms}"
        cells = reach / spacing
        yield "diffusion", f"length D/V {model.length(reach, 3)}, {cells:.3g} cells; V·h/D {1 / cells:.2g}"
        thermal_length = pulling.thermal_length
        yield "thermal", f"length {model.length(thermal_length, 3)}, {thermal_length / spacing:,.0f} cells"
        wavelength, speeds = pulling.fastest_wavelength(), pulling.unstable_speeds()
        between = f"from {model.speed(speeds[0], 2)} to {model.speed(speeds[1], 2)}" if speeds else "at no speed"
        ripple = f"unstable, fastest at a wavelength of {model.length(wavelength, 2)}" if wavelength else "stable"
        yield "plane front", f"{ripple}; in this gradient ripples grow {between}"
        if needle is not None:
            radius = model.length(needle.radius, 2)
            yield "tip", f"radius about {radius}; Ivantsov's is {needle.width / spacing:.3g} cells"
        yield crystal.spacing_row(model, *min(self._spacing_limits(pulling).values()))
        if case.moving_frame:
            room = (1 - case.moving_frame.tip_fraction) * case.grid.shape[0] * spacing / reach
            verdict = "too short for" if any(crystal.box_doubts(model, pulling.speed)) else "suits"
            yield "box", f"{verdict} the front: {room:.2g} D/V lie ahead of it"

    def rows(self) -> Iterator[tuple[str, str]]:
        model, case, alloy = self._model, self._case, self._alloy
        composition = f"{alloy.composition:g} {case.material.composition_unit or ''}".rstrip()
        diagram = f"liquidus {alloy.liquidus:.6g} K and solidus {alloy.solidus:.6g} K"
        yield "alloy", f"composition {composition}, {diagram}; it starts at {alloy.start:.6g} K"
        if alloy.furnace.has_gradient and starts_with_solid(case):
            front, origin = front_of(case), model.length(alloy.origin)
            temperature = float(alloy.temperature(front, 0))
            where = f"starts at x = {model.length(front)} and {temperature:.6g} K"
            yield "front", f"{where}, undercooled by {alloy.liquidus - temperature:.3g} K; the furnace's x0 is {origin}"
        yield crystal.capillary_row(model)
        if self._pulling:
            yield from self._pulled_rows(self._pulling)
        else:
            yield from crystal.needle_rows(model, self._needle, self._has_a_steady_tip)


def doubts_during(model: "AlloyModel", history: History) -> Iterator[Doubt]:
    yield from trapping_doubts(model, max(0, history.speed) * model.case.grid.spacing, f"{history.when} ")
    yield from crystal.grid_doubts(model, history)
