"""Long steps and open walls."""

from figures.workspace import Workspace, percent, print_table
from studies import slow_growth


def slow_needles(workspace: Workspace) -> None:
    needles = workspace.pick(slow_growth.SLOW_NEEDLES, slow_growth.SLOW_NEEDLES[:1])
    results = workspace.results(slow_growth.steady_slow_needle, [(row, workspace.pick(10, 0.1)) for row in needles])
    print_table(
        ["", "h/d0", "box", "V·d0/D", "speed", "radius", "times fewer steps"],
        [
            [
                f"{row.dimensions}D, Δ = {row.undercooling}, ε = {row.anisotropy}",
                row.spacing,
                "×".join(map(str, result["shape"])),
                row.speed,
                *(percent(result[name] - 1) for name in ("speed", "radius")),
                f"{result['fewer_steps']:.0f}",
            ]
            for row, result in zip(needles, results, strict=True)
        ],
    )


def slow_seed(workspace: Workspace) -> None:
    calls = {"plain steps, in a closed box of 800²": (800, False, None), "… with open walls at 240²": (240, True, None)}
    calls_with_a_pace = {f"… and a pace of {pace}": (240, True, pace) for pace in (0.06, 0.03, 0.015)}
    runs = {**calls, **calls_with_a_pace}
    results = workspace.results(slow_growth.seed_tip, [(*call, workspace.pick(12_000, 50)) for call in runs.values()])
    rows = [
        [name, f"{result['tip']:.2f}", percent(result["tip"] / results[0]["tip"] - 1), f"{result['steps']:,}"]
        for name, result in zip(runs, results, strict=True)
    ]
    print_table(["", "tip", "against the first", "steps"], rows)


def slow_front(workspace: Workspace) -> None:
    calls: list[tuple[float, float]] = workspace.pick([(0.3, 0.002), (0.1, 0.002), (2, 0.002)], [(2, 0.02)])
    rows = [
        [*call, percent(result["solid"] - 1), percent(result["above_solidus"]), f"{result['fewer_steps']:.0f}"]
        for call, result in zip(calls, workspace.results(slow_growth.slowly_pulled_front, calls), strict=True)
    ]
    print_table(["k", "V·h/D", "the solid's error", "the front's, in freezing ranges", "times fewer steps"], rows)
