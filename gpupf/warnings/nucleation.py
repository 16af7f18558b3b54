"""Whether a case's sites can give the grains that are meant."""

import math
from collections.abc import Iterator
from typing import Any

from ..case import quantities
from ..case.labels import rounded
from ..case.schema import Nucleation, populations_in
from ..case.settings import long_axes, recalescence_kelvin
from ..contract.global_update import HELD_RADIUS
from ..initial_conditions.sites import expected_sites, length_with_sites, sites_of
from ..models.model import Model
from ..physics.substance import kelvin_per_unit
from . import RunWarning
from .history import History

_FEWEST_CELLS_OF_A_GRAIN = 10
"""Across it."""
_MOST_WARMING = 0.1
"""Of the sites' undercooling."""


def _given_density(model: Model, key: tuple[str | int, ...]) -> Any:
    given: Any = model.case._given
    for part in (*key, "density"):
        given = given[part]
    return given


def _conversion(model: Model, key: tuple[str | int, ...], population: Nucleation) -> str:
    typed = _given_density(model, key)
    wanted, given = long_axes(model.case) - bool(population.wall), quantities.dimensions_of_density(typed)
    if not given or given == wanted:
        return ""
    taken = f"{population.density:.3g} {quantities.DENSITIES[wanted].unit.removeprefix('1')}" if wanted else "one site"
    return f"; {typed} is taken to the power {wanted}/{given} for this grid, which is {taken}"


def nucleation_rows(model: Model) -> Iterator[tuple[str, str]]:
    case = model.case
    for key, population in populations_in(case.nucleation).items():
        where = f"on {population.wall}" if population.wall else "in the box"
        yield (
            "nucleation",
            f"about {expected_sites(case, population, in_box=True):,.0f} sites "
            f"{where}{_conversion(model, key, population)}",
        )
    if case.nucleation is not None:
        yield "sites", f"{len(sites_of(case).places):,} drawn" + " along the frame's way" * bool(case.moving_frame)


def _warming_warnings(model: Model, nuclei: float, when: str = "") -> Iterator[RunWarning]:
    """A nucleus is forced to its radius, whatever heat that releases."""
    case = model.case
    cells = nuclei * (1, 2, math.pi, 4 * math.pi / 3)[long_axes(case)] * HELD_RADIUS ** long_axes(case)
    warming = cells / math.prod(case.grid.shape) * recalescence_kelvin(case)
    if warming > _MOST_WARMING * min(each.undercooling for each in populations_in(case.nucleation).values()):
        yield RunWarning(
            "large_nuclei",
            f"{when}nuclei of {HELD_RADIUS} cells warm the box by {warming:.2g} K, so the number of grains depends "
            "on the grid, and some may melt again; give the same box more cells",
        )


def warnings_before(model: Model) -> Iterator[RunWarning]:
    case, populations = model.case, populations_in(model.case.nucleation)
    if populations:
        yield from _warming_warnings(model, 1)
    if populations and not len(sites_of(case).places):
        expected = sum(expected_sites(case, population) for population in populations.values())
        yield RunWarning(
            "no_sites",
            f"the box has no nucleation site, and only {expected:.2g} on average; raise the density, or check its unit",
        )
    capillarity = model.substance.capillary_length * kelvin_per_unit(case) * max(0, long_axes(case) - 1)
    for key, population in populations.items():
        if (critical := capillarity / population.undercooling) > HELD_RADIUS * case.grid.spacing:
            yield RunWarning(
                "small_nucleus",
                f"at {'.'.join(map(str, key))}.undercooling a nucleus needs a radius of "
                f"{critical / case.grid.spacing:.2g} cells to grow, "
                f"but gets {HELD_RADIUS}; raise grid.spacing to "
                f"{model.units.at_least(critical / HELD_RADIUS)}, or that undercooling",
            )


def warnings_during(model: Model, history: History) -> Iterator[RunWarning]:
    case, row = model.case, history.now
    if case.nucleation is None:
        return
    yield from _warming_warnings(model, row.get("grains", 0), f"{history.when} ")
    length = row["frame_shift"] + case.grid.shape[0] * case.grid.spacing
    if length > length_with_sites(case) * (1 + 1e-9):
        yield RunWarning(
            "sites_ended",
            f"{history.when} the frame has gone further than foreseen, into melt without sites; a later time.end "
            "gives more",
        )
    cells = math.prod(case.grid.shape[1:]) * length / case.grid.spacing
    if (
        long_axes(case)
        and (across := (cells / max(1, row.get("grains", 0))) ** (1 / long_axes(case))) < _FEWEST_CELLS_OF_A_GRAIN
        and row.get("grains", 0) > 1
    ):
        yield RunWarning(
            "small_grains",
            f"{history.when} a grain has only {rounded(across, math.floor):.2g} cells across it, so their number "
            "depends on the grid; lower grid.spacing",
        )
