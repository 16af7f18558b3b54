"""Alloys and grains against exact solutions and published runs."""

import numpy as np

import solvability
from figures.workspace import Workspace, new_figure, percent, print_table
from studies import alloys, arrays


def pulled_front(workspace: Workspace) -> None:
    calls = [(0.3, 0.05), (0.1, 0.05), (0.14, 0.25), (2, 0.05), (0.3, 0.02), (0.02, 0.1)][: workspace.pick(None, 1)]
    print_table(
        ["k", "V·h/D", "solid against c∞", "front against the solidus, in freezing ranges"],
        [
            [*call, percent(result["solid"] - 1), percent(result["above_solidus"])]
            for call, result in zip(calls, workspace.results(alloys.steady_front, calls), strict=True)
        ],
    )


def pulled_ripples(workspace: Workspace) -> None:
    wavelengths, figure = workspace.pick([16, 20, 24, 32, 48, 96, 160], [24]), new_figure(6, 3.4)
    results, axes = workspace.results(alloys.pulled_ripple, [(each,) for each in wavelengths]), figure.subplots()
    smooth = np.geomspace(14, 170, 200)
    axes.semilogx(smooth, [alloys.dispersion(each) for each in smooth], "k", lw=1, label="exact")
    axes.plot(wavelengths, [result["rate"] for result in results], "o", label="gpupf")
    axes.set(xlabel="wavelength in cells", ylabel="growth rate")
    axes.set_xticks(wavelengths, map(str, wavelengths))
    axes.minorticks_off()
    axes.legend()
    axes.grid(alpha=0.3)
    workspace.save(figure, "validation_pulled_ripples")
    errors = (percent(result["rate"] / result["exact"] - 1) for result in results)
    print_table(["wavelength", *map(str, wavelengths)], [["error", *errors]])


def karma(workspace: Workspace) -> None:
    spacings: list[float] = workspace.pick([6, 4, 3, 2, 1.5], [12])
    results = workspace.results(alloys.karma_dendrite, [(spacing,) for spacing in spacings])
    rows = [
        [f"h = {spacing} d0", *(f"{speed:.4f}" for speed in result["speeds"]), f"{result['solid']:.3f}"]
        for spacing, result in zip(spacings, results, strict=True)
    ]
    published = ["published, ±0.001", *(f"{speed:.4f}" for speed in alloys.KARMA_SPEEDS.values()), "0.144 ± 0.003"]
    print_table(["t·D/d0²", *map(str, alloys.KARMA_SPEEDS), "the solid's c/c_r"], [*rows, published])


def steady_needle(workspace: Workspace) -> None:
    spacings: list[float] = workspace.pick([4, 3, 2], [12])
    (theory,) = workspace.results(
        solvability.steady_needle, [(2, 0.55, 0.02, workspace.pick(70, 20), alloys.KARMA_PARTITION)]
    )
    speeds = workspace.results(alloys.karma_steady_speed, [(spacing, workspace.pick(1e5, 1e4)) for spacing in spacings])
    errors = (percent(speed / theory[0] - 1) for speed in speeds)
    print_table(["h/d0", *map(str, spacings)], [[f"against V·d0/D = {theory[0]:.5f}", *errors]])


def gpu_pf(workspace: Workspace) -> None:
    spacings: list[float] = workspace.pick([100 / 128, 100 / 192, 100 / 256, 100 / 384], [2])
    rows = {f"GPU-PF, with an interface of {width} d0": list(tips) for width, tips in alloys.GPU_PF_TIPS.items()}
    rows["… extrapolated to none"] = alloys.gpu_pf_limit()
    results = workspace.results(alloys.gpu_pf_tips, [(spacing,) for spacing in spacings])
    rows |= {f"gpupf, h = {spacing:.2f} W": tips for spacing, tips in zip(spacings, results, strict=True)}
    header = ["the tip, in W, at", *(f"{time} τ" for time in alloys.GPU_PF_TIMES)]
    print_table(header, ([name, *(f"{tip:.1f}" for tip in tips)] for name, tips in rows.items()))


def scheil(workspace: Workspace) -> None:
    calls = workspace.pick([(0.3, 50, "double"), (0.3, 100, "double"), (0.3, 200, "double")], [(0.3, 20, "double")])
    calls += workspace.pick([(2, 100, "double"), (0.3, 100, "single")], [])
    figure, rows = new_figure(6, 3.4), []
    axes = figure.subplots()
    for (k, cells, precision), result in zip(calls, workspace.results(alloys.scheil, calls), strict=True):
        errors = np.divide(result["solid"], result["exact"]) - 1
        at = (percent(float(np.interp(fraction, result["fraction"], errors))) for fraction in (0.2, 0.5, 0.8))
        rows.append([k, cells, precision, *at, f"{abs(result['drift']):.0e}"])
        if precision == "double" and cells <= 100:
            axes.plot(result["fraction"], result["solid"], ".", ms=4, label=f"k = {k}, {cells} cells")
            axes.plot(result["fraction"], result["exact"], "k", lw=0.8)
    axes.set(xlabel="solid fraction", ylabel="the solid's c/c∞")
    axes.legend(title="lines: Scheil")
    axes.grid(alpha=0.3)
    workspace.save(figure, "validation_scheil")
    print_table(["k", "cells", "precision", "at 0.2", "at 0.5", "at 0.8", "drift of the solute"], rows)


def grains(workspace: Workspace) -> None:
    results = workspace.results(
        arrays.distant_grains, [(is_alloy, workspace.pick(600, 20)) for is_alloy in (False, True)]
    )
    worst = (percent(max((ratio - 1 for ratio in ratios), key=abs)) for ratios in results)
    print_table(["", "pure melt", "alloy"], [["an arm's length against the lone grain's, at worst", *worst]])
    angles = workspace.pick([15, 30, -30], [30])
    results = workspace.results(arrays.diverging_pair, [(angle, workspace.pick(400, 20)) for angle in angles])
    rows = [[f"{a}°", *(f"{fraction:.2f}" for fraction in r["aligned"])] for a, r in zip(angles, results, strict=True)]
    print_table(["the other grain leans by", *(f"{part + 1}/8" for part in range(len(rows[0]) - 1))], rows)


def published_cell(workspace: Workspace) -> None:
    """Ghosh, Ma, Ofori-Opoku and Guyer (2017), arXiv:1705.06669."""
    counts, material = workspace.pick([8, 12, 16, 24, 36], [8]), {"name": "Ni-Nb", "composition": 5}
    results = workspace.results(
        arrays.steady_cell, [(material, 1e7, 0.03, 0.71e-6, n, workspace.pick(40, 2)) for n in counts]
    )
    print_table(
        ["cells in half a spacing", "the trunk's Nb, wt%", "tip below the liquidus, K", "tip radius, nm"],
        [
            [
                f"{n}" + ", warns" * bool(set(r["warnings"]) - {"narrow_box"}),
                f"{r['solid']:.3f}",
                f"{r['undercooling']:.1f}",
                f"{1e9 * r['radius']:.0f}",
            ]
            for n, r in zip(counts, results, strict=True)
        ],
    )
