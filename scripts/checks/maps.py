"""The process map of Al-3 wt% Cu."""

import numpy as np

from figures.workspace import Workspace, percent, print_table
from gpupf.sweeps.stored import figure_of_sweep
from studies import maps

# Hunt's exponents hold so far beyond the plane's limit.
_FAR_FROM_LIMIT = 4


def process_map(workspace: Workspace) -> None:
    gradients, speeds = workspace.pick((maps.GRADIENTS, maps.SPEEDS), ("700 K/mm", "1 mm/s"))
    own = maps.map_of(workspace.runs / "map", gradients, speeds, refinement=workspace.pick(1, 0.5))
    workspace.save(figure_of_sweep(own), "map")
    places = np.array([own["furnace.gradient"], own["furnace.pulling_speed"]])
    rows = []
    for row, (gradient, speed) in enumerate(places.T):
        theory, between_tips = maps.kgt_undercooling(gradient, speed), gradient * maps.alloy_values()[3] / speed
        undercoolings = (f"{value:.1f}" for value in (own["tip_undercooling"][row], theory, theory + between_tips))
        found = (own["morphology"][row], f"{own['tips'][row]:g}", f"{1e6 * own['primary_spacing'][row]:.1f}")
        rows.append([f"{gradient / 1e3:g}", f"{1e6 * speed:g}", *found, *undercoolings, own["doubts"][row]])
    print_table(["K/mm", "µm/s", "", "tips", "λ, µm", "ΔT, K", "KGT's", "KGT's + G·D/V", "in doubt"], rows)
    is_deep = places[1] > _FAR_FROM_LIMIT * np.array([maps.planar_limit(gradient) for gradient in places[0]])
    exponents = maps.spacing_exponents(places[0, is_deep], places[1, is_deep], own["primary_spacing"][is_deep])
    print_table(["points", "of G", "of V"], [[is_deep.sum(), *(f"{each:.2f}" for each in exponents)]])


def finer_map(workspace: Workspace) -> None:
    points = workspace.pick([(1e5, 7.37e-5), (2.65e5, 1e-3), (7e5, 2.71e-4)], [])
    calls = [(*point, refinement) for point in points for refinement in (1.5, 1)]
    results, rows = workspace.results(maps.wide_point, calls), []
    for (gradient, speed), fine, coarse in zip(points, results[::2], results[1::2], strict=True):
        both = (f"{coarse[name]} → {fine[name]}" for name in ("morphology", "tips", "doubts"))
        changes = (
            percent(fine[name] / coarse[name] - 1) for name in ("tip_undercooling", "core_ratio", "primary_spacing")
        )
        rows.append([f"{gradient / 1e3:g}", f"{1e6 * speed:g}", *both, *changes])
    print_table(["K/mm", "µm/s", "", "tips", "in doubt", "ΔT", "the core's copper", "λ"], rows)


def planar_limit(workspace: Workspace) -> None:
    gradient, factors = 7e5, workspace.pick([0.8, 0.9, 1.1, 1.25], [0.5])
    speeds = [float(f"{factor * maps.planar_limit(gradient):.3g}") for factor in factors]
    own = maps.map_of(workspace.runs / "planar_limit", gradient, speeds, refinement=workspace.pick(1, 0.4))
    print_table(
        [f"V over {1e6 * maps.planar_limit(gradient):.1f} µm/s", *map(str, factors)],
        [["", *own["morphology"]], ["steady", *own["steady"]]],
    )
