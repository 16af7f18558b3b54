"""A process map: what an alloy forms at each gradient and speed. It is a sweep whose points size themselves."""

import itertools
import math
import os
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np

from ..case import materials, quantities, values
from ..case.faults import Origin
from ..case.models import material_kind, section_in
from ..common.errors import InputError
from ..common.options import option
from ..common.report import Reporter, aligned
from ..models.model import model_of
from ..output.directory import MAP, is_finished
from ..output.doubts import FEWEST_TIPS
from ..output.record import read_record
from ..parallel.join import ranks_of
from ..parallel.ranks import Ranks
from ..setup.case import Case, CaseLike, Draft, checked_with_output, draft_of, placed_in
from ..warnings.checks import expected_steps
from . import table
from .driver import run_sweep
from .map_points import design_of
from .points import Point, name_of, study_directory
from .stored import Sweep, figure_of_sweep, load

KEYS = ("furnace.gradient", "furnace.pulling_speed")
DEFAULT_BUDGET = 2e11
"""The cells times the steps of one point, up to its latest end. A core takes about 10⁸ in a second."""
_MOST_VALUES, _MOST_WIDENING, _ROWS = 100, 4, 400
# Any other section of the case gives way to each point's own. Only the random seed is kept from `initial`.
_KEPT = ("material", "output", "compute")
_PROBE = {
    "grid": {"shape": [100, 100], "spacing": 1e-6},
    "initial": {"undercooling": 1, "solid": [{"plane": {"position": 1e-5}}]},
    "time": {"end": 1e6, "step": "adaptive"},
}


def axis_of(name: str, given: Any, kind: quantities.Kind) -> list[float]:
    """From values, or text with commas. In either, START:STOP:COUNT is a range that is even in the logarithm."""
    items = given.split(",") if isinstance(given, str) else given if isinstance(given, Iterable) else [given]
    found: list[float] = []
    try:
        for item in items:
            *ends, last = item.split(":") if isinstance(item, str) else [item]
            if len(ends) not in (0, 2):
                raise ValueError(f"a range is START:STOP:COUNT, not {values.show(item)}")
            numbers = [values.positive(quantities.converted(own, kind)) for own in ends or [last]]
            if ends and not 2 <= values.whole(last) <= _MOST_VALUES:
                raise ValueError(f"{values.show(item)} must end in the number of values, 2 to {_MOST_VALUES}")
            inner = np.geomspace(numbers[0], numbers[1], values.whole(last))[1:-1] if ends else ()
            found += [float(f"{own:.12g}") for own in numbers] + [float(f"{own:.3g}") for own in inner]
    except ValueError as error:
        raise InputError(f"{option(name)}: {error}") from None
    if not found:
        raise InputError(f"{option(name)} needs one or more values")
    return sorted(set(found))


def draft_for_map(case: CaseLike) -> Draft:
    """A case, or a material's name."""
    if isinstance(case, str) and not os.path.exists(case) and (name := materials.find(case)):
        return Draft.of({"material": {"name": name}}, Origin(f"the material {name}", name), [])
    return draft_of(case)


class MapPoints:
    def __init__(self, base: Draft, output: str | os.PathLike[str] | None, refinement: Any, budget: Any) -> None:
        try:
            self._refinement, self._budget = map(values.positive, (refinement, budget))
        except ValueError as error:
            raise InputError(f"{option('refinement')} and {option('budget')}: {error}") from None
        if material_kind(base.given) != "alloy":
            raise InputError(f"{base.origin.name}: a process map needs an alloy; give its material and composition")
        self._base, self._output = base.copy(), output
        start = section_in(base.given, "initial")
        self._seed = {"initial.random_seed": start["random_seed"]} if "random_seed" in start else {}
        self._base.given = {name: own for name, own in self._base.given.items() if name in _KEPT}

    def _case(self, furnace: dict[str, float], keys: dict[str, Any]) -> Case:
        draft = self._base.copy()
        for key, value in (furnace | keys | self._seed).items():
            draft.set(key, value, "the map")
        return checked_with_output(draft, self._output)

    def point(self, gradient: float, speed: float, widening: int | None) -> Point:
        """With None for `widening`, the box is as wide as that of the run in the point's directory."""
        furnace = dict(zip(KEYS, (gradient, speed), strict=True))
        probe = self._case(furnace, _PROBE)
        directory = study_directory(probe, "_map", self._output is not None) / name_of(furnace)
        if widening is None:
            stored, width = read_record(directory), design_of(probe, self._refinement, 1).keys["grid"]["shape"][1]
            widening = max(1, round(stored["case"]["grid"]["shape"][-1] / width)) if stored else 1
        keys, impossible = design_of(probe, self._refinement, widening)
        latest = self._case(furnace, keys).time.end
        outputs = {"output.series_interval": latest / _ROWS, "output.fields_interval": latest}
        case = placed_in(self._case(furnace, keys | outputs), str(directory))
        work = work_of(case)
        too_costly = f"it takes up to {work:.1e} cell steps, and {option('budget')} is {self._budget:g}"
        return Point(directory.name, KEYS, case, directory, {}, True, impossible or too_costly * (work > self._budget))

    def points(self, gradient: Any, speed: Any, overwrite: bool) -> list[Point]:
        axes = axis_of("gradient", gradient, quantities.GRADIENT), axis_of("speed", speed, quantities.SPEED)
        return [self.point(*pair, 1 if overwrite else None) for pair in itertools.product(*axes)]

    def widened(self, point: Point) -> Point | None:
        """With twice the width, unless that is too much."""
        furnace = point.case.furnace
        assert furnace is not None
        place = furnace.at(0)[:2]
        widening = 2 * round(point.case.grid.shape[1] / self.point(*place, 1).case.grid.shape[1])
        return None if widening > _MOST_WIDENING or (wider := self.point(*place, widening)).skipped else wider


def work_of(case: Case) -> int:
    return math.prod(case.grid.shape) * expected_steps(model_of(case))


def plan_of(points: Sequence[Point], overwrite: bool) -> str:
    table.check_directory(directory := points[0].directory.parent)
    rows, todo = [["K/mm", "speed", "cells", "spacing", "latest end", "cell steps", "state"]], []
    for point in points:
        case, units, (gradient, speed) = point.case, model_of(point.case).units, point.values(KEYS).values()
        is_done = not overwrite and is_finished(case, point.directory)
        todo += [work_of(case)] * (not is_done and not point.skipped)
        state = "finished" if is_done else f"skipped: {point.skipped}" if point.skipped else "to run"
        sizes = (
            " x ".join(map(str, case.grid.shape)),
            units.length(case.grid.spacing),
            units.at_most(case.time.end * 1.001, "time"),
        )
        rows.append([f"{gradient / 1000:g}", units.speed(speed), *sizes, f"{work_of(case):.1e}", state])
    return (
        f"{aligned(rows)}\n{len(todo)} of {len(points)} points to run in {directory}: at most {sum(todo):.1e} cell "
        "steps, and less for each that is steady before its latest end"
    )


def _draw(directory: Path, reporter: Reporter) -> None:
    from ..pictures.saving import save_picture

    with reporter.warning_of_a_failure(f"there is no {MAP}"):
        reporter.say(f"the map is {save_picture(figure_of_sweep(load(directory)), directory / MAP)}")


def run_map(
    the_map: MapPoints,
    gradient: Any,
    speed: Any,
    jobs: int | None,
    executor: Executor | None,
    overwrite: bool,
    quiet: bool,
) -> Sweep:
    ranks, points = ranks_of() if executor is None else Ranks(), {}

    def first_points() -> list[Point]:
        points.update({point.name: point for point in the_map.points(gradient, speed, overwrite)})
        return list(points.values())

    sweep = whole = run_sweep(first_points, jobs, executor, overwrite, quiet)
    while True:
        is_narrow = (sweep["status"] == "finished") & (sweep["tips"] > 0) & (sweep["tips"] < FEWEST_TIPS)
        wider = list(filter(None, (the_map.widened(points[name]) for name in sweep["directory"][is_narrow])))
        if not wider:
            break
        points |= {point.name: point for point in wider}
        ranks.on_root(lambda: Reporter(quiet).say(f"widening the boxes that hold under {FEWEST_TIPS} tips"))
        sweep = run_sweep(wider.copy, jobs, executor, True, quiet)
        whole = whole._updated(sweep)
    if any(point.case.output.picture for point in points.values()) and (whole["status"] == "finished").any():
        ranks.on_root(lambda: _draw(whole.directory, Reporter(quiet)))
    return whole


def process_map(
    case: CaseLike,
    *,
    gradient: Iterable[float | str] | float | str,
    speed: Iterable[float | str] | float | str,
    output: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    refinement: float = 1,
    budget: float = DEFAULT_BUDGET,
    overwrite: bool = False,
    quiet: bool = False,
) -> Sweep:
    """Grow an alloy in 2D until it is steady, at each `gradient` in K/m and each `speed` in m/s, and draw map.png.

    `case` needs only its `material`, and may be a commercial alloy's name. Values may have units, and
    '10 K/mm:1000 K/mm:4' is a range that is even in the logarithm. Each grid is `refinement` times finer than the
    map's own. A point of more cell steps than the `budget` is skipped. Calling again goes on, as with `sweep`.
    """
    the_map = MapPoints(draft_for_map(case), output, refinement, budget)
    return run_map(the_map, gradient, speed, jobs, executor, overwrite, quiet)
