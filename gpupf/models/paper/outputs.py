"""What the paper's model shows."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..outputs import Outputs
from .calibration import calibration_of
from .equations import logistic


class PaperOutputs(Outputs):
    def shown(self, stored: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {"phi": logistic(stored["logit"]), "temperature": self._melt.scale.from_u(stored["temperature"])}

    def calibration_entry(self) -> dict[str, Any]:
        """JSON has no infinity, so no limit is null."""
        entry = dataclasses.asdict(calibration_of(self._case.model))
        return entry | ({} if math.isfinite(entry["stability_limit"]) else {"stability_limit": None})
