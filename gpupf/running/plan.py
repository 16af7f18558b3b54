"""What a run would do, without doing it."""

import math
from collections.abc import Iterator

from ..case.labels import written
from ..case.materials import materials
from ..case.models import section_in
from ..common.errors import InputError
from ..common.paths import user_path
from ..common.report import Reporter
from ..initial_conditions.cache import caching_inputs
from ..models.model import Model, model_of
from ..output.checkpoint import State
from ..output.directory import find_start
from ..output.record import read_record
from ..output.resume_checks import shared_facts
from ..parallel.ranks import Ranks
from ..setup.case import Case
from ..warnings import guarded
from ..warnings.checks import checks_of, warnings_before
from .engines import choose_for_all
from .resources import check_memory, disk_needed, memory_needed, readable_size, schedules
from .runner import check_space
from .start import with_inputs_read, with_stored_values


def _start(case: Case, resume: bool, overwrite: bool) -> tuple[str, State | None]:
    """How the run would begin, and its checkpoint. A resume that would be refused is refused here too."""
    directory = user_path(case.output.directory)
    try:
        start = find_start(case, directory, resume, overwrite)
    except InputError as refusal:
        if resume:
            raise
        return f"would be refused: {refusal}", None
    if start.is_finished:
        return (
            f"nothing to do: the run in {directory} is finished at time {written(case, 'time', case.time.end, 6)}",
            None,
        )
    if state := start.state:
        controller = model_of(case).scheme.controller(vars(state))
        left = controller.last_step - controller.step
        where = f"time {written(case, 'time', controller.time, 6)} (step {controller.step:,})"
        return f"would resume from the checkpoint at {where}, with {left:,} steps to go", state
    return "at time 0" + (f", replacing the run in {directory}" if read_record(directory) else ""), None


def _material_rows(model: Model) -> Iterator[tuple[str, str]]:
    material = model.case.material
    if material.name:
        given = section_in(model.case._given, "material")
        unsure = [
            key for key, entry in materials()[material.name].items() if not entry["confirmed"] and key not in given
        ]
        yield "material", material.name + f"; unconfirmed: {', '.join(unsure)}" * bool(unsure)
    if material.is_physical and not material.is_alloy:
        yield "melt", f"U = {model.melt.start:.4g}, in units of L/c = {model.melt.scale.unit:.4g} K"


def _mask_rows(case: Case) -> Iterator[tuple[str, str]]:
    for mask in (shape.mask for shape in case.initial.solid if shape.mask):
        from ..initial_conditions.masks import pixels_of

        is_solid, reading, _ = pixels_of(case, mask)
        yield "mask", f"{mask.file}: {reading}; {is_solid.sum():,} pixels are solid, {is_solid.mean():.1%}"


@caching_inputs()
def describe(case: Case, ranks: Ranks, resume: bool, overwrite: bool) -> str:
    """The plan as text. Refuses the case if a run would refuse it for its size."""
    ranks.require_same({"the command": "--dry-run", "--resume": resume, "--overwrite": overwrite} | shared_facts(case))
    if resume:
        case = with_stored_values(case, user_path(case.output.directory), ranks, Reporter(silent=not ranks.is_root))
    case = with_inputs_read(case, ranks)
    choice = choose_for_all(case, ranks)
    ranks.together(lambda: check_memory(case, choice.engine, ranks))
    ranks.on_root(lambda: check_space(case, user_path(case.output.directory)))
    model = model_of(case)
    start, state = ranks.on_root(lambda: _start(case, resume, overwrite))
    controller = model.scheme.controller(vars(state) if state else None)
    series, snapshots = schedules(case, controller)
    on_host, on_device = memory_needed(case, choice.engine, ranks)
    step, limit = (written(case, "time", each, 6) for each in (controller.time_step, model.scheme.step_bounds().limit))
    box = " x ".join(model.units.length(cells * case.grid.spacing) for cells in case.grid.shape)
    rows = [
        ("backend", str(choice).removeprefix("backend ")),
        (
            "grid",
            f"{' x '.join(map(str, case.grid.shape))}, {math.prod(case.grid.shape):,} cells"
            + f", {box}" * case.material.is_physical,
        ),
        ("time step", f"{step} ({case.time.scheme}, {case.compute.precision} precision; limit {limit})"),
        ("steps", f"{controller.last_step:,}"),
        ("start", start),
        ("memory", readable_size(on_host) + (f", and {readable_size(on_device)} on the GPU" if on_device else "")),
        ("disk space", f"{readable_size(sum(disk_needed(case, series, snapshots)))} in {case.output.directory}"),
        ("outputs", f"{series.count():,} rows and {snapshots.count():,} snapshots"),
        *([("from", case.initial.source)] if case.initial.source else []),
        *_mask_rows(case),
        *_material_rows(model),
        *checks_of(case).plan_rows(model),
        *([("warning", str(warning)) for warning in guarded(warnings_before(model))] or [("warnings", "none")]),
    ]
    return "\n".join(f"{name:<14}{text}" for name, text in rows)
