"""The quantitative model's kernels, compiled for an alloy."""

from typing import Any

from ...contract.fields import Kind
from ...contract.lattice import Equations, Lattice
from ...contract.problem import Problem
from ..quantitative.variant import QuantitativeVariant
from .equations import AlloyEquations


class AlloyVariant(QuantitativeVariant):
    header = "models/alloy.h"
    _plain_parameters = QuantitativeVariant._plain_parameters.extended(
        theta="real",  # the furnace's θ at the anchor
        theta_slope="real",  # its rise from cell to cell along x
        anchor="long long",  # a cell near the front, so that θ keeps its digits on a long way
    )
    # The anti-trapping current needs the neighbours' speeds.
    _speed_kind = Kind.BAND_STENCIL

    def equations(self, problem: Problem, lattice: Lattice) -> Equations:
        return AlloyEquations(problem, lattice)

    def trial(self) -> dict[str, Any]:
        case = super().trial()
        diagram = {"composition": 1, "melting_point": 100, "liquidus_slope": -1, "partition_coefficient": 0.4}
        front = {"gibbs_thomson": 0.05, "anisotropy": 0.03, "mobility": 5, "kinetic_anisotropy": 0.2}
        return case | {
            "material": diagram | front | {"diffusivity": 1},
            "grid": case["grid"] | {"spacing": 1},
            "furnace": {"gradient": 0.01, "pulling_speed": 0.05, "cooling_rate": 0.001},
            "initial": case["initial"] | {"temperature": 98},
            "boundaries": self._trial_walls({"concentration": 0.9}),
        }
