"""Figs. 1 and 7: flat fronts under a constant driving force."""

from collections.abc import Callable

import numpy as np

import gpupf
from studies.flat_fronts import driven_front, melt_is_stable, stability_limit
from studies.setup import Model, conventional, sharp

from .seaweed import interface_forces
from .workspace import Workspace, new_figure, print_table

_MODELS: dict[str, tuple[Callable[[float], Model], str]] = {"CF + h5": (conventional, "C0"), "TI + h3": (sharp, "C2")}
_FORCE = "driving force μ̃"


def _forces(workspace: Workspace) -> list[float]:
    return workspace.pick(np.logspace(-3, 4, 29).round(7).tolist(), [0.1, 1.0, 100.0])


def _window(workspace: Workspace, name: str, width: float) -> list[float]:
    """The driving forces at which the melt is stable and the mean speed is within 10 %."""
    calls = [(_MODELS[name][0](width), force) for force in _forces(workspace)]
    # Quintic interpolation has no driving force in the pure melt.
    stable = workspace.results(melt_is_stable, calls) if name == "TI + h3" else [True] * len(calls)
    calls = [call for call, is_stable in zip(calls, stable, strict=True) if is_stable]
    fronts = workspace.results(driven_front, calls)
    return [force for (_, force), front in zip(calls, fronts, strict=True) if abs(front["speed"][0] - 1) < 0.1]


def figure_1(workspace: Workspace) -> None:
    widths = workspace.pick([0.4, 0.5, 0.7, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6], [0.5, 3])
    figure = new_figure(7.5, 4.8)
    axes = figure.subplots()
    windows = {name: [_window(workspace, name, width) for width in widths] for name in _MODELS}
    for name, (_, colour) in _MODELS.items():
        spans = [(width, min(good), max(good)) for width, good in zip(widths, windows[name], strict=True) if good]
        at, lows, highs = zip(*spans, strict=True)
        axes.fill_betweenx(at, lows, highs, color=colour, alpha=0.35, label=name)
        for width, good in zip(widths, windows[name], strict=True):
            axes.plot(good, [width] * len(good), ".", color=colour, ms=3)
    fine = np.geomspace(widths[0], widths[-1], 60)
    axes.plot(
        [gpupf.calibrate(width).stability_limit for width in fine],
        fine,
        "--",
        color="C2",
        label="stability limit of TI + h3",
    )
    least, *quartiles, most = np.percentile(interface_forces(workspace), [0, 25, 50, 75, 100])
    box = dict(zip(("whislo", "q1", "med", "q3", "whishi"), (max(least, 1e-3), *quartiles, most), strict=True))
    axes.bxp(
        [box], [0.5], widths=0.05, orientation="horizontal", showfliers=False, manage_ticks=False, label="seaweed run"
    )
    axes.set(xscale="log", yscale="log", xlim=(1e-3, 1e4), xlabel=_FORCE, ylabel="width λ in cells")
    axes.set_yticks([0.4, 0.5, 1, 2, 4, 6], ["0.4", "0.5", "1", "2", "4", "6"])
    axes.set_yticks([], minor=True)
    axes.set_title("Where a flat front's speed is within 10 %")
    axes.legend(loc="upper right")
    workspace.save(figure, "fig1_window")
    texts = ([f"{min(good):.2g} to {max(good):.3g}" if good else "none" for good in rows] for rows in windows.values())
    print_table(["width", *windows], zip(widths, *texts, strict=True))
    print(f"seaweed: quartiles {', '.join(f'{value:.2g}' for value in quartiles)}, largest {most:.3g}")


def figure_7(workspace: Workspace) -> None:
    widths, figure = workspace.pick([4, 3, 2.5, 0.5], [3, 0.5]), new_figure(12, 5.6)
    panels = figure.subplots(2, len(widths), sharex=True, sharey=True)
    for width, column in zip(widths, panels.T, strict=True):
        limit = workspace.results(stability_limit, [(sharp(width),)])[0]
        print(f"width {width}: unstable from {limit:.4g}; formula {gpupf.calibrate(width).stability_limit:.4g}")
        for name, (model, colour) in _MODELS.items():
            forces = [force for force in _forces(workspace) if name == "CF + h5" or force < limit]
            fronts = workspace.results(driven_front, [(model(width), force) for force in forces])
            pinned = [force for force, front in zip(forces, fronts, strict=True) if front["speed"][0] == 0]
            for axes, quantity in zip(column, ("speed", "width"), strict=True):
                errors = np.maximum(np.abs(np.array([front[quantity] for front in fronts]) - 1), 1e-7)
                axes.loglog(forces, errors[:, 0], color=colour, label=name)
                axes.fill_between(forces, errors[:, 0], errors.max(axis=1), color=colour, alpha=0.25, lw=0)
            column[0].plot(pinned, [1] * len(pinned), "x", color=colour, label="pinned" if name == "CF + h5" else None)
            worst = max(abs(front["speed"][0] - 1) for front in fronts)
            print(f"  {name}: pinned up to {max(pinned, default=0):.2g}; largest error of the mean speed {worst:.2g}")
        for axes in column:
            axes.axvline(limit, color="C2", ls="--")
            axes.axhline(0.1, color="0.6", lw=0.7)
        column[0].set_title(f"λ = {width}")
        column[1].set_xlabel(_FORCE)
    panels[0, 0].set_ylabel("error of the speed")
    panels[1, 0].set_ylabel("error of the fitted width")
    panels[0, 0].legend(loc="lower right")
    workspace.save(figure, "fig7_errors")
    print(
        "CF + h5, width 3, force 100 (mean, least, most):", *workspace.results(driven_front, [(conventional(3), 100.0)])
    )
