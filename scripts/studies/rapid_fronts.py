"""Fronts that trap solute, against Aziz's model and linear stability. D = 1, c∞ = 1, and lengths are in cells."""

import math
from typing import Any

import numpy as np
from scipy import optimize

import gpupf
from gpupf.physics.mullins_sekerka import PlanarFront
from gpupf.physics.trapping import Trapping

from .alloys import alloy_case

_MELTING_POINT = 100
_SWINGING_PLANE = (0.14, 0.1, 0.05)
"""k, V/V_D and V."""


def aziz(k: float, ratio: float, drag: float) -> tuple[float, float]:
    """k′ and F, at this V/V_D."""
    trapped = (k + ratio) / (1 + ratio)
    return trapped, (1 - trapped + (trapped + drag * (1 - trapped)) * math.log(trapped / k)) / (1 - k)


def _steady_temperature(k: float, ratio: float, drag: float, speed: float, mobility: float | None) -> float:
    """A pulled plane's: T_m + m·F·c∞/k′ - V/mobility."""
    trapped, factor = aziz(k, ratio, drag)
    return _MELTING_POINT + k / (k - 1) * factor / trapped - speed / (mobility or math.inf)


def _late(front: gpupf.Simulation, column: str) -> np.ndarray:
    """Over the last fifth of its run."""
    values = []
    for time in np.linspace(0.8, 1, 60) * front.case.time.end:
        front.advance(time)
        values.append(front.measure()[column])
    return np.array(values)


def plane_case(k: float, ratio: float, drag: float, speed: float, changes: dict[str, Any]) -> gpupf.Case:
    """Its gradient is steep enough that it does not oscillate, and leaves 7 cells to the narrowest freezing range."""
    cells = math.ceil(10 / speed) + 20
    own = {
        "material.gibbs_thomson": 0.02,
        "material.trapping_speed": speed / ratio,
        "material.solute_drag": drag,
        "furnace": {"gradient": speed / 2, "pulling_speed": speed},
        "initial.solid": [{"plane": {"position": 10}}],
        "moving_frame.tip_fraction": 15 / cells,
    }
    return alloy_case(k, [cells], 60 / speed**2, own | changes)


def trapping_plane(
    k: float, ratio: float, drag: float, speed: float = 0.05, step: str = "auto", mobility: float | None = None
) -> dict[str, float]:
    """Its steady temperature over T_m + m·F·c∞/k′ - V/mobility, in freezing ranges, and its solid."""
    front = gpupf.Simulation(plane_case(k, ratio, drag, speed, {"time.step": step, "material.mobility": mobility}))
    exact = _steady_temperature(k, ratio, drag, speed, mobility)
    return {"error": float(_late(front, "tip_temperature").mean() - exact), "solid": float(front.concentration[2])}


def curved_trapping_plane(ratio: float, drag: float, speed: float = 0.05) -> float:
    """The same error on a curved diagram. The melt at the front has c∞/k′, and F times that is the liquidus's."""
    liquids = np.linspace(0, 4, 41)
    temperatures, solids = _MELTING_POINT - 0.5 * liquids - 0.06 * liquids**2, liquids * (0.35 + 0.04 * liquids)
    straight = dict.fromkeys(["material.melting_point", "material.liquidus_slope", "material.partition_coefficient"])
    diagram = {"material.phase_diagram": np.column_stack([temperatures, liquids, solids]).tolist()}
    front = gpupf.Simulation(plane_case(0.4, ratio, drag, speed, straight | diagram))

    def temperature(at_rest: bool) -> float:
        def excess(liquid: float) -> float:
            trapped, factor = aziz(0.35 + 0.04 * liquid, 0 if at_rest else ratio, drag)
            return factor / trapped - liquid

        return float(np.interp(optimize.brentq(excess, 0.5, 4), liquids, temperatures))

    freezing_range = np.interp(1, liquids, temperatures) - temperature(at_rest=True)
    return float((_late(front, "tip_temperature").mean() - temperature(at_rest=False)) / freezing_range)


def trapping_cell(refinement: float, mobility: float | None, k: float = 0.48, end: float = 1.2e4) -> dict[str, float]:
    """Half a cell between its mirrors, at V·h/D = 0.1 on the coarsest grid and V/V_D = 0.1.

    In freezing ranges. The result is empty if the seed bursts into an endless speed.
    """
    # Without a mobility, a seed that starts colder than this has no finite speed.
    partitionless = (math.log(k) / (k - 1) - 1) * k / (1 - k)
    changes = {
        "material.gibbs_thomson": 0.5,
        "material.anisotropy": 0.03,
        "material.trapping_speed": 1,
        "material.mobility": mobility,
        "furnace": {"gradient": 1 / 400, "pulling_speed": 0.1},
        "grid.spacing": 1 / refinement,
        "initial": {
            "undercooling": 0.5 if mobility else 0.9 * partitionless,
            "solid": [{"sphere": {"center": [60, 0], "radius": 8}}],
        },
        "moving_frame.tip_fraction": 0.6,
        "time.step": "adaptive",
    }
    cell = gpupf.Simulation(alloy_case(k, [round(160 * refinement), round(20 * refinement)], end, changes))
    try:
        cell.advance(end / 100)
    except gpupf.RunError:
        return {}
    undercoolings = _MELTING_POINT + k / (k - 1) - _late(cell, "tip_temperature")
    return {"undercooling": float(undercoolings.mean()), "swing": float(np.ptp(undercoolings))}


def absolute_stability_speed(k: float, capillary_length: float, trapping_speed: float) -> float:
    """Without a gradient: V = D·ΔT′/(k′·Γ), with the k′ and the freezing range ΔT′ of that speed."""

    def excess(speed: float) -> float:
        trapped, factor = aziz(k, speed / trapping_speed, 0)
        return k / (1 - k) * factor * (1 - trapped) / trapped**2 / capillary_length - speed

    return float(optimize.brentq(excess, 1e-6, 1e3))


def groove_depth(over_absolute: float, way: float = 300) -> float:
    """That of a bumpy front in a shallow gradient, in D/V, after so many D/V at this multiple of that speed."""
    k, capillary_length, trapping_speed = 0.48, 8, 1
    speed = over_absolute * absolute_stability_speed(k, capillary_length, trapping_speed)
    mobility, width = 2, round(20 / speed)
    changes = {
        "material.gibbs_thomson": capillary_length,
        "material.trapping_speed": trapping_speed,
        "material.mobility": mobility,
        "furnace": {"gradient": 1e-4, "pulling_speed": speed},
        "initial.temperature": _steady_temperature(k, speed / trapping_speed, 0, speed, mobility),
        "initial.solute": "steady",
        "initial.solid": [{"plane": {"position": 10 / speed, "bump_height": 0.5 / speed, "bump_period": width}}],
        "moving_frame.tip_fraction": 0.6,
        "time.step": "adaptive",
    }
    front = gpupf.Simulation(alloy_case(k, [round(18 / speed), width // 2], way / speed**2, changes))
    front.advance()
    return float(np.ptp(front.phi.sum(axis=0)) * speed)


def swinging_plane_case(mobility: float | None, gradient: float, way: float = 400) -> gpupf.Case:
    """It starts in its steady state."""
    k, ratio, speed = _SWINGING_PLANE
    changes = {
        "material.mobility": mobility,
        "furnace.gradient": gradient,
        "initial.temperature": _steady_temperature(k, ratio, 0, speed, mobility),
        "initial.solute": "steady",
        "time.end": way / speed**2,
    }
    return plane_case(k, ratio, 0, speed, changes)


def plane_swing(mobility: float | None, gradient: float, way: float = 400) -> dict[str, Any]:
    """How far a plane's temperature swings in the end, in freezing ranges, and what linear theory says."""
    (k, ratio, speed), front = _SWINGING_PLANE, gpupf.Simulation(swinging_plane_case(mobility, gradient, way))
    theory = PlanarFront(speed, 1, 1 / gradient, 0.02, k, Trapping(speed / ratio, 0), 1 / (mobility or math.inf))
    return {"swing": float(np.ptp(_late(front, "tip_temperature"))), "oscillates": theory.oscillates()}
