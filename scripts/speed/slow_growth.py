"""What long steps and open walls gain. A run that would take hours is timed for a stretch, and scaled."""

import functools
import importlib.util
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import gpupf
from gpupf.backends.layout import bytes_per_slot
from gpupf.common.boxes import whole_box
from gpupf.models.model import model_of
from gpupf.parallel.ranks import Ranks
from gpupf.running import speed
from gpupf.running.solver import Solver
from gpupf.warnings.checks import checks_of
from gpupf.warnings.dendrites import needed_box
from studies.slow_growth import SLOW_NEEDLES, needle_case

from .bench import Bench, Finding, in_turns, stepping
from .dendrites import grown_dendrite

# D Δt/h². Heat alone is stable up to 0.375.
_PEER_STEP = 0.37


def _on(bench: Bench, case: gpupf.Case) -> gpupf.Case:
    return case.replace({"compute": {"backend": bench.backend}})


def _in_a_closed_box(case: gpupf.Case) -> gpupf.Case:
    """With a fixed step and as much solid, in the box that the dry run asks for."""
    assert case.moving_frame is not None
    walls = {name: wall for name, wall in case.boundaries if wall == "periodic"}
    model = model_of(closed := case.replace({"boundaries": walls, "time.step": "auto"}))
    shape, _, room = needed_box(model, checks_of(case).expected_speed(model) or math.inf)
    behind = case.moving_frame.tip_fraction * case.grid.shape[0]
    cells = max(case.grid.shape[0], math.ceil(behind + room / case.grid.spacing))
    return closed.replace({"grid.shape": [cells, *shape[1:]], "moving_frame.tip_fraction": behind / cells})


def _past_its_start_up(simulation: gpupf.Simulation) -> gpupf.Simulation:
    simulation._solver.restart(simulation._model.scheme.trial_controller())
    return simulation


def _seconds_per_time(runs: list[tuple[gpupf.Simulation, int]], rounds: int) -> list[float]:
    """For each simulation, in turns of so many steps: the wall time for a unit of its own."""
    starts = [simulation.time for simulation, _ in runs]
    taken = in_turns(*(stepping(*run) for run in runs), rounds=rounds)
    return [each * rounds / (run[0].time - start) for each, run, start in zip(taken, runs, starts, strict=True)]


def _peer_seconds_per_time(shape: tuple[int, ...], threads: int) -> float:
    """Its step costs the same whatever its fields hold, so a flat front stands for the needle."""
    from .thin_interface import Numerics, ThinInterface

    distance = np.broadcast_to(np.arange(shape[-1]) - 10.0, shape)
    peer, times = ThinInterface(Numerics(True, 4, 1.2, 0.1), 0.025, 0, distance, 0 * distance, threads), []
    for _ in range(7):
        before, steps = peer.seconds_in_kernel, math.ceil(1e7 / math.prod(shape))
        peer.take(steps)
        times.append((peer.seconds_in_kernel - before) / steps)
    return min(times) / _PEER_STEP


def _cells(simulation: gpupf.Simulation) -> int:
    return math.prod(simulation._solver.problem.shape)


def _gain(long: gpupf.Simulation, plain: gpupf.Simulation, ratio: float) -> str:
    steps, cells = long.time_step / plain.time_step, _cells(plain) / _cells(long)
    return f"{ratio:.0f} times, with {steps:.1f} times fewer steps and {cells:.1f} times fewer cells"


@functools.cache
def _grown_needle(bench: Bench, number: int) -> gpupf.Simulation:
    """By then its step is the steady one."""
    needle = gpupf.Simulation(_on(bench, needle_case(SLOW_NEEDLES[number], 6)))
    needle.advance(steps=32 if bench.quick else 3200)
    return needle


def slow_needles(bench: Bench) -> Iterator[Finding]:
    for number, (fixed_target, peer_target) in (
        {0: ("", "")} if bench.quick else {1: ("300", "50"), 5: ("200", "30")}
    ).items():
        row, long = SLOW_NEEDLES[number], _grown_needle(bench, number)
        plain = _past_its_start_up(gpupf.Simulation(_in_a_closed_box(long.case)))
        ours, theirs = _seconds_per_time([(long, 32 * (14 - 4 * row.dimensions)), (plain, 8)], rounds=5)
        name = f"steady needle, {row.dimensions}D, Δ = {row.undercooling}, against a fixed step in a closed box"
        yield Finding(name, _gain(long, plain, theirs / ours), fixed_target)
        if importlib.util.find_spec("pystencils") and bench.backend == "cpu":
            shape = long._solver.problem.shape[: row.dimensions]
            ratio = _peer_seconds_per_time(shape, bench.cores) / ours
            yield Finding("… against the peer on gpupf's own cells", f"{ratio:.0f} times", peer_target)


def slow_array(bench: Bench) -> Iterator[Finding]:
    cells, across = (60, 40) if bench.quick else (400, 280)
    needles: list[dict[str, Any]] = [
        {"needle": {"tip": [2e-4, (n + 0.5) * across * 2e-6], "radius": 2.5e-5}} for n in range(2)
    ]
    case = {
        "material": {"name": "Al-Cu", "composition": 3},
        "grid": {"shape": [cells, across], "spacing": "4 um"},
        "furnace": {"gradient": "1 K/mm", "pulling_speed": "4 um/s"},
        "initial": {"undercooling": 1.5, "solid": needles},
        "boundaries": {"x_max": "open", "y": "periodic"},
        "moving_frame": {"tip_fraction": 1 - 30 / cells, "keep_solid": False},
        "time": {"end": 2000, "step": "adaptive"},
    }
    long = gpupf.Simulation(_on(bench, gpupf.Case.from_dict(case)))
    long.advance(0.01 if bench.quick else 600)
    plain = gpupf.Simulation(_in_a_closed_box(long.case))
    ahead = [(0, plain.case.grid.shape[0] - cells), (0, 0)]
    # The solute falls off towards the far wall, or that melt would be skipped.
    plain.set_fields(
        distance=np.pad(long.distance, ahead, "edge"),
        concentration=np.pad(long.concentration, ahead, "linear_ramp", end_values=3),
    )
    # Its clock starts again, and so does the furnace.
    pulled = long.case.furnace.at(0).pulling_speed * long.time / long.case.grid.spacing if long.case.furnace else 0
    plain._solver.backend.set_shifts(long._solver.shifts - round(pulled))
    ours, theirs = _seconds_per_time([(long, 128), (_past_its_start_up(plain), 64)], rounds=7)
    yield Finding(
        "2D array of Al–3 wt% Cu at 1 K/mm and 4 µm/s, against the same", _gain(long, plain, theirs / ours), "30"
    )


def _trial_solver(bench: Bench, case: gpupf.Case, values: dict[str, np.ndarray]) -> Solver:
    model = model_of(case)
    solver = Solver(model, speed.engine_for(bench.backend, case), Ranks(), model.scheme.trial_controller())
    fields = np.array([values.get(name, 0 * values["level"]) for name in model.variant.fields.stored])
    solver.load(lambda box: fields[(slice(None), *box)])
    return solver


def long_step(bench: Bench) -> Iterator[Finding]:
    """Both start from the same fields, of which the plain step takes the far field for cells like any other."""
    for name, crystal in {
        "the 3D needle": _grown_needle(bench, 0 if bench.quick else 5),
        "the 3D dendrite": grown_dendrite(bench),
    }.items():
        values = dict(
            zip(
                crystal._model.variant.fields.stored,
                crystal._solver.backend.read(whole_box(crystal._solver.problem.shape)),
                strict=True,
            )
        )
        shape = crystal._solver.problem.shape[: len(crystal.case.grid.shape)]
        base = _on(
            bench,
            crystal.case.replace({"moving_frame": None, "time": {"end": 100}, "boundaries": {}, "grid.shape": shape}),
        )
        opened = base.replace(
            {"time.step": "adaptive", "boundaries": {f"{axis}_max": "open" for axis in "xyz"[: len(shape)]}}
        )
        inner = [cells - model_of(opened).domain.far_cells for cells in shape]
        solvers = [
            _trial_solver(bench, case, values)
            for case in (opened.replace({"grid.shape": inner, "initial.solid": []}), base)
        ]
        long, plain = in_turns(*(functools.partial(speed.stepping(solver), 32) for solver in solvers))
        more = bytes_per_slot(solvers[0].problem.variant) - bytes_per_slot(solvers[1].problem.variant)
        found = f"{long / plain:.2f} times the time, and {more} more bytes a cell"
        yield Finding(f"a long step with open walls against a plain one, on {name}", found, "1.5 and 8")
