"""From a netCDF file to the part of its temperature that a box needs. Faults are ValueErrors."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from ..case import quantities, values
from ..case.schema import AXES
from .data import ThermalData, digest_of
from .region import Region, coarseness_surprises, outside_fault

_DIMENSIONS = {"time": "time", "t": "time", "x": "x", "y": "y", "z": "z"}
_NAMES = ("temperature", "temp", "t")
_ZERO_CELSIUS = 273.15


def _opened(path: Path) -> xarray.Dataset:
    with path.open("rb") as file:
        signature = file.read(4)
    if signature not in (b"CDF\x01", b"CDF\x02", b"\x89HDF"):
        raise ValueError(
            "is no netCDF file of the classic or the HDF5 kind; a table of x, y, z, tm, tl and cr is a furnace.history"
        )
    options: dict[str, Any] = (
        {"engine": "scipy"} if signature.startswith(b"CDF") else {"engine": "h5netcdf", "phony_dims": "sort"}
    )
    try:
        return xarray.open_dataset(path, decode_times=False, decode_timedelta=False, **options)
    except Exception as error:
        # Decoders raise all kinds of errors for damaged files.
        raise ValueError(f"is damaged ({error})") from None


def _temperature_in(dataset: xarray.Dataset) -> xarray.DataArray:
    """With its dimensions under their usual names, and without any others of length 1."""
    variables = [name for name in dataset.data_vars if dataset[name].ndim]
    named = [name for name in variables if str(name).lower() in _NAMES] or variables
    if len(named) != 1:
        raise ValueError(f"has the variables {', '.join(map(str, variables)) or 'none'}; name one of them temperature")
    array = dataset[named[0]].reset_coords(drop=True)
    array = array.squeeze(
        [name for name in array.dims if str(name).lower() not in _DIMENSIONS and array.sizes[name] == 1], drop=True
    )
    usual = {name: _DIMENSIONS.get(str(name).lower()) for name in array.dims}
    if None in usual.values() or len(set(usual.values())) < len(usual) or "time" not in usual.values():
        raise ValueError(f"has the dimensions {', '.join(map(str, usual))}; it needs time, and any of x, y and z")
    if missing := [str(name) for name in usual if name not in array.coords]:
        raise ValueError(f"has no coordinates for {', '.join(missing)}; give each dimension its values")
    return array.rename({old: new for old, new in usual.items() if old != new})


def _unit_of(array: xarray.DataArray) -> str:
    """A time's may go on with `since` and a date."""
    unit = str(array.attrs.get("units", array.attrs.get("unit", ""))).split(" since ")[0].strip()
    return "°C" if re.fullmatch(r"(?i)(deg(rees?)?_?)?c(elsius)?", unit) else re.sub(r"(?i)^deg(rees?)?_?k$", "K", unit)


def _in_si(array: xarray.DataArray, kind: quantities.Kind) -> np.ndarray:
    try:
        zero, one = (values.number(quantities.converted(f"{n} {_unit_of(array)}", kind)) for n in (0, 1))
        numbers = np.asarray(array, float)
    except (ValueError, TypeError) as error:
        raise ValueError(f"has a {array.name} that cannot be read in {_unit_of(array) or kind.unit}: {error}") from None
    return numbers * round(one - zero, 12) + zero if zero else numbers * one


def _sorted_coordinates(array: xarray.DataArray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """In SI, and their places in the file."""
    coordinates = _in_si(array[name], quantities.TIME if name == "time" else quantities.LENGTH)
    order = np.argsort(coordinates)
    if not (len(order) and np.isfinite(coordinates).all() and (np.diff(coordinates[order]) > 0).all()):
        raise ValueError(f"has values of {name} that repeat or are missing; each must be a number of its own")
    return coordinates[order], order


def _part(nodes: np.ndarray, low: float, high: float) -> slice:
    """From the last node before `low` to the first after `high`, and at least two."""
    start = int(np.clip(np.searchsorted(nodes, low, "right") - 1, 0, max(0, len(nodes) - 2)))
    return slice(start, max(start + 2, int(np.searchsorted(nodes, high)) + 1))


def _celsius_surprises(temperatures: np.ndarray, coldest: float, liquidus: float) -> list[tuple[str, str]]:
    """For values that do not name their unit."""
    hottest, cure = temperatures.max(), "give them in kelvin, or set their units to degC"
    if coldest <= 0:
        raise ValueError(f"goes down to {coldest:.4g}, so its values look like °C; {cure}")
    if hottest < liquidus < hottest + _ZERO_CELSIUS or (coldest < 150 and liquidus > 2 * _ZERO_CELSIUS):
        found = f"runs from {coldest:.4g} to {hottest:.4g}, where the liquidus is {liquidus:.4g} K"
        return [("thermal_units", f"{found}, so its values look like °C; {cure}")]
    return []


def read_field(path: Path, region: Region, start_time: float, liquidus: float) -> ThermalData:
    with _opened(path) as dataset:
        array = _temperature_in(dataset)
        whole = {name: _sorted_coordinates(array, name) for name in ("time", *AXES) if name in array.dims}
        nodes = [whole[name][0] if name in whole else np.zeros(1) for name in AXES]
        extent = np.array([own[[0, -1]] for own in nodes])
        for axis, own in enumerate(nodes):
            # Values at the centres of a code's cells end half a cell short of its walls.
            if (
                len(own) > 1
                and not 1.5001 * own[0] - 0.5001 * own[1]
                <= min(region.box[axis])
                <= max(region.box[axis])
                <= 1.5001 * own[-1] - 0.5001 * own[-2]
            ):
                raise outside_fault(region.box, extent, axis, "values")
        bounds = dict(zip(AXES, region.needed, strict=True)) | {"time": np.array([start_time, np.inf])}
        parts = {name: _part(whole[name][0], *bounds[name]) for name in whole}
        places = {name: whole[name][1][part] for name, part in parts.items()}
        hull = array.isel({name: slice(own.min(), own.max() + 1) for name, own in places.items()}).load()
        kept = hull.isel({name: own - own.min() for name, own in places.items()})
        kept = kept.expand_dims([name for name in AXES if name not in whole]).transpose("time", *AXES)
        temperatures, at_first = (
            _in_si(kept, quantities.TEMPERATURE),
            _in_si(array.isel(time=0), quantities.TEMPERATURE),
        )
        spacings = [
            np.diff(whole[name][0]).min() for name in AXES if array.sizes.get(name, 1) > 1 and not _unit_of(array[name])
        ]
    times, x, y, z = (whole[name][0][parts[name]] if name in whole else np.zeros(1) for name in ("time", *AXES))
    if (is_missing := ~(np.abs(temperatures) < 1e30)).any():
        where = zip(("time", *AXES), (times, x, y, z), np.argwhere(is_missing)[0], strict=True)
        first = ", ".join(f"{name} = {own[place]:.6g}" for name, own, place in where if name in whole)
        raise ValueError(f"has holes where the box lies: {is_missing.sum():,} values are missing, the first at {first}")
    surprises = coarseness_surprises(min(spacings, default=0), region.box)
    if not _unit_of(array):
        surprises += _celsius_surprises(
            temperatures, float(np.fmin.reduce(at_first, axis=None, initial=temperatures.min())), liquidus
        )
    sizes = " × ".join(f"{array.sizes[name]:,}" for name in whole)
    reading = (
        f"{array.name} in {_unit_of(array) or 'K'} at {sizes} values of {', '.join(whole)}, of which "
        f"{temperatures.size:,} are kept"
    )
    return ThermalData(
        "field", x, y, z, times, temperatures, extent, region.needed, digest_of(path), reading, tuple(surprises)
    )
