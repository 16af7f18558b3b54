"""Warnings of seeds and shapes that cannot start the run that was meant."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..case.schema import Scatter, Sphere
from ..case.settings import Settings, long_axes, thermal_source_key
from ..common.boxes import slabs_of, three_axes, whole_box
from ..initial_conditions.scatter import bodies_of, scattered
from ..initial_conditions.shapes import indices_of, initial_distance, nearest_solid, orientations_of
from ..models.model import Model
from . import RunWarning

SMALLEST_SEED = 1.25
"""In cells."""
_SAMPLES = 16


class Seed(NamedTuple):
    """In cells."""

    key: str
    radius: float
    curvature: float
    force: float
    """-U·spacing/d0 at the start. The seed grows if this is more than its curvature."""
    over_given: float
    """Its radius over the key's value, which differ in a scatter with a spread."""


def seeds_of(model: Model) -> Iterator[Seed]:
    case = model.case
    force = model.initial_state.undercooling * case.grid.spacing / model.substance.capillary_length
    for number, shape in enumerate(case.initial.solid):
        if (body := shape.sphere or shape.scatter) is None:
            continue
        key = f"initial.solid.{number}.{'sphere' if shape.sphere else 'scatter'}.radius"
        spread = shape.scatter.radius_spread if shape.scatter else 0
        for fraction in (1,) if shape.sphere else (1 - spread, 1, 1 + spread):
            radius = fraction * body.radius / case.grid.spacing
            yield Seed(key, radius, max(0, long_axes(case) - 1) / radius, force, fraction)


def _has_solid(case: Settings) -> bool:
    """Asks the cells that lie deepest in each shape."""
    shape = three_axes(case.grid.shape)
    if case.initial.source or any(each.mask for each in case.initial.solid):
        return any(initial_distance(case, box).min() < 0 for box in slabs_of(whole_box(shape)))
    for body in bodies_of(case):
        indices = [np.zeros(1, int), np.arange(shape[1]), np.arange(shape[2])]
        for axis, x in enumerate(body.center if isinstance(body, Sphere) else ()):
            cell, cells = math.floor(x / case.grid.spacing), shape[axis]
            indices[axis] = np.array(
                [cell % cells if case.boundaries.is_periodic(axis) else min(max(cell, 0), cells - 1)]
            )
        if nearest_solid(case, indices)[0].min() < 0:
            return True
    return False


def _has_melt(case: Settings) -> bool:
    shape = three_axes(case.grid.shape)
    sample = [np.linspace(0, cells - 1, min(cells, _SAMPLES)).astype(int) for cells in shape]
    return bool(nearest_solid(case, sample)[0].max() >= 0) or any(
        initial_distance(case, box).max() >= 0 for box in slabs_of(whole_box(shape))
    )


def _shape_warnings(model: Model) -> Iterator[RunWarning]:
    case, spacing = model.case, model.case.grid.spacing
    box = " × ".join(model.units.length(cells * spacing, 6) for cells in case.grid.shape)
    bare = "metres" if case.material.is_physical else "the unit of grid.spacing"
    unit = f"bare lengths are in {bare}, and the box is {box}"
    # One under the critical radius would melt on any grid.
    growing = (seed for seed in seeds_of(model) if seed.force > seed.curvature)
    small = min(growing, key=lambda seed: seed.radius, default=None)
    if small is not None and small.radius < SMALLEST_SEED * (1 - 1e-9):
        least = min(seed.over_given for seed in seeds_of(model) if seed.key == small.key)
        yield RunWarning(
            "small_seed",
            f"a seed's radius is {small.radius:.3g} cells, so it may stick or vanish though it should grow; raise "
            f"{small.key} to {model.units.at_least(SMALLEST_SEED * spacing / least)}, or lower grid.spacing",
        )
    elif not case.nucleation and not _has_solid(case):
        cure = f"enlarge the shapes of initial.solid: {unit}" if case.initial.solid else "add a shape to initial.solid"
        cure = "initial.from has no solid within this box" if case.initial.source else cure
        cure = "a mask's solid must be light or nonzero" if any(each.mask for each in case.initial.solid) else cure
        yield RunWarning("no_solid", f"no cell starts solid, and the case has no nucleation; {cure}")
    elif not thermal_source_key(case) and not _has_melt(case):
        yield RunWarning("all_solid", f"every cell starts solid, so no front can move; shrink initial.solid: {unit}")


def _bodies_with_a_cell(case: Settings) -> set[int]:
    found: set[int] = set()
    for box in slabs_of(whole_box(three_axes(case.grid.shape))):
        distance, nearest = nearest_solid(case, indices_of(case, box))
        found.update(np.unique(nearest[distance < 0]).tolist())
    return found


def _scatter_warnings(case: Settings) -> Iterator[RunWarning]:
    shapes = case.initial.solid
    counts = (
        body.count if isinstance(body := shape.body, Scatter) else len(orientations_of(case, body)) for shape in shapes
    )
    firsts = list(itertools.accumulate(counts, initial=0))
    with_a_cell = functools.cache(lambda: _bodies_with_a_cell(case))
    for number, shape in enumerate(shapes):
        # Other shapes may cover seeds too.
        if not shape.scatter or not ((overlapping := scattered(case, number).overlapping) or len(shapes) > 1):
            continue
        lost = len(set(range(firsts[number], firsts[number + 1])) - with_a_cell())
        if overlapping or lost:
            yield RunWarning(
                "crowded_seeds",
                f"of the {shape.scatter.count:,} seeds of initial.solid.{number}.scatter, {overlapping:,} found no "
                f"place clear of the others, and {lost:,} have no cell of their own; lower its count or its radius",
            )


def start_warnings(model: Model) -> Iterator[RunWarning]:
    yield from _scatter_warnings(model.case)
    yield from _shape_warnings(model)
