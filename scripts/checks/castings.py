"""Castings, from the first nucleus to the last melt."""

import numpy as np

from figures.workspace import Workspace, percent, print_table
from studies import castings


def last_melt(workspace: Workspace) -> None:
    cells = workspace.pick(400, 150)
    results = {"straight": workspace.results(castings.straight_scheil, [[cells]])[0]}
    if not workspace.quick:
        (results["curved, beside `scheil`"],) = workspace.results(castings.curved_scheil, [[cells, 0.1]])
    rows = [
        [
            name,
            f"{result['solid_fraction']:.4f}",
            percent(result["segregation"]).lstrip("+"),
            *(f"{result[key]:.4f}" for key in ("eutectic", "expected_eutectic")),
            *(f"{result[key]:.0e}" for key in ("solute", "enthalpy")),
        ]
        for name, result in results.items()
    ]
    print_table(["diagram", "solid fraction", "segregation", "eutectic", "Scheil's", "solute", "enthalpy/L"], rows)


def grain_counts(workspace: Workspace) -> None:
    side = workspace.pick(1000, 60)
    runs = {
        "": (side, 1, 1e-3, 1.5e-4),
        "cells of 2/3 the size": (side, 2 / 3, 1e-3, 1.5e-4),
        "half the cooling rate": (side, 1, 1e-3, 0.75e-4),
        "twice the cooling rate": (side, 1, 1e-3, 3e-4),
        "a quarter of the sites": (side, 1, 2.5e-4, 1.5e-4),
        "four times the sites": (side, 1, 4e-3, 1.5e-4),
    }
    rows = [
        [
            name,
            f"{result['sites']:,}",
            *(each["grains"] for each in (result, result["mean_field"])),
            *(f"{each['undercooling']:.4f}" for each in (result, result["mean_field"])),
        ]
        for name, result in zip(runs, workspace.results(castings.round_grains, runs.values()), strict=True)
    ]
    print_table(["", "sites", "grains", "mean field", "deepest undercooling", "mean field"], rows)


def columnar_to_equiaxed(workspace: Workspace) -> None:
    gradients = workspace.pick([400, 200, 100, 50, 25], [400])
    results = workspace.results(castings.equiaxed_fraction, [(1e3 * g, workspace.pick(1.8, 0.001)) for g in gradients])
    rows = [[name, *(f"{result[name]:.2f}" for result in results)] for name in ("equiaxed", "nucleated")]
    print_table(["G, K/mm", *map(str, gradients)], rows)
    fractions = [result["equiaxed"] for result in results]
    (hunt,) = workspace.results(castings.hunts_gradient, [(1e5, workspace.pick(0.6, 0.001))])
    found = np.exp(np.interp(castings.EQUIAXED, np.maximum.accumulate(fractions), np.log(gradients)))
    print_table(
        ["columnar tips' undercooling, K", "Hunt's G, K/mm", "gpupf's"],
        [[f"{hunt['undercooling']:.2f}", f"{hunt['gradient'] / 1e3:.1f}", f"{found:.1f}"]],
    )


def arm_spacings(workspace: Workspace) -> None:
    rates = workspace.pick([640, 320, 160, 80], [4000, 2000])
    results = workspace.results(castings.arm_spacing, [(rate, workspace.pick(500, 16)) for rate in rates])
    times, spacings = (np.array([result[name] for result in results]) for name in ("time", "spacing"))
    rows = {
        "freezing time, s": times,
        "arm spacing, µm": 1e6 * spacings,
        "over the time's cube root": 1e6 * spacings / np.cbrt(times),
    }
    print_table(
        ["cooling rate, K/s", *map(str, rates)],
        [[name, *(f"{each:.3g}" if np.isfinite(each) else "none" for each in row)] for name, row in rows.items()],
    )
    if np.isfinite(spacings).all():
        print(f"The exponent is {np.polyfit(np.log(times), np.log(spacings), 1)[0]:.2f}.\n")
