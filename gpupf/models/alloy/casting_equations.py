"""What a casting adds to an alloy's array code. docs/alloys.md has the same equations in print."""

import numpy as np

from ...contract.fields import DIFFUSING, LEVEL_SET
from ...contract.lattice import State
from ..quantitative.equations import Balance
from ..quantitative.stencils import Front
from .equations import AlloyEquations

# Deeper than the first, a cell's links are closed. Deeper than the second, its stencil may reach beyond the inner band.
_CLOSED_DEPTH, _BURIED_DEPTH = 1.25, 1.5


class CastingEquations(AlloyEquations):
    def _own_u(self, state: State, cells: np.ndarray) -> np.ndarray:
        """In the solid, U is carried inwards from the front. The cell's excess makes up for the change."""
        psi, u = (self._around(state.fields[field], cells) for field in (LEVEL_SET, DIFFUSING))
        weights = [np.where(other > 0, np.maximum(psi.centre - other, 0), 0) for other in psi.faces()]
        differences = sum(weight * (other - u.centre) for weight, other in zip(weights, u.faces(), strict=True))
        extended = u.centre + differences / np.maximum(sum(weights), 0.25)
        return np.where(psi.centre > _CLOSED_DEPTH, extended, u.centre)

    def _sensed_u(self, state: State, cells: np.ndarray, front: Front) -> tuple[np.ndarray, np.ndarray]:
        sensed, rise = super()._sensed_u(state, cells, front)
        is_buried = state.fields[LEVEL_SET].take(cells) > _BURIED_DEPTH
        return np.where(is_buried, self._own_u(state, cells), sensed), np.where(is_buried, 0, rise)

    def _balance(self, state: State, cells: np.ndarray, diffused: np.ndarray, solid_fraction: np.ndarray) -> Balance:
        u, inflow, capacity, _ = super()._balance(state, cells, diffused, solid_fraction)
        before, excess = (state.fields[self._number[name]].take(cells) for name in ("SOLID_FRACTION", "EXCESS"))
        excess -= (1 - self.c.one_minus_k * before) * (u - state.fields[DIFFUSING].take(cells))
        melted = excess * (np.maximum(before - solid_fraction, 0) / np.maximum(before, 1e-12))
        return Balance(u, inflow + melted, capacity, ((self._number["EXCESS"], excess - melted),))

    def _stored_in(self, fields: list[np.ndarray], cells: np.ndarray) -> np.ndarray:
        return np.asarray(super()._stored_in(fields, cells) + fields[self._number["EXCESS"]].take(cells))
