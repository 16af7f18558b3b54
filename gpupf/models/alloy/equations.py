"""What an alloy changes in the quantitative model's array code. docs/alloys.md has the same equations in print."""

import numpy as np

from ...contract.fields import DIFFUSING, LEVEL_SET
from ...contract.lattice import Lattice, State
from ...contract.problem import Problem
from ..quantitative.coefficients import INNER_BAND
from ..quantitative.equations import Balance, PureEquations, clamp
from ..quantitative.stencils import Front
from .isotherms import FlatIsotherms

_PURE_MELT = -1.5


def _closed_part(own_psi: np.ndarray, psi_beside: np.ndarray) -> np.ndarray:
    return (1 + clamp(np.where(np.abs(psi_beside) > INNER_BAND, psi_beside, (own_psi + psi_beside) / 1.5), 1)) / 2


class AlloyEquations(PureEquations):
    _band_diffuses = True

    def __init__(self, problem: Problem, lattice: Lattice) -> None:
        super().__init__(problem, lattice)
        self._furnace = FlatIsotherms(problem, lattice)

    def _where_diffusing(self, state: State, inner: slice, values: np.ndarray) -> np.ndarray:
        """The solid does not diffuse, and inner-band cells are left to `_inflow`."""
        return np.where(self._level_set_for_links(state).ravel()[inner] < -INNER_BAND, values, 0)

    def _fluxes(self, state: State) -> list[np.ndarray]:
        is_melt, inside, fluxes = (
            self._level_set_for_links(state) < _PURE_MELT,
            self._lattice.inside,
            super()._fluxes(state),
        )
        for axis, flux in enumerate(fluxes):
            line = np.moveaxis(is_melt[(*inside[:axis], slice(None), *inside[axis + 1 :])], axis, 0)
            flux *= np.moveaxis(line[1:] & line[:-1] if axis in self._lattice.axes else line, 0, axis)
        return fluxes

    def _with_furnace(self, state: State, cells: np.ndarray, front: Front, sensed: np.ndarray) -> np.ndarray:
        return np.asarray(sensed + self._furnace.theta(state, cells, front.distance * front.normal[0]))

    def undercooling(self, state: State, cells: np.ndarray) -> np.ndarray:
        return super().undercooling(state, cells) - self._furnace.theta(state, cells)

    def _level_set_for_links(self, state: State) -> np.ndarray:
        return state.fields[LEVEL_SET]

    def _own_u(self, state: State, cells: np.ndarray) -> np.ndarray:
        """That from which a step of the inner band starts."""
        return state.fields[DIFFUSING].take(cells)

    def _concentration_ratio(self, state: State, cells: np.ndarray) -> np.ndarray:
        return np.maximum(1 + self.c.one_minus_k * self._own_u(state, cells), self.c.least_concentration_ratio)

    def _rejected_part(self, speed: np.ndarray) -> np.ndarray | float:
        """Of all the solute that a front would reject in equilibrium."""
        return 1.0

    def _has_no_antitrapping(self, own_psi: np.ndarray, psi_beside: np.ndarray) -> np.ndarray:
        return psi_beside > INNER_BAND

    def _inflow(self, state: State, cells: np.ndarray) -> np.ndarray:
        """Through the links of inner-band cells, in a whole step."""
        psi = self._around(self._level_set_for_links(state), cells)
        u, speed = (self._around(state.fields[field], cells) for field in (DIFFUSING, self._number["SPEED"]))
        inflow = np.zeros_like(u.centre)
        for (weight, psi_beside), (_, other), (_, pace) in zip(
            psi.neighbours(), u.neighbours(), speed.neighbours(), strict=True
        ):
            closed = _closed_part(psi.centre, psi_beside)
            trapped = (1 + self.c.one_minus_k * (u.centre + other) / 2) * (speed.centre + pace) / 2
            trapped *= self._rejected_part((speed.centre + pace) / 2)
            antitrapping = closed * trapped * (np.minimum(psi_beside, 0) - np.minimum(psi.centre, 0))
            antitrapping[self._has_no_antitrapping(psi.centre, psi_beside)] = 0
            inflow += weight * ((1 - closed) * self.c.diffusion * (other - u.centre) + antitrapping)
        return inflow

    def _openness(self, state: State, cells: np.ndarray) -> np.ndarray:
        """The sum of the open parts of their links."""
        psi = self._around(self._level_set_for_links(state), cells)
        openness = sum(weight * (1 - _closed_part(psi.centre, other)) for weight, other in psi.neighbours())
        # A flat grid's kernels have no links across it, which lead from a cell to itself.
        is_flat = getattr(self._problem.variant, "flat", False)
        return np.asarray(openness - is_flat * 2 / 3 * (1 - _closed_part(psi.centre, psi.centre)))

    def _solid_fraction(self, state: State, cells: np.ndarray, front: Front, level_set: np.ndarray) -> np.ndarray:
        """A speck or a sliver of solid keeps room for what its links bring, or its U would be unstable."""
        solid_fraction, c = super()._solid_fraction(state, cells, front, level_set), self.c
        if c.one_minus_k < 0:
            return solid_fraction
        openness = self._openness(state, cells)
        return np.where(
            np.abs(level_set) > INNER_BAND,
            solid_fraction,
            np.minimum(solid_fraction, (1 - openness * c.diffusion / 1.5) / c.one_minus_k),
        )

    def _balance(self, state: State, cells: np.ndarray, diffused: np.ndarray, solid_fraction: np.ndarray) -> Balance:
        u, frozen = self._own_u(state, cells), super()._balance(state, cells, diffused, solid_fraction).inflow
        inflow = diffused.take(cells) - state.fields[DIFFUSING].take(cells)
        inflow += state.parameters["step_fraction"] * self._inflow(state, cells)
        return Balance(u, inflow + frozen * (1 + self.c.one_minus_k * u), 1 - self.c.one_minus_k * solid_fraction)

    def _content(self, fields: list[np.ndarray], cells: np.ndarray, solid_fraction: np.ndarray) -> np.ndarray:
        """c/c_r"""
        in_melt, capacity = (
            1 + self.c.one_minus_k * fields[DIFFUSING].take(cells),
            1 - self.c.one_minus_k * solid_fraction,
        )
        return np.asarray(in_melt * capacity + self.c.one_minus_k * self._stored_in(fields, cells))
