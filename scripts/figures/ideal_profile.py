"""Figs. 2, 3 and 4: what the models make of an ideal profile."""

import math

import numpy as np

import gpupf
from studies.flat_fronts import grid_force
from studies.latent_heat import frozen_share, heat_release
from studies.setup import Model, conventional, sharp

from .workspace import Workspace, new_figure, print_table

_POTENTIALS: dict[str, tuple[Model, str]] = {
    "CF": ({"potential": "continuum"}, "black"),
    "TI<100>": ({"potential": "fixed", "direction": [1, 0, 0]}, "C3"),
    "TI<110>": ({"potential": "fixed", "direction": [1, 1, 0]}, "C0"),
    "TI<111>": ({"potential": "fixed", "direction": [1, 1, 1]}, "C1"),
    "TI<n>": ({"potential": "local"}, "C2"),
}


def figure_2(workspace: Workspace) -> None:
    diagonal = math.degrees(math.acos(3**-0.5))
    angles = sorted([*range(0, 91, workspace.pick(1, 45)), diagonal])
    turns = {"[001]": (1, 0), "[011]": (0.5**0.5, -(0.5**0.5))}
    figure, rows = new_figure(10, 4.2), []
    panels = figure.subplots(1, 2, sharey=True)
    for name, (model, colour) in _POTENTIALS.items():
        curves = []
        for axes, (axis, sideways) in zip(panels, turns.items(), strict=True):
            normals = [[math.cos(a), *(math.sin(a) * part for part in sideways)] for a in map(math.radians, angles)]
            curves.append(workspace.results(grid_force, [(model | {"width": 0.5}, normal) for normal in normals]))
            axes.semilogy(angles, np.maximum(curves[-1], 1e-13), color=colour, label=name)
            axes.set(xlabel=f"angle from [100] about {axis}, in degrees", xticks=range(0, 91, 15))
        chosen = (curves[0][0], curves[0][angles.index(45)], curves[1][angles.index(diagonal)], np.max(curves))
        rows.append([name, *(f"{value:.1e}" for value in chosen)])
    panels[0].set_ylabel("amplitude of the grid force, as μ̃")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    workspace.save(figure, "fig2_grid_force")
    print_table(["model", "[100]", "[110]", "[111]", "largest"], rows)


def figure_3(workspace: Workspace) -> None:
    widths, tried = np.geomspace(0.3, 5, 60), workspace.pick([0.4, 0.5, 0.7, 1, 2, 4], [0.5])
    local, fixed, continuum = (
        [gpupf.calibrate(width, name) for width in widths] for name in ("local", "fixed", "continuum")
    )
    fractions = workspace.results(frozen_share, [(sharp(width), workspace.pick(400, 50)) for width in tried])
    closed = [gpupf.calibrate(width).release_factor for width in tried]
    found = [factor * fraction / 0.7 for factor, fraction in zip(closed, fractions, strict=True)]
    figure = new_figure(7.5, 4.6)
    axes = figure.subplots()
    axes.axhline(2 / 3, color="black", lw=0.8, label="2/3")
    axes.plot(widths, [c.energy_factor for c in local], "C2", label=r"$C_\Gamma$")
    axes.plot(widths, [c.energy_factor for c in continuum], "C2--", label=r"$C_\Gamma$ of CF")
    axes.plot(widths, [c.release_factor for c in local], "C3", label="$C_R$, closed form")
    axes.plot(tried, found, "o", color="C3", mfc="none", label="$C_R$ from an insulated box")
    for shell, colour in enumerate(("C7", "C4", "C0")):
        axes.plot(widths, [c.shell_weights[shell] for c in local], colour, label=rf"$\gamma_{shell + 1}$")
        axes.plot(widths, [c.shell_weights[shell] for c in fixed], colour + "--")
    axes.set(xlabel="width λ in cells", title="Calibration. Dashed γ: TI<100>")
    figure.legend(loc="outside right center")
    workspace.save(figure, "fig3_calibration")
    rows = (
        [width, *(f"{value:.4f}" for value in values)]
        for width, *values in zip(tried, fractions, found, closed, strict=True)
    )
    print_table(["width", "share that freezes", "C_R from that", "closed form"], rows)


def figure_4(workspace: Workspace) -> None:
    models = {
        "λ = 0.4 with R": (sharp(0.4), "C2"),
        "λ = 0.4 without R": (sharp(0.4, False), "C3"),
        "λ = 2 without R": (conventional(2) | {"potential": "local"}, "C0"),
    }
    figure, rows = new_figure(10, 3.8), []
    spread, total = figure.subplots(1, 2)
    releases = workspace.results(heat_release, [(model,) for model, _ in models.values()])
    for (name, (_, colour)), release in zip(models.items(), releases, strict=True):
        distance, density, totals = (np.array(release[key]) for key in ("distance", "density", "total"))
        spread.plot(distance, density, colour, label=name)
        total.plot(np.arange(len(totals)) / len(totals), totals, colour)
        rows.append(
            [name, f"{np.ptp(distance[density > density.max() / 2]):.2f}", f"{totals.min():.2f} to {totals.max():.2f}"]
        )
    spread.set(xlim=(-2.5, 2.5), xlabel="distance from the front, in cells", ylabel="heat released per cell moved")
    total.set(xlabel="the front's place in a cell", ylabel="sum over all cells")
    spread.legend()
    workspace.save(figure, "fig4_heat_release")
    print_table(["model", "range at half height", "sum over all cells"], rows)
