"""Discs and spheres around a corner of the box, whose walls mirror them."""

import math
from collections.abc import Callable

import numpy as np
from scipy import integrate, ndimage, optimize

import gpupf

from .setup import Model, centres, driven_by, level_of, margin_of, simulation

LATTICE_DIRECTIONS = {"100": [1, 0, 0], "110": [1, 1, 0], "111": [1, 1, 1]}


def seed(dimensions: int, radius: float) -> dict[str, object]:
    return {"initial.solid": [{"sphere": {"center": [0] * dimensions, "radius": radius}}]}


def radius_of(body: gpupf.Simulation) -> float:
    """From the solid's length, area or volume."""
    grid = body.case.grid
    unit_ball = {1: 1, 2: math.pi / 4, 3: math.pi / 6}[len(grid.shape)]
    return float(body.phi.sum(dtype=float) / unit_ball) ** (1 / len(grid.shape)) * grid.spacing


def reach_along(level: np.ndarray, direction: list[float]) -> float:
    """How far the solid extends from the corner in one direction, in cells."""
    distances = np.arange(0, min(level.shape), 0.02)
    ray = np.outer(np.divide(direction, np.linalg.norm(direction)), distances) - 0.5
    values = ndimage.map_coordinates(level, ray, order=1, mode="reflect")
    last = np.flatnonzero(values[:-1] > 0)[-1]
    return float(distances[last] + 0.02 * values[last] / (values[last] - values[last + 1]))


def shrinking_rate(model: Model, dimensions: int, refinement: int = 1) -> float:
    """dR²/dt over its exact value, for a disc of radius 20 or a sphere of radius 14, early in its life."""
    radius, exact = (20, -2) if dimensions == 2 else (14, -4)
    lifetime, cells = -(radius**2) / exact, radius * refinement + margin_of(model)
    body = simulation(
        model, [cells] * dimensions, lifetime, seed(dimensions, radius) | {"grid.spacing": 1 / refinement}
    )
    squares = []
    for fraction in (0.1, 0.4):
        body.advance(fraction * lifetime)
        squares.append(radius_of(body) ** 2)
    return (squares[1] - squares[0]) / (0.3 * lifetime) / exact


def driven_growth(model: Model, dimensions: int, force: float, way: float, refinement: int = 1) -> dict[str, float]:
    """Grows a seed of radius 8 for the time in which a flat front covers `way`, and measures its size and shape."""
    end, cells = way / force, math.ceil((9 + way) * refinement) + margin_of(model)
    changes = driven_by(force) | seed(dimensions, 8) | {"grid.spacing": 1 / refinement}
    body = simulation(model, [cells] * dimensions, end, changes)
    body.advance()
    exact = integrate.solve_ivp(lambda _, r: force - (dimensions - 1) / r, (0, end), [8.0], rtol=1e-9).y[0, -1]
    result, level = {"radius": radius_of(body), "exact": float(exact)}, level_of(body)
    result["error"] = (result["radius"] - 8) / (result["exact"] - 8) - 1
    if dimensions == 3:
        return result | {name: reach_along(level, list(direction)) for name, direction in LATTICE_DIRECTIONS.items()}
    angles = (np.arange(32) + 0.5) * math.pi / 64
    radii = np.array([reach_along(level, [math.cos(angle), math.sin(angle)]) for angle in angles])
    return result | {f"cos {n}θ": float(2 * np.mean(radii * np.cos(n * angles)) / radii.mean()) for n in (4, 8)}


def _similarity_tail(start: float, dimensions: int) -> float:
    return float(integrate.quad(lambda s: s ** (1 - dimensions) * math.exp(-s * s / 4), start, math.inf)[0])


def similarity_constant(undercooling: float, dimensions: int) -> float:
    """S in R = S √(Dt): Stefan's solution in 1D, and Frank's in 2D and 3D."""

    def excess(s: float) -> float:
        return s**dimensions / 2 * math.exp(s * s / 4) * _similarity_tail(s, dimensions) - undercooling

    return float(optimize.brentq(excess, 1e-3, 8))


def tracked_radius(profile: Callable[[np.ndarray], np.ndarray], start: float, case: gpupf.Case) -> float:
    """The final radius with capillarity and kinetics, from the radial equation on a grid that grows with it."""
    material, bends = case.material, len(case.grid.shape) - 1
    diffusivity, mobility, length = material.diffusivity, material.kinetic_coefficient, material.capillary_length
    assert diffusivity is not None and mobility is not None
    x, step = np.linspace(0, 8, 321, retstep=True)

    def change(_: float, state: np.ndarray) -> np.ndarray:
        radius, u = state[0], state[1:]
        r, front = radius * x, 40
        speed = -mobility * (u[front] / length + bends / radius)
        slope = np.gradient(u, radius * step)
        rate = diffusivity * np.diff(np.r_[u[1], u, u[-1]], 2) / (radius * step) ** 2
        rate[1:] += diffusivity * bends * slope[1:] / r[1:]
        rate[0] *= 1 + bends
        rate[front] += speed / (radius * step)
        return np.r_[speed, rate + speed * x * slope]

    state = np.r_[start, profile(start * x)]
    return float(integrate.solve_ivp(change, (0, case.time.end), state, "BDF", rtol=1e-7, atol=1e-9).y[0, -1])


def similarity_growth(model: Model, dimensions: int, spacing: float = 1, growth: float = 2) -> dict[str, float]:
    """Starts on the exact solution and runs until that has grown by a factor. Returns the error of the advance.

    The exact solution has neither capillarity nor kinetics. But a disc or a sphere needs some capillarity
    to stay round, so those get a larger d0, and a small D that keeps the kinetics out.
    """
    undercooling, diffusivity, capillary_length, start = (
        (0.5, 200, 0.002, 61.2) if dimensions == 1 else (0.3, 1, 0.02, 10 if dimensions == 2 else 8)
    )
    constant = similarity_constant(undercooling, dimensions)
    shape = [math.ceil(growth * start * max(2, 4.6 / constant) / spacing)] * dimensions
    changes = {"material.diffusivity": diffusivity, "material.capillary_length": capillary_length}
    changes |= {"initial.temperature": -undercooling, "grid.spacing": spacing}
    body = simulation(model, shape, (growth**2 - 1) * (start / constant) ** 2 / diffusivity, changes)
    distance = spacing * np.sqrt(sum(centre**2 for centre in centres(shape)))
    samples = np.geomspace(start, distance.max(), 400)
    tails = np.array([_similarity_tail(constant * sample / start, dimensions) for sample in samples])

    def profile(radius: np.ndarray) -> np.ndarray:
        return undercooling * (np.interp(radius, samples, tails / tails[0]) - 1)

    body.set_fields(distance=distance - start, temperature=profile(distance))
    before = radius_of(body)
    body.advance()
    radii = [reach_along(level_of(body), list(direction[:dimensions])) for direction in LATTICE_DIRECTIONS.values()]
    error = (radius_of(body) - before) / ((growth - 1) * start) - 1
    return {
        "error": error,
        "tracked_error": (radius_of(body) - before) / (tracked_radius(profile, start, body.case) - start) - 1,
        "out_of_round": float(np.ptp(radii) / np.mean(radii)),
    }


def final_radius(model: Model, dimensions: int, start: float, force: float, end: float) -> dict[str, float]:
    """With frozen heat, against the solution of dR/dt = force - (dimensions - 1)/R."""
    path = integrate.solve_ivp(lambda _, r: force - (dimensions - 1) / r, (0, end), [float(start)], rtol=1e-10).y[0]
    cells = math.ceil(path.max()) + margin_of(model) + 2
    body = simulation(model, [cells] * dimensions, end, driven_by(force) | seed(dimensions, start))
    body.advance()
    return {"radius": radius_of(body), "exact": float(path[-1])}
