import csv
import json
import os
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

import gpupf
import simulated_gpu
from gpupf.backends.cpu import usable_cores
from gpupf.cli import main
from gpupf.sweeps import pool
from gpupf.sweeps.points import values_in_text
from support import (
    ENDLESS,
    GPUPF,
    ROOT,
    assert_close,
    assert_same_fields,
    assert_same_run,
    case_file,
    contents,
    execute,
    finish,
    has_real_gpu,
    has_rows,
    small_case,
    start,
    wait_until,
)

FLAT = {"model.heat": "frozen", "grid.shape": [24], "boundaries": {}, "material.capillary_length": 0.01}
SEEDS = ["--vary", "initial.random_seed=1,2,3", "--output", "study", "--jobs", "2"]


def summary():
    with open("study/summary.csv", newline="") as file:
        return list(csv.DictReader(file))


def in_threads(case, vary, **options):
    with ThreadPoolExecutor(2) as executor:
        return gpupf.sweep(case, vary, output="study", executor=executor, **options)


@pytest.mark.slow
def test_product_of_the_keys_gives_the_exact_speeds():
    case = case_file(FLAT | {"output.picture": True})
    varied = ["--vary", "initial.temperature=-0.1,-.2", "--vary", "grid.shape=[24],[20, 3]"]
    assert main(["sweep", case, *varied, "--output", "study"]) == 0
    rows = summary()
    assert [(row["initial.temperature"], row["grid.shape"], row["status"]) for row in rows] == [
        (temperature, shape, "finished") for temperature in ("-0.1", "-0.2") for shape in ("[24]", "[20, 3]")
    ]
    assert_close([float(row["mean_tip_speed"]) for row in rows[::2]], [10, 20], 0.01)
    assert rows[1]["directory"] == "grid.shape=20x3,initial.temperature=-0.1"
    point = gpupf.load(f"study/{rows[1]['directory']}")
    assert {name: float(rows[1][name]) for name in point.series if rows[1][name]} == {
        name: column[-1] for name, column in point.series.items() if name != "tip_radius"
    }
    assert float(rows[1]["wall_time"]) > 0
    assert Path("study/summary.png").exists()


@pytest.mark.slow
def test_any_list_of_points_on_any_executor():
    points = [
        {"model.width": np.float64(1)},
        {"initial.solid": [{"plane": {"position": 9}}], "model.potential": "FIXED"},
    ]
    table = in_threads(small_case(FLAT | {"output.picture": True}), points)
    assert table["model.width"].tolist() == [1, 0.5]
    assert table["model.potential"].tolist() == ["local", "fixed"]
    assert table["status"].tolist() == ["finished"] * 2
    assert_close(table["tip_position"][1], 9 + 30 * 0.2, 0.01)


@pytest.mark.slow
def test_plain_script_needs_no_main_guard():
    case_file()
    Path("plain.py").write_text(
        "import gpupf\nprint('once')\n"
        "print(*gpupf.sweep(gpupf.Case.from_file('case.yaml'), {'initial.random_seed': range(2)})['status'])"
    )
    assert execute(sys.executable, "plain.py").stdout == "once\nfinished finished\n"
    assert Path("run_sweep/summary.csv").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("varied", "complaint"),
    [
        ("model.width=0.5,1,-1", "model.width: must be at least 0.2"),
        ("model.widht=1", "did you mean width?"),
        ("model.width=0.5,5e-1", "is in the sweep 2 times"),
        ("grid.shape=[16],[99999,99999,99999]", "of memory"),
        ("output.directory=a,b", "cannot vary"),
        ("model.width=[1", "not valid YAML"),
        ("model.width", "needs KEY=VALUE"),
    ],
)
def test_every_point_is_checked_before_the_first_starts(varied, complaint, capsys):
    assert main(["sweep", case_file(), "--vary", varied, "--output", "study"]) == 2
    assert complaint in capsys.readouterr().err
    assert not contents("study")


def test_second_call_skips_finished_points_and_adds_new_ones():
    in_threads(small_case(), {"model.width": [0.5]})
    before = contents("study/model.width=0.5")
    assert in_threads(small_case(), {"Model.Width": ["0.50", 0.6]})["status"].tolist() == ["finished"] * 2
    assert contents("study/model.width=0.5") == before


def test_summary_and_load_cover_every_point_in_the_directory():
    in_threads(small_case(), {"model.width": [0.5, 0.6]})
    latest = in_threads(small_case(), {"initial.temperature": [-0.2]})
    assert (latest["initial.temperature"].tolist(), "model.width" in latest) == ([-0.2], False)
    points = [("0.5", "-0.3"), ("0.6", "-0.3"), ("0.5", "-0.2")]
    assert [(row["model.width"], row["initial.temperature"]) for row in summary()] == points
    os.rename("study", "moved")
    table = gpupf.load("moved")
    assert table["model.width"].tolist() == [0.5, 0.6, 0.5]
    assert table["tip_position"].tolist() == [table.result(row).series["tip_position"][-1] for row in range(3)]
    shutil.rmtree("moved/model.width=0.6")
    assert gpupf.load("moved")["directory"].tolist() == ["model.width=0.5", "initial.temperature=-0.2"]


def test_released_sweep_loads_with_the_points_that_its_marker_forgot():
    shutil.copytree(ROOT / "tests/stored/release_1/study", "study")
    marker = json.loads(Path("study/sweep.json").read_text())
    Path("study/sweep.json").write_text(json.dumps(marker | {"points": marker["points"][:1]}))
    table = gpupf.load("study")
    assert table["initial.temperature"].tolist() == [-0.1, -0.2]
    assert table["tip_position"].tolist() == [float(row["tip_position"]) for row in summary()]


def test_points_of_another_base_case_get_a_column_that_tells_them_apart():
    in_threads(small_case(), {"model.width": [0.5]})
    in_threads(small_case({"material.diffusivity": 100}), {"model.width": [0.6]})
    assert [row["material.diffusivity"] for row in summary()] == ["200", "100"]
    assert gpupf.load("study")["material.diffusivity"].tolist() == [200, 100]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("-0.1:-0.3:3", ["-0.1", "-0.2", "-0.3"]),
        ("1:7:3,10", ["1", "4", "7", "10"]),
        ("1 mm/s:2mm/s:3", ["1 mm/s", "1.5 mm/s", "2 mm/s"]),
        ("0:3 K:2", ["0 K", "3 K"]),
        ("1e-3:2e-3:2", ["0.001", "0.002"]),
    ],
)
def test_range(text, values):
    assert values_in_text("key", text) == values


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("1:2", "START:STOP:COUNT"), ("0.1:0.5:0.1", "not a step"), ("1:2:1", "2 to"), ("1 mm:2 um:3", "same unit")],
)
def test_bad_range(text, complaint):
    with pytest.raises(gpupf.InputError, match=complaint):
        values_in_text("key", text)


def test_dry_run_lists_the_points_and_writes_nothing(capsys):
    in_threads(small_case(), {"model.width": [0.5]})
    before = contents("study")
    assert main(["sweep", case_file(), "--vary", "model.width=0.5:1:2", "--output", "study", "--dry-run"]) == 0
    _, done, new, total = capsys.readouterr().out.splitlines()
    assert done.split() == ["model.width=0.5", "672", "320", "1", "finished"]
    assert new.split() == ["model.width=1", "672", "320", "1", "to", "run", "stability_limit"]
    assert total.startswith("1 of 2 points to run: 2.2e+05 cell steps")
    assert contents("study") == before


def test_changed_base_case_is_refused_until_overwrite():
    first = in_threads(small_case(), {"model.width": [0.5]})
    before, changed = contents("study"), small_case({"material.diffusivity": 100})
    with pytest.raises(gpupf.InputError, match=r"material\.diffusivity: is 100.0, but was 200.0"):
        in_threads(changed, {"model.width": [0.6, 0.5]})
    assert contents("study") == before
    assert in_threads(changed, {"model.width": [0.5]}, overwrite=True)["tip_position"] < first["tip_position"]


def test_someone_elses_summary_is_safe():
    os.mkdir("study")
    Path("study/summary.csv").write_text("mine")
    with pytest.raises(gpupf.InputError, match="not part of a gpupf sweep"):
        in_threads(small_case(), {"model.width": [0.5]})
    assert Path("study/summary.csv").read_text() == "mine"


@pytest.mark.slow
def test_failed_point_costs_only_itself_and_is_tried_again():
    os.makedirs("study/initial.random_seed=2")
    Path("study/initial.random_seed=2/series.csv").write_text("in the way")
    assert main(["sweep", case_file(), *SEEDS]) == 1
    assert [(row["status"], bool(row["error"])) for row in summary()] == [
        ("finished", False),
        ("failed", True),
        ("finished", False),
    ]
    os.remove("study/initial.random_seed=2/series.csv")
    assert main(["sweep", "case.yaml", *SEEDS]) == 0


def start_endless_sweep():
    process = start(*GPUPF, "sweep", case_file(ENDLESS), *SEEDS, start_new_session=True)
    wait_until(lambda: has_rows("study/initial.random_seed=1") and has_rows("study/initial.random_seed=2"))
    return process, psutil.Process(process.pid).children(recursive=True)


def worker_of(process, point):
    children = psutil.Process(process.pid).children(recursive=True)
    return next(child for child in children if any(f"{point}/.lock" in file.path for file in child.open_files()))


def wait_for_the_end_of(processes):
    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(lambda: all(map(has_ended, processes)), timeout=30)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "exit_status", "status"), [(signal.SIGKILL, 1, "failed"), (signal.SIGTERM, 75, "stopped")]
)
def test_worker_that_is_killed_costs_only_its_point(number, exit_status, status):
    process = start(
        *GPUPF, "sweep", case_file(ENDLESS), "--vary", "time.end=1000,1,2", "--output", "study", "--jobs", 1
    )
    wait_until(lambda: has_rows("study/time.end=1000"))
    worker_of(process, "time.end=1000").send_signal(number)
    done = finish(process)
    assert done.returncode == exit_status
    assert ("time.end=1000 failed: its worker died" in done.stderr) == (status == "failed")
    assert [row["status"] for row in summary()] == [status, "finished", "finished"]
    assert gpupf.load("study")["status"].tolist() == [status, "finished", "finished"]


STOPS = {
    "Ctrl-C": lambda process: os.killpg(process.pid, signal.SIGINT),
    "SIGTERM to the sweep alone": lambda process: process.terminate(),
    "SIGTERM to all, as from Slurm": lambda process: os.killpg(process.pid, signal.SIGTERM),
}


@pytest.mark.slow
@pytest.mark.parametrize("stop", STOPS)
def test_stop_checkpoints_leaves_no_process_and_resumes_exactly(stop):
    process, children = start_endless_sweep()
    STOPS[stop](process)
    done = finish(process)
    assert (done.returncode, "Traceback" in done.stderr) == (75, False), done.stderr
    assert [row["status"] for row in summary()] == ["stopped", "stopped", "pending"]
    wait_for_the_end_of(children)
    stopped = gpupf.load("study/initial.random_seed=1").info
    assert stopped["checkpoint_step"] > 0
    soon = ENDLESS | {"time.end": int(stopped["checkpoint_step"] * stopped["time_step"]) + 1}
    assert main(["sweep", case_file(soon), *SEEDS[2:], "--vary", "initial.random_seed=1"]) == 0
    gpupf.run(small_case(soon | {"initial.random_seed": 1}))
    assert_same_run("study/initial.random_seed=1", "run")


@pytest.mark.slow
def test_workers_do_not_outlive_a_killed_sweep():
    process, children = start_endless_sweep()
    process.kill()
    finish(process)
    wait_for_the_end_of(children)
    assert gpupf.load("study/initial.random_seed=1").status == "stopped"


@pytest.mark.slow
def test_cores_are_shared_out():
    table = gpupf.sweep(small_case(), {"initial.random_seed": [1, 2]}, output="study", jobs=2)
    for name in table["directory"]:
        assert f"{max(1, usable_cores() // 2)} thread" in gpupf.load(f"study/{name}").info["device"]


@pytest.mark.slow
def test_one_worker_for_each_visible_gpu():
    environment = simulated_gpu.environment() | {"CUDA_VISIBLE_DEVICES": "5,7"}
    case = case_file({"compute.backend": "auto", "time.end": 1})
    done = execute(*GPUPF, "sweep", case, "--vary", "initial.random_seed=1,2,3,4", "--output", "study", env=environment)
    assert done.returncode == 0, done.stderr
    devices = {gpupf.load(f"study/{row['directory']}").info["device"] for row in summary()}
    assert devices == {"Simulated GPU 5", "Simulated GPU 7"}


@pytest.mark.slow
def test_small_points_share_a_gpu_with_the_bits_that_they_have_alone(gpu):
    environment = {} if has_real_gpu() else simulated_gpu.environment()
    case = case_file({"compute.backend": "cuda", "output.picture": True})
    done = execute(*GPUPF, "sweep", case, *SEEDS[:-2], env=environment)
    assert done.returncode == 0, done.stderr
    for seed in (1, 3):
        gpupf.run(small_case({"compute.backend": "cuda", "initial.random_seed": seed}), output=f"alone_{seed}")
        assert_same_fields(f"study/initial.random_seed={seed}", f"alone_{seed}")
        assert Path(f"study/initial.random_seed={seed}/summary.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize("is_for_the_worker", [False, True])
def test_points_on_one_gpu_run_at_once_in_one_process_and_all_stop_with_checkpoints(is_for_the_worker):
    case, points = case_file(ENDLESS | {"compute.backend": "cuda"}), [f"initial.random_seed={n}" for n in (1, 2, 3)]
    process = start(*GPUPF, "sweep", case, *SEEDS[:-2], env=simulated_gpu.environment())
    wait_until(lambda: all(has_rows(f"study/{point}") for point in points))
    (worker,) = {worker_of(process, point) for point in points}
    (worker if is_for_the_worker else process).send_signal(signal.SIGTERM)
    finish(process)
    assert [gpupf.load(f"study/{point}").status for point in points] == ["stopped"] * 3


@pytest.mark.parametrize(("shape", "jobs"), [([16, 7, 6], 6), ([16, 16, 6], 2), ([30, 30, 30], 1)])
def test_as_many_points_go_on_a_gpu_as_fill_it(stand_in, shape, jobs):
    """The simulated one has one multiprocessor."""
    assert pool.gpus_of_jobs([small_case({"compute.backend": "auto", "grid.shape": shape})] * 40, None) == ["0"] * jobs


def test_no_more_points_go_on_a_gpu_than_fit_its_memory(stand_in, monkeypatch):
    monkeypatch.setattr(pool, "bytes_needed", lambda *arguments: 2**32 // 7)
    assert len(pool.gpus_of_jobs([small_case({"compute.backend": "auto"})] * 40, None)) == 3
