"""The defaults and the required keys that depend on other keys."""

from typing import Any

from . import materials, values
from .key_types import Reading
from .models import material_kind, model_name, named_material, section_in
from .quantities import Solute, composition_unit_in
from .schema import DEFAULT_PACE

_REQUIRED = {
    "scaled": ("capillary_length",),
    "pure": ("melting_point", *materials.PURE_KEYS),
    "alloy": ("melting_point", *materials.ALLOY_KEYS),
}


def _composition_unit(given: dict[str, Any]) -> str | None:
    """That of the slope, as far as it is known."""
    material, named = section_in(given, "material"), named_material(given)
    own, slope, composition = (
        composition_unit_in(material.get(key)) for key in ("composition_unit", "liquidus_slope", "composition")
    )
    listed = named.composition_unit if named else None
    return own or slope or (composition or listed if "liquidus_slope" in material else listed or composition)


def reading_of(given: dict[str, Any]) -> Reading:
    shape = section_in(given, "grid").get("shape")
    dimensions = len(shape) if isinstance(shape, list) and 1 <= len(shape) <= 3 else 3
    name = materials.find(section_in(given, "material").get("name")) or ""
    solute = Solute(_composition_unit(given), name.partition("-")[2] or None)
    return Reading(material_kind(given) != "scaled", dimensions, solute)


def _material(given: dict[str, Any], is_quantitative: bool) -> dict[str, Any]:
    crystal = {"anisotropy": 0.0, "kinetic_anisotropy": 0.0}
    if material_kind(given) == "scaled":
        is_frozen = values.word(section_in(given, "model").get("heat")) == "frozen"
        filled: dict[str, Any] = crystal | ({"kinetic_coefficient": 1.0} if is_frozen or not is_quantitative else {})
    else:
        named = named_material(given)
        filled = crystal | {"mobility": "infinite"} | (named.values if named else {})
        filled |= {"composition_unit": _composition_unit(given)} if material_kind(given) == "alloy" else {}
        if values.word(section_in(given, "material").get("mobility")) == "infinite":
            filled["kinetic_anisotropy"] = 0.0
    return {key: value for key, value in filled.items() if is_quantitative or key not in crystal}


def defaults_of(name: str, given: dict[str, Any], valid: dict[str, Any], stem: str) -> dict[str, Any]:
    """For one section. `valid` has those before it, and `stem` is the file's."""
    time, is_quantitative = valid.get("time"), model_name(given) == "quantitative"
    if name == "model":
        return {"name": "quantitative", "noise": 0.0} if is_quantitative else {}
    if name == "material":
        return _material(given, is_quantitative)
    if name == "initial":
        return {"solute": "uniform"} if material_kind(given) == "alloy" else {}
    if name == "time":
        return {"pace": DEFAULT_PACE} if values.word(section_in(given, "time").get("step")) == "adaptive" else {}
    if name == "output":
        end = time.end if time else 1.0
        series_interval, fields_interval = (max(end / parts, values.SMALLEST) for parts in (1000, 10))
        return {"directory": f"runs/{stem}", "series_interval": series_interval, "fields_interval": fields_interval}
    if name == "compute":
        return {"precision": "double" if time and time.scheme == "explicit" else "single"}
    return {}


def required_in(name: str, given: dict[str, Any]) -> tuple[str, ...]:
    """The keys that the schema leaves optional, but that this case needs."""
    section = section_in(given, name)
    if name == "material":
        # A misspelt name would have filled them in.
        return () if "name" in section and not named_material(given) else _REQUIRED[material_kind(given)]
    if name == "grid":
        return ("spacing",) * (material_kind(given) != "scaled")
    return ("temperature",) * (name == "initial" and not section.keys() & {"undercooling", "from"})
