"""Whether a case's grid is good enough, from the same case on finer ones."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..case.labels import shown_unit
from ..case.values import fraction, positive
from ..common.errors import InputError, RunError
from ..common.html import columns_table
from ..common.options import option
from ..common.own_pictures import check_replaceable
from ..common.report import Reporter, aligned
from ..parallel.join import ranks_of
from ..parallel.ranks import Ranks
from ..results.result import Result
from ..setup.case import Case, CaseLike, Draft, draft_of
from .driver import run_sweep
from .extrapolation import Estimate, estimate_of
from .plan import plan_of
from .quantities import ALWAYS_MEASURED, QUANTITIES, judged_quantities, zero_of
from .refinement import levels_of
from .stored import Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PICTURE = "convergence.png"
_COARSE_GRID_WARNINGS = (
    *("coarse_tip", "fast_front", "small_seed", "broken_profile"),
    *("curved_front", "short_diffusion_length", "dragged"),
)


def _measured(result: Result, names: Sequence[str]) -> dict[str, float]:
    return {name: QUANTITIES[name].measure(result) for name in names}


def _listed(names: Sequence[str]) -> str:
    words = [f"the {name.replace('_', ' ')}" for name in names]
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def _percent(fraction: float, sign: str = "") -> str:
    return f"{100 * fraction:{sign}.{2 if abs(fraction) < 0.1 else 3}g} %"


@dataclass(frozen=True, eq=False)
class Convergence:
    """A convergence study. Its lists and arrays start with the case's own grid."""

    directory: Path
    results: list[Result] = field(repr=False)
    tolerance: float
    values: dict[str, np.ndarray] = field(repr=False)
    """`spacing`, `tip_speed`, `tip_radius`, `solid_fraction`, and any other of the `quantities`."""
    estimates: dict[str, Estimate] = field(repr=False)
    """For all but the spacing: a `verdict`, and the `order`, `limit` and own grid's `error`, or nan."""
    quantities: tuple[str, ...] = ALWAYS_MEASURED
    """Those by which the grid is judged."""

    @property
    def _case(self) -> Case:
        return self.results[0].case

    def _those(self, *verdicts: str) -> list[str]:
        return [name for name in self.quantities if self.estimates[name].verdict in verdicts]

    def _worst(self) -> tuple[str, float]:
        errors = ((name, abs(self.estimates[name].error)) for name in self.quantities)
        return max(
            (pair for pair in errors if not math.isnan(pair[1])), key=lambda pair: pair[1], default=("", math.nan)
        )

    def _coarseness(self) -> list[str]:
        """Values on such grids swing from one to the next, so a few of them can agree by chance."""
        codes = (warning["code"] for result in self.results for warning in result.info["warnings"])
        return [code for code in dict.fromkeys(codes) if code in _COARSE_GRID_WARNINGS]

    @property
    def is_good_enough(self) -> bool:
        """Whether all values converge or agree within the tolerance, and no grid warns that it is too coarse."""
        is_settled = not self._those("diverges", "undecided") and not self._coarseness()
        return is_settled and self._worst()[1] <= self.tolerance

    @property
    def verdict(self) -> str:
        """One sentence."""
        (name, error), tolerance = self._worst(), _percent(self.tolerance)
        if names := self._those("diverges"):
            subject = _listed(names).capitalize() + (" does" if len(names) == 1 else " do")
            return f"{subject} not converge on these grids, so the case's own grid is not shown to be good enough."
        if not name:
            return "These runs have no solid to compare, so they say nothing of the case's own grid."
        if self._those("undecided"):
            return (
                f"Two grids cannot show whether the case's own is good enough: {_listed([name])} changes by "
                f"{_percent(error)}, and an estimate needs a third."
            )
        if error <= self.tolerance and (codes := self._coarseness()):
            return (
                f"The case's own grid is not shown to be good enough: the values are within {_percent(error)}, but "
                f"runs that warn of {' and '.join(codes)} can agree by chance, so start from a finer grid."
            )
        judged = "good enough" if self.is_good_enough else "not good enough"
        return (
            f"The case's own grid is {judged}: its largest error is about {_percent(error)}, in {_listed([name])}, "
            f"and the tolerance is {tolerance}."
        )

    def _notes(self) -> Iterator[str]:
        case, codes = self._case, [warning["code"] for warning in self.results[-1].info["warnings"]]
        if case.model.noise or any(shape.plane and shape.plane.roughness for shape in case.initial.solid):
            yield "Noise and roughness are drawn anew on each grid, so part of any difference is chance."
        if case.model.name == "paper" and sum(cells > 1 for cells in case.grid.shape) > 1:
            yield "The paper's model keeps its error in the capillarity on every grid, so this study cannot show it."
        if "tip_temperature" in self.quantities:
            yield "The error of the tip temperature is that of its undercooling."
        if codes:
            yield f"The finest run still warns of {', '.join(codes)}."

    def _rows(self) -> list[list[str]]:
        columns = [["cells", *(" × ".join(map(str, each.case.grid.shape)) for each in self.results)]]
        columns[0] += ["observed order", "extrapolated", "own grid's error"]
        for name in ("spacing", *self.quantities):
            values, digits = self.values[name], 7 if zero_of(self._case, name) else 5
            unit = shown_unit(
                self._case, QUANTITIES[name].column if name in QUANTITIES else "length", float(values[-1])
            )
            column = [unit.label(name.replace("_", " "))]
            column += ["none" if math.isnan(value) else f"{value / unit.size:.{digits}g}" for value in values]
            verdict, order, limit, error = self.estimates.get(name, Estimate("absent"))
            column += {
                "converges": [f"{order:.1f}", f"{limit / unit.size:.{digits}g}", _percent(error, "+")],
                "agrees": ["none: the grids agree", "", f"within {_percent(abs(error))}"],
                "doubtful": ["in doubt", "", ""],
                "diverges": ["does not converge", "", ""],
            }.get(verdict, ["", "", ""])
            columns.append(column)
        return [list(row) for row in zip(*columns, strict=True) if any(row[1:])]

    def __str__(self) -> str:
        return "\n".join([aligned(self._rows()), "", self.verdict, *self._notes()])

    def _repr_html_(self) -> str:
        header, *rows = self._rows()
        sentences = escape(" ".join([self.verdict, *self._notes()]))
        return columns_table(f"gpupf convergence study {self.directory.name}", header, rows) + f"<p>{sentences}</p>"

    def _figure(self, axes_for: Callable[[int], Sequence["Axes"]], names: Sequence[str]) -> "Figure":
        from ..pictures.convergence import draw_convergence
        from ..pictures.single import figure_of

        panels, spacings = axes_for(len(names)), self.values["spacing"]
        for axes, name in zip(panels, names, strict=True):
            measured = (spacings, self.values[name], self.estimates[name], self.tolerance, zero_of(self._case, name))
            draw_convergence(axes, self._case, name, QUANTITIES[name].column, *measured)
        return figure_of(panels[0])

    def _present(self) -> list[str]:
        return [name for name in self.quantities if name not in self._those("absent")] or ["solid_fraction"]

    def plot(self, ax: "Axes | None" = None, *, quantity: str | None = None) -> "Figure":
        """The values against the spacing. An `ax` gets one quantity, by default the first that is judged."""
        from ..pictures.convergence import panels_in
        from ..pictures.single import axes_for, shown_figure

        if quantity not in (None, *self.estimates):
            raise InputError(f"quantity must be one of {', '.join(self.estimates)}, not {quantity!r}")
        if ax is None and quantity is None:
            return self._figure(lambda count: panels_in(count, self.verdict, shown_figure), self._present())
        return self._figure(lambda _: [axes_for(ax, (5, 4))], [quantity or self._present()[0]])


def _study(directory: Path, results: list[Result], tolerance: float, quantities: tuple[str, ...]) -> Convergence:
    case, names = results[0].case, list(dict.fromkeys((*ALWAYS_MEASURED, *quantities)))
    rows = [{"spacing": each.case.grid.spacing} | _measured(each, names) for each in results]
    values, estimates = {name: np.array([row[name] for row in rows]) for name in rows[0]}, {}
    # A front that moves a thousandth of a cell in a quarter of the run is at rest.
    floors = {"tip_speed": 4e-3 * case.grid.spacing / case.time.end}
    for name in names:
        zero = zero_of(case, name)
        estimate = estimate_of(
            values["spacing"].tolist(), (values[name] - zero).tolist(), tolerance, floors.get(name, 0)
        )
        estimates[name] = estimate._replace(limit=estimate.limit + zero)
    if any(estimates[name].verdict == "diverges" for name in quantities):
        # The runs then differ in kind, and another value that follows a law may do so by chance.
        estimates |= {name: Estimate("doubtful") for name, each in estimates.items() if each.verdict == "converges"}
    return Convergence(directory, results, tolerance, values, estimates, quantities)


def _judged(table: Sweep, tolerance: float, quantities: tuple[str, ...]) -> Convergence:
    """Draws the study's picture too."""
    for name, status, error in zip(table["directory"], table["status"], table["error"], strict=True):
        if status != "finished":
            raise RunError(f"{name} failed: {error}; the same call tries it again")
    study = _study(
        table.directory, [table.result(row) for row in range(len(table["status"]))][::-1], tolerance, quantities
    )
    with Reporter().warning_of_a_failure("the study has no picture"):
        from ..pictures.convergence import panels_in
        from ..pictures.saving import save_picture

        save_picture(study._figure(lambda n: panels_in(n, study.verdict), study._present()), study.directory / PICTURE)
    return study


def checked_tolerance(value: Any) -> float:
    try:
        if (tolerance := positive(fraction(value))) >= 1:
            raise ValueError(f"is a share, so for {tolerance:g} % write {tolerance / 100:g} or {tolerance:g}%")
    except ValueError as error:
        raise InputError(f"{option('tolerance')}: {error}") from None
    return tolerance


def run_study(
    read: Callable[[], Draft],
    levels: Any,
    tolerance: Any,
    quantity: str | Sequence[str] | None,
    output: str | os.PathLike[str] | None,
    jobs: int | None,
    executor: Executor | None,
    overwrite: bool,
    quiet: bool,
) -> Convergence:
    tolerance = checked_tolerance(tolerance)
    ranks = ranks_of() if executor is None else Ranks()
    with ranks.ending_all_on_a_crash():
        points, reporter = ranks.together(lambda: levels_of(read(), levels, output)), Reporter(quiet)
        quantities = ranks.together(lambda: judged_quantities(points[-1].case, quantity))
        ranks.on_root(lambda: check_replaceable(points[0].directory.parent / PICTURE))
        ranks.on_root(lambda: reporter.say(f"the study's cost:\n{plan_of(points[::-1], overwrite)}"))
        table = run_sweep(lambda: points, jobs, executor, overwrite, quiet)
        return ranks.on_root(lambda: _judged(table, tolerance, quantities))


def converge(
    case: CaseLike,
    levels: int = 3,
    *,
    tolerance: float | str = 0.05,
    quantity: str | Sequence[str] | None = None,
    output: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Convergence:
    """Run a case on its own grid and on finer ones, as a sweep, and estimate the error of its own."""
    return run_study(lambda: draft_of(case), levels, tolerance, quantity, output, jobs, executor, overwrite, quiet)
