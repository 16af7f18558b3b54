"""Long steps and open walls."""

import math
from typing import Any

import numpy as np

import gpupf
import solvability
from figures.workspace import Workspace, percent, print_table
from gpupf.common.shipped import example
from gpupf.physics.substance import kelvin_per_unit, substance_of
from studies import long_steps, slow_growth
from studies.crystals import Dendrite


def _needle_row(row: Dendrite, result: dict[str, Any], remark: str = "") -> list[object]:
    return [
        f"{row.dimensions}D, Δ = {row.undercooling:.3g}, ε = {row.anisotropy}{remark}",
        row.spacing,
        "×".join(map(str, result["shape"])),
        row.speed,
        *(percent(result[name] - 1) for name in ("speed", "radius")),
        f"{result['fewer_steps']:.1f}",
    ]


_NEEDLE_HEADER = ["", "h/d0", "box", "V·d0/D", "speed", "radius", "times fewer steps"]


def slow_needles(workspace: Workspace) -> None:
    needles = workspace.pick(slow_growth.SLOW_NEEDLES, slow_growth.SLOW_NEEDLES[:1])
    calls = [(row, workspace.pick(slow_growth.way_for(row), 0.2)) for row in needles]
    flat = [call for call in calls if call[0].dimensions == 2]
    along, turned = (
        workspace.results(slow_growth.steady_slow_needle, calls),
        workspace.results(slow_growth.diagonal_slow_needle, flat),
    )
    rows = [_needle_row(row, result) for (row, _), result in zip(calls, along, strict=True)]
    rows += [_needle_row(row, result, ", at 45°") for (row, _), result in zip(flat, turned, strict=True)]
    print_table(_NEEDLE_HEADER, sorted(rows, key=lambda row: str(row[0])[:2]))


def shipped_needles(workspace: Workspace) -> None:
    """They take twelve minutes of one core, and have no quick form."""
    needles = workspace.pick(slow_growth.SHIPPED_NEEDLES, {})
    results = workspace.results(slow_growth.shipped_needle, [[name] for name in needles])
    print_table(_NEEDLE_HEADER, map(_needle_row, needles.values(), results))


def orbit(workspace: Workspace) -> None:
    case = gpupf.Case.from_file(example("succinonitrile"))
    substance, rows = substance_of(case), []
    for kelvin, measured in list(slow_growth.IN_ORBIT.items())[: workspace.pick(None, 1)]:
        needle = solvability.steady_needle(3, kelvin / kelvin_per_unit(case), substance.anisotropy)
        theory = 1e6 * needle.speed * substance.diffusivity / substance.capillary_length
        rows.append([kelvin, measured, f"{theory:.3g}", f"{measured / theory:.2f}"])
    print_table(["undercooling, K", "in orbit, µm/s", "theory, µm/s", "ratio"], rows)


def weak_anisotropy(workspace: Workspace) -> None:
    """Succinonitrile's ε at a Δ that is quick to run."""
    calls = [
        ((3, 0.3, 0.0055, spacing, 7.2333e-4, 516.1), workspace.pick(10, 0.2))
        for spacing in workspace.pick((62,), (72,))
    ]
    results = workspace.results(slow_growth.steady_slow_needle, calls)
    print_table(
        ["cells in Ivantsov's radius", *(f"{557.65 / row[3]:.1f}" for row, _ in calls)],
        [["speed", *(percent(result["speed"] - 1) for result in results)]],
    )


def against_plain_steps(workspace: Workspace) -> None:
    studies = {
        "a steady alloy cell: the tip's undercooling": (long_steps.steady_cell, 100_000, 100),
        "a pulled ripple: its growth rate": (long_steps.ripple_growth, 12, 1),
        "ripening: the small disc's time": (long_steps.ripening, 0.01, 0.5),
        "side arms that coarsen: the front that is lost": (long_steps.arm_coarsening, 60_000, 100),
    }
    paces, rows = workspace.pick((0.06, 0.03, 0.015), (0.03,)), []
    for name, (study, *size) in studies.items():
        plain, *long = workspace.results(study, [(pace, workspace.pick(*size)) for pace in (None, *paces)])
        errors = [percent(result["value"] / plain["value"] - 1) for result in long]
        rows.append([name, *errors, f"{plain['steps'] / long[paces.index(0.03)]['steps']:.0f}"])
    print_table(["pace", *map(str, paces), "times fewer steps at 0.03"], rows)


def slow_noise(workspace: Workspace) -> None:
    (spectrum,) = workspace.results(long_steps.noise_spectrum, [[workspace.pick(6000, 2)]])
    print_table(["wavelength, cells", *spectrum], [["variance", *(f"{ratio:.2f}" for ratio in spectrum.values())]])
    rows, seeds = [], workspace.pick(4, 2)
    for name, pace in {"plain steps": None, "long steps": 0.03}.items():
        results = workspace.results(
            long_steps.side_branch_start, [(pace, seed, workspace.pick(1600, 11)) for seed in range(seeds)]
        )
        starts = [result["value"] for result in results]
        rows.append(
            [
                name,
                f"{np.mean(starts):.1f} ± {np.std(starts, ddof=1) / math.sqrt(seeds):.1f}",
                f"{results[0]['steps']:,}",
            ]
        )
    print_table(["", "side branches start, in cells behind the tip", "steps"], rows)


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
