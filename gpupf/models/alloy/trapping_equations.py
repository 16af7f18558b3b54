"""What solute trapping adds to a casting's array code. docs/melt-pools.md has the same equations in print."""

import numpy as np

from ...contract.fields import LEVEL_SET
from ...contract.lattice import State
from ..quantitative.equations import Forces
from ..quantitative.stencils import Front
from .casting_equations import CastingEquations


class TrappingEquations(CastingEquations):
    # A trapping front that speeds up flattens its level set.
    _least_followed_slope = 0.3

    def _rejected_part(self, speed: np.ndarray) -> np.ndarray:
        return np.asarray(1 / (1 + self.c.inverse_trapping_speed * np.maximum(speed, 0)))

    def _front_speed(self, state: State, cells: np.ndarray) -> np.ndarray:
        """A cell's own at the front, and further from it that of the neighbours which are nearer."""
        psi, speed = (self._around(state.fields[field], cells) for field in (LEVEL_SET, self._number["SPEED"]))
        weights = [np.maximum(np.sign(psi.centre) * (psi.centre - other), 0) for other in psi.faces()]
        differences = sum(weight * (other - speed.centre) for weight, other in zip(weights, speed.faces(), strict=True))
        return np.where(
            np.abs(psi.centre) > 1, speed.centre + differences / np.maximum(sum(weights), 0.25), speed.centre
        )

    def _enrichment(self, state: State, cells: np.ndarray) -> np.ndarray:
        at_rest = super()._enrichment(state, cells)
        return np.asarray(1 - (1 - at_rest) * self._rejected_part(self._front_speed(state, cells)))

    def _concentration_ratio(self, state: State, cells: np.ndarray) -> np.ndarray:
        ratio = np.maximum(1 + self.c.one_minus_k * self._own_u(state, cells), self.c.least_concentration_ratio)
        return np.asarray(ratio * (1 - self._enrichment(state, cells)))

    def _liquidus_factor(self, state: State, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """F and dF/dV."""
        c, speed = self.c, self._front_speed(state, cells)
        rejected, gap_at_rest = self._rejected_part(speed), c.one_minus_k * (1 - super()._enrichment(state, cells))
        gap = gap_at_rest * rejected
        partition, logarithm = 1 - gap, np.log1p((gap_at_rest - gap) / (1 - gap_at_rest))
        rise = (1 - c.solute_drag) * logarithm + c.solute_drag * gap / partition
        factor = (gap + (partition + c.solute_drag * gap) * logarithm) / gap_at_rest
        return factor, c.inverse_trapping_speed * rejected * rejected * rise

    def _rate(
        self, state: State, cells: np.ndarray, front: Front, forces: Forces, reinitialization: np.ndarray
    ) -> np.ndarray:
        """The inertia cancels from a steady front.

        It takes the rise of F with the speed implicitly, and makes up for the drag that trapping takes away, which the
        step's length counts on.
        """
        c, (factor, factor_rise) = self.c, self._liquidus_factor(state, cells)
        concentration = forces.sensed - self._equilibrium(state, cells).theta + 1 / c.one_minus_k
        sensed = forces.sensed + (factor - 1) * concentration
        lacking = np.maximum(c.least_concentration_ratio / self._concentration_ratio(state, cells) - factor, 0)
        inertia = np.maximum(factor_rise * concentration, 0) + lacking * forces.diffusive_drag
        forces = forces._replace(sensed=sensed, diffusive_drag=factor * forces.diffusive_drag)
        rate, drag = (
            super()._rate(state, cells, front, forces, reinitialization),
            forces.kinetic_drag + forces.diffusive_drag,
        )
        # The cells at the front trap by their own speeds, so their reinitialization meets the inertia too.
        outside = np.where(np.abs(state.fields[LEVEL_SET].take(cells)) > 1, reinitialization, 0)
        with_front = front.slope * self._front_speed(state, cells) + outside
        return np.asarray(with_front + drag / (drag + inertia) * (rate - with_front))
