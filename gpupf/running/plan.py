"""What a run would do, without doing it."""

import dataclasses
import math
from collections.abc import Iterator

from ..case.labels import rounded, written
from ..case.materials import materials
from ..case.models import section_in
from ..case.schema import DEFAULT_PACE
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
from ..stepping.controller import StepController
from ..warnings import guarded
from ..warnings.checks import checks_of, expected_steps, warnings_before
from .engines import choose_for_all
from .resources import check_memory, disk_needed, memory_needed, readable_size, schedules
from .runner import check_space
from .start import with_inputs_read, with_stored_values

_WORTHWHILE_GAIN = 3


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
        where = f"time {written(case, 'time', controller.time, 6)} (step {controller.step:,})"
        left = "" if case.time.is_adaptive else f", with {controller.last_step - controller.step:,} steps to go"
        return f"would resume from the checkpoint at {where}{left}", state
    return "at time 0" + (f", replacing the run in {directory}" if read_record(directory) else ""), None


def _adaptive_gain(model: Model) -> float:
    """How many times fewer steps an adaptive step would take; 1 if that is not known."""
    case = model.case
    if case.model.name == "paper" or checks_of(case).expected_speed(model) is None:
        return 1
    adaptive = dataclasses.replace(case, time=case.time.model_copy(update={"step": "adaptive", "pace": DEFAULT_PACE}))
    return expected_steps(model) / expected_steps(model_of(adaptive))


def _step_rows(model: Model, controller: StepController) -> Iterator[tuple[str, str]]:
    def duration(value: float, digits: int = 6) -> str:
        return written(model.case, "time", value, digits)

    case, scheme = model.case, model.scheme
    precision = f"{case.compute.precision} precision"
    if case.time.is_adaptive:
        limits = f"from {duration(scheme.time_step(), 3)} up to at most {duration(scheme.step_at(0), 3)}"
        yield "time step", f"adaptive, {limits} (pace {case.time.pace:g}, {precision})"
        is_known = checks_of(case).expected_speed(model) is not None
        yield "steps", f"{'about' if is_known else 'at least about'} {rounded(expected_steps(model), round):,.0f}"
        return
    limit = duration(scheme.step_bounds().limit)
    yield "time step", f"{duration(controller.time_step)} ({case.time.scheme}, {precision}; limit {limit})"
    yield "steps", f"{controller.last_step:,}"
    if (gain := _adaptive_gain(model)) >= _WORTHWHILE_GAIN:
        yield "faster", f"time.step: adaptive would take about {rounded(gain, round):,.0f} times fewer steps"


def _far_field_rows(model: Model) -> Iterator[tuple[str, str]]:
    if cells := model.domain.far_cells:
        reach = model.units.length(model.domain.reach * model.case.grid.spacing, 2)
        yield (
            "far field",
            f"{cells} cells reach {reach} beyond each open wall; {math.prod(model.domain.shape):,} cells in all",
        )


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
    box = " x ".join(model.units.length(cells * case.grid.spacing) for cells in case.grid.shape)
    rows = [
        ("backend", str(choice).removeprefix("backend ")),
        (
            "grid",
            f"{' x '.join(map(str, case.grid.shape))}, {math.prod(case.grid.shape):,} cells"
            + f", {box}" * case.material.is_physical,
        ),
        *_far_field_rows(model),
        *_step_rows(model, controller),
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
