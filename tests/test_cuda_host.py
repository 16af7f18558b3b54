"""The cuda backend's dealings with CuPy, and proof that the simulated GPU can tell right from wrong."""

import inspect
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import gpupf
import simulated_gpu
from agreement import as_a_large_grid, check_variant
from gpupf.backends import cuda, cuda_device
from gpupf.cli import main
from gpupf.common.boxes import whole_box
from gpupf.parallel.ranks import Ranks
from gpupf.running import engines, selfcheck
from gpupf.running.solver import Solver
from gpupf.stepping.adaptive import STEPS_PER_CHOICE
from simulated_gpu.stand_in import Misuse
from support import (
    ALLOY_3D,
    POOL_VARIANTS,
    VARIANTS,
    advanced,
    alloy_case,
    assert_identical,
    crystal_case,
    name_of,
    small_case,
    stored_fields,
    with_solutes,
)

ON_GPU = {"compute.backend": "cuda"}


def damage_kernels(monkeypatch, right, wrong, variant=VARIANTS[0]):
    source_of = cuda_device.kernel_source
    assert right in source_of(variant)
    monkeypatch.setattr(cuda_device, "kernel_source", lambda variant: source_of(variant).replace(right, wrong))


WRONG_INDEX = (
    "above[axis] = load<V>(field + neighbours.to[axis][2])",
    "above[axis] = load<V>(field + neighbours.to[axis][1])",
)
WRONG_SIGN = ("(DIFFUSED) + released_between", "(DIFFUSED) - released_between")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (WRONG_INDEX, "Not equal to tolerance"),
        (WRONG_SIGN, "Not equal to tolerance"),
        (
            ("int length, int turn", "long long length, int turn"),
            "argument 3 of diffuse is i4, but the kernel takes i8",
        ),
        (("int x_cells;", "real x_cells;"), "argument 0 of write_box"),
        (("unsigned* __restrict__ changing", "int* __restrict__ changing"), r"is \*u4, but the kernel takes \*i4"),
    ],
    ids=["index", "sign", "scalar type", "struct member", "pointer type"],
)
def test_agreement_test_catches_a_broken_kernel(stand_in, monkeypatch, damage, complaint):
    damage_kernels(monkeypatch, *damage)
    monkeypatch.setattr(engines, "check_on_first_use", lambda *arguments: None)
    with pytest.raises(AssertionError, match=complaint):
        check_variant(VARIANTS[0], "cuda")


@pytest.mark.slow
def test_failed_first_check_stops_the_run_before_it_writes(stand_in, monkeypatch, capsys):
    damage_kernels(monkeypatch, *WRONG_SIGN)
    with pytest.raises(gpupf.RunError, match="differs from NumPy"):
        gpupf.run(small_case({"compute.backend": "auto"}))
    assert not Path("run").exists()
    assert main(["doctor"]) == 1
    assert "cuda   FAILED" in capsys.readouterr().out


def self_check(variant):
    return selfcheck.difference_from_numpy(engines.prepare("cuda", selfcheck.trial_case(variant), Ranks()), variant)


@pytest.mark.slow
@pytest.mark.parametrize("variant", [VARIANTS[30], ALLOY_3D, *POOL_VARIANTS], ids=name_of)
def test_self_check_has_a_tenfold_margin_over_a_gpus_rounding(variant, monkeypatch):
    differences, fields = [], set()
    for seed in range(2):
        simulated_gpu.install(monkeypatch, rounding_seed=seed)
        differences.append(self_check(variant))
        fields.add(stored_fields(advanced(selfcheck.trial_case(variant).replace(ON_GPU), steps=2)).tobytes())
    assert len(fields) == 2
    assert np.max(differences) < selfcheck.TOLERANCE["single"] / 10


@pytest.mark.slow
@pytest.mark.parametrize(
    ("damage", "variant"),
    [(WRONG_INDEX, VARIANTS[0]), (WRONG_SIGN, VARIANTS[0]), (("real(0.236)", "real(0.24)"), ALLOY_3D)],
    ids=["index", "sign", "third digit of a constant"],
)
def test_self_check_catches_a_broken_kernel(stand_in, monkeypatch, damage, variant):
    damage_kernels(monkeypatch, *damage, variant)
    assert self_check(variant) > selfcheck.TOLERANCE["single"]


def test_stand_in_refuses_an_upload_from_a_temporary(stand_in):
    stand_in.cuda.Device(0).use()
    with stand_in.cuda.Stream(non_blocking=True):
        on_device = stand_in.empty(2, np.float64)
        on_device.set(np.ones(2))
        with pytest.raises(Misuse, match="memory that has been freed"):
            on_device.get()


@pytest.mark.slow
def test_steps_are_graphs_of_few_launches_with_one_wait_that_leaves_work(stand_in, grid_size):
    backend = gpupf.Simulation(crystal_case(ON_GPU))._solver.backend
    stand_in.state.counts.clear()
    backend.advance(0, 296)
    counts = stand_in.state.counts
    assert (counts["direct launch"], counts["wait"], counts["idle wait"]) == (0, 1, 0)
    assert counts["graph"] < 10
    backend.shifts()
    # The frame is checked at every eighth step.
    assert counts["kernel"] == 296 * {"small": 1, "large": 3}[grid_size] + 37


@pytest.mark.slow
def test_adaptive_steps_keep_a_whole_choice_queued_and_upload_only_what_is_new(stand_in, grid_size):
    solver = gpupf.Simulation(alloy_case(ON_GPU | {"time.step": "adaptive", "grid.shape": [16, 6]}))._solver
    solver.restart(solver.model.scheme.trial_controller())
    solver.take(STEPS_PER_CHOICE)
    stand_in.state.counts.clear()
    stand_in.state.launches_left.clear()
    solver.take(steps := 6 * STEPS_PER_CHOICE)
    assert min(stand_in.state.launches_left) >= STEPS_PER_CHOICE * {"small": 1, "large": 3}[grid_size]
    assert stand_in.state.counts["wait"] <= 3 * 6
    assert 0 < stand_in.state.counts["bytes up"] / steps <= 128


@pytest.mark.slow
@as_a_large_grid()
def test_all_solutes_step_in_as_many_launches_as_one(stand_in):
    launches = []
    for case in (alloy_case(ON_GPU), with_solutes(alloy_case(ON_GPU))):
        backend = gpupf.Simulation(case)._solver.backend
        stand_in.state.counts.clear()
        backend.advance(0, 8)
        backend.shifts()
        launches.append(stand_in.state.counts["kernel"])
    assert launches == [3 * 8 + 1] * 2


@pytest.mark.slow
@as_a_large_grid()
def test_frames_move_leaves_the_band_as_small_as_it_was(stand_in):
    backend = gpupf.Simulation(
        crystal_case(ON_GPU | {"grid.shape": [90, 30], "moving_frame.tip_fraction": 0.9})
    )._solver.backend
    tiles = []
    for step in (0, 2):
        backend.advance(step, 1)
        backend.advance(step + 1, 1)
        backend.shift_frame()
    for step in (4, 5):
        backend.advance(step, 1)
        with backend.queue.open():
            tiles.append(backend._counters.get()[1])
    # The two planes at the front wall have four tiles each.
    assert 0 < tiles[0] <= tiles[1] + 16 < 90 * 4 / 2


@pytest.mark.slow
def test_snapshot_takes_only_its_own_fields_from_the_device_and_in_the_files_order(stand_in):
    solver, parts = gpupf.Simulation(crystal_case(ON_GPU))._solver, []
    stand_in.state.counts.clear()
    solver.collect_shown(parts.extend)
    ((_, fields),) = parts
    assert stand_in.state.counts["bytes down"] == 4 * 16 * 7 * 6 * len(fields) < stored_fields_of(solver).nbytes
    assert fields["level"].T.flags.c_contiguous
    assert_identical(fields["level"], stored_fields_of(solver)[0])


def stored_fields_of(solver):
    return solver.backend.read(whole_box(solver.problem.shape))


@pytest.mark.slow
def test_no_wait_between_outputs_leaves_the_device_idle(stand_in, monkeypatch):
    """With a furnace and noise, whose parameters change, and with a frame whose ring is fetched."""
    monkeypatch.setattr("gpupf.setup.problem._MOST_KEPT_PLANES", 16)
    towards, idle = Solver.advance_towards, []

    def counted(solver, until):
        before = stand_in.state.counts["idle wait"]
        towards(solver, until)
        idle.append(stand_in.state.counts["idle wait"] - before)

    monkeypatch.setattr(Solver, "advance_towards", counted)
    end = 9000 * gpupf.Simulation(alloy_case({"grid.shape": [16, 6]})).time_step
    intervals = {"output.series_interval": end, "output.fields_interval": end}
    result = gpupf.run(alloy_case(ON_GPU | intervals | {"grid.shape": [16, 6], "time.end": end}))
    assert result.series["frame_shift"][-1] > 16
    assert len(idle) > 4 and not any(idle)


@pytest.mark.slow
@as_a_large_grid()
@pytest.mark.parametrize("base", [small_case, crystal_case])
def test_band_kernel_gets_the_cells_that_can_change_and_little_else(stand_in, base):
    seed = {"sphere": {"center": [0, 0, 0], "radius": 11}}
    simulation = advanced(
        base(ON_GPU | {"grid.shape": [24] * 3, "initial.solid": [seed], "moving_frame": None}), steps=9
    )
    backend, before = simulation._solver.backend, stored_fields(simulation)[0]
    backend.advance(simulation._solver.controller.clock.substep(9), 1)
    with backend.queue.open():
        _, tiles, listed, *_ = backend._counters.get()
    limit = simulation._solver.problem.coefficients.level_set_limit
    if base is crystal_case:
        assert listed == (np.abs(before) <= 3).sum()
    else:
        free = ((np.abs(before) < limit) | (stored_fields(simulation)[0] != before)).sum()
        assert 0.9 * listed <= free <= listed
    assert listed < 0.7 * 8 * tiles


@pytest.mark.slow
@as_a_large_grid()
@pytest.mark.parametrize("base", [small_case, alloy_case])
@pytest.mark.parametrize(("limit", "value"), [("_WORKING_BYTES", 2**32), ("_NEAR_SLOTS", 0)])
def test_no_room_for_the_list_and_64_bit_distances_change_no_bit(stand_in, monkeypatch, base, limit, value):
    case = base(ON_GPU | {"grid.shape": [30, 21, 21], "boundaries.y": "periodic"})
    usual = stored_fields(advanced(case, steps=12))
    monkeypatch.setattr(cuda, limit, value)
    monkeypatch.setattr(cuda, "bytes_needed", lambda *arguments: 0)
    assert_identical(stored_fields(advanced(case, steps=12)), usual)


def test_case_too_large_for_the_device_is_refused_with_both_sizes(monkeypatch):
    simulated_gpu.install(monkeypatch, memory=10**9)
    with pytest.raises(gpupf.InputError, match=r"grid.shape: needs 3.47 GB of memory, but the GPU .* has 1 GB free"):
        gpupf.run(small_case(ON_GPU | {"grid.shape": [512, 512, 512]}))
    assert not Path("run").exists()


@pytest.mark.slow
def test_long_axis_stays_within_the_launch_limits(stand_in, monkeypatch):
    monkeypatch.setattr(cuda, "LONGEST_WALK", 4)
    monkeypatch.setattr(cuda, "SHORTEST_WALK", 4)
    simulation = gpupf.Simulation(small_case(ON_GPU | {"grid.shape": [270_000, 2, 2]}))
    simulation.advance(steps=1)
    assert simulation.measure()["tip_position"] > 6


@pytest.mark.slow
def test_doctor_names_the_device(gpu, capsys):
    assert main(["doctor"]) == 0
    assert re.search(r"cuda   works: \w.*\n( +\w+, (single|double): within .* of NumPy\n){5}", capsys.readouterr().out)


@pytest.mark.parametrize(
    ("missing", "advice"),
    [
        ("driver", "no NVIDIA driver"),
        ("cupy", "CuPy is not installed; install gpupf's `cuda` extra"),
        ("device", "finds no GPU; check nvidia-smi"),
        ("nvrtc", r"libnvrtc.*cuda-toolkit\[nvrtc"),
    ],
)
def test_missing_part_is_named_and_only_auto_falls_back(stand_in, monkeypatch, capsys, missing, advice):
    def fail(self, name):
        raise RuntimeError("CuPy failed to load libnvrtc.so.12")

    if missing == "driver":
        monkeypatch.setattr(cuda_device, "has_driver", lambda: False)
    elif missing == "cupy":
        monkeypatch.setitem(sys.modules, "cupy", None)
    elif missing == "device":
        stand_in.state.gpus = 0
    else:
        monkeypatch.setattr(stand_in.RawModule, "get_function", fail)
    with pytest.raises(gpupf.InputError, match=advice):
        gpupf.run(small_case(ON_GPU))
    assert gpupf.run(small_case({"compute.backend": "auto"})).info["backend"] == "cpu"
    assert re.search(f"backend cpu .*; not cuda: .*{advice}", capsys.readouterr().err)


@pytest.fixture
def doubling(stand_in):
    """A kernel, its array and its stream, which is current."""
    code = 'extern "C" __global__ void scale(float* values, float factor) { values[threadIdx.x] *= factor; }'
    stand_in.cuda.Device(0).use()
    stream = stand_in.cuda.Stream(non_blocking=True)
    with stream:
        values = stand_in.empty(2, np.float32)
        values.set(start := np.float32([1, 2]))
        assert values.get().tolist() == start.tolist()
        yield stand_in.RawModule(code=code).get_function("scale"), values, stream


def test_stand_in_rejects_bad_launches(doubling, stand_in):
    kernel, values, _ = doubling
    two = np.float32(2)
    for grid, block, arguments, complaint in [
        ((1,), (2,), (values, 2.0), "is f8, but the kernel takes f4"),
        ((1,), (2,), (values,), "takes 2 arguments"),
        ((1,), (2,), (np.float32([1, 2]), two), "host array"),
        ((1,), (2,), (stand_in.zeros(2, np.float64), two), r"is \*f8"),
        ((0,), (2,), (values, two), "limits"),
        ((1, 65_536), (2,), (values, two), "limits"),
        ((1,), (64, 32), (values, two), "limits"),
    ]:
        with pytest.raises(Misuse, match=complaint):
            kernel(grid, block, arguments)


def test_stand_in_rejects_a_second_context(monkeypatch):
    cupy = simulated_gpu.install(monkeypatch, gpus=2)
    for call in (cupy.cuda.Stream, cupy.cuda.runtime.memGetInfo):
        with pytest.raises(Misuse, match=r"before Device\.use"):
            call()
    with pytest.raises(Misuse, match=r"contexts on the GPUs \[0, 1\]"), cupy.cuda.Device(1):
        pass


def test_stand_in_rejects_host_access(doubling):
    _, values, _ = doubling
    for access in (np.asarray, list, bool, lambda array: array[0]):
        with pytest.raises(Misuse, match="host access"):
            access(values)


def test_stand_in_rejects_what_capture_forbids(doubling, stand_in):
    _, values, stream = doubling
    stream.begin_capture()
    for action in (values.get, stream.synchronize, stream.begin_capture, lambda: stand_in.zeros(1)):
        with pytest.raises(Misuse, match="during graph capture"):
            action()


def test_replayed_graph_keeps_its_arguments(doubling, stand_in):
    kernel, values, stream = doubling
    factor, temporary = np.array([(2,)], [("value", np.float32)])["value"][0], stand_in.zeros(2, np.float32)
    graphs = []
    for array in (values, temporary):
        stream.begin_capture()
        kernel((1,), (2,), (array, factor))
        graphs.append(stream.end_capture())
    assert values.get().tolist() == [1, 2]
    factor *= 5
    graphs[0].launch()
    graphs[0].launch()
    assert values.get().tolist() == [4, 8]
    del temporary, array
    with pytest.raises(Misuse, match="freed"):
        graphs[1].launch()


def parameters_of(function):
    """Cython gives most signatures only as the first line of the docstring."""
    written = re.match(r"\s*[\w.]+\((.*?)\)( ->.*)?$", (function.__doc__ or "").split("\n")[0])
    if written:
        parts = re.sub(r"\([^()]*\)", "", written[1]).split(",")
        found = [(re.split("[=:]", part)[0].split()[-1], "=" in part or "*" in part) for part in parts if part.strip()]
    else:
        listed = inspect.signature(function).parameters.values()
        found = [(p.name, p.default is not p.empty or p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL)) for p in listed]
    return [(name, optional) for name, optional in found if name not in ("self", "*")]


@pytest.mark.parametrize(
    "path",
    [
        *("cuda.alloc_pinned_memory", "cuda.Event.synchronize", "cuda.Stream.record", "cuda.get_elapsed_time"),
        *(
            "zeros",
            "empty",
            "copyto",
            "ndarray.get",
            "ndarray.set",
            "RawModule",
            "RawModule.get_function",
            "RawKernel.__call__",
        ),
        *("get_default_memory_pool", "cuda.Device", "cuda.Device.use", "cuda.Stream", "cuda.Graph.launch"),
        *(f"cuda.Stream.{name}" for name in ("synchronize", "begin_capture", "end_capture")),
        *(f"cuda.runtime.{name}" for name in vars(simulated_gpu.stand_in.cuda.runtime)),
    ],
)
def test_any_call_that_the_stand_in_takes_fits_cupy(path):
    real, fake = pytest.importorskip("cupy"), simulated_gpu.stand_in
    for name in path.split("."):
        real, fake = getattr(real, name), getattr(fake, name)
    theirs, ours = dict(parameters_of(real)), inspect.signature(fake).parameters
    positional = [name for name, p in ours.items() if p.kind is not p.KEYWORD_ONLY and name != "self"]
    assert list(theirs)[: len(positional)] == positional
    assert set(ours) - {"self"} <= set(theirs)
    assert all(ours[name].default is ours[name].empty for name, optional in theirs.items() if not optional)
