"""A value against the grid's spacing."""

import textwrap
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..case.labels import shown_unit
from ..case.settings import Settings

_TITLES = {"agrees": "the grids agree", "diverges": "does not converge", "undecided": "too few grids"}
_TITLES |= {"doubtful": "in doubt", "absent": ""}


def panels_in(count: int, title: str, new_figure: Callable[..., Figure] = Figure) -> list[Axes]:
    figure = new_figure((1 + 3.4 * count, 3.8), 130, layout="constrained")
    figure.suptitle(textwrap.fill(title, 45 * count), fontsize=10)
    return list(figure.subplots(1, count, squeeze=False)[0])


def draw_convergence(
    axes: Axes,
    case: Settings,
    name: str,
    column: str,
    spacings: np.ndarray,
    values: np.ndarray,
    estimate: tuple[str, float, float, float],
    tolerance: float,
    zero: float,
) -> None:
    verdict, order, limit, _ = estimate
    across, up = shown_unit(case, "length", spacings[0]), shown_unit(case, column, values[-1])
    if verdict in ("converges", "agrees"):
        best = (limit if verdict == "converges" else values[-1]) / up.size
        margin = tolerance * abs(best - zero / up.size)
        axes.axhspan(best - margin, best + margin, color="C2", alpha=0.12, lw=0, label="tolerance")
    if verdict == "converges":
        smooth = np.linspace(0, spacings[-3], 100)
        law = limit + (values[-1] - limit) * (smooth / spacings[-1]) ** order
        axes.plot(smooth / across.size, law / up.size, "--", color="0.5", lw=1)
        axes.plot(0, limit / up.size, "D", color="0.3", mfc="white", clip_on=False, zorder=3, label="extrapolated")
    axes.plot(spacings[0] / across.size, values[0] / up.size, "o", color="C3", label="the case's own grid")
    axes.plot(spacings[1:] / across.size, values[1:] / up.size, "o", color="C0", label="finer grids")
    axes.set(xlabel=across.label("spacing"), ylabel=up.label(name.replace("_", " ")))
    axes.set_xlim(0, 1.1 * spacings[0] / across.size)
    axes.set_title(_TITLES.get(verdict, f"order {order:.1f}"), fontsize=10)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.margins(y=0.35)
    axes.legend(fontsize=8)
    axes.grid(alpha=0.3)
