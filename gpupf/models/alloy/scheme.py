"""The quantitative scheme, applied to an alloy."""

import dataclasses

import numpy as np

from ...case.settings import Settings
from ...physics.furnace import Position
from ...physics.phase_diagram import alloy_of
from ...stepping.clock import AnyClock
from ...stepping.parameters import StepParameterColumns
from ..quantitative.coefficients import Coefficients
from ..quantitative.scheme import QuantitativeScheme
from .variant import AlloyVariant

_FURTHEST_ANCHOR = 2**40
# Under this k, a cell that is nearly solid takes up so little that its last open link limits the step.
_SMALL_PARTITION = 0.1


class AlloyScheme(QuantitativeScheme):
    def __init__(self, case: Settings) -> None:
        super().__init__(case)
        self.alloy = alloy_of(case)
        self._least_concentration_ratio = self.alloy.least_concentration_ratio
        self._least_capacity = min(1, self.alloy.partition / _SMALL_PARTITION)

    def _variant(self) -> AlloyVariant:
        return AlloyVariant(**vars(super()._variant()), casting=self.case.time.is_adaptive)

    def coefficients(self, time_step: float) -> Coefficients:
        solute = {
            "one_minus_k": 1 - self.alloy.partition,
            "least_concentration_ratio": self.alloy.least_concentration_ratio,
        }
        return dataclasses.replace(super().coefficients(time_step), **solute)  # type: ignore[arg-type]

    def step_parameters(self, clock: AnyClock, substeps: np.ndarray) -> StepParameterColumns:
        alloy, spacing, (times, _) = self.alloy, self.case.grid.spacing, clock.spans(substeps)
        anchors = (alloy.furnace.isotherm(times) / spacing).clip(-_FURTHEST_ANCHOR, _FURTHEST_ANCHOR).astype(np.int64)
        return super().step_parameters(clock, substeps) | {
            "theta": alloy.theta(Position((anchors + 0.5) * spacing), times),
            "theta_slope": np.full(len(substeps), alloy.furnace.gradient(times) * spacing / alloy.freezing_range),
            "anchor": anchors + self.domain.corner[0],
        }
