"""The quantitative scheme, applied to an alloy."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...case.settings import Settings, has_recalescence, recalescence_kelvin
from ...contract.global_update import HEAT_EUTECTIC, HEAT_REFERENCE, HEAT_THETA, PARTS_OF_A_CELL, SOLID_TALLY
from ...contract.problem import Variant
from ...contract.thermal_table import ThermalNodes
from ...physics.furnace import Position
from ...physics.phase_diagram import Alloy, alloy_of, may_reach_eutectic
from ...physics.thermal_field import SourceField
from ...stepping.adaptive import StepRange
from ...stepping.clock import AnyClock
from ...stepping.parameters import StepParameterColumns
from ..quantitative.coefficients import Coefficients
from ..quantitative.scheme import QuantitativeScheme
from .variant import AlloyVariant

_FURTHEST_ANCHOR = 2**40
# Under this k, a cell that is nearly solid takes up so little that its last open link limits the step.
_SMALL_PARTITION = 0.1
_KNOTS = 2048
# In plain steps. Beyond about twice this, the box's temperature and the stores ring.
_LONGEST_WITH_RECALESCENCE = 60


def _least_flattening(alloy: Alloy) -> float:
    """Where a curved liquidus is flatter, a kelvin of capillarity is more solute, and the front is stiffer."""
    if alloy.curves is None:
        return 1.0
    colder = np.r_[alloy.liquidus, alloy.curves.temperatures[alloy.curves.temperatures < alloy.liquidus]]
    richer = np.maximum(1, alloy.melt_in_equilibrium(colder) / alloy.composition)
    return min(1.0, float((alloy.curves.slope(colder) / alloy.slope * richer).min()))


class AlloyScheme(QuantitativeScheme):
    def __init__(self, case: Settings, like: Variant | None = None) -> None:
        super().__init__(case, like)
        self.alloy = alloy = alloy_of(case)
        self._least_concentration_ratio = alloy.least_concentration_ratio * _least_flattening(alloy)
        self._least_capacity = min(1, alloy.partition / _SMALL_PARTITION)
        self.has_global_update |= has_recalescence(case)
        # Other cases keep the simpler kernels, which are faster.
        self._field = alloy.furnace if isinstance(alloy.furnace, SourceField) else None
        needs = (case.time.is_adaptive, self.has_global_update, alloy.curves, alloy.trapping, self._field)
        is_needed = any(needs) or case.initial.solid_composition is not None or may_reach_eutectic(case, alloy)
        self.is_casting = like.casting if isinstance(like, AlloyVariant) else is_needed

    def _variant(self) -> AlloyVariant:
        traps, has_field = self.alloy.trapping is not None, self._field is not None
        return AlloyVariant(
            **vars(super()._variant()), casting=self.is_casting, trapping=traps, thermal_field=has_field
        )

    def step_range(self) -> StepRange:
        steps = super().step_range()
        if not has_recalescence(self.case):
            return steps
        return steps._replace(longest=min(steps.longest, _LONGEST_WITH_RECALESCENCE * steps.diffusion_limit))

    @property
    def _latent_heat(self) -> float:
        return recalescence_kelvin(self.case) / self.alloy.freezing_range

    def _knots(self) -> np.ndarray:
        """Their temperatures. One more interval at each end has the straight lines beyond the table."""
        if self.alloy.curves is None:
            return np.zeros(0)
        lowest, highest = self.alloy.curves.temperatures[[0, -1]]
        return np.asarray(lowest + (highest - lowest) * np.arange(-1, _KNOTS - 1) / (_KNOTS - 3))

    def curves(self) -> np.ndarray:
        """For each interval between two knots: θ and its rise, and (k' - k)/(1 - k) and its rise."""
        alloy, knots = self.alloy, self._knots()
        if not len(knots):
            return super().curves()
        theta, enrichment = alloy.theta_at(knots), (alloy.partition_at(knots) - alloy.partition) / (1 - alloy.partition)
        return np.column_stack([theta[:-1], np.diff(theta), enrichment[:-1], np.diff(enrichment)])

    def coefficients(self, time_step: float) -> Coefficients:
        alloy, knots = self.alloy, self.alloy.scaled(self._knots())
        own: dict[str, Any] = {"one_minus_k": 1 - alloy.partition, "latent_heat": self._latent_heat}
        own["least_concentration_ratio"] = alloy.least_concentration_ratio
        if alloy.eutectic is not None:
            own["eutectic_theta"] = alloy.scaled(alloy.eutectic)
        if self._field:
            own["melting_theta"] = alloy.scaled(alloy.melting_temperature)
        if alloy.trapping:
            own["inverse_trapping_speed"] = self.case.grid.spacing / (alloy.trapping.speed * time_step)
            own["solute_drag"] = alloy.trapping.drag
        if len(knots):
            own |= {
                "knots": len(knots),
                "first_knot": float(knots[0]),
                "knots_per_theta": float(1 / (knots[1] - knots[0])),
            }
        return dataclasses.replace(super().coefficients(time_step), **own)

    def first_molten(self, times: Any) -> Any:
        """The first plane of the laboratory that the furnace has not taken below the eutectic. It may be infinite."""
        furnace, spacing = self.alloy.furnace, self.case.grid.spacing
        if self.alloy.eutectic is None or not self.is_casting or isinstance(furnace, SourceField):
            return np.full(np.shape(times), -np.inf)
        below, rise = (
            self.alloy.eutectic - furnace.temperature(Position(spacing / 2), times),
            furnace.gradient(times) * spacing,
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(np.greater(rise, 0), np.ceil(np.divide(below, rise)), np.where(below > 0, np.inf, -np.inf))

    def thermal_nodes(self) -> ThermalNodes | None:
        if (field := self._field) is None:
            return None
        alloy, spacing = self.alloy, self.case.grid.spacing

        def theta(key: int, cells: Sequence[np.ndarray]) -> np.ndarray:
            centres = [(index + 0.5) * spacing for index in cells]
            return np.asarray(alloy.scaled(field.at_source_time(centres, field.keys.time_of(key))))

        frame_interval = self.frame_interval(self.time_step(), 0) if self.case.moving_frame else 0
        return ThermalNodes(theta, self.coefficients(self.time_step()).eutectic_theta, frame_interval)

    def step_parameters(self, clock: AnyClock, substeps: np.ndarray) -> StepParameterColumns:
        alloy, spacing, (times, _) = self.alloy, self.case.grid.spacing, clock.spans(substeps)
        if isinstance(alloy.furnace, SourceField):
            keys, fractions = alloy.furnace.keys.locate(alloy.furnace.start_time + times)
            flat = dict.fromkeys(("theta", "theta_slope", "anchor", "first_molten"), np.zeros(len(substeps), int))
            return super().step_parameters(clock, substeps) | flat | {"key": keys, "key_fraction": fractions}
        anchors = (alloy.furnace.isotherm(times) / spacing).clip(-_FURTHEST_ANCHOR, _FURTHEST_ANCHOR).astype(np.int64)
        return super().step_parameters(clock, substeps) | {
            "theta": alloy.scaled(alloy.furnace.temperature(Position((anchors + 0.5) * spacing), times)),
            "theta_slope": np.full(len(substeps), alloy.furnace.gradient(times) * spacing / alloy.freezing_range),
            "anchor": anchors + self.domain.corner[0],
            "first_molten": self.first_molten(times) - anchors,
        }

    def balanced_state(self, state: np.ndarray | None, tallies: np.ndarray, time: float) -> np.ndarray:
        """The box keeps its temperature, whatever solid the new fields have."""
        furnace_theta = self.alloy.scaled(float(self.alloy.furnace.temperature(Position(0), time)))
        balanced = super().balanced_state(state, tallies, time).copy()
        if state is None:
            balanced[HEAT_THETA] = furnace_theta
        solid = int(tallies[SOLID_TALLY]) / PARTS_OF_A_CELL / math.prod(self.case.grid.shape)
        solid += balanced[HEAT_EUTECTIC] * (1 - solid)
        balanced[HEAT_REFERENCE] = furnace_theta + self._latent_heat * solid - balanced[HEAT_THETA]
        return balanced
