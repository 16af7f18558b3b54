"""Whether fronts that have stopped are in equilibrium, or held by the grid. Lengths are in cells."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..common.boxes import slabs_of, three_axes, whole_box
from ..contract.fields import DIFFUSING, LEVEL_SET
from ..measurements import tips
from ..models.model import Model
from . import RunWarning
from .cures import pinning_cure
from .history import History
from .walls import Read

# Fronts have stopped if they stay within these limits for this fraction of the run.
_STILL_FRACTION, _STILL_DISTANCE, _STILL_ENERGY = 0.2, 0.05, 0.003
# How well the scan knows a driving force: a fraction of the curvature, and a floor for rounding.
_CURVATURE_ERROR, _LEAST_FORCE = 0.05, 1e-4
# A force counts if it should move a front this far in the whole run.
_LEAST_DISTANCE = 2


def has_stopped(history: History) -> bool:
    now, since = history.now, history.now["time"] - _STILL_FRACTION * history.case.time.end
    first = max((place for place, row in enumerate(history.samples) if row["time"] <= since), default=None)
    return first is not None and all(
        abs(history.mean_advance_since(row)) < _STILL_DISTANCE
        and abs(row["interface_energy"] - now["interface_energy"]) < _STILL_ENERGY * now["interface_energy"]
        for row in history.samples[first:-1]
    )


class Bodies(NamedTuple):
    """Means over each connected front."""

    area: np.ndarray
    curvature: np.ndarray
    temperature: np.ndarray
    gradient: np.ndarray
    """The size of U's, along the normal."""


def _beside_fronts(values: np.ndarray, inner: tuple[slice, ...]) -> np.ndarray:
    """A row for each cell within `inner` that is beside a front: its index, and the members of `Bodies`."""
    level_set, strides = values[LEVEL_SET], tips.strides_of(values[LEVEL_SET].shape)
    cells = tips.front_cells(level_set)
    indices = np.transpose(np.unravel_index(cells, level_set.shape)) - [part.start for part in inner]
    is_inner = ((indices >= 0) & (indices < [part.stop - part.start for part in inner])).all(axis=1)
    cells, indices = cells[is_inner], indices[is_inner]
    normals, depths = tips.normals_at(level_set, cells)
    curvature = sum(
        (tips.normals_at(level_set, cells + stride)[0] - tips.normals_at(level_set, cells - stride)[0])[:, axis] / 2
        for axis, stride in enumerate(strides)
    )
    rise = (tips.gradient_at(values[DIFFUSING], cells) * normals).sum(axis=1)
    # A unit of area has two cells beside it for each column that it covers along its steepest axis.
    area = 0.5 / np.maximum(np.abs(normals).max(axis=1), 0.5)
    return np.column_stack([indices, area, curvature, values[DIFFUSING].take(cells) + depths * rise, np.abs(rise)])


def scan_fronts(model: Model, read: Read) -> Bodies:
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import KDTree

    shape, parts = three_axes(model.case.grid.shape), []
    margins = [3 * (cells > 1) for cells in shape]
    for box in slabs_of(whole_box(shape)):
        values = read(
            [np.arange(part.start - reach, part.stop + reach) for part, reach in zip(box, margins, strict=True)]
        )
        parts.append(
            _beside_fronts(values, tuple(slice(m, n - m) for m, n in zip(margins, values.shape[1:], strict=True)))
        )
        parts[-1][:, :3] += [part.start for part in box]
    table = np.concatenate(parts)
    periods = [cells * (1 if model.case.boundaries.is_periodic(axis) else 3) for axis, cells in enumerate(shape)]
    pairs = KDTree(table[:, :3], boxsize=periods).query_pairs(1.5, output_type="ndarray")
    body = csgraph.connected_components(coo_array((np.ones(len(pairs)), pairs.T), (len(table),) * 2), directed=False)[1]
    area = np.bincount(body, table[:, 3])
    return Bodies(area, *(np.bincount(body, table[:, 3] * column) / area for column in table[:, 4:].T))


def _expected_advance(model: Model, excess: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """How far an undercooling of `excess` should move a front in the whole run; 0 if it may be the scan's error."""
    case, material, spacing = model.case, model.substance, model.case.grid.spacing
    capillary_length = material.capillary_length / spacing
    drag = np.full(len(excess), material.capillary_length / material.kinetic_coefficient * spacing)
    if material.diffusivity:
        # The latent heat must travel about a radius, or across the box.
        drag += spacing**2 / material.diffusivity / np.maximum(np.abs(curvature), 1 / max(case.grid.shape))
    is_real = np.abs(excess) > capillary_length * (_CURVATURE_ERROR * np.abs(curvature) + _LEAST_FORCE)
    return np.asarray(np.abs(excess) / drag * case.time.end * is_real)


def stall_warnings(model: Model, history: History, read: Read) -> Iterator[RunWarning]:
    # The scan reads U on the front from both sides, and an alloy's solid has only a record of it.
    if not history.may_scan_grid or model.case.material.is_alloy or not has_stopped(history):
        return
    case, when, bodies = model.case, history.when, scan_fronts(model, read)
    excess = -bodies.temperature - model.substance.capillary_length / case.grid.spacing * bodies.curvature
    if not len(excess):
        return
    shared, advance = excess, _expected_advance(model, excess, bodies.curvature)
    if case.model.heat == "coupled":
        mean = np.average([excess, bodies.curvature, bodies.gradient], axis=1, weights=bodies.area)
        shared, is_closed = mean[:1], case.boundaries.is_closed
        # A front also stops once its own heat, or its place in a gradient, has used up the undercooling.
        warming = mean[2] + is_closed * bodies.area.sum() / math.prod(case.grid.shape)
        advance = np.minimum(_expected_advance(model, shared, mean[1:2]), np.abs(shared) / max(warming, 1e-30))
        if _expected_advance(model, excess - shared, bodies.curvature).max() > _LEAST_DISTANCE:
            yield RunWarning(
                "stalled_ripening",
                f"{when} the particles have stopped, though the larger should still eat the smaller; "
                f"{pinning_cure(model.case)}",
            )
    if advance.max() > _LEAST_DISTANCE:
        driving = abs(shared[np.argmax(advance)])
        yield RunWarning(
            "pinned",
            f"{when} the grid has pinned a front that is still {driving:.2g} in U from equilibrium; "
            f"{pinning_cure(model.case)}",
        )
