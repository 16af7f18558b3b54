"""The quantitative scheme, applied to a case."""

import functools

import numpy as np

from ...case.settings import Settings
from ...common.boxes import stored_order, three_axes
from ...initial_conditions.grains import grains_of
from ...physics.anisotropy import crystal_axes
from ...stepping.clock import Clock, StepParameterColumns
from ...stepping.step_size import StepBounds
from ..scheme import Scheme
from .coefficients import Coefficients, coefficients_of, step_bounds
from .noise import noise_parameters
from .variant import QuantitativeVariant

# A front moves at most a tenth of a cell in a substep, so the frame keeps up.
_FRAME_INTERVAL = 8


class QuantitativeScheme(Scheme):
    # A cold start is violent, and would split a seed's tips.
    startup_steps = 100
    _variant_type = QuantitativeVariant

    def __init__(self, case: Settings) -> None:
        super().__init__(case)
        self.grains = grains_of(case)

    @functools.cached_property
    def variant(self) -> QuantitativeVariant:
        case, shape = self.case, three_axes(self.case.grid.shape)
        first = stored_order(shape)[0]
        is_flat = shape[first] == 1 and case.boundaries.walls(first) == (None, None)
        return self._variant_type(is_flat, self.grains.are_several, case.compute.precision)

    def step_bounds(self, peak: float = 0) -> StepBounds:
        return step_bounds(self.substance, self.case.grid.spacing, max(peak, self.melt.peak))

    def coefficients(self, time_step: float) -> Coefficients:
        return coefficients_of(self.substance, self.case.grid.spacing, time_step)

    def frame_interval(self, time_step: float, peak: float) -> int:
        return _FRAME_INTERVAL

    def table(self) -> np.ndarray:
        return np.array([crystal_axes(angles) for angles in self.grains.orientations])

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
