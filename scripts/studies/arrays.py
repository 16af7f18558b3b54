"""Arrays of cells, and grains that compete, in real alloys."""

import math
import time
from typing import Any

import numpy as np
from scipy import ndimage

import gpupf

from .alloys import alloy_case, recorded


def steady_cell(
    material: dict[str, Any],
    gradient: float,
    speed: float,
    width: float,
    cells: int,
    way: float = 40,
    dimensions: int = 2,
) -> dict[str, Any]:
    """One cell of an array of this spacing, between its two mirrors, after `way` times its spacing."""
    spacing, started = width / 2 / cells, time.perf_counter()
    reach = gpupf.materials()[material["name"]]["diffusivity"]["value"] / speed
    behind, ahead = max(2 * width, 4 * reach), 6 * reach
    seed = {"center": [0.8 * behind, *[0] * (dimensions - 1)], "radius": width / 5}
    case = {
        "material": material,
        "grid": {"shape": [round((behind + ahead) / spacing), *[cells] * (dimensions - 1)], "spacing": spacing},
        "furnace": {"gradient": gradient, "pulling_speed": speed},
        "initial": {"temperature": "solidus", "solute": "uniform", "solid": [{"sphere": seed}]},
        "moving_frame": {"tip_fraction": behind / (behind + ahead)},
        "time": {"end": way * width / speed},
        "output": {"picture": False},
        "compute": {"threads": 1},
    }
    alloy = gpupf.Case.from_dict(case)
    slope, composition, k = (
        getattr(alloy.material, key) for key in ("liquidus_slope", "composition", "partition_coefficient")
    )
    # A tip that starts near its own temperature has no violent start, which might split it.
    start = {"temperature": None, "undercooling": 0.4 * -slope * composition * min(1, 1 / k - 1)}
    with recorded(alloy.replace({f"initial.{key}": value for key, value in start.items()})) as result:
        late = {name: column[-100:] for name, column in result.series.items()}
        liquidus = alloy.material.melting_point + slope * composition
        return {
            "undercooling": float(liquidus - late["tip_temperature"].mean()),
            "radius": float(np.median(late["tip_radius"])),
            "solid": float(result.profile()["concentration"].flat[0]),
            "spacing": float(late["primary_spacing"][-1]) / width,
            "drift": float(np.ptp(late["tip_temperature"])),
            "warnings": [warning["code"] for warning in result.info["warnings"]],
            "seconds": time.perf_counter() - started,
        }


def _reach(distance: np.ndarray, centre: tuple[float, float], angle: float) -> float:
    """How far a grain extends along its own axis, in cells."""
    steps = np.arange(0, 95, 0.05)
    direction = np.array([math.cos(math.radians(angle)), math.sin(math.radians(angle))])
    ray = ndimage.map_coordinates(distance, np.array(centre)[:, None] - 0.5 + direction[:, None] * steps, order=1)
    last = np.argmax(ray > 0)
    return float(np.interp(0, ray[last - 1 : last + 1], steps[last - 1 : last + 1]))


def distant_grains(is_alloy: bool, end: float = 600) -> list[float]:
    """For the arms of two grains that grow in one box: each one's length over that of the same grain alone."""
    seeds = {(100.0, 100.0): 10.0, (300.0, 100.0): 35.0}
    pure = {"material": {"diffusivity": 1, "capillary_length": 0.15, "anisotropy": 0.03}, "initial.temperature": -0.55}
    alloy = {"material.gibbs_thomson": 0.1, "material.anisotropy": 0.03, "initial": {"undercooling": 0.25}}
    base = alloy_case(0.3, [400, 200], end, alloy if is_alloy else pure | {"initial": {"temperature": -0.55}})

    def arms(chosen: dict[tuple[float, float], float]) -> list[float]:
        solid = [{"sphere": {"center": at, "radius": 3, "orientation": angle}} for at, angle in chosen.items()]
        box = gpupf.Simulation(base.replace({"initial.solid": solid}))
        box.advance()
        return [_reach(box.distance, at, angle + turn) for at, angle in chosen.items() for turn in (0, 90, 180, 270)]

    alone = [arm for at, angle in seeds.items() for arm in arms({at: angle})]
    return [*np.divide(arms(seeds), alone).tolist()]


def diverging_pair(angle: float, way: float = 400) -> dict[str, Any]:
    """Al–3 wt% Cu between two mirrors. One grain is aligned, and the other leans away from it by this angle."""
    seeds = [
        {"center": ["3 um", f"{y} um"], "radius": "0.6 um", "orientation": angle * (y > 40)} for y in range(5, 80, 10)
    ]
    case = {
        "material": {"name": "Al-Cu", "composition": 3, "anisotropy": 0.02},
        "grid": {"shape": [200, 480], "spacing": 80e-6 / 480},
        "furnace": {"gradient": "300 K/mm", "pulling_speed": "1 mm/s"},
        "initial": {"undercooling": 6, "solid": [{"sphere": seed} for seed in seeds]},
        "moving_frame": {"tip_fraction": 0.6},
        "time": {"end": way * 1e-3},
        "output": {"picture": False},
        "compute": {"threads": 1},
    }
    with recorded(gpupf.Case.from_dict(case)) as result:
        grain = result.solidified("grain")[:-100]
        fractions = [np.mean(part[part >= 0] == 0) for part in np.array_split(grain[20:], 8)]
        return {
            "aligned": [float(fraction) for fraction in fractions],
            "warnings": [each["code"] for each in result.info["warnings"]],
        }
