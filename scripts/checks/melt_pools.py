"""Solute trapping, and thermal fields from formulas and from files."""

from figures.workspace import Workspace, percent, print_table
from studies import melt_pools, rapid_fronts


def trapping_planes(workspace: Workspace) -> None:
    ratios = workspace.pick([0.01, 0.03, 0.1, 0.3, 1], [0.3])
    fronts = workspace.pick(
        [(k, drag, step) for step in ("auto", "adaptive") for k in (0.48, 0.14, 2) for drag in (0, 1)],
        [(0.48, 0, "auto")],
    )
    rows = []
    for k, drag, step in fronts:
        results = workspace.results(rapid_fronts.trapping_plane, [(k, ratio, drag, 0.05, step) for ratio in ratios])
        rows.append([k, drag, step, *(percent(result["error"]) for result in results)])
    for drag in workspace.pick([0, 1], []):
        errors = workspace.results(rapid_fronts.curved_trapping_plane, [(ratio, drag) for ratio in ratios])
        rows.append(["curved", drag, "auto", *map(percent, errors)])
    print_table(
        ["k", "α", "step", *(f"V/V_D = {ratio}" if ratio == ratios[0] else str(ratio) for ratio in ratios)], rows
    )


def trapping_cells(workspace: Workspace) -> None:
    refinements, end, rows = [1, 1.5, 2][: workspace.pick(3, 1)], workspace.pick(1.2e4, 20), []
    for k, mobility in [(0.48, 10), (0.48, None), (0.14, 0.5), (0.14, None)][: workspace.pick(4, 1)]:
        results = workspace.results(rapid_fronts.trapping_cell, [(each, mobility, k, end) for each in refinements])
        found = [f"{each['undercooling']:.4f} ± {each['swing'] / 2:.4f}" if each else "bursts" for each in results]
        rows.append([k, mobility or "infinite", *found])
    print_table(["k", "mobility", *(f"{each} times the cells" for each in refinements)], rows)
    multiples = workspace.pick([0.5, 0.7, 0.8, 0.9, 1, 1.1], [0.7])
    depths = workspace.results(rapid_fronts.groove_depth, [(each, workspace.pick(300, 1)) for each in multiples])
    print_table(
        ["V over that of absolute stability", *map(str, multiples)],
        [["grooves' depth, D/V", *(f"{depth:.2g}" for depth in depths)]],
    )


def oscillating_planes(workspace: Workspace) -> None:
    fronts = [(None, 3e-4), (1, 3e-4), (0.1, 3e-4), (None, 1e-3), (None, 2e-3), (None, 0.01)][: workspace.pick(6, 1)]
    results = workspace.results(rapid_fronts.plane_swing, [(*front, workspace.pick(400, 2)) for front in fronts])
    rows = [
        [mobility or "infinite", gradient, "oscillates" if result["oscillates"] else "steady", f"{result['swing']:.3f}"]
        for (mobility, gradient), result in zip(fronts, results, strict=True)
    ]
    print_table(["mobility", "gradient", "linear theory", "swing of the temperature"], rows)


def thermal_files(workspace: Workspace) -> None:
    kinds = ("history", "field")
    for study, own, size in (
        (melt_pools.flat_isotherms, "furnace", workspace.pick(4000, 100)),
        (melt_pools.rosenthal_pool, "formula", workspace.pick(400, 64)),
    ):
        expected, *found = workspace.results(study, [(kind, size) for kind in (own, *kinds)])
        rows = [
            [name, f"{value:.5g}", *(percent(each[name] / value - 1) for each in found)]
            for name, value in expected.items()
        ]
        print_table(["", own, *kinds], rows)


def shipped_pool(workspace: Workspace) -> None:
    coarse = {"grid": {"shape": [280, 85], "spacing": 2e-7}}
    (result,) = workspace.results(melt_pools.shipped_pool, [[workspace.pick({}, coarse)]])
    rows = [[name, *(f"{angle:.0f}" for angle in result[name])] for name in ("grooves", "gradient")]
    print_table(["y, µm", *(f"{1e6 * y:.1f}" for y in result["y"])], rows)
    print(f"The solute drifts by {result['solute']:.0e}.\n")
