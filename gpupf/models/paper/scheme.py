"""The paper's scheme, applied to a case."""

from ...stepping.step_size import StepBounds
from ..scheme import Scheme
from .coefficients import Coefficients, coefficients_of
from .step_bounds import step_bounds
from .variant import PaperVariant

_LONGEST_FRAME_INTERVAL = 16


class PaperScheme(Scheme):
    @property
    def variant(self) -> PaperVariant:
        case, model = self.case, self.case.model
        quintic, explicit = model.interpolation == "quintic", case.time.scheme == "explicit"
        return PaperVariant(model.potential, quintic, model.regularization, explicit, case.compute.precision)

    def _driving(self, peak: float) -> float:
        """A front keeps itself near the melting point, so a wall's flux counts for one latent heat at most."""
        return max(peak, self.melt.peak + min(1, self.melt.flux_span))

    def step_bounds(self, peak: float = 0) -> StepBounds:
        case = self.case
        return step_bounds(case.model, self.substance, case.grid, case.time.scheme, self._driving(peak))

    def coefficients(self, time_step: float) -> Coefficients:
        return coefficients_of(self.case, self.substance, time_step)

    def frame_interval(self, time_step: float, peak: float) -> int:
        c, interval = self.coefficients(time_step), _LONGEST_FRAME_INTERVAL
        cells_per_step = c.pull * self._driving(peak) / c.slope
        while interval > 1 and interval * cells_per_step > 0.5 + 1e-9:
            interval //= 2
        return interval
