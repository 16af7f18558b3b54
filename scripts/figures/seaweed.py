"""Fig. 6: the four models in 3D, their animation, and the directions that they prefer."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import gpupf
from gpupf.output.stored import late_tip_speed
from gpupf.pictures.fields import View
from studies.directions import alignment, finger_axes, free_seed

from .workspace import ROOT, Workspace, new_figure, print_table

_CASES = {
    "TI<n> + h3 + R": "seaweed",
    "TI<n> + h3": "seaweed_unregularized",
    "TI<100> + h3": "seaweed_fixed",
    "CF + h5, λ = 2": "seaweed_continuum",
}


def _run(workspace: Workspace, name: str) -> gpupf.Result:
    small = {"grid.shape": [30, 10, 10], "time.end": 0.4, "output.fields_interval": 0.2, "output.picture": False}
    case = gpupf.Case.from_file(ROOT / "cases" / f"{name}.yaml").replace(
        workspace.pick({"output.fields_interval": 2.5}, small)
    )
    return gpupf.run(case, output=workspace.runs / name, resume=True, quiet=workspace.quick)


def interface_forces(workspace: Workspace) -> np.ndarray:
    """|U|/d0 in the cells of the seaweed that the front is passing, over all its snapshots."""
    result = _run(workspace, "seaweed")
    temperatures = [snapshot.temperature[np.abs(snapshot.phi - 0.5) < 0.45] for snapshot in result.snapshots]
    return np.abs(np.concatenate(temperatures)) / result.case.material.capillary_length


def _view(result: gpupf.Result, fraction: float) -> View:
    return View(min(result.snapshots, key=lambda s: abs(s.time - fraction * result.case.time.end)), result.case)


def _draw(axes: Axes, result: gpupf.Result, fraction: float, limits: tuple[float, float], title: str) -> None:
    _view(result, fraction).draw(axes, limits)
    axes.set_title(f"{title}, t = {fraction * result.case.time.end:g}", fontsize=10)


def figure_6(workspace: Workspace) -> None:
    results = {title: _run(workspace, name) for title, name in _CASES.items()}
    limits = {title: _view(result, 1).colour_range() for title, result in results.items()}
    figure = new_figure(11.5, 11)
    for row, (title, result) in zip(figure.subplots(4, 3), results.items(), strict=True):
        for axes, fraction in zip(row, (0.05, 0.5, 1), strict=True):
            _draw(axes, result, fraction, limits[title], title)
        figure.colorbar(View.surface_scale(limits[title]), ax=row, shrink=0.7, label="U")
    workspace.save(figure, "fig6_models")

    def frame(fraction: float) -> Figure:
        figure = new_figure(8, 6.4, 90)
        for axes, (title, result) in zip(figure.subplots(2, 2).flat, results.items(), strict=True):
            _draw(axes, result, fraction, limits[title], title)
        return figure

    workspace.animate(map(frame, np.linspace(0, 1, workspace.pick(41, 2))), "fig6_models", 0.2)

    title, seaweed = next(iter(results.items()))
    figure = new_figure(7.5, 5.2, 120)
    axes = figure.subplots()
    _view(seaweed, 1).draw(axes, limits[title])
    figure.colorbar(View.surface_scale(limits[title]), ax=axes, shrink=0.55, label="temperature U")
    workspace.save(figure, "seaweed")

    rows = []
    models = [result.case.to_dict()["model"] for result in results.values()]
    seeds = workspace.results(free_seed, [(model, workspace.pick(96, 18)) for model in models])
    for (title, result), seed in zip(results.items(), seeds, strict=True):
        late = result.snapshots[len(result.snapshots) // 2 :: 4]
        aligned = alignment(np.concatenate([finger_axes(snapshot.phi) for snapshot in late]))
        nearest = min(seed["angle"], key=seed["angle"].get)
        texts = (" / ".join(f"{value:.2f}" for value in values.values()) for values in (aligned, seed["reach"]))
        rows.append(
            [title, f"{late_tip_speed(result.series):.1f}", *texts, f"{seed['angle'][nearest]:.0f}° from ⟨{nearest}⟩"]
        )
    print_table(
        ["model", "tip speed", "fingers along ⟨100⟩ / ⟨110⟩ / ⟨111⟩", "seed's reach", "seed's furthest point"], rows
    )
