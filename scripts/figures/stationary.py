"""Fig. 5: stationary solidification in 1D, and its animation."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

import gpupf
from studies.latent_heat import stationary_front, stationary_speed
from studies.setup import conventional, sharp

from .workspace import Workspace, new_figure, print_table

_MODELS = {
    "CF + h5, λ = 2": (conventional(2), "C0"),
    "TI + h3, λ = 0.4": (sharp(0.4, False), "C3"),
    "TI + h3 + R, λ = 0.4": (sharp(0.4), "C2"),
}


def _draw_profile(axes: Axes, phi: ArrayLike, temperature: ArrayLike, name: str) -> None:
    x = np.arange(200) + 0.5
    axes.plot(x, temperature, _MODELS[name][1], label=name)
    axes.plot(x, phi, ".", color=_MODELS[name][1], ms=4)
    axes.set(xlim=(0, 80), ylim=(-2.1, 1.1), xlabel="x in cells", ylabel="U (lines) and φ (dots)")


def _frames(count: int) -> Iterator[Figure]:
    fronts = {name: stationary_front(model, 100) for name, (model, _) in _MODELS.items()}
    for frame in range(count):
        figure = new_figure(9, 3, 80)
        for axes, (name, front) in zip(figure.subplots(1, 3, sharey=True), fronts.items(), strict=True):
            # The first frames show the drift away from the exact state; the last ones, single cells passing.
            front.advance(0.1 * min(frame, 30) + 0.001 * max(0, frame - 30))
            _draw_profile(axes, front.phi, front.temperature, name)
            axes.set_title(f"{name}\nt = {front.time:.3f}, tip at {front.measure()['tip_position']:.1f}", fontsize=10)
            axes.label_outer()
        yield figure


def figure_5(workspace: Workspace) -> None:
    limit = gpupf.calibrate(0.4).stability_limit
    forces: list[float] = workspace.pick([0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 2000, 4000, 7000], [10, 100])
    figure, rows = new_figure(13, 4), []
    profiles, speeds, errors = figure.subplots(1, 3)
    for name, (model, colour) in _MODELS.items():
        fronts = workspace.results(stationary_speed, [(model, force, 1, workspace.pick(1000, 100)) for force in forces])
        shown = fronts[forces.index(100)]
        _draw_profile(profiles, shown["phi"], shown["temperature"], name)
        speeds.plot(np.subtract(shown["positions"], np.ceil(shown["positions"][0])), shown["speeds"], colour)
        means = np.abs([front["mean"] - 1 for front in fronts])
        errors.loglog(forces, means, colour + ".-")
        errors.fill_between(
            forces, means, [np.abs(np.subtract(f["speeds"], 1)).max() for f in fronts], color=colour, alpha=0.2, lw=0
        )
        rows.append([name, f"{shown['mean']:.3f}", f"{min(shown['speeds']):.2f} to {max(shown['speeds']):.2f}"])
        print(
            name,
            "mean speeds:",
            *(f"{force:g}: {front['mean']:.3f}" for force, front in zip(forces, fronts, strict=True)),
        )
    profiles.legend(loc="upper right")
    profiles.set_title("μ̃ = 100")
    speeds.set(
        xlim=(0, 3), xlabel="position of the front, in cells", ylabel="speed over the exact one", title="μ̃ = 100"
    )
    errors.axvline(limit, color="C2", ls="--")
    errors.set(xlabel="driving force μ̃", ylabel="error of the speed", title="mean (line) and peak (shade)")
    workspace.save(figure, "fig5_stationary")
    workspace.animate(_frames(workspace.pick(60, 2)), "fig5_stationary", 0.12)
    print_table(["model", "mean speed", "range"], rows)
