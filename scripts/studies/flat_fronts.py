"""Flat fronts at a constant driving force, or at none."""

import math

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from .setup import Model, centres, driven_by, plane_at, simulation, speed_over_last_cells

EXPLICIT = {"time.scheme": "explicit"}


def _fitted_profile(phi: np.ndarray, width: float) -> tuple[float, float]:
    """The position and the width of the nearest tanh."""
    (x,) = centres([len(phi)])
    fit = least_squares(lambda p: expit(-4 * (x - p[0]) / (width * math.exp(p[1]))) - phi, [phi.sum(), 0], method="lm")
    return float(fit.x[0]), width * math.exp(fit.x[1])


def driven_front(model: Model, force: float) -> dict[str, list[float]]:
    """The speed and the fitted width over their exact values: mean, least and most while the front crosses a cell."""
    width = model["width"]
    cells, way = 2 * math.ceil(8 * width + 6), 2.5 if force < 1 else 3 * width + 3
    changes = driven_by(force) | plane_at(cells / 2 - 0.3) | {"moving_frame.tip_fraction": 0.5}
    # Under a weak force the paper's scheme would need up to 10^9 steps.
    changes |= EXPLICIT if force >= 1 else {}
    step = min(simulation(model, [cells], 1 / force, changes).time_step, 2e-4 * width / force)
    front = simulation(model, [cells], 1 / force, changes | {"time.step": step})
    times, positions, widths = [0.0], [cells / 2 - 0.3], [width]
    while positions[-1] < positions[0] + way and front.time * force < 40 * way:
        is_last_cell = positions[-1] > positions[0] + way - 1.4
        front.advance(front.time + (0.04 if is_last_cell else 0.25) / force)
        position, fitted = _fitted_profile(front.phi, width)
        times.append(front.time)
        positions.append(position + front.measure()["frame_shift"])
        widths.append(fitted)
        if len(times) > 8 and abs(positions[-1] - positions[-5]) < 1e-5:
            return {"speed": [0, 0, 0], "width": [fitted / width] * 3}
    last = np.array(positions[1:]) > positions[-1] - 1
    speeds, ratios = (np.diff(positions) / np.diff(times) / force)[last], np.array(widths[1:])[last] / width
    mean = speed_over_last_cells(times, positions, min(1, positions[-1] - positions[0])) / force
    return {"speed": [mean, speeds.min(), speeds.max()], "width": [ratios.mean(), ratios.min(), ratios.max()]}


def melt_is_stable(model: Model, force: float) -> bool:
    """Whether a trace of solid, spread evenly through the melt, fades."""
    melt = simulation(model, [4], 1, driven_by(force) | EXPLICIT)
    melt.set_fields(distance=max(4.5, 3.2 * model["width"]))
    before = melt.logit[0]
    melt.advance(steps=10)
    return bool(melt.logit[0] < before)


def stability_limit(model: Model) -> float:
    low, high = 0.01, 1e5
    while high > 1.0005 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if melt_is_stable(model, middle) else (low, middle)
    return low


def grid_force(model: Model, normal: list[float]) -> float:
    """The amplitude of the force on an ideal front as it crosses a cell, as a driving force μ̃.

    It is read off one explicit step of the middle line of a 3 × 3 bundle along the axis nearest to the normal.
    """
    shape, parts = [24, 3, 3], sorted(np.abs(normal) / np.linalg.norm(normal), reverse=True)
    front, (x, y, z), forces = simulation(model, shape, 1, EXPLICIT), centres(shape), []
    for offset in np.arange(16) / 16:
        front.set_fields(distance=parts[0] * (x - 12 - offset) + parts[1] * (y - 1.5) + parts[2] * (z - 1.5))
        before = front.phi[:, 1, 1]
        front.advance(steps=1)
        forces.append(parts[0] * (front.phi[:, 1, 1] - before).sum() / front.time_step)
    return float(np.ptp(forces) / 2)


def interface_energy(model: Model, indices: list[int]) -> float:
    """The energy per area of ideal fronts with these Miller indices, over Γ, averaged over their place in a cell."""
    length = math.hypot(*indices)
    repeat = 12 * math.ceil(length * max(1, 1.3 * model["width"]))
    shape = [repeat // index for index in indices if index]
    stripes = simulation(model, shape, 1, {"boundaries": dict.fromkeys("xyz"[: len(shape)], "periodic")})
    phase = sum(index * centre for index, centre in zip(indices, centres(shape), strict=False))
    energies = []
    for offset in np.arange(8) / 8:
        stripes.set_fields(distance=(np.abs((phase + offset) % repeat - repeat / 2) - repeat / 4) / length)
        energies.append(stripes.measure()["interface_energy"])
    return float(np.mean(energies) / (2 * math.prod(shape) * length / repeat))
