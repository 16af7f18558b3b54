"""The speed of one process."""

import time
from collections.abc import Iterator
from pathlib import Path

import gpupf
from gpupf.common.shipped import example
from gpupf.models.model import model_of
from gpupf.output import recorder
from gpupf.running import speed
from gpupf.running.monitor import Monitor
from gpupf.running.solver import Solver

from .bench import Bench, Finding, in_turns, seconds, stepping, timed_calls


def _with_outputs(case: gpupf.Case, output: Path) -> tuple[float, str]:
    """A whole run's seconds, and the share that is not steps. A snapshot's thread counts while it takes a core."""
    with (
        timed_calls(Solver, "advance_towards") as steps,
        timed_calls(Monitor, "next_row") as rows,
        timed_calls(Solver, "collect") as collections,
        timed_calls(recorder, "write_shown", time.thread_time) as writes,
    ):
        whole = seconds(lambda: gpupf.run(case, output=output, quiet=True))
    others = whole - sum(steps) + sum(writes)
    parts = {"rows": sum(rows), "snapshots and checkpoint": sum(collections) + sum(writes)}
    parts["set-up"] = others - sum(parts.values())
    return whole, f"{others / whole:.1%} of it: " + ", ".join(
        f"{name} {part / whole:.1%}" for name, part in parts.items()
    )


def whole_runs(bench: Bench) -> Iterator[Finding]:
    small = {"grid.shape": [24] * 3, "time.end": 3} if bench.quick else {}
    dendrite = gpupf.Case.from_file(example("dendrite_3d"))
    dendrite = dendrite.replace({"compute.backend": bench.backend, "output.picture": False} | small)
    for number, (name, case) in enumerate({"`dendrite_3d`": dendrite, "the paper's Fig. 6": bench.case()}.items()):
        whole, outputs = _with_outputs(case, bench.scratch / f"whole{number}")
        each = 1000 * whole / model_of(case).scheme.controller().last_step
        yield Finding(f"{name} to t = {case.time.end:g}", f"{whole:.1f} s, {each:.2f} ms a step")
        yield Finding("… outputs and set-up", outputs, "under 5 %")


def heat_pass(bench: Bench) -> Iterator[Finding]:
    side = speed.BLOCK * (1 if bench.quick else 6)
    for model, points in (("paper", 7), ("pure", 19)):
        melt = speed.block_case(model, 3, has_solid=False)
        heat, copy = speed.heat_and_copy(speed.engine_for(bench.backend, melt), melt, side, 0.1 if bench.quick else 3)
        found = f"{heat / 1e9:.1f} GB/s, {heat / copy:.0%} of a copy's {copy / 1e9:.1f}"
        yield Finding(f"heat pass on {side}³, {points} points", found, "80 %")


def scaling(bench: Bench) -> Iterator[Finding]:
    if bench.backend == "cpu":
        one, two = in_turns(*(stepping(bench.from_halfway({"compute.threads": n}), 200) for n in (1, 2)))
        yield Finding("Fig. 6 on two threads against one", f"{one / two:.2f} times", "1.7")
    usual, large, plain = (
        bench.from_halfway({}),
        bench.from_halfway({}, 10),
        bench.from_halfway({"compute.backend": "numpy"}),
    )
    times = in_turns(stepping(usual, 300), stepping(large, 30), stepping(plain, 6))
    yield Finding("ten times the cells", f"{10 * times[1] / times[0]:.1f} times the time", "at most 12")
    yield Finding(f"`numpy` against `{bench.backend}`", f"{50 * times[2] / times[0]:.0f} times slower", "at most 60")


def one_dimension(bench: Bench) -> Iterator[Finding]:
    front = gpupf.Simulation(gpupf.Case.from_file(example("stationary")).replace({"compute.backend": bench.backend}))
    steps = 1000 if bench.quick else 100_000
    (each,) = in_turns(lambda: front.advance(steps=steps))
    yield Finding("1D, 200 cells", f"{round(steps / each, -3):,.0f} steps a second", "300,000")
