"""The same physical case on finer grids."""

import itertools
import os
from collections.abc import Iterator
from typing import Any

from ..case.values import whole
from ..common.errors import InputError
from ..common.options import option
from ..setup.case import Case, Draft, checked_with_output, filled_in, placed_in
from .points import Point, name_of, study_directory

_MOST_LEVELS = 8


def _factors(case: Case) -> Iterator[float]:
    """1, 1.5, 2, 3, 4, 6, 8, ... but for those that would change the box."""
    for doubling, fraction in itertools.product(range(_MOST_LEVELS), (1, 1.5)):
        factor = fraction * 2**doubling
        if all(cells * factor % 1 == 0 for cells in case.grid.shape if cells > 1):
            yield factor


def _refined(case: Case, factor: float) -> Case:
    grid, thin = case.grid, [cells == 1 for cells in case.grid.shape]
    changes: dict[str, Any] = {
        "grid.shape": [1 if cells == 1 else round(cells * factor) for cells in grid.shape],
        "grid.spacing": grid.spacing / factor,
    }
    if case.time.pace:
        changes["time.pace"] = case.time.pace / factor
    elif not isinstance(case.time.step, str):
        changes["time.step"] = case.time.step / factor**2
    # An axis of one cell gets thinner. The noise in its cross-section, and the seeds' places in it, must not change.
    if case.model.noise:
        changes["model.noise"] = case.model.noise / factor ** sum(thin)
    for number, shape in enumerate(case.initial.solid):
        if shape.mask:
            changes[f"initial.solid.{number}.mask"] = shape.mask.model_copy(
                update={"spacing": shape.mask.spacing or grid.spacing}
            )
        elif shape.needle and any(thin):
            changes[f"initial.solid.{number}.needle.tip"] = [
                0 if flat else x for x, flat in zip(shape.needle.tip, thin, strict=True)
            ]
        elif shape.sphere and any(thin):
            shifts = (is_thin * grid.spacing * (1 - 1 / factor) / 2 for is_thin in thin)
            centre = [x - shift for x, shift in zip(shape.sphere.center, shifts, strict=True)]
            changes[f"initial.solid.{number}.sphere.center"] = centre
    return filled_in(case, changes) if factor != 1 else case


def levels_of(draft: Draft, levels: Any, output: str | os.PathLike[str] | None) -> list[Point]:
    """The finest first, which is the order in which they should start."""
    try:
        if not 2 <= (levels := whole(levels)) <= _MOST_LEVELS:
            raise ValueError(f"must be from 2 to {_MOST_LEVELS}, not {levels}")
    except ValueError as error:
        raise InputError(f"{option('levels')}: {error}") from None
    case, points = checked_with_output(draft, output), []
    if max(case.grid.shape) == 1:
        raise InputError("a grid of one cell cannot be refined")
    for factor in itertools.islice(_factors(case), levels):
        refined = _refined(case, factor)
        name = name_of({"grid.shape": list(refined.grid.shape)})
        directory = study_directory(case, "_converge", output is not None) / name
        points.append(Point(name, ("grid.spacing", "grid.shape"), placed_in(refined, str(directory)), directory))
    return points[::-1]
