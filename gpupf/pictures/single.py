"""One snapshot on one pair of axes."""

from typing import Any, cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..case.labels import written
from ..case.settings import Settings
from ..common.errors import InputError
from ..output.snapshots import Snapshot
from .fields import View
from .look import Look


def shown_figure(size: tuple[float, float], dpi: float, **options: Any) -> Figure:
    """One that pyplot knows, so that notebooks and `plt.show()` display it, at the user's own resolution."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, **options)


def lone_axes() -> Axes:
    """For a file."""
    return Figure((8, 6), 140, layout="constrained").add_subplot()


def two_axes() -> tuple[Axes, Axes]:
    """For a file, one above the other."""
    figure = Figure((10, 9), 140, layout="compressed")
    places = figure.add_gridspec(2, height_ratios=(2, 3))
    return figure.add_subplot(places[0]), figure.add_subplot(places[1])


def axes_for(ax: Axes | None, size: tuple[float, float]) -> Axes:
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax must be one pair of matplotlib axes, not {type(ax).__name__}")
    return shown_figure(size, 100, layout="constrained").add_subplot() if ax is None else ax


def figure_of(axes: Axes) -> Figure:
    return cast(Figure, axes.get_figure(root=True))


def field_figure(snapshot: Snapshot, case: Settings, look: Look, ax: Axes | None) -> Figure:
    view = View(snapshot, case, look)
    axes = axes_for(ax, (7, 5))
    view.draw_with_bars(axes)
    axes.set_title(f"time {written(case, 'time', snapshot.time, 5)}", pad=18)
    return figure_of(axes)
