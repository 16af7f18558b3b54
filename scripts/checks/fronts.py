"""Fronts that have an exact solution."""

import itertools

import numpy as np

from figures.workspace import Workspace, new_figure, percent, print_table
from studies import equilibria
from studies.latent_heat import exact_growth_rate, ripple_growth
from studies.round_fronts import final_radius, similarity_growth
from studies.setup import QUANTITATIVE, sharp

_MODELS = {"quantitative": QUANTITATIVE, "paper's": sharp(0.5)}
ROUND_FRONTS = {
    "disc of 20 shrinks": (2, 20, 0, 150),
    "sphere of 14 shrinks": (3, 14, 0, 35),
    "disc of 8 grows, μ̃ = 10": (2, 8, 10, 2),
    "sphere of 8 grows, μ̃ = 10": (3, 8, 10, 1),
    "disc of 11 grows, μ̃ = 0.125": (2, 11, 0.125, 200),
}
# Euler angles that turn a direction of the crystal onto x, and its Σm⁴.
KINETIC_DIRECTIONS = {"⟨100⟩": ([0, 0, 0], 1), "⟨110⟩": ([45, 0, 0], 1 / 2), "⟨111⟩": ([35.26439, 90, 45], 1 / 3)}


def round_fronts(workspace: Workspace) -> None:
    rows = []
    for name, arguments in list(ROUND_FRONTS.items())[: workspace.pick(None, 1)]:
        results = workspace.results(final_radius, [(model, *arguments) for model in _MODELS.values()])
        rows.append([name, f"{results[0]['exact']:.3f}", *(percent(r["radius"] / r["exact"] - 1) for r in results)])
    results = workspace.results(equilibria.ripening, [(model, workspace.pick(4000, 50)) for model in _MODELS.values()])
    errors = (percent(r["radius"] / r["exact"] - 1) + ", stalls" * (r["left_of_the_small"] > 1) for r in results)
    print_table(
        ["", "exact radius", *_MODELS], [*rows, ["a disc of 9 eats one of 7", f"{results[0]['exact']:.3f}", *errors]]
    )


def shapes(workspace: Workspace) -> None:
    calls = list(
        itertools.product(workspace.pick([0.01, 0.02, 0.05], [0.02]), workspace.pick([0, 10, 20, 33, 45], [20]))
    )
    results = dict(zip(calls, workspace.results(equilibria.equilibrium_shape, calls), strict=True))
    strengths, angles = (sorted(set(column)) for column in zip(*calls, strict=True))
    print_table(
        ["ε", *(f"{angle}°" for angle in angles), "−U·R/d0"],
        [
            [e, *(percent(results[e, a]["anisotropy"] / e - 1) for a in angles), f"{results[e, 20]['capillarity']:.4f}"]
            for e in strengths
        ],
    )


def diffusion(workspace: Workspace) -> None:
    cases = {"Stefan, 1D": (1,), "Frank's disc": (2,), "… at spacing 0.25": (2, 0.25, 1.3), "Frank's sphere": (3,)}
    rows = []
    for name, arguments in list((cases | {"… at spacing 0.5": (3, 0.5, 1.3)}).items())[: workspace.pick(None, 1)]:
        results = workspace.results(similarity_growth, [(model, *arguments) for model in _MODELS.values()])
        rows.append([name, *(percent(result[kind]) for kind in ("error", "tracked_error") for result in results)])
    print_table(["", *_MODELS, *(f"{name}, corrected" for name in _MODELS)], rows)


def ripples(workspace: Workspace) -> None:
    wavelengths, figure = workspace.pick([12, 16, 24, 32, 48, 64], [32]), new_figure(6, 3.6)
    axes, columns = figure.subplots(), []
    smooth = np.linspace(11, 70, 200)
    axes.plot(smooth, [exact_growth_rate(2 * np.pi / x, 0.5, 10, 0.2) for x in smooth], "k", lw=1, label="exact")
    for (name, model), marker in zip(_MODELS.items(), "os", strict=True):
        results = workspace.results(ripple_growth, [(model, wavelength) for wavelength in wavelengths])
        axes.plot(wavelengths, [result["rate"] for result in results], marker, label=f"{name} model")
        columns.append([name, *(percent(result["rate"] / result["exact"] - 1) for result in results)])
    axes.set(xlabel="wavelength in cells", ylabel="growth rate")
    axes.legend()
    axes.grid(alpha=0.3)
    workspace.save(figure, "validation_ripples")
    print_table(["wavelength", *map(str, wavelengths)], columns)


def noise(workspace: Workspace) -> None:
    boxes = workspace.pick({"1D": [256], "2D": [64, 64], "3D": [24, 24, 24]}, {"2D": [32, 32]})
    rows = []
    for name, shape in boxes.items():
        samples = workspace.pick(20_000 if name == "1D" else 2000, 20)
        results = workspace.results(equilibria.noise_variance, [(shape, block, samples) for block in (1, 2, 4, 8)])
        rows.append([name, *(f"{result['ratio']:.3f}" for result in results)])
    print_table(["cells along a block", "1", "2", "4", "8"], rows)
    (waves,) = workspace.results(equilibria.capillary_waves, [(workspace.pick(6000, 10),)])
    print_table(
        ["wavelength", *(f"{length:g}" for length in waves["wavelengths"])],
        [["mean square over exact", *(f"{ratio:.2f}" for ratio in waves["ratios"])]],
    )


def kinetics(workspace: Workspace) -> None:
    rows = []
    for name, is_coupled in (("frozen", False), ("coupled", True)):
        speeds = workspace.results(
            equilibria.kinetic_front, [(*each, is_coupled) for each in KINETIC_DIRECTIONS.values()]
        )
        rows.append([name, *(percent(speed - 1) for speed in speeds)])
    print_table(["heat", *KINETIC_DIRECTIONS], rows)
