"""The paper's model, applied to a case."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...common.boxes import Box
from ..base import Model
from ..problem import DIFFUSING, LEVEL_SET
from ..starts.shapes import initial_distance
from ..timing import StepBounds
from ..warnings import RunWarning
from ..warnings.history import History
from ..warnings.walls import Read
from . import curvature, warnings
from .calibration import calibration_of
from .coefficients import Coefficients, coefficients_of, logit_limit_of
from .equations import logistic
from .timing import step_bounds
from .variant import PaperVariant

_LONGEST_FRAME_INTERVAL = 16


class PaperModel(Model):
    pinning_cure = "set model.name: quantitative, or raise model.width"

    @property
    def variant(self) -> PaperVariant:
        case, model = self.case, self.case.model
        quintic, explicit = model.interpolation == "quintic", case.time.scheme == "explicit"
        return PaperVariant(model.potential, quintic, model.regularization, explicit, case.compute.precision)

    def _driving(self, peak: float) -> float:
        """A front keeps itself near the melting point, so a wall's flux counts for one latent heat at most."""
        return max(peak, self.peak_temperature + min(1, self.flux_span))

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

    def _logit_of(self, distance: np.ndarray) -> np.ndarray:
        """The ideal profile."""
        limit = float(np.float32(logit_limit_of(self.case)))
        return np.clip(-4 / self.case.model.width / self.case.grid.spacing * distance, -limit, limit)

    def initial_values(self, box: Box) -> np.ndarray:
        values = self.variant.empty(box)
        values[LEVEL_SET] = self._logit_of(initial_distance(self.case, box))
        values[DIFFUSING] = self.initial_u(box, self.melt.start)
        return values

    def reshape_front(self, values: np.ndarray, box: Box, distance: np.ndarray) -> None:
        values[LEVEL_SET] = self._logit_of(distance[box].astype(float))

    def shown(self, stored: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {"phi": logistic(stored["logit"]), "temperature": self.melt.scale.from_u(stored["temperature"])}

    def warnings_before(self) -> Iterator[RunWarning]:
        yield from warnings.warnings_before(self)
        yield from curvature.warnings_before(self)

    def warnings_during(self, history: History, read: Read) -> Iterator[RunWarning]:
        return curvature.warnings_during(self, history)

    def plan_rows(self) -> list[tuple[str, str]]:
        calibration, force = calibration_of(self.case.model), warnings.driving_force(self)
        limit = calibration.stability_limit
        return [
            ("calibration", f"C_Gamma {calibration.energy_factor:.6f}, C_R {calibration.release_factor:.6f}"),
            ("shell weights", ", ".join(f"{weight:.5f}" for weight in calibration.shell_weights)),
            ("driving force", f"up to {force:.4g}" + f" (stability limit {limit:.4g})" * math.isfinite(limit)),
        ]

    def calibration_entry(self) -> dict[str, Any]:
        """JSON has no infinity, so no limit is null."""
        entry = dataclasses.asdict(calibration_of(self.case.model))
        return entry | ({} if math.isfinite(entry["stability_limit"]) else {"stability_limit": None})
