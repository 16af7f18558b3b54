"""A run's snapshots as one lazy xarray dataset."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray
from xarray.backends import BackendArray
from xarray.core import indexing

from ..case.labels import units_of
from ..case.schema import AXES
from ..common.boxes import Shape
from ..output.snapshots import Snapshot, field_names, read_box
from ..output.solidified import planes_behind
from ..output.stored import StoredRun, snapshot_near


class _Field(BackendArray):
    """Indexed [time, x, y, z], where x covers the frame's whole way. Outside the frame it is nan, or -1."""

    def __init__(self, name: str, snapshots: Sequence[Snapshot], rears: np.ndarray, grid: Shape) -> None:
        self._name, self._snapshots, self._rears, self._length = name, snapshots, rears, grid[0]
        self.shape = (len(snapshots), int(rears[-1]) + grid[0], *grid[1:])
        self.dtype = read_box(snapshots[-1], name, (slice(0, 1),) * len(grid)).dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[int | slice, ...]) -> np.ndarray:
        times, along, *across = (np.atleast_1d(np.arange(n)[part]) for part, n in zip(key, self.shape, strict=True))
        values = np.full([*map(len, (times, along, *across))], -1 if self._name == "grain" else np.nan, self.dtype)
        for place, time in enumerate(times if values.size else ()):
            x = along - self._rears[time]
            if (is_inside := (x >= 0) & (x < self._length)).any():
                box = tuple(
                    slice(cells[0], cells[-1] + 1, int(cells[1] - cells[0]) if len(cells) > 1 else 1)
                    for cells in (x[is_inside], *across)
                )
                values[place, is_inside] = read_box(self._snapshots[time], self._name, box)
        return values[tuple(slice(None) if isinstance(part, slice) else 0 for part in key)]


def _writable(field: _Field) -> Any:
    """As `xarray.open_dataset` has it: a write goes to a copy in memory, and the files stay as they are."""
    lazy: Any = indexing.LazilyIndexedArray(field)
    return indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))


def dataset_of(run: StoredRun) -> xarray.Dataset:
    case, grid, last = run.case, run.case.grid, snapshot_near(run)
    axes, units = AXES[: len(grid.shape)], units_of(case) or {}
    rears = np.array([planes_behind(case, snapshot) for snapshot in run.snapshots])

    def unit(quantity: str) -> dict[str, str]:
        return {"units": units[quantity]} if units.get(quantity) else {}

    fields = {name: _Field(name, run.snapshots, rears, grid.shape) for name in field_names(last)}
    coordinates = {
        "time": ("time", [snapshot.time for snapshot in run.snapshots], unit("time")),
        "step": ("time", [snapshot.step for snapshot in run.snapshots]),
        "frame_shift": ("time", rears * grid.spacing, unit("length")),
    }
    for axis, cells in zip(axes, fields["phi"].shape[1:], strict=True):
        coordinates[axis] = (axis, (np.arange(cells) + 0.5) * grid.spacing, unit("length"))
    variables = {name: xarray.Variable(("time", *axes), _writable(field), unit(name)) for name, field in fields.items()}
    return xarray.Dataset(
        variables, coordinates, {"model": case.model.name, "gpupf_version": run.info["gpupf_version"]}
    )
