"""Advice that several warnings and errors share."""

from ..case.models import section_in
from ..case.settings import Settings
from ..models.model import Model
from ..physics.substance import key_behind


def step_advice(model: Model) -> str:
    """What to change if there are too many steps."""
    if model.case.time.is_adaptive:
        return "check the units of time.end, of output.series_interval and of the material"
    if model.case.time.step != "auto":
        return "lengthen time.step or write auto, and check time.end"
    key = key_behind(model.case, model.scheme.step_bounds().set_by)
    cause, value = f"material.{key} sets the step against grid.spacing", getattr(model.case.material, key)
    if key not in section_in(model.case._given, "material") and not model.case.material.name:
        return f"{cause}, and is left at its default of {value:g}; give it in the units of the case"
    return f"{cause}; check the units of both, and of time.end"


def kinetics_key(case: Settings) -> str:
    return f"material.{key_behind(case, 'kinetic_coefficient')}"


def pinning_cure(case: Settings) -> str:
    """What to change if the grid holds a front."""
    if case.model.name == "paper":
        return "set model.name: quantitative, or raise model.width"
    return "its moves are lost to rounding, so set compute.precision: double, or raise grid.spacing"
