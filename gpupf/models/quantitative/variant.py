"""The choices that are compiled into the quantitative model's kernels."""

import functools
from dataclasses import dataclass
from typing import Any

from ...contract.fields import Field, Fields, Kind
from ...contract.lattice import GlobalEquations, Lattice
from ...contract.problem import Problem, Variant
from ...contract.structs import STEP_PARAMETERS, Struct
from .coefficients import Coefficients
from .equations import PureEquations
from .long_steps import DAMPING_MEMBERS, STORE_MEMBERS
from .nucleation import NucleationEquations


@functools.cache
def fields_of(grains: bool, long_steps: bool, speed_kind: Kind, *own: Field) -> Fields:
    return Fields(
        "level",
        *[Field("GRAIN", Kind.BAND_STENCIL, "grain", is_stepped=False)] * grains,
        *[Field("STORE", Kind.BULK_LOCAL, "store")] * long_steps,
        Field("SPEED", speed_kind, "speed"),
        Field("SOLID_FRACTION", Kind.BAND_LOCAL, "share"),
        *own,
    )


@dataclass(frozen=True)
class QuantitativeVariant(Variant):
    flat: bool
    """The first stored axis has one cell, and mirrors."""
    grains: bool
    precision: str
    long_steps: bool = False
    """Each cell has a store, and the front is damped."""
    open_walls: bool = False
    """Some cells are stretched."""

    header = "models/pure_melt.h"
    has_noise = True
    coefficients_struct = Struct.of("Coefficients", Coefficients)
    _plain_parameters = STEP_PARAMETERS.extended(
        step_fraction="real",  # of a step, that this substep takes
        largest_reinitialization="real",
        time="real",  # for the sites that fire
        noise_amplitude="real",  # with the next two, a `Noise` of kernels/noise.h
        noise_keys="unsigned[2]",
        noise_substep="unsigned",
    )

    @property
    def switches(self) -> dict[str, int | str]:
        flags = {"FLAT": self.flat, "GRAINS": self.grains, "LONG_STEPS": self.long_steps, "OPEN_WALLS": self.open_walls}
        return {name: int(flag) for name, flag in flags.items()}

    @property
    def is_damped(self) -> bool:
        return self.long_steps

    @property
    def parameters_struct(self) -> Struct:
        struct = self._plain_parameters.extended(**STORE_MEMBERS) if self.long_steps else self._plain_parameters
        return struct.extended(**DAMPING_MEMBERS) if self.is_damped else struct

    @property
    def fields(self) -> Fields:
        return fields_of(self.grains, self.long_steps, Kind.BAND_LOCAL)

    def equations(self, problem: Problem, lattice: Lattice) -> PureEquations:
        return PureEquations(problem, lattice)

    def global_equations(self, problem: Problem, lattice: Lattice) -> GlobalEquations:
        return NucleationEquations(problem, lattice, self.equations(problem, lattice))

    def _trial_walls(self, held: dict[str, float]) -> dict[str, Any]:
        if self.open_walls:
            return {"x_max": "open", "y_min": held, "y_max": "open"} | ({} if self.flat else {"z_min": "open"})
        return {"x_max": held, "y" if self.flat else "z": "periodic"}

    def trial(self) -> dict[str, Any]:
        shape, angles = [20, 11] if self.flat else [20, 5, 9], [20, 30, 10]
        plane = {"position": 8.2, "bump_height": 0.8, "bump_period": 9, "roughness": 0.05, "orientation": angles}
        sphere = {"center": [9, 3, 2][: len(shape)], "radius": 3.3, "orientation": 70 if self.grains else angles}
        kinetics = {"kinetic_coefficient": 0.5, "kinetic_anisotropy": 0.2}
        return {
            "model": {"noise": 1e-4},
            "material": {"diffusivity": 1, "capillary_length": 0.1, "anisotropy": 0.03, **kinetics},
            "grid": {"shape": shape},
            "initial": {"temperature": -0.4, "solid": [{"plane": plane}, {"sphere": sphere}]},
            "nucleation": {"density": 0.02 if self.flat else 0.006, "undercooling": 0.3} if self.grains else None,
            "boundaries": self._trial_walls({"temperature": -0.45}),
            "moving_frame": {"tip_fraction": 0.55, "keep_solid": True},
            "time": {"end": 30, "step": "adaptive" if self.long_steps else "auto"},
            "compute": {"precision": self.precision},
        }
