"""A case's fields on a backend, with the clock and the measurements in the case's units."""

import math
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ..backends.base import Engine, Future, Totals
from ..case.labels import written
from ..case.settings import thermal_source_key
from ..common.boxes import Box, Parts, Slabs, slabs_of
from ..common.errors import GpupfError, RunError
from ..contract.global_update import first_state, with_sites
from ..measurements.primary_spacing import TipArray
from ..models.model import Model
from ..models.outputs import Instant
from ..parallel.ranks import Ranks
from ..physics.furnace import Position
from ..physics.substance import key_behind
from ..setup.problem import problem_of
from ..stepping.clock import AnyClock
from ..stepping.controller import StepController
from ..warnings import Row, RunWarning, failure_of
from .alloy_columns import AlloyColumns
from .dropped_planes import DroppedPlanes
from .probe import Probe, Tip

T = TypeVar("T")
# Long enough to cost nothing, short enough that signals and the progress bar are served.
_SECONDS_PER_CALL = 0.25


class Solver:
    def __init__(
        self,
        model: Model,
        engine: Engine,
        ranks: Ranks,
        controller: StepController | None = None,
        peak: float = 0,
        is_recorded: bool = False,
    ) -> None:
        """`peak` is the largest |U| of a start that the case does not describe."""
        self.model, self.case, self.ranks = model, model.case, ranks
        self.controller = controller or model.scheme.controller()
        self.problem = problem_of(model, self.controller.clock, peak, is_recorded)
        self.backend = ranks.create_backend(engine, self.problem)
        self.probe = Probe(model, self.problem, self.backend, ranks)
        self._alloy_columns = AlloyColumns(model, self.probe) if self.case.material.is_alloy else None
        self.dropped_planes = (
            DroppedPlanes(self.problem, model.domain, self.backend, ranks) if self.problem.kept_planes else None
        )
        self.tip: Tip | None = None
        """As last measured."""
        self.tip_position = math.nan
        """As last measured. With a periodic x, the next measurement follows this front."""
        self.failures: list[RunWarning] = []
        """Those of the last measurement."""
        self._steps_per_call = 1

    @property
    def time(self) -> float:
        return self.controller.time

    @property
    def shifts(self) -> int:
        return self.backend.shifts()

    def now(self) -> Instant:
        state = self.backend.global_state() if self.problem.has_global_update else first_state(0)
        return Instant(self.time, self.shifts, state)

    def restart(self, controller: StepController) -> None:
        """Go on with another controller, whose clock has the same `time_step`."""
        self.controller, self.problem.parameter_table.clock = controller, controller.clock

    def load(
        self, values_in: Callable[[Box], np.ndarray], shifts: int = 0, global_state: np.ndarray | None = None
    ) -> None:
        """Fill this rank's part of the domain, a slab at a time."""

        def fill() -> None:
            for box in slabs_of(self.ranks.block(self.problem.shape)):
                self.backend.write(box, values_in(box))

        self.ranks.together(fill)
        self.backend.set_shifts(shifts)
        if self.problem.has_global_update and global_state is not None:
            self.backend.set_global_state(with_sites(global_state, self.problem.sites.number))
        self.tip_position = math.nan

    def start(self) -> None:
        self.load(lambda box: self.model.initial_state.values(self.model.domain.to_case(box)))
        self.balance_heat(is_start=True)

    def balance_heat(self, is_start: bool = False) -> None:
        """Takes the solid that has just been loaded as given, so that it releases no latent heat."""
        if self.problem.has_global_update:
            tallies, state = self.backend.tallies(self.controller.clock.first_substep)(), self.backend.global_state()
            self.backend.set_global_state(
                self.model.scheme.balanced_state(None if is_start else state, tallies, self.time)
            )

    def collect(self, consume: Callable[[Slabs], None]) -> None:
        """The whole domain, as a checkpoint has it."""
        self.ranks.collect(self.backend, self.problem, range(len(self.problem.variant.fields.stored)), consume)

    def collect_shown(self, consume: Callable[[Parts], None]) -> None:
        """The box alone, and only the fields that a snapshot is made from."""
        types, stored = self.model.outputs.shown_from, self.problem.variant.fields.stored
        names = [name for name in stored if name in types]

        def by_name(slabs: Slabs) -> Parts:
            for box, values in self.model.domain.slabs_in_box(slabs):
                yield box, {name: own.astype(types[name], copy=False) for name, own in zip(names, values, strict=True)}

        arrays = list(map(stored.index, names))
        self.ranks.collect(self.backend, self.problem, arrays, lambda slabs: consume(by_name(slabs)))

    def take_substeps(self, clock: AnyClock, first: int, count: int) -> None:
        """For the controller, as are the next two."""
        self.problem.parameter_table.clock = clock
        (self.dropped_planes or self.backend).advance(first, count)

    def fastest_front(self) -> Future[float]:
        return self.backend.fastest_front()

    def resting_step(self) -> float:
        melt = math.prod(self.case.grid.shape) - self.backend.measure().solid
        return self.model.scheme.resting_step(self.time, self.shifts, self.now().global_state, melt)

    def take(self, steps: int) -> None:
        self.controller.advance_to(math.inf, self, steps)

    def advance_towards(self, until: float, most_steps: float = math.inf) -> None:
        """Go on to that time, or as far as a quarter of a second allows."""
        started = time.perf_counter()
        steps = self.controller.advance_to(until, self, min(most_steps, self._steps_per_call))
        seconds = max(time.perf_counter() - started, 1e-6)
        if steps == self._steps_per_call or self.ranks.any(seconds > _SECONDS_PER_CALL):
            self._steps_per_call = self.ranks.on_root(lambda: max(1, int(steps * min(8, _SECONDS_PER_CALL / seconds))))

    def checked_totals(self) -> Totals:
        """Raises a RunError if a field is not finite."""
        totals = self.backend.measure()
        self.ranks.together(lambda: self._check_finite(totals))
        return totals

    def _find_tip(self, furthest: float) -> tuple[float, np.ndarray | None]:
        """The tip's x in cells, and its point if there is melt ahead. The backend's `furthest` never wraps."""
        cells, probe = self.case.grid.shape[0], self.probe
        if furthest == 0:
            return math.nan, None
        furthest -= self.model.domain.corner[0]
        plane = min(math.ceil(furthest - 1.5), cells - 1)
        if not self.problem.periodic[0]:
            # Rounding can put a crossing on the wrong side of a cell's centre.
            crossings = (probe.furthest_crossing(x) for x in (plane, plane + 1, plane - 1) if 0 <= x < cells - 1)
            return furthest, None if furthest == cells else next((at for at in crossings if at is not None), None)
        is_first = math.isnan(self.tip_position)
        last = probe.last_solid_plane(plane if is_first else math.floor(self.tip_position / self.case.grid.spacing))
        point = None if last is None else probe.furthest_crossing(last % cells if is_first else last)
        return math.nan if point is None else float(point[0]) + 0.5, point

    def _attempted(self, what: str, measure: Callable[[], T]) -> T | None:
        """All ranks work on the same gathered cells here, so a fault strikes them all alike."""
        try:
            return measure()
        except GpupfError:
            raise
        except Exception as error:
            self.failures.append(failure_of(f"the measurement of {what}", error))
            return None

    def measure(self, earlier: Row | None = None) -> dict[str, float]:
        """A row of the series, but for the tip's velocity. A value whose measurement fails is nan.

        With an `earlier` row, the costly columns keep its values.
        """
        totals, now, grid = self.checked_totals(), self.now(), self.case.grid
        self.failures = []
        x, point = self._attempted("the tip's position", lambda: self._find_tip(totals.tip)) or (math.nan, None)
        self.tip = None if point is None else self._attempted("the tip", lambda: self.probe.tip_near(point))
        self.tip_position = (x + now.shifts) * grid.spacing
        cells, outputs, tip = math.prod(grid.shape), self.model.outputs, self.tip
        contents = [
            totals.content,
            *(self.backend.measure(component).content for component in range(1, outputs.contents)),
        ]
        own = outputs.mean_columns(totals.u_sum, contents, totals.solid, cells, now)
        row = {
            "time": self.time,
            "step": self.controller.step,
            "tip_position": self.tip_position,
            "solid_fraction": totals.solid / cells,
            "mean_temperature": own["mean_temperature"],
            "enthalpy": own["enthalpy"],
            "interface_energy": totals.energy * grid.spacing ** (len(grid.shape) - 1),
            "frame_shift": now.shifts * grid.spacing,
            "profile_error": totals.slope_error / totals.front_cells if totals.front_cells else math.nan,
            "tip_radius": tip.radius * grid.spacing if tip else math.nan,
            "tip_temperature": self._tip_temperature(tip, now) if tip else math.nan,
        }
        own["time_step"] = self.controller.time_step
        if columns := self._alloy_columns:
            own["eutectic_fraction"] = (
                earlier["eutectic_fraction"]
                if earlier and thermal_source_key(self.case)
                else columns.eutectic_fraction(totals.solid, now)
            )
            own["primary_spacing"], own["tip_lag"] = (
                self._attempted("the primary spacing", lambda: columns.tip_array(point)) or TipArray()
            )
            own["secondary_spacing"] = (
                earlier.get("secondary_spacing")
                if earlier
                else self._attempted("the secondary spacing", columns.secondary_spacing)
            ) or math.nan
        return row | {name: own[name] for name in outputs.own_columns}

    def _tip_temperature(self, tip: Tip, now: Instant) -> float:
        position = Position(self.tip_position, *((tip.point[1:] + 0.5) * self.case.grid.spacing))
        return self.model.outputs.tip_temperature(tip.u, position, now)

    def _check_finite(self, totals: Totals) -> None:
        if not all(map(math.isfinite, totals)):
            field = "phase field" if not math.isfinite(totals.solid) else self.model.outputs.diffusing
            when = f"by time {written(self.case, 'time', self.time, 6)} (step {self.controller.step})"
            raise RunError(f"the {field} stopped being finite {when}; {self._likely_cause()}")

    def _likely_cause(self) -> str:
        case = self.case
        if case.grid.spacing > 1e7 * self.model.substance.capillary_length:
            key = key_behind(case, "capillary_length")
            return f"material.{key} is tiny against grid.spacing, so check the units of both"
        if case.material.trapping_speed and math.isinf(self.model.substance.kinetic_coefficient):
            return "nothing limits the speed of a front that traps all its solute, so give material.mobility"
        if case.time.is_adaptive:
            return "the adaptive step may be too long for this case, so lower time.pace, or try time.step: auto"
        if case.time.step != "auto":
            return "time.step is probably too long for this case, so try auto"
        if case.compute.precision == "single":
            return "a value probably overflowed single precision, so try compute.precision: double"
        return f"try a time.step well under the automatic {written(case, 'time', self.controller.time_step, 3)}"
