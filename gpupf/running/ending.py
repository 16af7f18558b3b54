"""Tells when a run that ends by itself is frozen or steady. All ranks call it together."""

import numpy as np

from ..case.settings import ending_of
from ..common.boxes import Box
from ..contract.fields import LEVEL_SET
from ..output import steadiness
from ..warnings import Row
from .solver import Solver

# With more melt than this, nobody needs to count its cells. A melt pool's eutectic may be that of an earlier row.
_LITTLE_MELT = 0.1
# A substrate that has yet to melt is not frozen.
_SOME_MELT = 1e-4


class Ending:
    def __init__(self, solver: Solver) -> None:
        self._solver, self._goal = solver, ending_of(solver.case)
        self._columns: dict[str, list[float]] = {name: [] for name in steadiness.COLUMNS}
        self._has_had_melt = False

    def keep(self, row: Row) -> None:
        self._has_had_melt |= row["solid_fraction"] < 1 - _SOME_MELT
        if self._goal == "steady":
            # A series that began without a column never gets it, so the column has no say in the end.
            self._columns = {name: column for name, column in self._columns.items() if name in row}
            for name, column in self._columns.items():
                column.append(row[name])

    def _molten_cells(self) -> float:
        """A count, which unlike a sum of fractions does not depend on the order."""
        solver, now = self._solver, self._solver.now()

        def is_molten(box: Box) -> np.ndarray:
            is_melt = solver.probe.read_field(box, LEVEL_SET) <= 0
            eutectic = solver.model.outputs.imposed_fields(box, {"share": np.zeros(is_melt.shape)}, now).get(
                "eutectic", 0
            )
            return np.asarray(is_melt & (eutectic < 1))

        return solver.probe.sum_over_box(is_molten)

    def is_reached_with(self, row: Row) -> bool:
        """The row is that of the fields as they are now, and is not kept yet."""
        if self._goal == "steady":
            series = {name: np.array([*own, row[name]]) for name, own in self._columns.items() if name in row}
            return steadiness.is_steady(self._solver.case, series)
        melt = 1 - row["solid_fraction"] - row.get("eutectic_fraction", 0)
        return self._goal == "frozen" and self._has_had_melt and melt < _LITTLE_MELT and not self._molten_cells()
