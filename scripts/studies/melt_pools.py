"""One thermal field in each of the ways that gpupf takes it. D = 1, c∞ = 1, and lengths are in cells."""

import itertools
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

import gpupf
from gpupf.common.shipped import example

from .alloys import alloy_case, recorded
from .thermal_files import Source, flat_history, sampled, write_history

_PARTITION = 0.48
_LIQUIDUS = 100 + _PARTITION / (_PARTITION - 1)
_CRYSTAL = {"material.gibbs_thomson": 0.5, "material.anisotropy": 0.03}


def flat_isotherms(kind: str, end: float = 4000, step: str = "auto") -> dict[str, float]:
    """Half a cell grows from a seed in a moving frame, and its groove ends in eutectic."""
    gradient, speed, start, undercooling = 1 / 80, 0.1, 90, 0.4
    liquidus_at, x = start + undercooling / gradient, np.arange(0, 300 + speed * end, 25.0)
    changes = _CRYSTAL | {
        "material.eutectic_temperature": _LIQUIDUS - 1.5,
        "initial": {"solid": [{"sphere": {"center": [start, 0], "radius": 8}}]},
        "moving_frame.tip_fraction": 0.65,
        "time.step": step,
        "output.series_interval": 4,
    }
    with tempfile.TemporaryDirectory() as directory:
        if kind == "furnace":
            changes |= {"furnace": {"gradient": gradient, "pulling_speed": speed}, "initial.undercooling": undercooling}
        elif kind == "history":
            rows = flat_history(gradient, speed, liquidus_at, [x, np.arange(-25.0, 51, 25), np.zeros(1)])
            changes["furnace"] = {"history": write_history(Path(directory, "flat.csv"), rows)}
        else:
            field = sampled(
                lambda t, x, y, z: _LIQUIDUS + gradient * (x - liquidus_at - speed * t),
                time=np.linspace(0, end, 3),
                x=x,
            )
            changes["furnace"] = {"field": field}
        with recorded(alloy_case(_PARTITION, [200, 20], end, changes)) as result:
            last = {name: float(column[-1]) for name, column in result.series.items()}
            return {
                "advance": last["tip_position"] - start,
                "undercooling": _LIQUIDUS - last["tip_temperature"],
                "radius": float(np.median(result.series["tip_radius"][-50:])),
                "eutectic": float(result.solidified("eutectic").sum()),
                "solid": float(result.solidified("phi").sum()),
            }


def rosenthal_pool(kind: str, radius: int = 400) -> dict[str, float]:
    """A source passes over a single crystal that is 20 freezing ranges cold, about as a metal at room temperature is.

    The nodes of a file are a fortieth of the pool's length behind the source apart.
    """
    source = Source(2 * np.pi * radius * 20, 0.1, 1, 0.2 * radius, _LIQUIDUS - 20)
    shape, origin, spacing = [radius // 8, radius], [radius, 0, -radius], radius / 40
    end, x, z = 2.4 * radius / source.speed, np.arange(35, 51) * spacing, np.arange(-45, 1) * spacing
    with tempfile.TemporaryDirectory() as directory:
        furnace: dict[str, Any] = {"rosenthal": source._asdict()}
        if kind == "history":
            rows = source.history(_LIQUIDUS, [x, np.arange(-2, 3) * spacing, z])
            furnace = {"history": write_history(Path(directory, "pool.csv"), rows)}
        elif kind == "field":
            field = sampled(source.temperature, time=np.linspace(0, end, 193), x=x, z=z)
            furnace = {"field": field.clip(max=2 * _LIQUIDUS)}
        changes = _CRYSTAL | {
            "material.eutectic_temperature": _LIQUIDUS - 1.2,
            "furnace": furnace | {"origin": origin, "axes": ["x", "z"]},
            "initial": {"solid": [{"plane": {"position": shape[0]}}]},
            "time.step": "adaptive",
            "output.series_interval": end / 200,
        }
        with recorded(alloy_case(_PARTITION, shape, end, changes)) as result:
            time, solid, last = result.series["time"], result.series["solid_fraction"], result.snapshots[-1]
            refreezing = slice(int(solid.argmin()), None)
            has_melted = np.abs(last.concentration - 1).max(axis=0) > 0.01
            return {
                "depth": float(shape[1] - has_melted.argmax()),
                "most_melt": float(1 - solid.min()),
                "half_frozen": float(
                    np.interp((1 + solid.min()) / 2, np.maximum.accumulate(solid[refreezing]), time[refreezing])
                ),
            }


def cells_against_isotherms(result: gpupf.Result, sectors: int = 7) -> dict[str, list[float]]:
    """In sectors of a section across a track: the grooves' angle from the vertical, and that of the isotherms' normals.

    Those point at the track's axis.
    """
    case, concentration = result.case, result.snapshots[-1].concentration
    assert case.furnace and case.furnace.origin
    y, z = np.ix_(
        *(
            low + (np.arange(cells) + 0.5) * case.grid.spacing
            for low, cells in zip(case.furnace.origin[1:], case.grid.shape, strict=True)
        )
    )
    normals, has_cells = np.degrees(np.arctan2(-y, -z)), np.abs(concentration / concentration[0, 0] - 1) > 0.01
    rises = [ndimage.gaussian_filter(concentration, 1, order=order) for order in ((1, 0), (0, 1))]
    table: dict[str, list[float]] = {"y": [], "grooves": [], "gradient": []}
    for low, high in itertools.pairwise(np.linspace(49, -49, sectors + 1)):
        is_in = has_cells & (normals < low) & (normals >= high) & (z < z.max() - 20 * case.grid.spacing)
        # The direction along which the concentration varies least.
        across, up = np.linalg.eigh([[np.sum((one * other)[is_in]) for one in rises] for other in rises])[1][:, 0]
        table["y"].append(float(np.broadcast_to(y, is_in.shape)[is_in].mean()))
        table["grooves"].append(float(np.degrees(np.arctan(across / up))))
        table["gradient"].append(float(normals[is_in].mean()))
    return table


def shipped_pool(changes: dict[str, Any]) -> dict[str, Any]:
    with recorded(gpupf.Case.from_file(example("melt_pool")).replace(changes | {"output.picture": False})) as result:
        drift = result.series["mean_concentration"][-1] / result.series["mean_concentration"][0] - 1
        return cells_against_isotherms(result) | {"solute": float(drift)}
