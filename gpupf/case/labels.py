"""The units that a case's results have, and those in which people like to read them."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ..common.errors import InputError
from .materials import UNITS
from .quantities import Kind, converted
from .settings import Settings, concentration_fields
from .values import number

_LADDERS = {
    "m": {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "m": 1.0},
    "s": {"ps": 1e-12, "ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1.0},
    "m/s": {"nm/s": 1e-9, "µm/s": 1e-6, "mm/s": 1e-3, "m/s": 1.0},
}
_LENGTHS = (
    *("tip_position", "frame_shift", "tip_radius", "tip_lag"),
    *("primary_spacing", "secondary_spacing", "distance", "length"),
)
_KEYS = {"gradient": "K/m", "pulling_speed": "m/s", "cooling_rate": "K/s", "undercooling": "K", "temperature": "K"}
_KEYS |= {"heat_flux": "W/m²", "spread": "K", "trapping_speed": "m/s"}
_KEYS |= dict.fromkeys(("spacing", "size", "position", "bump_height", "bump_period", "roughness", "radius"), "m")
_KEYS |= {"reference_position": "m", "origin": "m", "grain_size": "m", "start_time": "s", "ambient": "K"}
_KEYS |= {"power": "W", "speed": "m/s", "conductivity": "W/(m·K)", "thermal_diffusivity": "m²/s"}
_KEYS |= {"solid_diffusivity": "m²/s", "prefactor": "m²/s", "activation_energy": "J/mol"}
_KEYS |= dict.fromkeys(("end", "latest", "step", "series_interval", "fields_interval"), "s")


def units_of(case: Settings) -> dict[str, str] | None:
    """Of the columns and the fields that have one. None unless the case is physical."""
    if not case.material.is_physical:
        return None
    units = dict.fromkeys(_LENGTHS, "m") | {"time": "s", "tip_velocity": "m/s", "enthalpy": "J/m³"}
    units |= dict.fromkeys(("temperature", "mean_temperature", "tip_temperature"), "K")
    units |= {"interface_energy": ("", "m", "m²")[len(case.grid.shape) - 1]}
    fields = ("concentration", *concentration_fields(case))
    return units | dict.fromkeys((*fields, *(f"mean_{name}" for name in fields)), case.material.composition_unit or "")


def unit_of_key(case: Settings, key: str) -> str:
    """That of a dotted key's stored value."""
    *_, parent, name = f".{key}".split(".")
    composition = case.material.composition_unit or ""
    name = (
        parent if parent in ("concentration", "solid_composition") else "composition" if parent == "solutes" else name
    )
    units = _KEYS | UNITS | dict.fromkeys(("composition", "solid_composition", "concentration"), "{}")
    return units.get(name, "").format(composition).removesuffix("/") if case.material.is_physical else ""


class Shown(NamedTuple):
    """A unit for reading. A stored value over `size` is in it."""

    name: str
    size: float

    def label(self, text: str) -> str:
        return f"{text}, {self.name}" if self.name else text

    def text(self, value: float, digits: int = 4) -> str:
        return f"{float(f'{value / self.size:.{digits}g}'):g} {self.name}".rstrip()


def readable(unit: str, typical: float) -> Shown:
    ladder = _LADDERS.get(unit, {unit: 1.0})
    if not 0 < abs(typical) < math.inf:
        return Shown(unit, 1.0)
    name = max(
        (name for name, size in ladder.items() if size <= abs(typical) * (1 + 1e-9)),
        key=ladder.__getitem__,
        default=next(iter(ladder)),
    )
    return Shown(name, ladder[name])


def shown_unit(case: Settings, quantity: str, typical: float = 1) -> Shown:
    """For a column, a field or `length`, whose values are about `typical`."""
    return readable((units_of(case) or {}).get(quantity, ""), typical)


def written(case: Settings, quantity: str, value: float, digits: int = 4) -> str:
    """For a message."""
    return shown_unit(case, quantity, value).text(value, digits)


def melt_text(case: Settings, concentrations: Iterable[float], digits: int = 6) -> str:
    """Those of an alloy's solutes."""
    unit, names = case.material.composition_unit, case.material.solutes or [""]
    return ", ".join(
        " ".join(filter(None, (f"{own:.{digits}g}", unit, name)))
        for own, name in zip(concentrations, names, strict=True)
    )


def rounded(value: float, direction: Callable[[float], int], digits: int = 2) -> float:
    """With `math.floor` or `math.ceil`: advice must not round a limit to its wrong side."""
    step = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return direction(value / step) * step


def axis_name(case: Settings, column: str) -> str:
    """The interface energy is over γ, so it is the front's size, weighted by its anisotropy."""
    if column == "interface_energy":
        return ("number of fronts", "front length", "front area")[len(case.grid.shape) - 1]
    return column.replace("_", " ")


def quantity_argument(case: Settings, name: str, value: Any, kind: Kind) -> float:
    """A time or a length from a call or a command line. In a physical case it may have a unit."""
    try:
        # Such as an element of an xarray.
        value = value.item() if getattr(value, "size", None) == 1 else value
        return number(converted(value, kind) if case.material.is_physical else value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


class Units(NamedTuple):
    """Writes values for messages, in the units of a case."""

    case: Settings

    def length(self, value: float, digits: int = 4) -> str:
        return written(self.case, "length", value, digits)

    def speed(self, value: float, digits: int = 4) -> str:
        return written(self.case, "tip_velocity", value, digits)

    def at_most(self, limit: float, quantity: str = "length") -> str:
        """For advice, as is `at_least`."""
        return written(self.case, quantity, rounded(limit * (1 - 1e-12), math.floor))

    def at_least(self, limit: float) -> str:
        return self.length(rounded(limit * (1 - 1e-12), math.ceil, 3))
