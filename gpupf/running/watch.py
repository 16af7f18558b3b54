"""Follows a run's series, and raises its doubts. Every rank has one, since a doubt may need the fields."""

import itertools
import math
from collections.abc import Iterable, Iterator

from ..models.doubts import Doubt, Row, guarded, stalls
from ..models.doubts.history import History
from ..models.doubts.rows import doubts_in_row
from ..models.doubts.walls import drawn_wall_doubts, wall_doubts
from .solver import Solver

_LOOKS = 50
# A survey reads the whole grid, so it may come at one look in this many.
_LOOKS_PER_SURVEY = 10


class Watch:
    def __init__(self, solver: Solver, last_step: int, earlier_rows: Iterable[Row]) -> None:
        self._solver, self._last_step = solver, last_step
        self._looks: list[Row] = []
        self.latest: Row = {}
        self._leaps = self._speed = 0.0
        """The sum of the tip's leaps, and its latest speed that was no leap."""
        for row in earlier_rows:
            self._keep(row)
        solver.tip_position = self.latest.get("tip_position", math.nan)

    def _part(self, row: Row, parts: int) -> int:
        return int(row["step"]) * parts // self._last_step

    def _keep(self, row: Row) -> bool:
        """Whether the row is one to look at closely."""
        move = row["tip_position"] - self.latest.get("tip_position", math.nan)
        if not math.isnan(row["tip_velocity"]):
            self._speed = row["tip_velocity"]
        elif not math.isnan(move):
            self._leaps += move - self._speed * (row["time"] - self.latest["time"])
        is_look = not self._looks or self._part(row, _LOOKS) > self._part(self._looks[-1], _LOOKS)
        self._looks += [{**row, "tip_way": row["tip_position"] - self._leaps}] * is_look
        self.latest = row
        return is_look

    def _tip_velocity(self, measured: Row) -> float:
        last, tip = self.latest, measured["tip_position"]
        if not last:
            return math.nan if math.isnan(tip) else 0.0
        move, time = tip - last["tip_position"], measured["time"] - last["time"]
        # When the leading particle has melted, the tip leaps back to the next one. That is no speed. Nor is the leap
        # ahead when, with a periodic x, the plane of pure melt that it was facing closes.
        case, expected = self._solver.case, 4 * abs(self._speed) * time
        leap = abs(move) if case.boundaries.is_periodic(0) else -move
        return math.nan if last["step"] > 0 and leap > 3 * case.grid.spacing + expected else move / time

    def next_row(self) -> tuple[Row, list[Doubt]]:
        measured, previous = self._solver.measure(), self.latest
        row = measured | {"tip_velocity": self._tip_velocity(measured)}
        is_look = self._keep(row)
        checks = [doubts_in_row(self._solver.case, self._looks[0], previous, row)] if previous else []
        checks += self._checks_of_a_look() if previous and is_look else []
        return row, [*self._solver.failures, *itertools.chain.from_iterable(map(guarded, checks))]

    def _checks_of_a_look(self) -> list[Iterator[Doubt]]:
        solver, surveys = self._solver, _LOOKS // _LOOKS_PER_SURVEY
        is_a_survey = self._part(self._looks[-1], surveys) > self._part(self._looks[-2], surveys)
        history, read = History(solver.case, self._looks, is_a_survey), solver.probe.read
        return [
            solver.model.doubts_during(history, read),
            *([] if solver.tip is None else [wall_doubts(history, solver.tip.point, solver.tip.u, read)]),
            drawn_wall_doubts(history, read),
            stalls.stall_doubts(solver.model, history, read),
        ]
