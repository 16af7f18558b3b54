"""The quantitative model's kernels, compiled for an alloy."""

from typing import Any

from ...contract.lattice import Equations, Lattice
from ...contract.problem import FieldPlan, Problem
from ..quantitative.variant import QuantitativeVariant
from .equations import AlloyEquations


class AlloyVariant(QuantitativeVariant):
    @property
    def switches(self) -> dict[str, int | str]:
        return super().switches | {"ALLOY": 1}

    @property
    def fields(self) -> FieldPlan:
        """Neighbours read the speed too."""
        return super().fields._replace(paired=3 + self.grains)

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
            "boundaries": case["boundaries"] | {"x_max": {"concentration": 0.9}},
        }
