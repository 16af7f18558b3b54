"""The rules of a case that only its model can check: the range of U, and the step."""

from collections.abc import Iterator

from ..case.faults import Fault
from ..case.labels import written
from ..case.settings import Settings
from ..case.values import LARGEST_U
from ..models.model import model_of
from ..stepping.step_size import choose_step
from ..warnings.cures import step_advice

MAX_STEPS = 10**15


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
    time, bounds = case.time, model.scheme.step_bounds()
    step = choose_step(time, bounds)
    if step > bounds.limit * (1 + 1e-9):
        message = f"{duration(step)} is above the stability limit {duration(bounds.limit)}: {bounds.limit_reason}"
        yield Fault(("time", "step"), f"{message}; lower it or write auto")
    elif time.end / step > MAX_STEPS:
        yield Fault(("time", "end"), f"takes {time.end / step:.1e} steps of {duration(step, 3)}; {step_advice(model)}")
    elif step > time.end:
        yield Fault(("time", "step"), f"is longer than the whole run, {duration(time.end)}; lower it or write auto")
