"""Nucleation, recalescence and the last melt, each beside a model that is integrated here by itself."""

import contextlib
import io
import math
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, special

import gpupf
from gpupf.cli import main
from gpupf.common.shipped import example
from gpupf.initial_conditions.sites import sites_of

from .alloys import alloy_case, recorded
from .databases import database_of_pycalphad, parsed_database

_FRACTIONS = np.linspace(0.05, 0.9, 18)
# Hunt, Mater. Sci. Eng. 65, 75 (1984): above this fraction a structure is equiaxed.
EQUIAXED = 0.49
# Of the round grains' alloy, in cells and supersaturations.
_PARTITION, _CAPILLARY_LENGTH, _LATENT_HEAT = 0.3, 0.06, 10


def cost507() -> Path:
    """The COST 507 database for light alloys."""
    return database_of_pycalphad("COST507.tdb")


def _line_of_al_cu(material: dict[str, Any], cells: int) -> gpupf.Case:
    """It nucleates at a wall, and cools so slowly that its melt stays uniform."""
    seconds = 100 * (cells * 20e-6) ** 2 / 3e-9
    case = {
        "material": {"name": "Al-Cu", "composition": "3 wt%"} | material,
        "grid": {"shape": [cells], "spacing": "20 um"},
        "furnace": {"cooling_rate": 480 / seconds, "recalescence": True},
        "initial": {"temperature": "liquidus"},
        "nucleation": {"wall": "x_min", "density": 1, "undercooling": "5 K"},
        "time": {"end": seconds, "step": "adaptive"},
        "output": {"picture": False, "fields_interval": seconds},
        "compute": {"threads": 1},
    }
    return gpupf.Case.from_dict(case)


def _frozen_line(case: gpupf.Case, fractions: Any, temperatures: Any, solids: Any) -> dict[str, float]:
    """The largest errors against a path of Scheil's that ends at the eutectic, and those of the two balances."""
    with recorded(case) as result:
        series, segregation = result.series, result.segregation()
    is_primary = (series["solid_fraction"] > _FRACTIONS[0]) & (series["eutectic_fraction"] == 0)
    expected = np.interp(-series["mean_temperature"][is_primary], -np.asarray(temperatures), fractions)
    solid = np.interp(_FRACTIONS, segregation["fraction"], segregation["concentration"])
    assert case.furnace and case.material.heat_capacity and case.material.latent_heat
    drawn = case.material.heat_capacity * float(case.furnace.time_tables()[2].values[0]) * series["time"]
    return {
        "solid_fraction": float(np.abs(series["solid_fraction"][is_primary] - expected).max()),
        "segregation": float(np.abs(solid / np.interp(_FRACTIONS, fractions, solids) - 1).max()),
        "eutectic": float(series["eutectic_fraction"][-1]),
        "expected_eutectic": 1 - float(fractions[-1]),
        "melt_left": float(1 - series["solid_fraction"][-1] - series["eutectic_fraction"][-1]),
        "solute": float(np.abs(series["mean_concentration"] / series["mean_concentration"][0] - 1).max()),
        "enthalpy": float(np.abs(series["enthalpy"] + drawn).max() / case.material.latent_heat),
    }


def straight_scheil(cells: int) -> dict[str, float]:
    k, slope, melting_point, eutectic = 0.14, -2.6, 933.6, 821.15
    diagram = {"partition_coefficient": k, "liquidus_slope": slope, "melting_point": melting_point}
    melt = np.geomspace(3, (eutectic - melting_point) / slope, 4000)
    case = _line_of_al_cu(diagram | {"eutectic_temperature": eutectic}, cells)
    return _frozen_line(case, 1 - (melt / 3) ** (1 / (k - 1)), melting_point + slope * melt, k * melt)


def curved_scheil(cells: int, step: float) -> dict[str, float]:
    """With the table of `gpupf diagram`, beside the package scheil, which takes steps of so many kelvin."""
    from pycalphad import variables
    from scheil import simulate_scheil_solidification

    with tempfile.TemporaryDirectory() as directory:
        table = Path(directory, "al_cu.csv")
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            main(["diagram", str(cost507()), "Al", "Cu"])
        table.write_text(printed.getvalue(), encoding="utf-8")
        eutectic = float(printed.getvalue().splitlines()[-1].split(",")[0])
        case = _line_of_al_cu({"phase_diagram": str(table), "eutectic_temperature": eutectic}, cells)
    with warnings.catch_warnings(action="ignore"):
        database = parsed_database(cost507().name)
    aluminium, copper = (database.refstates[element]["mass"] for element in ("AL", "CU"))
    composition = {variables.X("CU"): (3 / copper) / (3 / copper + 97 / aluminium)}
    phases = ["LIQUID", "FCC_A1", "ALCU_THETA"]
    path = simulate_scheil_solidification(database, ["AL", "CU", "VA"], phases, composition, 926, step)
    in_solid = np.array(path.phase_compositions["FCC_A1"]["CU"], float)
    is_primary = np.isfinite(in_solid) & (np.array(path.cum_phase_amounts["ALCU_THETA"]) == 0)
    is_primary &= np.array(path.temperatures) > eutectic
    # The package counts moles, and a table in wt% makes gpupf count mass.
    in_solid, moles = in_solid[is_primary], np.diff(np.array(path.fraction_solid)[is_primary], prepend=0)
    masses = in_solid * copper + (1 - in_solid) * aluminium
    fractions = np.cumsum(moles * masses) * (3 / copper + 97 / aluminium) / 100
    return _frozen_line(case, fractions, np.array(path.temperatures)[is_primary], 100 * in_solid * copper / masses)


def _inoculated(side: float, spacing: float, density: float, rate: float) -> gpupf.Case:
    """`rate` is in supersaturations. The melt starts just above the undercooling of its most potent sites."""
    kelvin, cells = _PARTITION, round(side / spacing)
    changes = {
        "material.gibbs_thomson": _CAPILLARY_LENGTH * kelvin,
        "material.latent_heat": _LATENT_HEAT * kelvin,
        "material.heat_capacity": 1,
        "grid.spacing": spacing,
        "furnace": {"cooling_rate": rate * kelvin, "recalescence": True},
        "initial": {"undercooling": 0.07 * kelvin},
        "nucleation": {"density": density, "undercooling": 0.17 * kelvin, "spread": 0.025 * kelvin},
        "boundaries": {"x": "periodic", "y": "periodic"},
        "time.step": "adaptive",
    }
    return alloy_case(_PARTITION, [cells, cells], 0.13 / rate, changes)


def _mean_field(case: gpupf.Case, rate: float) -> dict[str, float]:
    """After Maxwell and Hellawell, Acta Metall. 23, 229 (1975): lone discs at the case's own sites share one bath.

    A disc grows as Zener's does, by dR/dt = 2P/R with P·exp(P)·E1(P) = Ω, from twice its critical radius.
    """
    thresholds, area = sites_of(case).undercoolings / _PARTITION, (case.grid.shape[0] * case.grid.spacing) ** 2
    peclet = np.geomspace(1e-8, 10, 400)
    supersaturations = peclet * np.exp(peclet) * special.exp1(peclet)
    radii, deepest, step = np.zeros(len(thresholds)), 0.0, 0.05
    for time in np.arange(0, case.time.end, step):
        undercooling = 0.07 + rate * time - _LATENT_HEAT * math.pi * (radii**2).sum() / area
        deepest = max(deepest, undercooling)
        radii[(radii == 0) & (thresholds < undercooling)] = 2 * _CAPILLARY_LENGTH / undercooling
        on_front = undercooling - _CAPILLARY_LENGTH / radii[radii > 0]
        drive = on_front / (1 + (1 - _PARTITION) * on_front)
        radii[radii > 0] = np.sqrt(radii[radii > 0] ** 2 + 4 * step * np.interp(drive, supersaturations, peclet))
    return {"grains": int((radii > 0).sum()), "undercooling": deepest}


def round_grains(side: float, spacing: float, density: float, rate: float) -> dict[str, Any]:
    case = _inoculated(side, spacing, density, rate)
    with recorded(case.replace({"output.series_interval": case.time.end / 100})) as result:
        undercoolings = 0.07 + (result.series["mean_temperature"][0] - result.series["mean_temperature"]) / _PARTITION
        return {
            "sites": len(sites_of(case).places),
            "grains": len(result.grains()["grain"]),
            "undercooling": float(undercoolings.max()),
            "mean_field": _mean_field(case, rate),
        }


def _pulled(gradient: float, seconds: float, changes: dict[str, Any]) -> gpupf.Case:
    own = {"furnace.gradient": gradient, "time.end": seconds, "output.picture": False, "compute.threads": 1}
    # Each row takes a step at least, so a short run gets few.
    own["output.series_interval"] = max(seconds / 1000, 1e-4)
    return gpupf.Case.from_file(example("columnar_to_equiaxed")).replace(own | changes)


def equiaxed_fraction(gradient: float, seconds: float) -> dict[str, float]:
    """Of the shipped case in a steady gradient, which is in K/m: by the grains' shapes, and by their origin."""
    with recorded(_pulled(gradient, seconds, {})) as result:
        grains = result.grains()
        nucleated = np.average(np.isfinite(grains["nucleation_time"]), weights=grains["size"] ** 2)
        return {"equiaxed": result.equiaxed_fraction(), "nucleated": float(nucleated)}


def hunts_gradient(gradient: float, seconds: float) -> dict[str, float]:
    """Where the shipped case turns equiaxed, from the tips' undercooling in a run without sites in this `gradient`.

    A nucleus grows at a speed that goes with the undercooling squared, until the columnar front arrives.
    """
    case = _pulled(gradient, seconds, {})
    with recorded(case.replace({"nucleation": None})) as result:
        tips = np.median(result.series["tip_temperature"][result.series["time"] > 0.7 * seconds])
    material, sites = case.material, case.to_dict()["nucleation"]
    assert material.melting_point and material.liquidus_slope and material.composition and sites
    columnar = float(material.melting_point + material.liquidus_slope * material.composition - tips)

    def fraction(gradient: float) -> float:
        radius = (columnar**3 - sites["undercooling"] ** 3) / (3 * gradient * columnar**2)
        return 1 - math.exp(-math.pi * sites["density"] * radius**2)

    return {"undercooling": columnar, "gradient": optimize.brentq(lambda g: fraction(g) - EQUIAXED, 1, 1e8)}


def arm_spacing(cooling_rate: float, cells: int) -> dict[str, float]:
    """A quarter of one grain of the shipped casting's alloy."""
    changes = {
        "grid": {"shape": [cells, cells], "spacing": "0.4 um"},
        "furnace.cooling_rate": cooling_rate,
        "initial": {"undercooling": "1 K", "solid": [{"sphere": {"center": [0, 0], "radius": "2 um"}}]},
        "nucleation": None,
        "boundaries": {},
        "time.end": 430 / cooling_rate,
        "output.picture": False,
        "compute.threads": 1,
    }
    with recorded(gpupf.Case.from_file(example("casting")).replace(changes)) as result:
        freezing_time = result.series["time"][np.argmax(result.series["eutectic_fraction"] > 0)]
        return {"time": float(freezing_time), "spacing": result.secondary_spacing()}
