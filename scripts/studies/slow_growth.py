"""Long steps and open walls against theory, plain steps and large boxes. D = 1, and lengths are in cells."""

import math
from typing import Any

import numpy as np

import gpupf
from gpupf.initial_conditions.needle import radius_of

from .alloys import alloy_case, recorded
from .crystals import Dendrite

# From scripts/solvability.py.
SLOW_NEEDLES = [
    Dendrite(2, 0.25, 0.03, 45, 1.7570e-4, 169.9),
    Dendrite(2, 0.15, 0.03, 145, 1.7061e-5, 540.8),
    Dendrite(3, 0.2, 0.025, 26, 1.0749e-3, 108.0),
]
_ROOM = 30


def needle_case(dendrite: Dendrite, way: float) -> gpupf.Case:
    """The box holds 4 D/V of the needle's length in 2D, and 2 in 3D. It grows for `way` D/V."""
    dimensions, reach = dendrite.dimensions, 1 / (dendrite.speed * dendrite.spacing)
    length = round((4 if dimensions == 2 else 2) * reach)
    case = gpupf.Case.from_dict(
        {
            "material": {"diffusivity": 1, "capillary_length": 1 / dendrite.spacing, "anisotropy": dendrite.anisotropy},
            "grid": {"shape": [length + _ROOM] * dimensions},
            "initial": {
                "temperature": -dendrite.undercooling,
                "solid": [{"needle": {"tip": [length, 0, 0][:dimensions]}}],
            },
            "boundaries": {f"{axis}_max": "open" for axis in "xyz"[:dimensions]},
            "moving_frame": {"tip_fraction": length / (length + _ROOM)},
            "time": {"end": way * reach**2, "step": "adaptive"},
            "compute": {"threads": 1},
        }
    )
    needle = case.initial.solid[0].needle
    assert needle is not None
    width = round(math.sqrt(2 * (radius_of(case, needle) or 0) * length)) + _ROOM // 2
    return case.replace({"grid.shape": [length + _ROOM, *[width] * (dimensions - 1)]})


def steady_slow_needle(row: list[Any], way: float) -> dict[str, Any]:
    """The tip's speed over the last quarter of its way, and its radius, each over theory's."""
    dendrite = Dendrite(*row)
    crystal, rows = gpupf.Simulation(needle_case(dendrite, way)), []
    for time in np.linspace(0.75, 1, 6) * crystal.case.time.end:
        crystal.advance(time)
        rows.append(crystal.measure())
    speed = (rows[-1]["tip_position"] - rows[0]["tip_position"]) / (rows[-1]["time"] - rows[0]["time"])
    return {
        "speed": speed / dendrite.spacing / dendrite.speed,
        "radius": float(np.mean([row["tip_radius"] for row in rows])) * dendrite.spacing / dendrite.radius,
        "shape": list(crystal.case.grid.shape),
        "fewer_steps": crystal.time / 0.3 / crystal.step,
    }


def seed_tip(cells: int, is_open: bool, pace: float | None, end: float = 12_000) -> dict[str, float]:
    """A seed in a melt at Δ = 0.25. Without a pace it takes plain steps."""
    case = {
        "material": {"diffusivity": 1, "capillary_length": 1 / 45, "anisotropy": 0.03},
        "grid": {"shape": [cells] * 2},
        "initial": {"temperature": -0.25, "solid": [{"sphere": {"center": [0, 0], "radius": 3}}]},
        "boundaries": {"x_max": "open", "y_max": "open"} if is_open else {},
        "time": {"end": end} | ({} if pace is None else {"step": "adaptive", "pace": pace}),
        "compute": {"threads": 1},
    }
    crystal = gpupf.Simulation(case)
    crystal.advance()
    return {"tip": crystal.measure()["tip_position"], "steps": crystal.step}


def slowly_pulled_front(partition: float, speed: float) -> dict[str, float]:
    """A plane front, from the liquidus until its transient has passed. Its box is far shorter than D/V."""
    changes = {
        "furnace": {"gradient": speed / 4, "pulling_speed": speed},
        "initial.solid": [{"plane": {"position": 10}}],
        "boundaries": {"x_max": "open"},
        "moving_frame.tip_fraction": 0.3,
        "material.gibbs_thomson": 0.002,
        "time.step": "adaptive",
        "output.series_interval": 1 / speed**2,
    }
    with recorded(alloy_case(partition, [50], (20 + 8 / partition) / speed**2, changes)) as result:
        return {
            "solid": float(result.solidified()[-150:-50].mean()),
            "above_solidus": float(result.series["tip_temperature"][-5:].mean() - (100 + 1 / (partition - 1))),
            "fewer_steps": float(result.series["time_step"][-1] / 0.3),
        }
