"""The rules of a case that only its model can check: the range of U, the needles, and the step."""

from collections.abc import Iterator

from ..case.faults import Fault
from ..case.labels import written
from ..case.settings import Settings
from ..case.values import LARGEST_U
from ..initial_conditions.needle import radius_of, undercooling_of
from ..models.model import model_of
from ..stepping.step_size import choose_step
from ..warnings.cures import step_advice

MAX_STEPS = 10**15
_UNDERCOOLINGS = (1e-5, 0.999)


def _needle_faults(case: Settings) -> Iterator[Fault]:
    for index, needle in enumerate(shape.needle for shape in case.initial.solid):
        key = ("initial", "solid", index, "needle")
        if needle is None:
            continue
        if case.model.heat == "frozen":
            yield Fault(key, "is shaped by its own heat, which is frozen; take a sphere, or set model.heat: coupled")
        elif not _UNDERCOOLINGS[0] < (undercooling := undercooling_of(case, needle)) < _UNDERCOOLINGS[1]:
            found = f"this melt has {undercooling:.3g}; change initial.temperature, or take a sphere"
            yield Fault(key, f"is steady only at an undercooling or supersaturation between 0 and 1, and {found}")
        elif radius_of(case, needle) is None:
            yield Fault(
                (*key, "radius"), "is missing, and only a crystal with material.anisotropy has an estimate of it"
            )


def step_faults(case: Settings) -> Iterator[Fault]:
    def duration(value: float, digits: int = 6) -> str:
        return written(case, "time", value, digits)

    model = model_of(case)
    if model.melt.peak > LARGEST_U:
        key = "temperature" if case.initial.undercooling is None else "undercooling"
        place = ("initial", key) if abs(model.melt.start) > LARGEST_U else ("boundaries",)
        yield Fault(place, f"is over {LARGEST_U} latent heats or freezing ranges from equilibrium; check the units")
        return
    if model.melt.flux_span > LARGEST_U * max(case.grid.shape):
        yield Fault(("boundaries",), f"a heat_flux changes U by over {LARGEST_U} within a cell; check its unit")
        return
    if faults := list(_needle_faults(case)):
        yield from faults
        return
    time, bounds = case.time, model.scheme.step_bounds()
    step = choose_step(time, bounds)
    if step > bounds.limit * (1 + 1e-9):
        message = f"{duration(step)} is above the stability limit {duration(bounds.limit)}: {bounds.limit_reason}"
        yield Fault(("time", "step"), f"{message}; lower it or write auto")
    elif time.end / step > MAX_STEPS:
        yield Fault(("time", "end"), f"takes {time.end / step:.1e} steps of {duration(step, 3)}; {step_advice(model)}")
    elif step > time.end:
        yield Fault(("time", "step"), f"is longer than the whole run, {duration(time.end)}; lower it or write auto")
