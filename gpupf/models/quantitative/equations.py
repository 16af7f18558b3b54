"""The quantitative model as array code. docs/quantitative.md has the same equations in print."""

import numpy as np

from ...common.boxes import stored_order
from ...contract.fields import DIFFUSING, LEVEL_SET
from ...contract.lattice import Lattice, State
from ...contract.problem import Problem
from ...contract.walls import active_walls
from .coefficients import INNER_BAND, LONGEST_MOVE, Coefficients
from .noise import random_fluxes
from .stencils import AXES, Front, Neighbourhood, dot


def clamp(values: np.ndarray, limit: float | np.ndarray) -> np.ndarray:
    return np.clip(values, -limit, limit)


def _side_of(level_set: np.ndarray) -> np.ndarray:
    return np.where(level_set > 0, 1, -1).astype(level_set.dtype)


class PureEquations:
    steps_every_cell = False

    def __init__(self, problem: Problem, lattice: Lattice) -> None:
        variant = problem.variant
        self._problem, self._lattice, self._axes = problem, lattice, problem.table.astype(variant.dtype)
        self.c: Coefficients = problem.coefficients
        self._number = {field.name: number for number, field in enumerate(variant.fields.all)}

    def derived(self, stored: np.ndarray) -> list[np.ndarray]:
        return []

    def _around(self, field: np.ndarray, cells: np.ndarray | slice) -> Neighbourhood:
        return Neighbourhood(field, self._lattice.strides, cells)

    def _look_beyond_walls(self, state: State) -> None:
        """Turns U's mirrored ghost cells into what lies beyond each wall."""
        for wall in active_walls(self._problem, state, stored_order(self._problem.shape)[::-1]):
            ghosts = state.fields[DIFFUSING][wall.layer]
            ghosts += wall.jump(ghosts)

    def _fluxes(self, state: State) -> list[np.ndarray]:
        return random_fluxes(self._problem.shape, self._problem.placement, state.parameters, state.shifts)

    def _conducted(self, state: State, inner: slice) -> np.ndarray:
        return self._around(state.fields[DIFFUSING], inner).laplacian()

    def diffused(self, state: State) -> dict[int, np.ndarray]:
        """U* = U + Δt D L U, and the noise."""
        self._look_beyond_walls(state)
        diffused, corner = state.fields[DIFFUSING].copy(), int(self._lattice.strides.sum())
        inner = slice(corner, diffused.size - corner)
        diffused.ravel()[inner] += state.parameters["step_fraction"] * self.c.diffusion * self._conducted(state, inner)
        if amplitude := state.parameters["noise_amplitude"]:
            inflow = -sum(np.diff(flux, axis=axis) for axis, flux in enumerate(self._fluxes(state)))
            diffused[self._lattice.inside] += amplitude * inflow
        return {DIFFUSING: diffused}

    def _reinitialized(self, psi: Neighbourhood) -> np.ndarray:
        side, depth = _side_of(psi.centre), np.abs(psi.centre)
        falls = np.array([np.maximum(depth - np.minimum(side * psi(a), side * psi(-a)), 0) for a in AXES])
        change = np.maximum((1 - np.sqrt(dot(falls, falls))) / 2, -1.5)
        return side * np.minimum(depth + change, self.c.level_set_limit)

    def _nearest_grain(self, psi: Neighbourhood, grains: Neighbourhood) -> np.ndarray:
        nearest, grain = psi.centre, grains.centre
        for level_set, other in zip(psi.faces(), grains.faces(), strict=True):
            grain, nearest = np.where(level_set > nearest, other, grain), np.maximum(level_set, nearest)
        return np.where(psi.centre > 0, grains.centre, grain)

    def _crystal_axes(self, fields: list[np.ndarray], cells: np.ndarray) -> np.ndarray:
        """Indexed [crystal's axis, component, cell]."""
        grains = fields[self._number["GRAIN"]].take(cells).astype(int) if "GRAIN" in self._number else [0]
        return self._axes[grains].transpose(1, 2, 0)

    def _sensed(self, state: State, cells: np.ndarray, front: Front) -> tuple[np.ndarray, np.ndarray]:
        """The temperature that a cell takes its front to have, and the rise of U along the normal."""
        u = self._around(state.fields[DIFFUSING], cells)
        if not self.c.coupled:
            return u.centre, np.zeros_like(u.centre)
        rise = dot(front.normal, u.central_gradient())
        return u.centre + 0.3 * u.laplacian() - front.distance * rise / 2, rise

    def _concentration_ratio(self, state: State, cells: np.ndarray) -> np.ndarray | float:
        """How much U a unit of new solid releases."""
        return 1.0

    def _change(self, state: State, cells: np.ndarray, psi: Neighbourhood, front: Front) -> np.ndarray:
        """Δψ"""
        c, normal, distance, hessian = self.c, front.normal, front.distance, psi.hessian()

        def second_derivative_along(vector: np.ndarray) -> np.ndarray:
            return dot(vector, dot(hessian, vector[:, None]))

        psi_nn = second_derivative_along(normal)
        curvature = (psi_nn - (hessian[0, 0] + hessian[1, 1] + hessian[2, 2])) / front.slope
        cubic = torque = np.zeros_like(curvature)
        for axis in self._crystal_axes(state.fields, cells):
            m = dot(axis, normal)
            cubic, torque = cubic + np.square(m * m), torque + m * m * second_derivative_along(axis - m * normal)
        hessian_normal = dot(hessian, normal[:, None])
        squares = sum(dot(row, row) for row in hessian) - 2 * dot(hessian_normal, hessian_normal) + psi_nn * psi_nn
        sharpness = (3 * squares / np.square(front.slope) - curvature * curvature) / 2
        anisotropy = c.anisotropy / (1 + 2 * sharpness * sharpness)
        weighted = curvature - anisotropy * ((3 + 12 * cubic) * curvature + 48 * torque / front.slope)

        sensed, rise = self._sensed(state, cells, front)
        last_speed, concentration_ratio = (
            state.fields[self._number["SPEED"]].take(cells),
            self._concentration_ratio(state, cells),
        )
        inverse_diffusivity = c.inverse_diffusivity * concentration_ratio
        sensed = sensed - 0.12 * distance * inverse_diffusivity * last_speed
        kink = dot(np.abs(normal), clamp(distance, np.abs(normal)))
        lag = np.maximum(np.abs(distance) / 2 + 0.3 * front.delta_function() - distance * kink / 4, 0.1)
        lag *= 1 - 0.236 * clamp(curvature, 0.5) - 0.34 * clamp(rise / concentration_ratio, 0.5)
        drag = (
            c.kinetics * (1 + 3 * c.kinetic_anisotropy - 4 * c.kinetic_anisotropy * cubic) + inverse_diffusivity * lag
        )
        speed = -(sensed + c.capillary_length * weighted) / drag

        at_rest = 0.8 * c.capillary_length / (c.kinetics + 0.35 * inverse_diffusivity)
        stiffness = np.minimum(at_rest + 5.2 * np.abs(last_speed), state.parameters["largest_reinitialization"])
        reinitialization = psi_nn - 2 * clamp(2 * psi.centre, 1) * (front.gradient_norm - 1)
        return clamp(
            state.parameters["step_fraction"] * (front.slope * speed + stiffness * reinitialization), LONGEST_MOVE
        )

    def _solid_fraction(self, psi: Neighbourhood, front: Front, level_set: np.ndarray) -> np.ndarray:
        """H for the new level set."""
        return front.solid_fraction(level_set)

    def _next_u(self, state: State, cells: np.ndarray, diffused: np.ndarray, solid_fraction: np.ndarray) -> np.ndarray:
        return diffused.take(cells) + (solid_fraction - state.fields[self._number["SOLID_FRACTION"]].take(cells))

    def _inner_band_step(self, state: State, cells: np.ndarray, diffused: np.ndarray) -> dict[int, np.ndarray]:
        psi = self._around(state.fields[LEVEL_SET], cells)
        front, side = Front(psi), _side_of(psi.centre)
        change = self._change(state, cells, psi, front)
        least = np.min([side * level_set for level_set in psi.faces()], axis=0)
        floor = np.where(least > 0, np.minimum(least + 0.3, np.abs(psi.centre) + 0.5), -INNER_BAND)
        level_set = side * np.maximum(side * (psi.centre + change), floor)
        speed = np.where(np.abs(level_set) > INNER_BAND, 0, change / (front.slope * state.parameters["step_fraction"]))
        solid_fraction = self._solid_fraction(psi, front, level_set)
        values = {LEVEL_SET: level_set, self._number["SPEED"]: speed, self._number["SOLID_FRACTION"]: solid_fraction}
        return values | ({DIFFUSING: self._next_u(state, cells, diffused, solid_fraction)} if self.c.coupled else {})

    def stepped(self, state: State, cells: np.ndarray, diffused: np.ndarray) -> dict[int, np.ndarray]:
        psi = self._around(state.fields[LEVEL_SET], cells)
        values, in_inner_band = {LEVEL_SET: self._reinitialized(psi)}, ~(np.abs(psi.centre) > INNER_BAND)
        if (grain := self._number.get("GRAIN")) is not None:
            values[grain] = self._nearest_grain(psi, self._around(state.fields[grain], cells))
        for field, inner_values in self._inner_band_step(state, cells[in_inner_band], diffused).items():
            if field not in values:
                values[field] = (diffused if field == DIFFUSING else state.fields[field]).take(cells)
            values[field][in_inner_band] = inner_values
        return values

    def bulk_terms(self, fields: list[np.ndarray], cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        solid_fraction = fields[self._number["SOLID_FRACTION"]].take(cells)
        # A level set that is not finite must show, and H hides it.
        return solid_fraction + 0 * fields[LEVEL_SET].take(cells), solid_fraction

    def profile_terms(self, fields: list[np.ndarray], cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        front, strength = Front(self._around(fields[LEVEL_SET], cells)), self.c.anisotropy
        cubic = sum(dot(axis, front.normal) ** 4 for axis in self._crystal_axes(fields, cells))
        return front.delta_function() * (1 - 3 * strength + 4 * strength * cubic), np.abs(front.gradient_norm - 1)
