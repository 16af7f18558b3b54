"""The process map of Al-3 wt% Cu."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats

from figures.workspace import Workspace, percent, print_table
from gpupf.sweeps.stored import figure_of_sweep
from studies import maps

# Hunt's exponents hold so far beyond the plane's limit.
_FAR_FROM_LIMIT = 4
# Gradients and speeds of cells, of dendrites, and of the border between them.
_POINTS, _QUICK_POINTS = [(7e5, 2.71e-4), (1e5, 7.37e-5), (2.65e5, 1e-3)], [(7e5, 1e-3)]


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


def _change_of_mean(before: Sequence[float], after: Sequence[float]) -> str:
    """With its standard error."""
    error = math.hypot(*(stats.sem(sample) / np.mean(sample) for sample in (before, after)))
    return f"{percent(float(np.mean(after) / np.mean(before)) - 1)} ± {100 * error:.1f}"


def finer_map(workspace: Workspace) -> None:
    """The noise differs on each grid and decides which tips survive, so only means over many seeds compare grids."""
    seeds, refinements, rows = range(100, workspace.pick(140, 102)), workspace.pick((1, 1.5), (0.4, 0.5)), []
    for gradient, speed in workspace.pick(_POINTS, _QUICK_POINTS):
        coarse, fine = (
            workspace.results(maps.seeded_point, [(gradient, speed, refinement, seed) for seed in seeds])
            for refinement in refinements
        )
        spacings = 1e6 * np.array([run["primary_spacing"] for run in coarse])
        changes = (
            _change_of_mean([run[name] for run in coarse], [run[name] for run in fine])
            for name in ("tip_undercooling", "core_ratio", "primary_spacing")
        )
        dendritic = (sum(run["morphology"] == "dendritic" for run in runs) for runs in (coarse, fine))
        in_doubt = (sum(bool(run["doubts"]) for run in runs) for runs in (coarse, fine))
        counts = (" → ".join(map(str, both)) for both in (dendritic, in_doubt))
        scatter = f"{spacings.mean():.1f} ± {spacings.std(ddof=1):.1f}", f"{spacings.min():.0f} to {spacings.max():.0f}"
        rows.append([f"{gradient / 1e3:g}", f"{1e6 * speed:g}", *scatter, *changes, *counts])
    print_table(["K/mm", "µm/s", "λ, µm", "its range", "ΔT", "the core's copper", "λ", "dendritic", "in doubt"], rows)


def lasting_spacings(workspace: Workspace) -> None:
    seeds, rows = range(100, workspace.pick(110, 101)), []
    for gradient, speed in workspace.pick(_POINTS, _QUICK_POINTS):
        calls = [(gradient, speed, workspace.pick(1, 0.4), seed) for seed in seeds]
        runs = [run for run in workspace.results(maps.spacings_after_steady, calls) if run["when_steady"] > 0]
        changes = np.array([run["at_the_end"] / run["when_steady"] - 1 for run in runs])
        when = f"{np.mean([run['part_of_the_run'] for run in runs]):.2f}"
        found = len(runs), when, np.count_nonzero(changes), percent(float(changes.mean()))
        rows.append([f"{gradient / 1e3:g}", f"{1e6 * speed:g}", *found])
    print_table(["K/mm", "µm/s", f"steady, of {len(seeds)}", "at this part", "changed later", "λ later"], rows)


def planar_limit(workspace: Workspace) -> None:
    gradient, factors = 7e5, workspace.pick([0.8, 0.9, 1.1, 1.25], [0.5])
    speeds = [float(f"{factor * maps.planar_limit(gradient):.3g}") for factor in factors]
    own = maps.map_of(workspace.runs / "planar_limit", gradient, speeds, refinement=workspace.pick(1, 0.4))
    print_table(
        [f"V over {1e6 * maps.planar_limit(gradient):.1f} µm/s", *map(str, factors)],
        [["", *own["morphology"]], ["steady", *own["steady"]]],
    )
