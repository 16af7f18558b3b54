"""The quantitative model, applied to a case."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...case.settings import Settings
from ...common.boxes import Box, box_shape, stored_order, three_axes
from ..base import Model
from ..clock import Clock, StepParameterColumns
from ..lattice import Lattice
from ..problem import DIFFUSING, LEVEL_SET
from ..starts.shapes import indices_of, nearest_solid
from ..starts.source import resampled
from ..timing import StepBounds
from ..tips import Crystal
from ..warnings import RunWarning
from ..warnings.history import History, long_axes
from ..warnings.walls import Read
from . import warnings
from .coefficients import INNER_BAND, LEVEL_SET_LIMIT, Coefficients, coefficients_of, step_bounds
from .crystal import Angles, crystal_axes, crystal_in_grid, grains_of
from .noise import noise_parameters
from .stencils import Front, Neighbourhood
from .variant import QuantitativeVariant

# A front moves at most a tenth of a cell in a substep, so the frame keeps up.
_FRAME_INTERVAL = 8
_CELLS_AT_A_TIME = 1 << 15


class QuantitativeModel(Model):
    # A cold start is violent, and would split a seed's tips.
    startup_steps = 100
    pinning_cure = "its moves are lost to rounding, so set compute.precision: double, or raise grid.spacing"
    _variant_type = QuantitativeVariant

    def __init__(self, case: Settings) -> None:
        super().__init__(case)
        if frame := case.moving_frame:
            has_a_record = case.material.is_alloy or self.variant.grains
            self.keeps_solid = has_a_record and long_axes(case) < 3 if frame.keep_solid is None else frame.keep_solid

    @functools.cached_property
    def _grains(self) -> tuple[list[Angles], list[int]]:
        return grains_of(self.case)

    @functools.cached_property
    def _crystals(self) -> dict[int, Crystal]:
        return {}

    @functools.cached_property
    def variant(self) -> QuantitativeVariant:
        case, shape = self.case, three_axes(self.case.grid.shape)
        first = stored_order(shape)[0]
        is_flat = shape[first] == 1 and case.boundaries.walls(first) == (None, None)
        return self._variant_type(is_flat, len(self._grains[0]) > 1, case.compute.precision)

    @property
    def shown_from(self) -> dict[str, np.dtype]:
        types = dict.fromkeys(("level", "temperature", "share"), self.variant.dtype)
        return types | ({"grain": np.min_scalar_type(-len(self._grains[0]))} if self.variant.grains else {})

    def step_bounds(self, peak: float = 0) -> StepBounds:
        return step_bounds(self.substance, self.case.grid.spacing, max(peak, self.peak_temperature))

    def coefficients(self, time_step: float) -> Coefficients:
        return coefficients_of(self.substance, self.case.grid.spacing, time_step)

    def frame_interval(self, time_step: float, peak: float) -> int:
        return _FRAME_INTERVAL

    def snapshot_facts(self) -> dict[str, Any]:
        return super().snapshot_facts() | {"orientations": np.array(self._grains[0])}

    def table(self) -> np.ndarray:
        return np.array([crystal_axes(angles) for angles in self._grains[0]])

    def crystal_of(self, cell: np.ndarray) -> Crystal:
        grain = int(cell[self.variant.fields.stored.index("grain")]) if self.variant.grains else 0
        if grain not in self._crystals:
            axes, is_long = crystal_axes(self._grains[0][grain]), np.array(three_axes(self.case.grid.shape)) > 1
            self._crystals[grain] = crystal_in_grid(axes, self.substance.anisotropy, is_long)
        return self._crystals[grain]

    def step_parameters(self, clock: Clock, substeps: np.ndarray) -> StepParameterColumns:
        case, (_, step_fractions) = self.case, clock.spans(substeps)
        strength = (case.model.noise or 0) / case.grid.spacing ** len(case.grid.shape)
        variances = 2 * self.coefficients(clock.time_step).diffusion * step_fractions * strength
        noise = noise_parameters(case.initial.random_seed, substeps, variances)
        return (
            super().step_parameters(clock, substeps)
            | {"step_fraction": step_fractions, "largest_reinitialization": 0.2 / step_fractions}
            | noise
        )

    def _put_front(self, values: np.ndarray, box: Box, distance: np.ndarray) -> None:
        """`distance` has a margin of one cell on each long axis, from which H gets its normal."""
        lattice = Lattice(box_shape(box), [cells > 1 for cells in three_axes(self.case.grid.shape)])
        level_set = np.clip(-distance / self.case.grid.spacing, -LEVEL_SET_LIMIT, LEVEL_SET_LIMIT)
        solid_fraction, in_inner_band = (level_set > 0).astype(values.dtype), np.zeros(level_set.shape, bool)
        in_inner_band[lattice.inside] = np.abs(level_set[lattice.inside]) <= INNER_BAND
        core = np.flatnonzero(in_inner_band)
        for cells in np.array_split(core, 1 + len(core) // _CELLS_AT_A_TIME):
            psi = Neighbourhood(level_set, lattice.strides, cells)
            solid_fraction.put(cells, Front(psi).solid_fraction(psi.centre))
        place = self.variant.fields.stored.index
        values[LEVEL_SET], values[place("share")], values[place("speed")] = (
            level_set[lattice.inside],
            solid_fraction[lattice.inside],
            0,
        )

    def _own_u(self, distance: np.ndarray) -> np.ndarray | float:
        return self.melt.start

    def _diffusing_field(self, stored: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.asarray(self.melt.scale.from_u(stored["temperature"]))

    def initial_values(self, box: Box) -> np.ndarray:
        values = self.variant.empty(box)
        distance, nearest = nearest_solid(self.case, indices_of(self.case, box, margin=1))
        inside = tuple(slice(1, -1) if cells > 1 else slice(None) for cells in nearest.shape)
        self._put_front(values, box, distance)
        values[DIFFUSING] = self.initial_u(box, self._own_u(distance[inside]))
        if (
            self.case.initial.source
            and (solid_fraction := resampled(self.case).unchanged_solid_fraction(box)) is not None
        ):
            values[self.variant.fields.stored.index("share")] = solid_fraction
        if self.variant.grains:
            values[self.variant.fields.stored.index("grain")] = np.take(self._grains[1], nearest[inside])
        return values

    def reshape_front(self, values: np.ndarray, box: Box, distance: np.ndarray) -> None:
        self._put_front(values, box, distance[np.ix_(*indices_of(self.case, box, margin=1))].astype(float))

    def shown(self, stored: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        level_set = stored["level"]
        fields = {
            "phi": stored["share"],
            self.diffusing: self._diffusing_field(stored),
            "distance": -self.case.grid.spacing * level_set,
        }
        if "grain" in stored:
            fields["grain"] = np.where(level_set > 0, stored["grain"], -1).astype(np.int32)
        return fields

    def warnings_before(self) -> Iterator[RunWarning]:
        return warnings.warnings_before(self)

    def warnings_during(self, history: History, read: Read) -> Iterator[RunWarning]:
        return warnings.warnings_during(self, history)

    def plan_rows(self) -> list[tuple[str, str]]:
        return warnings.plan_rows(self)
