"""Process maps of Al-3 wt% Cu, and the theories that they are set beside."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, special

import gpupf
from gpupf.output.steadiness import is_steady
from gpupf.sweeps.map_columns import map_row
from gpupf.sweeps.process_map import DEFAULT_BUDGET, MapPoints, draft_for_map

from .alloys import recorded

MATERIAL = {"name": "Al-Cu", "composition": "3 wt%"}
GRADIENTS, SPEEDS = "100 K/mm:700 K/mm:3", "20 um/s:1 mm/s:4"


def alloy_values() -> tuple[float, ...]:
    """c∞, -m, k, D and Γ."""
    listed = {key: entry["value"] for key, entry in gpupf.materials()["Al-Cu"].items()}
    return (
        3,
        -listed["liquidus_slope"],
        *(listed[key] for key in ("partition_coefficient", "diffusivity", "gibbs_thomson")),
    )


def map_of(output: Path, gradient: Any, speed: Any, **options: Any) -> gpupf.Sweep:
    return gpupf.process_map(
        {"material": MATERIAL}, gradient=gradient, speed=speed, output=output, quiet=True, **options
    )


def _point_case(gradient: float, speed: float, refinement: float, seed: int) -> gpupf.Case:
    draft = draft_for_map({"material": MATERIAL, "initial": {"random_seed": seed}})
    case = MapPoints(draft, None, refinement, DEFAULT_BUDGET).point(gradient, speed, 1).case
    return case.replace({"output.picture": False, "compute.threads": 1})


def seeded_point(gradient: float, speed: float, refinement: float, seed: int) -> dict[str, Any]:
    """A point of the map, with the history that the seed gives it."""
    with recorded(_point_case(gradient, speed, refinement, seed)) as result:
        own = {"primary_spacing": float(result.series["primary_spacing"][-1]), "doubts": list(result.doubts)}
        return map_row(result) | own


def spacings_after_steady(gradient: float, speed: float, refinement: float, seed: int) -> dict[str, float]:
    """A point is run on to its latest end. The first spacing is nan if it was never steady."""
    case = _point_case(gradient, speed, refinement, seed)
    with recorded(case.replace({"time.end": case.time.end})) as result:
        series = result.series
    times, spacings = series["time"], series["primary_spacing"]
    steady_rows = (
        row for row in range(len(times)) if is_steady(case, {name: own[: row + 1] for name, own in series.items()})
    )
    first = next(steady_rows, None)
    return {
        "when_steady": math.nan if first is None else float(spacings[first]),
        "at_the_end": float(np.median(spacings[times >= 0.9 * times[-1]])),
        "part_of_the_run": math.nan if first is None else float(times[first] / times[-1]),
    }


def planar_limit(gradient: float) -> float:
    """The speed at which the first ripple grows, by Mullins and Sekerka, J. Appl. Phys. 35, 444 (1964)."""
    composition, slope, k, diffusivity, gibbs_thomson = alloy_values()
    waves = np.geomspace(1e3, 1e7, 2000)

    def driving(speed: float) -> float:
        inverse = speed / diffusivity
        decay = inverse / 2 + np.hypot(inverse / 2, waves)
        of_solute = slope * composition * (1 - k) / k * inverse * (decay - inverse) / (decay - (1 - k) * inverse)
        return float((of_solute - gradient - gibbs_thomson * waves**2).max())

    return float(optimize.brentq(driving, 1e-8, 1e-2, xtol=1e-12))


def kgt_undercooling(gradient: float, speed: float) -> float:
    """Of a lone tip that is marginally stable, after Kurz, Giovanola and Trivedi, Acta Metall. 34, 823 (1986).

    It has Ivantsov's solution for a plate, as a 2D run does. nan where the plane is stable.
    """
    composition, slope, k, diffusivity, gibbs_thomson = alloy_values()

    def melt(peclet: float) -> float:
        return composition / (1 - (1 - k) * math.sqrt(math.pi * peclet) * special.erfcx(math.sqrt(peclet)))

    def excess(radius: float) -> float:
        peclet = radius * speed / (2 * diffusivity)
        stability = 1 - 2 * k / (math.sqrt(1 + (2 * math.pi / peclet) ** 2) - 1 + 2 * k)
        of_solute = slope * melt(peclet) * (1 - k) * speed / diffusivity * stability
        return of_solute - gradient - gibbs_thomson * (2 * math.pi / radius) ** 2

    radii = np.geomspace(1e-8, 1e-2, 400)
    (unstable,) = np.nonzero([excess(radius) > 0 for radius in radii])
    if not len(unstable):
        return math.nan
    radius = optimize.brentq(excess, radii[unstable[0] - 1], radii[unstable[0]], xtol=1e-15)
    return slope * (melt(radius * speed / (2 * diffusivity)) - composition) + gibbs_thomson / radius


def spacing_exponents(gradients: np.ndarray, speeds: np.ndarray, spacings: np.ndarray) -> tuple[float, float]:
    """Of the gradient and of the speed, in the power law that fits best."""
    terms = np.c_[np.log(gradients), np.log(speeds), np.ones(len(speeds))]
    of_gradient, of_speed, _ = np.linalg.lstsq(terms, np.log(spacings))[0]
    return float(of_gradient), float(of_speed)
