"""What the rest of gpupf asks of a model."""

import functools
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..case.labels import rounded, written
from ..case.models import section_in
from ..case.settings import Settings, source_of
from ..common.boxes import Box, three_axes, whole_box
from .clock import Clock, StepParameterColumns, StepParameterTable
from .problem import Frame, Placement, Problem, Variant
from .starts.shapes import indices_of
from .starts.source import material_facts, resampled
from .substance import Wall, key_behind, melt_of, substance_of
from .timing import StepBounds, choose_step, steps_to_reach
from .tips import ISOTROPIC, Crystal
from .warnings import RunWarning
from .warnings.history import History
from .warnings.walls import Read

# The host must fetch the dropped planes before their ring is full, so a small grid gets a long ring.
_KEPT_CELLS, _MOST_KEPT_PLANES = 1 << 16, 1024


def _sink(wall: Wall | None) -> int | None:
    return None if wall is None else 0 if wall.is_flux else 2


class Model(ABC):
    """One model, applied to one case. `peak` is always the largest |U| of a start that the case does not describe."""

    startup_steps = 0
    """How many steps after a start are cut into shorter substeps."""
    pinning_cure: str
    """What to change if the grid holds a front."""
    own_columns: tuple[str, ...] = ()
    """Those of the series that only this model has."""
    diffusing = "temperature"
    """The field that U stands for."""
    keeps_solid = False
    """Whether a run stores what its frame drops."""

    def __init__(self, case: Settings) -> None:
        self.case, self.substance, self.melt = case, substance_of(case), melt_of(case)

    @property
    @abstractmethod
    def variant(self) -> Variant: ...

    @abstractmethod
    def step_bounds(self, peak: float = 0) -> StepBounds: ...

    @abstractmethod
    def coefficients(self, time_step: float) -> Any: ...

    @abstractmethod
    def frame_interval(self, time_step: float, peak: float) -> int: ...

    @abstractmethod
    def initial_values(self, box: Box) -> np.ndarray:
        """The stored fields of the case's start."""

    @abstractmethod
    def reshape_front(self, values: np.ndarray, box: Box, distance: np.ndarray) -> None:
        """Put a front into a box's stored fields. `distance` covers the whole grid, and is negative in the solid."""

    @abstractmethod
    def shown(self, stored: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The fields of a snapshot, but for those that are imposed."""

    @abstractmethod
    def warnings_before(self) -> Iterator[RunWarning]:
        """The model's own, as are those during a run. gpupf/models/warnings has the ones that all share."""

    @abstractmethod
    def warnings_during(self, history: History, read: Read) -> Iterator[RunWarning]: ...

    @abstractmethod
    def plan_rows(self) -> list[tuple[str, str]]:
        """The model's own lines of a dry run."""

    @property
    def shown_from(self) -> dict[str, np.dtype]:
        """The stored fields that `shown` needs, each with the smallest type that holds it."""
        return dict.fromkeys(self.variant.fields.stored, self.variant.dtype)

    def length(self, value: float, digits: int = 4) -> str:
        """For a message, as is `speed`."""
        return written(self.case, "length", value, digits)

    def speed(self, value: float, digits: int = 4) -> str:
        return written(self.case, "tip_velocity", value, digits)

    def at_most(self, limit: float, quantity: str = "length") -> str:
        """For advice, as is `at_least`."""
        return written(self.case, quantity, rounded(limit * (1 - 1e-12), math.floor))

    def at_least(self, limit: float) -> str:
        return self.length(rounded(limit * (1 - 1e-12), math.ceil, 3))

    @property
    def kinetics_key(self) -> str:
        return f"material.{key_behind(self.case, 'kinetic_coefficient')}"

    @property
    def driving_at_start(self) -> float:
        """The undercooling that the first shape has, in U."""
        return -self.melt.start

    def imposed_fields(self, box: Box, shifts: int, time: float) -> dict[str, np.ndarray]:
        """The fields of a snapshot that nothing stores."""
        return {}

    def u_of(self, field: np.ndarray, values: np.ndarray) -> np.ndarray:
        """U for the `diffusing` field as a snapshot has it, and the other stored fields."""
        return np.asarray(self.melt.scale.to_u(field))

    def mean_columns(self, u: float, content: float, cells: int, shifts: int, time: float) -> dict[str, float]:
        """From the sums that a backend measures."""
        enthalpy = (u - content) / cells * (self.case.material.latent_heat or 1)
        return {"mean_temperature": self.melt.scale.from_u(u / cells), "enthalpy": enthalpy}

    def tip_temperature(self, u: float, x: float, time: float) -> float:
        return float(self.melt.scale.from_u(u))

    def calibration_entry(self) -> dict[str, Any] | None:
        """For run.json."""
        return None

    def snapshot_facts(self) -> dict[str, Any]:
        """What a run that starts from a snapshot must know beside its fields."""
        return material_facts(self.case)

    def crystal_of(self, cell: np.ndarray) -> Crystal:
        """From the stored fields of one solid cell."""
        return ISOTROPIC

    def table(self) -> np.ndarray:
        return np.zeros((1, 3))

    @functools.cached_property
    def peak_temperature(self) -> float:
        """max|U| over the start and the held walls."""
        held = (wall.time_table.values for pair in self.melt.walls for wall in pair if wall and not wall.is_flux)
        copied = self.melt.scale.to_u(np.array(source_of(self.case).extremes if self.substance.diffusivity else ()))
        return float(np.abs(np.concatenate([[self.melt.start], copied, *held])).max())

    @functools.cached_property
    def flux_span(self) -> float:
        """The largest difference in U that a wall's heat flux would keep up across the box."""
        walls = zip(three_axes(self.case.grid.shape), self.melt.walls, strict=True)
        spans = (
            n * np.abs(wall.time_table.values).max() for n, pair in walls for wall in pair if wall and wall.is_flux
        )
        return float(max(spans, default=0))

    def initial_u(self, box: Box, own: np.ndarray | float) -> np.ndarray | float:
        """`own` is for the cells that `initial.from` does not cover. Frozen heat has it everywhere."""
        if self.case.initial.source is None or not self.substance.diffusivity:
            return own
        field, is_covered = resampled(self.case).diffusing(indices_of(self.case, box))
        return np.where(is_covered, self.melt.scale.to_u(field), own)

    def time_step(self, peak: float = 0) -> float:
        return choose_step(self.case.time, self.step_bounds(peak))

    def step_count(self) -> int:
        return steps_to_reach(self.case.time.end, self.time_step())

    def step_advice(self) -> str:
        """What to change if there are too many steps."""
        if self.case.time.step != "auto":
            return "lengthen time.step or write auto, and check time.end"
        key = key_behind(self.case, self.step_bounds().set_by)
        cause, value = f"material.{key} sets the step against grid.spacing", getattr(self.case.material, key)
        if key not in section_in(self.case._given, "material") and not self.case.material.name:
            return f"{cause}, and is left at its default of {value:g}; give it in the units of the case"
        return f"{cause}; check the units of both, and of time.end"

    def step_parameters(self, clock: Clock, substeps: np.ndarray) -> StepParameterColumns:
        """Each substep gets a wall's mean over its span, so the heat that is drawn is exact."""
        starts, step_fractions = clock.spans(substeps)
        sources, spans = np.zeros((len(substeps), 3, 2)), (starts, step_fractions * clock.time_step)
        for axis, side in itertools.product(range(3), range(2)):
            if wall := self.melt.walls[axis][side]:
                sources[:, axis, side] = wall.time_table.mean(*spans) * (1 if wall.is_flux else 2)
        return {"wall_source": sources, "fresh_u": self.melt.fresh.mean(*spans)}

    def problem(self, clock: Clock, peak: float = 0, is_recorded: bool = False) -> Problem:
        case, shape, frame = self.case, three_axes(self.case.grid.shape), None
        if case.moving_frame is not None:
            frame = Frame(case.moving_frame.tip_fraction * shape[0], self.frame_interval(clock.time_step, peak))
        ring = max(16, shape[0] // 16, min(_MOST_KEPT_PLANES, _KEPT_CELLS // math.prod(shape[1:])))
        periodic = tuple(case.boundaries.is_periodic(axis) for axis in range(3))
        return Problem(
            variant=self.variant,
            coefficients=self.coefficients(clock.time_step),
            table=self.table(),
            parameter_table=StepParameterTable(clock, self.step_parameters),
            shape=shape,
            periodic=periodic,
            wall_sinks=tuple((_sink(low), _sink(high)) for low, high in self.melt.walls),
            frame=frame,
            owned=whole_box(shape),
            placement=Placement((0, 0, 0), shape, periodic),
            is_noisy=bool(case.model.noise),
            kept_planes=ring if frame and is_recorded and self.keeps_solid else 0,
        )
