"""However the loops order, skip or split their work, the fields get the same bits."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

import gpupf
from gpupf.backends import cpu
from gpupf.backends.layout import Layout
from gpupf.backends.tiling import tiling_of
from gpupf.common.boxes import three_axes, whole_box
from gpupf.models.model import model_of
from support import (
    FLAT_ALLOY,
    alloy_case,
    assert_identical,
    casting_case,
    crystal_case,
    pool_case,
    small_case,
    stored_fields,
    with_solutes,
)

BASES = [small_case, crystal_case, alloy_case]
SHAPES = [[40, 9, 13], [40, 21], [1, 30, 9]]


def tiled(monkeypatch, **changes):
    """With chunks of three rows at most."""
    monkeypatch.setattr("gpupf.backends.tiling._CHUNK_SLOTS", 48)
    monkeypatch.setattr(cpu, "tiling_of", lambda *arguments: tiling_of(*arguments)._replace(**changes))


def step_without_rest(simulation, first, steps):
    backend = simulation._solver.backend
    for step in range(first, first + steps):
        # Any new count of shifts makes a step start afresh.
        backend.set_shifts(backend.shifts())
        backend.advance(step, 1)


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("base", BASES)
def test_several_steps_in_a_slab_change_no_bit(base, shape, monkeypatch):
    frame = {"tip_fraction": 0.15} if shape[0] > 1 else None
    seed = {"sphere": {"center": [min(4, shape[0]), 3, 2][: len(shape)], "radius": 4}}
    case = base({"grid.shape": shape, "compute.backend": "cpu", "moving_frame": frame, "initial.solid": [seed]})
    plain = gpupf.Simulation(case)
    step_without_rest(plain, 990, 61)
    assert (plain._solver.shifts > 0) == bool(frame)
    for slab, depth, threads in [(1, 8, 1), (3, 5, 2), (7, 2, 3)]:
        tiled(monkeypatch, has_wavefronts=False, slab_layers=slab, depth=depth)
        blocked = gpupf.Simulation(case.replace({"compute.threads": threads}))
        blocked._solver.backend.advance(990, 61)
        assert_identical(stored_fields(blocked), stored_fields(plain))


@pytest.mark.slow
@pytest.mark.parametrize("shape", [[40, 9, 13], [90, 21]], ids=str)
@pytest.mark.parametrize(("base", "x"), [*itertools.product(BASES, ["periodic", "frame"]), (casting_case, "periodic")])
def test_wavefronts_change_no_bit(base, shape, x, monkeypatch):
    changes = {"grid.shape": shape, "compute.backend": "cpu", "moving_frame": {"tip_fraction": 6 / shape[0]}}
    if x == "periodic":
        changes |= {"boundaries": {"x": "periodic"}, "moving_frame": None} | (
            {"furnace": {}} if base is alloy_case else {}
        )
    centres = [2.5, 0.3 * shape[0], 0.55 * shape[0]] if x == "periodic" else [4]
    changes["initial.solid"] = [{"sphere": {"center": [centre, 3, 2][: len(shape)], "radius": 4}} for centre in centres]
    case, steps = base(changes), 61
    if base is casting_case:
        case = case.replace({"initial.temperature": None, "initial.undercooling": 0.4, "time.step": "auto"})
        case, steps = case.replace({"nucleation.density": 12 / np.prod(shape)}), 400
    tiled(monkeypatch, has_wavefronts=False, depth=1, slab_layers=shape[0])
    plain = gpupf.Simulation(case)
    start = stored_fields(plain)
    plain._solver.backend.advance(990, steps)
    assert (stored_fields(plain)[0] > start[0]).any()
    assert (plain._solver.shifts > 0) == bool(case.moving_frame)
    assert not case.nucleation or plain.grain.max() >= len(centres)
    for depth, threads in [(8, 1), (5, 2), (4, 3), (2, 5)]:
        tiled(monkeypatch, has_wavefronts=True, depth=depth, slab_layers=shape[0])
        blocked = gpupf.Simulation(case.replace({"compute.threads": threads}))
        blocked._solver.backend.advance(990, steps)
        assert_identical(stored_fields(blocked), stored_fields(plain))
        assert_identical(blocked._solver.now().global_state, plain._solver.now().global_state)


@pytest.mark.parametrize("threads", [1, 2, 7, 64])
def test_wavefronts_are_chosen_only_where_each_thread_has_room_for_its_seams(threads):
    chosen = 0
    for shape in [[30, 30], [1000, 1000], [40, 20000], [9000, 3000], [100, 100, 100], [12, 500, 500]]:
        problem = SimpleNamespace(variant=FLAT_ALLOY, periodic=[True] * 3)
        tiling = tiling_of(problem, Layout(three_axes(shape)), threads)
        assert tiling.has_wavefronts or tiling.depth == 1
        assert not tiling.has_wavefronts or 2 * (tiling.depth - 1) * threads <= tiling.layers
        chosen += tiling.has_wavefronts
    assert chosen


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"boundaries": {"x": "periodic", "y": "periodic"}},
        {"boundaries": {"z_max": {"heat_flux": 0}}},
        {"moving_frame": {"tip_fraction": 0.05}},
    ],
    ids=["walls", "periodic", "a wall that wakes", "frame"],
)
@pytest.mark.parametrize("base", [small_case, crystal_case])
def test_melt_rests_until_heat_reaches_it_and_that_changes_no_bit(base, changes, monkeypatch):
    seed = {"sphere": {"center": [1, 1, 1], "radius": 2.5}}
    still = {"model.noise": 0} if base is crystal_case else {}
    start = {"grid.shape": [70, 40, 7], "initial.solid": [seed], "moving_frame": None, "boundaries": {}}
    case = base(start | still | changes | {"compute.backend": "cpu", "compute.threads": 2})
    if "z_max" in changes.get("boundaries", ()):
        step = gpupf.Simulation(case).time_step
        case = case.replace({"boundaries.z_max.heat_flux": [[0, 0], [20 * step, 0], [21 * step, -1e-3 / step]]})
    tiled(monkeypatch)
    plain, resting = gpupf.Simulation(case), gpupf.Simulation(case)
    backend = resting._solver.backend
    backend.advance(0, 4)
    assert (backend._arrays["chunk_costs"] == 0).mean() > 0.5
    backend.advance(4, 1100)
    step_without_rest(plain, 0, 1104)
    for simulation in (plain, resting):
        corner = (slice(69, 70), slice(20, 21), slice(3, 4))
        values = simulation._solver.backend.read(corner)
        values[1] -= 0.01
        simulation._solver.backend.write(corner, values)
    backend.advance(1104, 9)
    step_without_rest(plain, 1104, 9)
    assert_identical(stored_fields(resting), stored_fields(plain))


SKIPPING = {
    "a pool that remelts its eutectic": lambda: pool_case(
        {"model.noise": 1e-5, "grid.shape": [30, 120], "furnace.origin": [70, 0, -120]}
    ),
    "a casting that is warmed again": lambda: casting_case(
        {"grid.shape": [20, 100], "furnace.cooling_rate": [[0, 0.006], [560, 0.006], [561, -0.02]], "time.end": 700}
    ),
    "solutes in a frame": lambda: with_solutes(
        alloy_case({"grid.shape": [50, 90], "initial.solid.0.plane.position": 24})
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SKIPPING)
def test_skipping_the_solid_and_the_eutectic_changes_no_bit(name, monkeypatch):
    def fields_and_work(threads):
        simulation, work = gpupf.Simulation(case.replace({"compute.threads": threads})), 0
        for time in np.linspace(0, case.time.end, 21)[1:]:
            simulation.advance(time)
            work += simulation._solver.backend._arrays["chunk_costs"].sum()
        return stored_fields(simulation), work

    case = SKIPPING[name]()
    skipping, less = fields_and_work(2)
    changes = {
        "if (!DIFFUSES_BY_PHASE) return spans": "if (true) return spans",
        "own(waking) ? ACTIVE_TILE : DORMANT_TILE": "ACTIVE_TILE",
    }
    source = cpu.kernel_source(model_of(case).variant)
    for skips, does_not in changes.items():
        assert skips in source
        source = source.replace(skips, does_not)
    monkeypatch.setattr(cpu, "kernel_source", lambda variant: source)
    monkeypatch.setattr(cpu, "_library", cpu._library.__wrapped__)
    whole, more = fields_and_work(1)
    assert_identical(skipping, whole)
    assert less < 0.9 * more


@pytest.mark.slow
@pytest.mark.parametrize("shape", [[12, 13, 29], [12, 29], [1, 13, 29], [12, 5, 6]], ids=str)
@pytest.mark.parametrize("base", BASES)
def test_step_in_parts_reads_what_was_written_between_them(compiled_backend, grid_size, base, shape):
    if (compiled_backend, grid_size) == ("cpu", "large"):
        shape = [cells if cells == 1 else cells + 9 for cells in shape]
    seed = {"sphere": {"center": [0.5, 1, 2][: len(shape)], "radius": 4}}
    case = base(
        {"grid.shape": shape, "compute.backend": compiled_backend, "moving_frame": None, "initial.solid": [seed]}
    )
    whole, parted = (gpupf.Simulation(case)._solver for _ in range(2))
    everything = whole_box(whole.problem.shape)
    inner = (everything[0], *(slice(2, part.stop - 2) if part.stop > 1 else part for part in everything[1:]))
    layer = (everything[0], slice(0, 1), everything[2])
    for step in range(1000, 1018):
        right = whole.backend.read(layer)
        whole.backend.advance(step, 1)
        parted.backend.write(layer, np.full_like(right, -1e3))
        parted.backend.begin_step(step, inner)
        parted.backend.write(layer, right)
        parted.backend.finish_step(step, inner)
    assert_identical(parted.backend.read(everything), whole.backend.read(everything))


@pytest.mark.parametrize("cells", range(7, 34))
def test_parts_cover_each_slot_once_and_the_first_lies_inside(cells):
    layout = Layout((3, 9, cells))
    first, rim = layout.parts((slice(0, 3), slice(3, 9), slice(3, cells - 3)))
    counts = np.zeros((3, 9, layout.row_slots), int)
    for part in (*rim, *first):
        counts[tuple(map(slice, part["begin"], part["end"]))] += 1
    assert (counts == 1).all()
    assert len(first) == (cells >= 18)
    assert all(part["begin"][2] - 1 >= 3 and part["end"][2] - 1 <= cells - 3 for part in first)
