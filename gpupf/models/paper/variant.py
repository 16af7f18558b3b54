"""The choices that are compiled into the paper's kernels."""

from dataclasses import dataclass
from typing import Any

from ...contract.fields import Field, Fields, Kind
from ...contract.lattice import Equations, Lattice
from ...contract.problem import Problem, Variant
from ...contract.structs import Struct
from .coefficients import Coefficients
from .equations import Choices
from .on_lattice import PaperEquations


@dataclass(frozen=True)
class PaperVariant(Choices, Variant):
    precision: str

    header = "models/paper.h"
    fields = Fields("logit", Field("MINORITY", Kind.BAND_STENCIL, stored_as=None))
    coefficients_struct = Struct.of("Coefficients", Coefficients)

    @property
    def switches(self) -> dict[str, int | str]:
        flags = {"QUINTIC": self.quintic, "REGULARIZED": self.regularized, "EXPLICIT": self.explicit}
        return {"POTENTIAL": self.potential.upper(), **{name: int(flag) for name, flag in flags.items()}}

    def equations(self, problem: Problem, lattice: Lattice) -> Equations:
        return PaperEquations(self, problem, lattice)

    def trial(self) -> dict[str, Any]:
        return {
            "model": {
                "potential": self.potential,
                "interpolation": "quintic" if self.quintic else "cubic",
                "regularization": self.regularized,
            },
            "material": {"diffusivity": 200, "capillary_length": 0.004},
            "grid": {"shape": [14, 5, 9]},
            "initial": {
                "temperature": -0.3,
                "solid": [{"plane": {"position": 8.2, "bump_height": 0.8, "bump_period": 9, "roughness": 0.05}}],
            },
            "boundaries": {"x_max": {"temperature": -0.35}, "z": "periodic"},
            "moving_frame": {"tip_fraction": 0.5},
            "time": {"end": 1, "scheme": "explicit" if self.explicit else "split"},
            "compute": {"precision": self.precision},
        }
