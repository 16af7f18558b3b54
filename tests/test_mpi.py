"""One grid over real MPI ranks."""

import itertools
import shutil
import signal
import sys
import sysconfig
from pathlib import Path

import numpy as np
import psutil
import pytest

import gpupf
import simulated_gpu
from gpupf.parallel.blocks import Blocks
from studies.thermal_files import Source, write_history
from support import (
    ENDLESS,
    GPUPF,
    SOURCE,
    alloy_case,
    assert_measured,
    assert_same_fields,
    case_file,
    casting_case,
    crystal_case,
    crystal_keys,
    execute,
    finish,
    has_real_gpu,
    has_rows,
    pool_case,
    small_case,
    start,
    wait_until,
    with_solutes,
)

MPIEXEC = shutil.which("mpiexec", path=sysconfig.get_path("scripts")) or shutil.which("mpiexec")
pytestmark = pytest.mark.skipif(MPIEXEC is None, reason="needs mpiexec")

COLD = {"temperature": -0.4}
LAYOUTS = {
    "uneven, cold walls": (3, {"grid.shape": [16, 11, 6], "boundaries.y": COLD, "boundaries.z_max": COLD}),
    "both axes, periodic": (4, {"grid.shape": [16, 3, 3], "boundaries.y": "periodic", "boundaries.z": "periodic"}),
    "both axes, two layers": (4, {"grid.shape": [16, 25, 37], "boundaries.y": "periodic", "boundaries.z": COLD}),
    "2D, a ring of two": (2, {"grid.shape": [16, 19], "boundaries.y": "periodic", "compute.precision": "double"}),
}


def on_ranks(ranks, *arguments, **options):
    return execute(MPIEXEC, "-n", ranks, *GPUPF, *arguments, **options)


def with_patch(patch, *arguments):
    """The command line, after some code that can tell its `rank`."""
    code = f"import os, sys\nrank = int(os.environ['PMI_RANK'])\n{patch}\nfrom gpupf.cli import main\nsys.exit(main())"
    return execute(MPIEXEC, "-n", 3, sys.executable, "-c", code, *arguments)


def messages(done):
    return [line for line in done.stderr.splitlines() if "error" in line or "stopped" in line]


LAYOUT_NAMES = list(LAYOUTS)


def run_alone_and_on_ranks(ranks, base, changes):
    """Checks that both give the same fields and series, and returns the first."""
    alone = gpupf.run(base(changes), output="alone")
    # The ranks share a GPU here, since a second one would get a self-check of its own.
    environment = simulated_gpu.environment() if changes["compute.backend"] == "cuda" and not has_real_gpu() else {}
    done = on_ranks(ranks, case_file(changes, base=base), env=environment)
    assert done.returncode == 0, done.stderr
    assert_same_fields("run", "alone")
    assert_measured(gpupf.load("run").series, alone.series, 1e-6)
    return alone


def test_layouts_cover_what_they_claim():
    blocks = [Blocks((*changes["grid.shape"], 1)[:3], ranks) for ranks, changes in LAYOUTS.values()]
    assert [(b.parts, b.ghost_layers) for b in blocks] == [
        ((1, 3, 1), 2),
        ((1, 2, 2), 1),
        ((1, 2, 2), 2),
        ((1, 2, 1), 2),
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("backend", "layout"),
    [*itertools.product(["cpu"], LAYOUTS), *zip(["numpy", "cuda"] * 2, LAYOUTS, strict=True)],
    indirect=["backend"],
)
def test_ranks_give_the_fields_of_one_process(backend, layout):
    ranks, changes = LAYOUTS[layout]
    changes = changes | {"compute.backend": backend, "time.end": 0.1, "moving_frame.tip_fraction": 0.45}
    alone = gpupf.run(small_case(changes), output="alone")
    environment = simulated_gpu.environment(gpus=2) if backend == "cuda" and not has_real_gpu() else {}
    done = on_ranks(ranks, case_file(changes), env=environment)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("finished in") == 1
    assert_same_fields("run", "alone")
    shared = gpupf.load("run")
    assert (shared.info["ranks"], shared.info["backend"]) == (ranks, backend)
    assert alone.series["frame_shift"][-1] > 0
    assert_measured(shared.series, alone.series, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("backend", "layout"),
    [("cpu", LAYOUT_NAMES[0]), ("cuda", LAYOUT_NAMES[2]), ("numpy", LAYOUT_NAMES[3])],
    indirect=["backend"],
)
def test_ranks_give_the_noisy_grains_of_one_process(backend, layout):
    ranks, changes = LAYOUTS[layout]
    changes = changes | {"compute.backend": backend, "time.end": 9, "moving_frame.tip_fraction": 0.45}
    alone = run_alone_and_on_ranks(ranks, crystal_case, changes)
    assert alone.series["frame_shift"][-1] > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("backend", "shape"),
    [("cpu", [16, 25, 7]), ("cpu", [16, 3, 3]), ("cuda", [16, 25, 7]), ("cpu", [16, 19])],
    indirect=["backend"],
    ids=str,
)
def test_ranks_give_the_alloy_of_one_process_and_all_that_its_frame_dropped(backend, shape):
    changes = {"compute.backend": backend, "time.end": 18, "moving_frame.tip_fraction": 0.4, "grid.shape": shape}
    changes |= {"boundaries.y": "periodic"}
    alone = run_alone_and_on_ranks(4 if shape[1] == 3 else 2, alloy_case, changes)
    assert alone.series["frame_shift"][-1] > 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("base", "schedule"),
    [
        (small_case, {"boundaries.y_max": {"heat_flux": [[0, -9], [0.1, 3]]}}),
        (crystal_case, {"boundaries.y": {"heat_flux": [[0, -0.02], [40, 0.01]]}}),
        (alloy_case, {"furnace.gradient": [[0, 0.01], [40, 0.03]]}),
    ],
)
def test_ranks_start_from_a_run_or_a_mask_and_follow_a_table_as_one_process(base, schedule):
    gpupf.run(base({"grid.shape": [16, 19]}), output="first")
    np.save("shape.npy", np.hypot(*np.indices([20, 24]) - 9.3) < 5)
    grid = {"grid": {"shape": [20, 24], "spacing": 0.8}}
    for initial in ({"initial": {"from": "first"}}, {"initial.solid": [{"mask": "shape.npy"}]}):
        gpupf.run(base(grid | schedule | initial), output="alone", overwrite=True)
        done = on_ranks(2, case_file(grid | schedule | initial, base=base), "--overwrite")
        assert done.returncode == 0, done.stderr
        assert_same_fields("run", "alone")


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["cpu", "cuda"], indirect=True)
def test_ranks_give_the_casting_of_one_process(backend):
    """Nuclei lie across the ranks' borders and across a periodic wall."""
    changes = {"compute.backend": backend, "nucleation.density": 0.03, "boundaries": {"y": "periodic"}}
    changes |= {"furnace.cooling_rate": 0.05, "time.end": 60}
    alone = run_alone_and_on_ranks(2, casting_case, changes)
    assert alone.series["grains"][-1] > 10
    assert alone.series["eutectic_fraction"][-1] > 0


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["cpu", "cuda"], indirect=True)
def test_ranks_give_the_solutes_of_one_process(backend):
    """Two of the three solids diffuse across the ranks' borders."""
    changes = {"compute.backend": backend, "time.step": "adaptive", "grid.shape": [16, 19, 6], "time.end": 30}
    alone = run_alone_and_on_ranks(2, lambda more: with_solutes(alloy_case(more)), changes)
    assert alone.series["frame_shift"][-1] > 0
    assert np.ptp(alone.solidified("concentration_N")) > 0.1


@pytest.mark.slow
@pytest.mark.parametrize(("base", "kind"), [(crystal_case, "cubic"), (alloy_case, "hexagonal")])
def test_ranks_give_the_crystals_of_one_process(base, kind):
    changes = {"grid.shape": [16, 19, 6], "time.end": 18, "moving_frame.tip_fraction": 0.4, "compute.backend": "cpu"}
    assert run_alone_and_on_ranks(2, base, changes | crystal_keys(kind)).series["frame_shift"][-1] > 0


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["cpu", "cuda"], indirect=True)
def test_ranks_give_the_melt_pool_of_one_process(backend):
    """The eutectic's isotherm and the remelting cross the ranks' borders, and the file is the root's to read."""
    rows = Source(**SOURCE).history(99, [np.arange(60, 140, 5.0), np.zeros(1), np.arange(-80, 1, 5.0)])
    changes = {"furnace.rosenthal": None, "furnace.history": write_history("pool.csv", rows), "grid.shape": [20, 76]}
    changes |= {"compute.backend": backend, "model.noise": 1e-5, "boundaries": {"y": "periodic"}}
    changes |= {"nucleation": {"density": 0.01, "undercooling": 0.3}, "furnace.start_time": 600, "time.end": 600}
    alone = run_alone_and_on_ranks(2, pool_case, changes)
    assert alone.series["solid_fraction"].min() < 0.5
    assert alone.series["eutectic_fraction"][-1] > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("base", "changes"),
    [
        (casting_case, {"time.end": "frozen"}),
        (alloy_case, {"time": {"end": "steady", "step": "adaptive"}, "grid.shape": [60, 12], "model.noise": 0}),
    ],
    ids=["frozen", "steady"],
)
def test_ranks_end_where_one_process_does(base, changes):
    slow = (
        {"furnace": {"gradient": 0.2, "pulling_speed": 0.08}, "output.series_interval": 20}
        if base is alloy_case
        else {}
    )
    alone = run_alone_and_on_ranks(2, base, changes | slow | {"compute.backend": "cpu", "output.fields_interval": 1e5})
    assert alone.doubts.keys() <= {"set_by_box"} and alone.series["time"][-1] < alone.case.time.end


@pytest.mark.slow
def test_map_runs_on_ranks():
    Path("alloy.yaml").write_text("material: {name: Al-Cu, composition: 3 wt%}")
    done = on_ranks(2, "map", "alloy.yaml", "--gradient", "700 K/mm", "--speed", "20 um/s", "--output", "map")
    assert done.returncode == 0, done.stderr
    assert (done.stderr.count("the map is"), gpupf.load("map")["morphology"].tolist()) == (1, ["planar"])


@pytest.mark.slow
def test_convergence_study_runs_on_ranks_and_reports_once():
    done = on_ranks(3, "converge", case_file({"grid.shape": [16]}))
    assert done.returncode == 0, done.stderr
    assert (done.stdout.count("The picture is"), done.stderr.count("the study's cost")) == (1, 1)


@pytest.mark.slow
@pytest.mark.parametrize("base", ["small_case", "alloy_case"])
def test_large_grids_halo_takes_one_wait_while_the_gpu_steps_the_interior(base):
    changes = {"compute.backend": "cuda", "grid.shape": [16, 25, 37], "boundaries.y": "periodic", "moving_frame": None}
    code = f"""
import cupy, support
from gpupf.backends import cuda
from gpupf.models.model import model_of
from gpupf.parallel.join import ranks_of
from gpupf.parallel.ranks import Ranks
from gpupf.running.solver import Solver

cuda.SMALL_GRID_CELLS = 0
model, shared = model_of(support.{base}({changes})), ranks_of(None)
solvers = [Solver(model, cuda.prepare(model.variant, 0), ranks) for ranks in (Ranks(), shared)]
for solver in solvers:
    solver.start()
    cupy.state.counts.clear()
    solver.backend.advance(0, 20)
assert (cupy.state.counts["wait"], cupy.state.counts["idle wait"]) == (10, 0), cupy.state.counts
support.assert_identical(*(solver.backend.read(shared.block((16, 25, 37))) for solver in solvers))
"""
    done = execute(MPIEXEC, "-n", 4, sys.executable, "-c", code, env=simulated_gpu.environment())
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_cuda_aware_mpi_gets_device_memory_and_each_rank_its_own_gpu(stand_in):
    changes = {"compute.backend": "cuda", "boundaries.y": "periodic"}
    gpupf.run(small_case(changes), output="alone")
    code = (
        "import gpupf, cupy; from mpi4py import MPI; from gpupf.backends import cuda\n"
        "used, create = set(), cuda.CudaBackend\n"
        "cuda.CudaBackend = lambda device, *rest: used.add(device.number) or create(device, *rest)\n"
        "gpupf.run(gpupf.Case.from_file('case.yaml'))\n"
        "assert cupy.state.counts['device message'] > 100 and used == {MPI.COMM_WORLD.rank}"
    )
    case_file(changes)
    environment = simulated_gpu.environment(gpus=2) | {"GPUPF_CUDA_AWARE_MPI": "1"}
    done = execute(MPIEXEC, "-n", 2, sys.executable, "-c", code, env=environment)
    assert done.returncode == 0, done.stderr
    assert_same_fields("run", "alone")


@pytest.mark.slow
def test_checkpoint_resumes_on_any_number_of_ranks():
    gpupf.run(small_case(), output="alone")
    for ranks, end in ((2, 0.05), (1, 0.1), (4, 0.15), (3, 0.2)):
        assert on_ranks(ranks, case_file({"time.end": end}), "--resume").returncode == 0
    assert_same_fields("run", "alone")


@pytest.mark.slow
def test_no_rank_holds_the_whole_grid():
    """NumPy tells tracemalloc of every array. A third of six fields leaves no room for a whole one."""
    patch = "import atexit, tracemalloc, gpupf.running.runner, gpupf.parallel.mpi\ntracemalloc.start()\n"
    patch += "atexit.register(lambda: os.write(1, b' %d ' % tracemalloc.get_traced_memory()[1]))"
    for end in (0.00125, 0.0025):
        done = with_patch(patch, case_file({"grid.shape": [128, 300, 254], "time.end": end}), "--resume")
        peaks = list(map(int, done.stdout.split()))
        assert (done.returncode, len(peaks)) == (0, 3), done.stderr
        field = 128 * 300 * 254 * 4
        assert 2 * field < min(peaks) <= max(peaks) < 3 * field


@pytest.mark.slow
def test_too_many_ranks_is_one_clear_error():
    done = on_ranks(3, case_file({"grid.shape": [16, 2]}))
    (message,) = messages(done)
    assert done.returncode == 2
    assert "3 MPI ranks cannot share a grid with 2 × 1 cells" in message
    assert not Path("run").exists()


@pytest.mark.slow
def test_bad_case_is_one_message():
    done = on_ranks(3, case_file(), "--set", "time.end=soon")
    assert (done.returncode, len(messages(done))) == (2, 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("other", "complaint"),
    [
        (["--set", "initial.temperature=-0.4"], "initial.temperature is -0.3 on rank 0, but -0.4 on rank 1"),
        (["--set", "grid.shape=[16, 9, 6]"], "grid.shape"),
        (["--output", "elsewhere"], "output.directory"),
        (["--resume"], "--resume"),
        (["--dry-run"], "the command"),
        (["--backend", "numpy"], "rank 1 has backend numpy"),
    ],
    ids=["physics", "grid", "directory", "resume", "dry run", "backend"],
)
def test_ranks_that_differ_are_refused(other, complaint):
    done = on_ranks(1, case_file(), ":", "-n", 1, *GPUPF, "case.yaml", *other)
    (message,) = messages(done)
    assert (done.returncode, Path("run").exists()) == (2, False)
    assert complaint in message


@pytest.mark.slow
def test_ranks_that_are_told_to_run_alone_do():
    done = on_ranks(1, case_file(), ":", "-n", 1, *GPUPF, "case.yaml", "--output", "other", env={"GPUPF_MPI": "0"})
    assert done.returncode == 0, done.stderr
    assert [gpupf.load(name).info["ranks"] for name in ("run", "other")] == [1, 1]


@pytest.mark.slow
def test_long_wait_for_a_rank_is_reported():
    patch = "import time\nfrom gpupf.parallel import messages\nmessages.SECONDS_BEFORE_JOINING_IS_REPORTED = 0.2\n"
    done = with_patch(patch + "time.sleep(3 * (rank == 2))", case_file())
    assert done.returncode == 0, done.stderr
    assert "for other ranks to call gpupf too; set GPUPF_MPI=0" in done.stderr


@pytest.mark.slow
def test_without_mpi4py_it_refuses_rather_than_run_copies():
    done = with_patch("sys.modules['mpi4py'] = None", case_file())
    (message,) = messages(done)
    assert "mpi4py does not load" in message
    assert done.returncode != 0
    assert not Path("run").exists()


FAULTS = {
    "a device fails on one rank": ("backends.cpu", "CpuBackend.shift_frame", 1, "gpupf.RunError('the device failed')"),
    "memory runs out on one rank": ("backends.cpu", "CpuBackend.__init__", 2, "MemoryError()"),
    "the disk is full": ("common.hdf5", "FieldWriter.write", 0, "OSError(28, 'No space left on device')"),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_error_on_one_rank_ends_all_with_one_message(fault):
    module, function, victim, error = FAULTS[fault]
    gpupf.run(small_case(), output="checked")
    patch = f"import gpupf.{module}\ndef fail(*a): raise {error}\nif rank == {victim}: gpupf.{module}.{function} = fail"
    done = with_patch(patch, case_file())
    assert (done.returncode, done.stderr.count("gpupf: error") + done.stderr.count("gpupf: rank")) == (1, 1), (
        done.stderr
    )
    assert "Traceback" not in done.stderr


@pytest.mark.slow
def test_signal_to_one_rank_checkpoints_all():
    process = start(MPIEXEC, "-n", 2, *GPUPF, case_file(ENDLESS))
    wait_until(lambda: has_rows("run"))
    ranks = [child for child in psutil.Process(process.pid).children(recursive=True) if "gpupf" in child.cmdline()]
    ranks[-1].send_signal(signal.SIGTERM)
    done = finish(process)
    assert (done.returncode, len(messages(done)), gpupf.load("run").status) == (75, 1, "stopped")


@pytest.mark.slow
def test_sweep_hands_its_points_to_the_ranks():
    done = on_ranks(3, "sweep", case_file(), "--vary", "initial.random_seed=1,2,3", "--output", "study")
    assert done.returncode == 0, done.stderr
    assert Path("study/summary.csv").read_text().count(",finished,") == 3
    gpupf.run(small_case({"initial.random_seed": 3}))
    assert_same_fields("study/initial.random_seed=3", "run")
    refused = on_ranks(
        2, "sweep", "case.yaml", "--vary", "initial.random_seed=1", "--output", "study", "--set", "model.width=1"
    )
    assert (refused.returncode, len(messages(refused))) == (2, 1)


@pytest.mark.slow
@pytest.mark.parametrize(("backend", "ranks"), [("cpu", 4), ("cuda", 2)], indirect=["backend"])
def test_ranks_take_the_long_steps_of_one_process_though_some_hold_only_far_field(backend, ranks):
    changes = {"time": {"end": 90, "step": "adaptive"}, "compute.backend": backend}
    changes |= {"boundaries": {"x_max": "open", "y_max": "open", "z": "periodic"}, "grid.shape": [16, 7, 3]}
    alone = run_alone_and_on_ranks(ranks, alloy_case, changes)
    assert alone.series["frame_shift"][-1] > 1
