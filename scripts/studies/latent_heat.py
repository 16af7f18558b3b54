"""Flat fronts that release heat."""

import math
import time
from typing import Any

import numpy as np

import gpupf

from .setup import Model, centres, plane_at, simulation, speed_over_last_cells


def frozen_share(model: Model, cells: int = 200) -> float:
    """How much of an insulated box at U = -0.7 freezes. Only the right C_R gives 0.7."""
    material = {"material.diffusivity": cells, "material.capillary_length": 0.05 * model["width"] ** 2}
    box = simulation(model, [cells], 12 * cells, material | {"initial.temperature": -0.7} | plane_at(0.1 * cells))
    box.advance()
    return box.measure()["solid_fraction"] - 0.1


def heat_release(model: Model) -> dict[str, list[float]]:
    """Where an ideal front releases its heat, per distance moved; and the total, against its place in a cell."""
    changes = {"material.diffusivity": 1e-12, "initial.temperature": -1, "time.step": 1e-6}
    front, (x,), offsets = simulation(model, [24], 1, changes), centres([24]), np.arange(40) / 40
    released = []
    for offset in offsets:
        front.set_fields(distance=x - 12 - offset, temperature=-1)
        front.advance(steps=1)
        released.append((front.temperature + 1) / front.time_step)
    distance = (x - 12 - offsets[:, None]).ravel()
    order = np.argsort(distance)
    density, totals = np.ravel(released)[order], np.sum(released, axis=1)
    return {"distance": distance[order].tolist(), "density": density.tolist(), "total": totals.tolist()}


def steady_front(
    model: Model, shape: list[int], speed: float, diffusivity: float, capillary_length: float, changes: dict[str, Any]
) -> gpupf.Simulation:
    """The exact steady state of a flat front in a melt below U = -1, in a frame that keeps it at 12 % of the box."""
    far, spacing = -1 - capillary_length * speed, changes.get("grid.spacing", 1)
    settings = {"material.diffusivity": diffusivity, "material.capillary_length": capillary_length}
    settings |= {"initial.temperature": far, "boundaries.x_max.temperature": far, "moving_frame.tip_fraction": 0.12}
    front = simulation(model, shape, 1 / speed, settings | changes)
    ahead = (centres(shape)[0] - 0.12 * shape[0]) * spacing
    front.set_fields(distance=ahead, temperature=far + np.exp(-speed / diffusivity * np.maximum(ahead, 0)))
    return front


def stationary_front(model: Model, force: float, refinement: float = 1) -> gpupf.Simulation:
    """The paper's Fig. 5: 200 cells, five diffusion lengths, U = -2 far ahead."""
    return steady_front(
        model, [round(200 * refinement)], force, 20 * force, 1 / force, {"grid.spacing": 1 / refinement}
    )


def stationary_speed(model: Model, force: float, refinement: float = 1, settling: float = 600) -> dict[str, Any]:
    """The speed over the exact one, after the time in which the exact front covers `settling`."""
    front, spacing = stationary_front(model, force, refinement), 1 / refinement
    started = time.perf_counter()
    front.advance(settling / force)
    seconds, times, positions = time.perf_counter() - started, [front.time], [front.measure()["tip_position"]]
    profile = {"phi": front.phi.tolist(), "temperature": front.temperature.tolist(), "seconds": seconds}
    while positions[-1] < positions[0] + 4 * spacing and len(times) < 4000:
        front.advance(steps=math.ceil(0.015 * spacing / force / front.time_step))
        times.append(front.time)
        positions.append(front.measure()["tip_position"])
    speeds = np.diff(positions) / np.diff(times) / force
    mean = speed_over_last_cells(times, positions, 3 * spacing) / force if len(times) < 4000 else speeds.mean()
    return profile | {"mean": mean, "positions": positions[1:], "speeds": speeds.tolist()}


def profile_damage(model: Model, capillary_length: float, gradient: float) -> dict[str, Any]:
    """Follows a steady front with this temperature gradient ahead of it over 40 cells, at D = 200."""
    speed = 200 * gradient
    front = steady_front(model, [max(100, math.ceil(8 / gradient))], speed, 200, capillary_length, {})
    errors, is_broken = [], False
    for cells in np.linspace(20, 40, 47):
        front.advance(cells / speed)
        errors.append(front.measure()["profile_error"])
        is_broken |= bool((np.diff(front.logit) > 1e-6).any())
    return {"profile_error": max(errors), "mean_error": float(np.mean(errors)), "is_broken": is_broken}


def exact_growth_rate(wave_number: float, speed: float, diffusivity: float, capillary_length: float) -> float:
    """The dispersion relation of Mullins and Sekerka, with kinetics (M = 1) and without the quasi-static shortcut."""
    rate, inverse_length = 0.0, speed / (2 * diffusivity)
    for _ in range(200):
        decay = math.sqrt(inverse_length**2 + wave_number**2 + rate / diffusivity)
        damping = 2 * diffusivity * decay * capillary_length
        rate = (speed * (decay - inverse_length) - damping * wave_number**2) / (1 + damping)
    return rate


def ripple_growth(model: Model, wavelength: int, refinement: int = 1) -> dict[str, float]:
    """The growth rate of a small ripple on a steady front, at V = 0.5, D = 10 and d0 = 0.2."""
    shape, material = [200 * refinement, wavelength * refinement // 2], (0.5, 10, 0.2)
    front = steady_front(model, shape, *material, {"grid.spacing": 1 / refinement})
    wave_number, (x, y) = 2 * math.pi / wavelength, (centre / refinement for centre in centres(shape))
    front.set_fields(distance=x - 24 - 0.002 * np.cos(wave_number * y))
    times, amplitudes = np.linspace(40, 100, 241), []
    for moment in times:
        front.advance(moment)
        amplitudes.append(abs(2 * np.mean(front.phi.sum(axis=0) * np.cos(wave_number * y))))
    return {
        "rate": float(np.polyfit(times, np.log(amplitudes), 1)[0]),
        "exact": exact_growth_rate(wave_number, *material),
    }
