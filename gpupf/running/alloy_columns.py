"""The columns of an alloy's series that need more of its fields than their sums. All ranks call these together."""

import math

import numpy as np

from ..case.settings import long_axes, thermal_source_key
from ..common.boxes import Box, three_axes
from ..contract.fields import LEVEL_SET
from ..measurements.primary_spacing import TipArray, tip_array
from ..measurements.secondary_spacing import secondary_spacing, window_of
from ..models.alloy.outputs import AlloyOutputs
from ..models.model import Model
from ..models.outputs import Instant
from .probe import Probe


class AlloyColumns:
    def __init__(self, model: Model, probe: Probe) -> None:
        assert isinstance(model.outputs, AlloyOutputs)
        self._model, self._outputs, self._probe, self._case = model, model.outputs, probe, model.case
        self._shape, self._has_gradient = (
            three_axes(self._case.grid.shape),
            bool(self._case.furnace and self._case.furnace.has_gradient),
        )

    def tip_array(self, furthest: np.ndarray | None) -> TipArray:
        """Only a gradient makes an array."""
        if furthest is None or not self._has_gradient or max(self._shape[1:]) == 1:
            return TipArray()
        periodic = [self._case.boundaries.is_periodic(axis) for axis in (1, 2)]
        in_cells = tip_array(self._probe.heights(furthest[0]), periodic)
        return TipArray(*(length * self._case.grid.spacing for length in in_cells))

    def _eutectic_in(self, box: Box, now: Instant) -> np.ndarray | float:
        solid = self._probe.read_field(box, self._model.variant.fields.number("SOLID_FRACTION"))
        return self._outputs.imposed_fields(box, {"share": solid}, now).get("eutectic", 0.0)

    def eutectic_fraction(self, solid: float, now: Instant) -> float:
        """`solid` is the sum of H over the box."""
        if thermal_source_key(self._case):
            return self._probe.sum_over_box(lambda box: self._eutectic_in(box, now)) / math.prod(self._shape)
        (planes, fraction), field = (
            self._outputs.frozen_planes(now),
            self._model.variant.fields.number("SOLID_FRACTION"),
        )
        if planes < self._shape[0]:
            solid = self._probe.sum_over_box(lambda box: self._probe.read_field(box, field), planes) if planes else 0
        return fraction * (planes * math.prod(self._shape[1:]) - solid) / math.prod(self._shape)

    def secondary_spacing(self) -> float:
        if long_axes(self._case) < 2:
            return math.nan
        fields, arms = self._model.variant.fields, self._case.material.as_crystal.arms
        values = self._probe.read([np.arange(part.start, part.stop) for part in window_of(self._shape)])
        grain = values[fields.number("GRAIN")] if "grain" in fields.stored else None
        in_cells = secondary_spacing(values[LEVEL_SET], grain, self._outputs.orientations, arms, self._has_gradient)
        return in_cells * self._case.grid.spacing
