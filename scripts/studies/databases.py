"""Alloys from CALPHAD databases, against the package scheil, pycalphad, an exact decay and a measurement."""

import functools
import math
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gpupf

from .alloys import recorded

# Sarreal and Abbaschian, Metall. Trans. A 17, 2063 (1986), second-hand: vol% of eutectic in Al-4.9 wt% Cu, by K/s.
MEASURED_EUTECTIC = {0.1: 5.5, 1.05: 6.3, 11.25: 6.8, 65: 7.1, 187: 7.4}
_SPACING, _DIFFUSIVITY = 20e-6, 3e-9


class Alloy(NamedTuple):
    database: str
    solvent: str
    solutes: dict[str, float]
    """In at%, since the package scheil counts moles."""
    phases: tuple[str, ...]
    """For the references alone. gpupf gets the whole database."""


ALLOYS = {
    "aluminium": Alloy("COST507.tdb", "Al", {"Si": 6.74, "Mg": 0.39}, ("FCC_A1", "DIAMOND_A4", "MG2SI")),
    "steel": Alloy("mc_fecocrnbti.tdb", "Fe", {"Nb": 1.5, "Cr": 18}, ("BCC_A2", "LAVES_PHASE")),
    "superalloy": Alloy("alcrni.tdb", "Ni", {"Al": 17, "Cr": 8}, ("L12_FCC", "B2")),
}


def database_of_pycalphad(name: str) -> Path:
    import pycalphad

    return Path(pycalphad.__file__).parent / "tests" / "databases" / name


def line_of(alloy: Alloy, cells: int, cooling: float, solid_diffusivity: float) -> gpupf.Case:
    """It nucleates at a wall, and cools by so many kelvin in 400 times the time that solute takes to cross it."""
    seconds = 400 * (cells * _SPACING) ** 2 / _DIFFUSIVITY
    material = {
        "database": database_of_pycalphad(alloy.database),
        "solvent": alloy.solvent,
        "solutes": {name: f"{amount} at%" for name, amount in alloy.solutes.items()},
    }
    case = {
        "material": material | {"diffusivity": _DIFFUSIVITY, "solid_diffusivity": solid_diffusivity},
        "grid": {"shape": [cells], "spacing": _SPACING},
        "furnace": {"cooling_rate": cooling / seconds},
        "initial": {"temperature": "liquidus"},
        "nucleation": {"wall": "x_min", "density": 1, "undercooling": cooling / 3000},
        "time": {"end": seconds, "step": "adaptive"},
        "output": {"picture": False, "fields_interval": seconds},
        "compute": {"threads": 1},
    }
    return gpupf.Case.from_dict(case)


@functools.cache
def parsed_database(name: str) -> Any:
    from pycalphad import Database

    return Database(database_of_pycalphad(name))


def _arguments(alloy: Alloy) -> tuple[Any, list[str], list[str], dict[Any, float]]:
    from pycalphad import variables

    elements = [name.upper() for name in (alloy.solvent, *alloy.solutes)]
    composition = {variables.X(name.upper()): amount / 100 for name, amount in alloy.solutes.items()}
    return parsed_database(alloy.database), [*elements, "VA"], ["LIQUID", *alloy.phases], composition


def _melt_in_equilibrium(alloy: Alloy, temperatures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its amount, and the number of solids beside it."""
    from pycalphad import equilibrium, variables

    *system, composition = _arguments(alloy)
    states = equilibrium(*system, composition | {variables.T: temperatures, variables.P: 101_325})
    names, amounts = (states[key].values.reshape(len(temperatures), -1) for key in ("Phase", "NP"))
    return np.where(names == "LIQUID", amounts, 0).sum(axis=1), ((names != "LIQUID") & (names != "")).sum(axis=1)


def _ends_of(alloy: Alloy) -> tuple[float, float]:
    """The liquidus and the start of the last melt, in gpupf's table."""
    case = line_of(alloy, 8, 1, 0)
    assert isinstance(case.material.eutectic_temperature, float)
    return float(gpupf.Simulation(case).temperature[0]), case.material.eutectic_temperature


def against_scheil(name: str, cells: int, step: float) -> dict[str, Any]:
    """Without diffusion in the solid. The package takes steps of so many kelvin."""
    from scheil import simulate_scheil_solidification

    alloy = ALLOYS[name]
    liquidus, eutectic = _ends_of(alloy)
    with recorded(line_of(alloy, cells, 1.02 * (liquidus - eutectic), 0)) as result:
        curve, phases = result.solidification_curve(), result.phase_fractions()
    with warnings.catch_warnings(action="ignore"):
        path = simulate_scheil_solidification(*_arguments(alloy), math.ceil(liquidus) + 1, step)
        near = liquidus + np.arange(-0.495, 0.5, 0.01)
        melt, _ = _melt_in_equilibrium(alloy, near)
    is_primary = curve["temperature"] > eutectic
    expected = np.interp(-curve["temperature"][is_primary], -np.array(path.temperatures), path.fraction_solid)
    return {
        "liquidus": liquidus,
        "liquidus_error": liquidus - float(near[np.argmax(melt > 1 - 1e-7)] - 0.005),
        "curve": float(np.abs(curve["solid_fraction"][is_primary] - expected).max()),
        "phases": phases,
        "expected_phases": {key: own[-1] for key, own in path.cum_phase_amounts.items() if own[-1] > 0},
    }


def against_equilibrium(name: str, cells: int) -> dict[str, float]:
    """The solid diffuses as fast as the melt. The largest error of its fraction, as far as there is one solid."""
    alloy = ALLOYS[name]
    liquidus, eutectic = _ends_of(alloy)
    with recorded(line_of(alloy, cells, liquidus - eutectic, _DIFFUSIVITY)) as result:
        curve = result.solidification_curve()
    temperatures = np.linspace(eutectic, liquidus, 42)[1:-1]
    with warnings.catch_warnings(action="ignore"):
        melt, solids = _melt_in_equilibrium(alloy, temperatures)
    ours, has_one = np.interp(-temperatures, -curve["temperature"], curve["solid_fraction"]), (solids == 1) & (melt > 0)
    return {"error": float(np.abs(ours - 1 + melt)[has_one].max()), "reach": float(1 - melt[has_one].min())}


def sine_decay(hours: float, wavelength: int, swing: float = 0) -> dict[str, float]:
    """Silicon in solid A356 at 780 K, in cells of 5 µm. With a `swing` in kelvin, the furnace warms and cools again."""
    end, spacing, rate = 3600 * hours, 5e-6, 2 * swing / (3600 * hours)
    rates = [[0, -rate], [0.499 * end, -rate], [0.501 * end, rate]]
    case = {
        "material": {"name": "A356"},
        "grid": {"shape": [wavelength], "spacing": spacing},
        "furnace": {"cooling_rate": rates},
        "initial": {"temperature": 780, "solid": [{"plane": {"position": spacing}}]},
        "time": {"end": end, "step": "adaptive"},
    }
    solid, wave = gpupf.Simulation(case), np.cos(2 * np.pi * (np.arange(wavelength) + 0.5) / wavelength)
    solid.set_fields(distance=np.full(wavelength, -10 * spacing), concentration={"Si": 1 + 0.3 * wave})
    solid.advance()
    times = np.linspace(0, end, 2001)
    temperatures = 780 + rate * np.minimum(times, end - times)
    spread = np.trapezoid(3.5e-5 * np.exp(-123.9e3 / (8.314462618 * temperatures)), times)
    return {
        "amplitude": float(2 * np.mean(solid.concentrations["Si"] * wave) / 0.3),
        "exact": math.exp(-((2 * math.pi / (wavelength * spacing)) ** 2) * spread),
        "steps": solid.step,
    }


def eutectic_of_al_cu(cooling_rate: float, cells: int, solid_diffusivity: float | None = None) -> float:
    """A quarter of one grain in 2D. Its side is 150 µm at 11.25 K/s, and goes with the cube root of the time."""
    side = 150e-6 * (11.25 / cooling_rate) ** (1 / 3)
    material = {"database": database_of_pycalphad("COST507.tdb"), "solvent": "Al", "solutes": {"Cu": "4.9 wt%"}}
    case = {
        "material": material | {"anisotropy": 0.02, "solid_diffusivity": solid_diffusivity},
        "grid": {"shape": [cells, cells], "spacing": side / cells},
        "furnace": {"cooling_rate": cooling_rate},
        "initial": {"undercooling": 0.5, "solid": [{"sphere": {"center": [0, 0], "radius": side / 40}}]},
        "time": {"end": 103 / cooling_rate, "step": "adaptive"},
        "compute": {"threads": 1},
    }
    grain = gpupf.Simulation(case)
    grain.advance()
    return grain.measure()["eutectic_fraction"]
