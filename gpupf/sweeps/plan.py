"""What a sweep would run, and at what cost."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..common.errors import printable
from ..common.report import Reporter, aligned
from ..initial_conditions.cache import caching_inputs
from ..models.model import model_of
from ..output.directory import is_finished
from ..output.series import latest_time
from ..parallel.join import ranks_of
from ..parallel.ranks import Ranks
from ..running.resources import disk_needed, readable_size, schedules
from ..running.start import with_inputs_read, with_stored_values
from ..warnings import guarded
from ..warnings.checks import expected_steps, warnings_before
from . import table
from .points import Point, with_kept_starts


class _Cost(NamedTuple):
    cells: int
    steps: int
    disk: int
    left: float
    """The fraction that is still to do."""
    warnings: str


@caching_inputs()
def _cost(point: Point, overwrite: bool) -> _Cost:
    case, left = point.case, 1.0
    if not overwrite:
        left = 0 if is_finished(case, point.directory) else max(1e-9, 1 - latest_time(point.directory) / case.time.end)
        case = with_stored_values(case, point.directory, Ranks(), Reporter(silent=True))
    model = model_of(case := with_inputs_read(case, Ranks()))
    disk = sum(disk_needed(case, *schedules(case, model.scheme.controller())))
    codes = dict.fromkeys(warning.code for warning in guarded(warnings_before(model)))
    return _Cost(math.prod(case.grid.shape), expected_steps(model), disk, left, " ".join(codes))


def plan_of(points: Sequence[Point], overwrite: bool) -> str:
    """Refuses what the sweep would refuse for its cases and its directory. Work is cells times steps."""
    directory = points[0].directory.parent
    table.check_directory(directory)
    costs = [_cost(point, overwrite) for point in with_kept_starts(points, overwrite, may_write=False)]
    rows, least = [["point", "cells", "steps", "work", "state", "warnings"]], min(c.cells * c.steps for c in costs)
    for point, cost in zip(points, costs, strict=True):
        state = "finished" if not cost.left else "to run" if cost.left == 1 else f"{cost.left:.0%} left"
        fraction = f"{cost.cells * cost.steps / least:.3g}"
        rows.append([point.name, f"{cost.cells:,}", f"{cost.steps:,}", fraction, state, cost.warnings])
    work, todo = sum(c.cells * c.steps * c.left for c in costs), sum(cost.left > 0 for cost in costs)
    return (
        f"{aligned(rows)}\n{todo} of {len(points)} points to run: {work:.2g} cell steps, or {work / least:.3g} times "
        f"the work of the cheapest; {readable_size(sum(cost.disk for cost in costs))} in {directory}"
    )


def print_plan(read: Callable[[], Sequence[Point]], overwrite: bool) -> None:
    ranks = ranks_of()
    with ranks.ending_all_on_a_crash():
        ranks.on_root(lambda: print(printable(plan_of(read(), overwrite))))
