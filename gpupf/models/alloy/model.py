"""The alloy, applied to a case."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from ...case.settings import start_of
from ...common.boxes import Box, box_shape
from ..clock import Clock, StepParameterColumns
from ..quantitative.coefficients import Coefficients, step_bounds
from ..quantitative.model import QuantitativeModel
from ..timing import StepBounds
from ..warnings import RunWarning
from ..warnings.history import History
from ..warnings.walls import Read
from . import plausibility, warnings
from .diagram import Alloy, alloy_of
from .variant import AlloyVariant

_FURTHEST_ANCHOR = 2**40
# Under this k, a cell that is nearly solid takes up so little that its last open link limits the step.
_SMALL_PARTITION = 0.1


class AlloyModel(QuantitativeModel):
    own_columns = ("mean_concentration", "primary_spacing")
    diffusing = "concentration"
    _variant_type = AlloyVariant

    @functools.cached_property
    def alloy(self) -> Alloy:
        return alloy_of(self.case)

    @property
    def driving_at_start(self) -> float:
        return -float(self._own_u(np.zeros(())) + self.alloy.theta(start_of(self.case), 0))

    def step_bounds(self, peak: float = 0) -> StepBounds:
        capacity = min(1, self.alloy.partition / _SMALL_PARTITION)
        return step_bounds(self.substance, self.case.grid.spacing, peak, self.alloy.least_concentration_ratio, capacity)

    def coefficients(self, time_step: float) -> Coefficients:
        solute = {
            "one_minus_k": 1 - self.alloy.partition,
            "least_concentration_ratio": self.alloy.least_concentration_ratio,
        }
        return dataclasses.replace(super().coefficients(time_step), **solute)  # type: ignore[arg-type]

    def step_parameters(self, clock: Clock, substeps: np.ndarray) -> StepParameterColumns:
        alloy, spacing, (times, _) = self.alloy, self.case.grid.spacing, clock.spans(substeps)
        anchors = (alloy.isotherm(times) / spacing).clip(-_FURTHEST_ANCHOR, _FURTHEST_ANCHOR).astype(np.int64)
        return super().step_parameters(clock, substeps) | {
            "theta": alloy.theta((anchors + 0.5) * spacing, times),
            "theta_slope": np.full(len(substeps), alloy.gradient(times) * spacing / alloy.freezing_range),
            "anchor": anchors,
        }

    def _own_u(self, distance: np.ndarray) -> np.ndarray | float:
        if self.case.initial.solute == "uniform":
            return self.melt.start
        return np.expm1(
            -np.maximum(distance, 0) * (self.alloy.furnace.at(0).isotherm_speed / self.substance.diffusivity)
        )

    def _capacity(self, solid_fraction: np.ndarray) -> np.ndarray:
        return 1 - (1 - self.alloy.partition) * solid_fraction

    def _diffusing_field(self, stored: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.asarray(super()._diffusing_field(stored) * self._capacity(stored["share"]))

    def u_of(self, field: np.ndarray, values: np.ndarray) -> np.ndarray:
        return super().u_of(field / self._capacity(values[self.variant.fields.stored.index("share")]), values)

    def imposed_fields(self, box: Box, shifts: int, time: float) -> dict[str, np.ndarray]:
        x = (np.arange(box[0].start, box[0].stop) + shifts + 0.5) * self.case.grid.spacing
        along_x = self.alloy.temperature(x, time).astype(self.variant.dtype)
        return {"temperature": np.broadcast_to(along_x[:, None, None], box_shape(box))}

    def mean_columns(self, u: float, content: float, cells: int, shifts: int, time: float) -> dict[str, float]:
        middle = (self.case.grid.shape[0] / 2 + shifts) * self.case.grid.spacing
        return {
            "mean_temperature": float(self.alloy.temperature(middle, time)),
            "enthalpy": math.nan,
            "mean_concentration": self.alloy.reference * content / cells,
        }

    def tip_temperature(self, u: float, x: float, time: float) -> float:
        return float(self.alloy.temperature(x, time))

    @functools.cached_property
    def _forecast(self) -> warnings.Forecast:
        return warnings.Forecast(self)

    def warnings_before(self) -> Iterator[RunWarning]:
        yield from plausibility.warnings_before(self)
        yield from self._forecast.warnings()

    def warnings_during(self, history: History, read: Read) -> Iterator[RunWarning]:
        yield from warnings.warnings_during(self, history)
        yield from plausibility.warnings_during(self, history, read)

    def plan_rows(self) -> list[tuple[str, str]]:
        return list(self._forecast.rows())
