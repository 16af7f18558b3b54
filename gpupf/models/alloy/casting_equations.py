"""What a casting adds to an alloy's array code. docs/castings.md has the same equations in print."""

from typing import Any, NamedTuple

import numpy as np

from ...contract.fields import DIFFUSING, LEVEL_SET
from ...contract.lattice import Lattice, State
from ...contract.problem import Problem
from ..quantitative.equations import Balance
from ..quantitative.stencils import AXES, Front, Neighbourhood, stretched_laplacian
from .equations import AlloyEquations
from .isotherms import TabledIsotherms

# No cell that is deeper than the first has a neighbour in the melt, unless the level set is too steep, as it is beside
# a film that the grid cannot resolve. Deeper than the second, a cell's stencil may reach beyond the inner band.
_DEEPEST_BESIDE_MELT, _BURIED_DEPTH = 1.42, 1.5


class Equilibrium(NamedTuple):
    theta: Any
    """The melt's U on the liquidus, with its sign changed."""
    steepness: Any
    """Its rise with the furnace's θ."""
    enrichment: Any
    """(k' - k)/(1 - k)"""


class CastingEquations(AlloyEquations):
    def __init__(self, problem: Problem, lattice: Lattice) -> None:
        super().__init__(problem, lattice)
        self._isotherms = TabledIsotherms(problem, lattice) if problem.thermal_nodes else self._furnace

    def remelt(self, state: State) -> None:
        assert isinstance(self._isotherms, TabledIsotherms)
        self._isotherms.remelt(state)

    def _inherited_grain(
        self, state: State, cells: np.ndarray, psi: Neighbourhood, grains: Neighbourhood
    ) -> np.ndarray:
        """Under a thermal source the axes take turns, so that a boundary follows a smooth front's normal."""
        if (tables := self._problem.thermal_tables) is None:
            return super()._inherited_grain(state, cells, psi, grains)
        box, indices = self._problem.placement, np.unravel_index(cells, self._lattice.padded)
        rises, behind, diagonal = [], [], np.zeros_like(cells)
        for axis in tables.order:
            above, below = psi(AXES[axis]), psi(-AXES[axis])
            rises.append(np.maximum(np.maximum(above, below) - psi.centre, 0))
            behind.append(np.where(above > below, grains(AXES[axis]), grains(-AXES[axis])))
            place = indices[axis] - (axis in self._lattice.axes) + box.origin[axis] + state.shifts * (axis == 0)
            place = place % box.shape[axis] if box.periodic[axis] else place
            diagonal += np.where(above > below, -place, place)
        turn = (79 * diagonal % 128 + 0.5).astype(psi.centre.dtype) / 128 * sum(rises)
        grain, passed = grains.centre, 0
        for rise, other in zip(rises, behind, strict=True):
            grain, passed = np.where((rise > 0) & (turn >= passed), other, grain), passed + rise
        return grain

    def _has_no_antitrapping(self, own_psi: np.ndarray, psi_beside: np.ndarray) -> np.ndarray:
        """A deep cell has stopped freezing, so the current would only drain it."""
        return np.asarray(np.maximum(own_psi, psi_beside) > _DEEPEST_BESIDE_MELT)

    def _reinitialization_at_rest(self, inverse_diffusivity: Any) -> Any:
        """It must not fade in the rich melt of the last films."""
        return super()._reinitialization_at_rest(np.minimum(inverse_diffusivity, self.c.inverse_diffusivity))

    def is_molten(self, state: State, cells: np.ndarray) -> np.ndarray:
        frozen = self._isotherms.frozen(state)
        return super().is_molten(state, cells) if frozen is None else ~frozen.take(cells)

    def _level_set_for_links(self, state: State) -> np.ndarray:
        """A cell that has frozen as eutectic counts as deep in the solid."""
        level_set, frozen = state.fields[LEVEL_SET], self._isotherms.frozen(state)
        return level_set if frozen is None else np.where(frozen, self.c.level_set_limit, level_set)

    def _conducted(self, state: State, inner: slice) -> np.ndarray:
        """Without the links to frozen cells. Those of a molten cell bring it L(fU) - U·L(f), where f marks them."""
        laplacian, frozen, u = super()._conducted(state, inner), self._isotherms.frozen(state), state.fields[DIFFUSING]
        if frozen is None:
            return laplacian
        weighted, weights = (
            stretched_laplacian(np.where(frozen, values, 0.0), self._lattice, self._problem.metric)
            for values in (u.astype(float), 1)
        )
        closed = (weighted - u * weights).astype(u.dtype)
        return np.asarray(laplacian - self._where_diffusing(state, inner, closed.ravel()[inner]))

    def _equilibrium(self, state: State, cells: np.ndarray) -> Equilibrium:
        c, real, theta = self.c, state.fields[DIFFUSING].dtype, self._isotherms.theta(state, cells)
        if not c.knots:
            return Equilibrium(theta, 1.0, 0.0)
        place = (theta - c.first_knot) * c.knots_per_theta
        knot = np.nan_to_num(place).clip(0, c.knots - 2).astype(int)
        first, rise, enrichment, its_rise = self._problem.curves[knot].T.astype(real)
        beyond = place - knot.astype(real)
        return Equilibrium(first + beyond * rise, rise * c.knots_per_theta, enrichment + beyond * its_rise)

    def _steepness(self, state: State, cells: np.ndarray) -> Any:
        return self._equilibrium(state, cells).steepness

    def _enrichment(self, state: State, cells: np.ndarray) -> Any:
        """That of the solid which is freezing."""
        return self._equilibrium(state, cells).enrichment

    def _with_furnace(self, state: State, cells: np.ndarray, front: Front, sensed: np.ndarray) -> np.ndarray:
        theta, steepness, _ = self._equilibrium(state, cells)
        slope = self._isotherms.slope_along(state, cells, front.normal)
        return np.asarray(sensed + theta - steepness * front.distance * slope)

    def undercooling(self, state: State, cells: np.ndarray) -> np.ndarray:
        theta, steepness, _ = self._equilibrium(state, cells)
        return np.asarray(-(state.fields[DIFFUSING].take(cells) + theta) / steepness)

    def _concentration_ratio(self, state: State, cells: np.ndarray) -> np.ndarray:
        ratio = (1 + self.c.one_minus_k * self._own_u(state, cells)) * (1 - self._enrichment(state, cells))
        return np.asarray(np.maximum(ratio, self.c.least_concentration_ratio))

    def _own_u(self, state: State, cells: np.ndarray) -> np.ndarray:
        """In the solid, U is carried inwards from the front. The cell's excess makes up for the change."""
        psi, u = (self._around(state.fields[field], cells) for field in (LEVEL_SET, DIFFUSING))
        weights = [np.where(other > 0, np.maximum(psi.centre - other, 0), 0) for other in psi.faces()]
        differences = sum(weight * (other - u.centre) for weight, other in zip(weights, u.faces(), strict=True))
        extended = u.centre + differences / np.maximum(sum(weights), 0.25)
        # With an open link, a cell whose U is set from outside would be an endless source or sink.
        return np.where((psi.centre > _BURIED_DEPTH) & ~(self._openness(state, cells) > 0), extended, u.centre)

    def _sensed_u(self, state: State, cells: np.ndarray, front: Front) -> tuple[np.ndarray, np.ndarray]:
        sensed, rise = super()._sensed_u(state, cells, front)
        is_buried = state.fields[LEVEL_SET].take(cells) > _BURIED_DEPTH
        return np.where(is_buried, self._own_u(state, cells), sensed), np.where(is_buried, 0, rise)

    def _balance(self, state: State, cells: np.ndarray, diffused: np.ndarray, solid_fraction: np.ndarray) -> Balance:
        u, inflow, capacity, _ = super()._balance(state, cells, diffused, solid_fraction)
        before, stored = (state.fields[self._number[name]].take(cells) for name in ("SOLID_FRACTION", "EXCESS"))
        displaced = (1 - self.c.one_minus_k * before) * (u - state.fields[DIFFUSING].take(cells))
        excess = stored - displaced
        melted = excess * (np.maximum(before - solid_fraction, 0) / np.maximum(before, 1e-12))
        frozen = np.maximum(solid_fraction - before, 0)
        change = frozen * (1 + self.c.one_minus_k * u) * self._enrichment(state, cells) - melted
        # The melt loses what the excess has really gained, after rounding.
        excess = (excess + change).astype(stored.dtype)
        return Balance(u, inflow - ((excess - stored) + displaced), capacity, ((self._number["EXCESS"], excess),))

    def _stored_in(self, fields: list[np.ndarray], cells: np.ndarray) -> np.ndarray:
        return np.asarray(super()._stored_in(fields, cells) + fields[self._number["EXCESS"]].take(cells))
