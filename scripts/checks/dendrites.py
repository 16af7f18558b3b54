"""Free dendrites against solvability theory and PFHub, and the measurements behind the warnings."""

import math
from typing import Any

import gpupf
from figures.workspace import ROOT, Workspace, new_figure, percent, print_table
from gpupf.physics.substance import Substance
from gpupf.physics.tip_selection import free_needle
from gpupf.pictures.fields import View
from studies.crystals import DENDRITES, FITTED, Dendrite, pfhub_3, steady_tip, tip_in_a_box

_ANGLES = [0, 10, 22, 33, 45]
_WAY = 32


def _label(row: Dendrite) -> str:
    return f"{row.dimensions}D, Δ = {row.undercooling}, ε = {row.anisotropy}"


def _ivantsov_cells(row: Dendrite) -> float:
    needle = free_needle(Substance(1, 1, math.inf, row.anisotropy, 0), row.undercooling, row.dimensions)
    assert needle is not None
    return needle.width / row.spacing


def speeds(workspace: Workspace) -> None:
    rows, figure = [], new_figure(7.5, 3.8)
    axes = figure.subplots()
    axes.axhspan(-5, 5, color="0.92")
    for row in workspace.pick(DENDRITES, DENDRITES[2:3]):
        angles = _ANGLES if row.dimensions == 2 else [0, 45]
        results = workspace.results(steady_tip, [(row, angle, 1, workspace.pick(_WAY, 4)) for angle in angles])
        errors = {angle: result["speed"] - 1 for angle, result in zip(angles, results, strict=True)}
        radii = [result["radius"] - 1 for result in results]
        radius = percent(max(radii, key=abs))
        cells = (percent(errors[angle]) if angle in errors else "" for angle in _ANGLES)
        rows.append([_label(row) + " †" * (row in FITTED), f"{row.spacing:g}", row.speed, *cells, radius])
        style = ("o-" if row.dimensions == 2 else "s-") + "-" * (row in FITTED)
        axes.plot(angles, [100 * e for e in errors.values()], style, label=_label(row))
    axes.set(xlabel="angle between crystal and grid, degrees", ylabel="error of the tip's speed, %", ylim=(-8, 8))
    figure.legend(loc="outside right center", fontsize=8, title="dashed: fitted", title_fontsize=8, handlelength=4)
    workspace.save(figure, "validation_speeds")
    print_table(["", "h/d0", "V·d0/D", *(f"{angle}°" for angle in _ANGLES), "radius, at worst"], rows)


def refinement(workspace: Workspace) -> None:
    factors: list[float] = workspace.pick([0.35, 0.5, 0.65, 1, 1.5, 2], [0.5, 1])
    rows, figure = [], new_figure(7.5, 3.8)
    axes = figure.subplots()
    axes.axhspan(-5, 5, color="0.92")
    for number, row in enumerate(workspace.pick([DENDRITES[index] for index in (0, 2, 3, 5, 6, 7)], DENDRITES[2:3])):
        for angle, style in ((0, "o-"), (45, "x:"))[: 1 + (row.anisotropy < 0.05 and row.dimensions == 2)]:
            results = workspace.results(
                steady_tip, [(row, angle, factor, workspace.pick(_WAY, 4)) for factor in factors]
            )
            rows.append([f"{_label(row)}, {angle}°", *(percent(result["speed"] - 1) for result in results)])
            cells, errors = [_ivantsov_cells(row) * f for f in factors], [100 * r["speed"] - 100 for r in results]
            axes.plot(cells, errors, style, color=f"C{number}", label=None if angle else _label(row))
    longer = workspace.results(
        steady_tip, [(DENDRITES[2], 0, factor, workspace.pick(3 * _WAY, 5)) for factor in factors]
    )
    rows.append([f"{_label(DENDRITES[2])}, 0°, three times the way", *(percent(r["speed"] - 1) for r in longer)])
    axes.set(xlabel="cells in Ivantsov's radius", ylabel="error of the tip's speed, %", ylim=(-32, 10))
    axes.legend(fontsize=8, title="along the grid; dotted at 45°", title_fontsize=8)
    workspace.save(figure, "validation_refinement")
    print_table(["cells, over the table's", *map(str, factors)], rows)


def pfhub(workspace: Workspace) -> None:
    spacings: list[float] = workspace.pick([2, 1.5, 1, 0.75, 0.6], [6])
    figure = new_figure(6, 3.6)
    results, axes = workspace.results(pfhub_3, [(spacing,) for spacing in spacings]), figure.subplots()
    for spacing, result in zip(spacings, results, strict=True):
        axes.plot(result["time"], result["tip_position"], label=f"spacing {spacing}")
    axes.errorbar(1500, 287.5, 7.5, color="k", capsize=4, ls="none", label="published entries")
    axes.set(xlabel="time", ylabel="tip position")
    axes.legend()
    axes.grid(alpha=0.3)
    workspace.save(figure, "validation_pfhub")
    ends = [(f"{result['tip_position'][-1]:.1f}", f"{result['solid_fraction'][-1]:.5f}") for result in results]
    print_table(["spacing", "tip", "solid fraction"], [(h, *end) for h, end in zip(spacings, ends, strict=True)])


def _warns_of_a_wall(result: dict[str, Any]) -> bool:
    return any(code.startswith("wall_") for code in result["warnings"])


def walls(workspace: Workspace) -> None:
    gaps, rows = workspace.pick([1.5, 2, 3, 4, 6], [1.5]), []
    for name, place in (
        ("held wall ahead", lambda gap: (gap, 7, "held")),
        ("insulated wall ahead", lambda gap: (gap, 7, "insulated")),
        ("mirror beside", lambda gap: (7, gap, "insulated")),
    )[workspace.pick(0, 2) :]:
        results = workspace.results(tip_in_a_box, [(DENDRITES[2], *place(gap)) for gap in gaps])
        rows.append([name, *(percent(r["speed"] - 1) + ", warns" * _warns_of_a_wall(r) for r in results)])
    print_table(["distance in D/V", *map(str, gaps)], rows)


def portrait(workspace: Workspace) -> None:
    """The README's picture."""
    small = {"grid.shape": [24] * 3, "time.end": 50, "output": {"picture": False}}
    case = gpupf.Case.from_file(ROOT / "cases" / "dendrite_3d.yaml").replace(workspace.pick({}, small))
    result = gpupf.run(case, output=workspace.runs / "dendrite_3d", resume=True, quiet=workspace.quick)
    view, figure = View(result.snapshots[-1], result.case), new_figure(4.8, 5.2, 120)
    view.draw(figure.subplots(), view.colour_range())
    workspace.save(figure, "dendrite")
