"""What was written against the first release keeps working, and what it stored still opens.

stored/release_1 was written by that release: `front.yaml` to its end in runs/a and to twice that in runs/whole, and
a sweep of `flat.yaml` in study/. Only names that were public then are used here.
"""

import csv
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import gpupf
from support import GPUPF, assert_close, contents, execute

RELEASED_COLUMNS = [
    *("time", "step", "tip_position", "tip_velocity", "solid_fraction", "mean_temperature"),
    *("enthalpy", "interface_energy", "frame_shift", "profile_error"),
]


@pytest.fixture(autouse=True)
def released_files(in_a_directory_of_its_own):
    shutil.copytree(Path(__file__).parent / "stored" / "release_1", ".", dirs_exist_ok=True)


def command(*arguments):
    done = execute(*GPUPF, *arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_as_released(directory):
    """To rounding, since the release ran on another processor."""
    ours, released = gpupf.load(directory), gpupf.load("runs/whole")
    for name in RELEASED_COLUMNS:
        assert_close(ours.series[name], released.series[name], 1e-8)
    for one, other in zip(ours.snapshots, released.snapshots, strict=True):
        assert (one.time, one.step, one.frame_shift) == (other.time, other.step, other.frame_shift)
        assert_close(one.phi, other.phi, 1e-9)
        assert_close(one.temperature, other.temperature, 1e-9)


def test_released_run_opens_whole_and_unchanged():
    before, old = contents("runs"), gpupf.load("runs/a")
    assert isinstance(old, gpupf.Result)
    assert (old.directory, old.status, old.info["format_version"]) == (Path("runs/a").absolute(), "finished", 1)
    assert old.case == gpupf.Case.from_file("front.yaml").replace({"output.directory": "runs/a"})
    table = np.loadtxt("runs/a/series.csv", delimiter=",", skiprows=1)
    assert_close(np.transpose([old.series[name] for name in RELEASED_COLUMNS]), table, 0)
    last = old.snapshots[-1]
    assert isinstance(last, gpupf.Snapshot)
    assert (last.path.name, last.time, last.step, last.frame_shift) == ("step_0000000160.vtkhdf", 0.1, 160, 2)
    assert_close([last.phi.mean(), last.temperature.mean()], table[-1, 4:6], 1e-12)
    assert contents("runs") == before


@pytest.mark.slow
def test_released_run_resumes_to_the_released_result(backend):
    gpupf.run(
        gpupf.Case.from_file("front.yaml").replace({"time.end": 0.2, "compute.backend": backend}),
        output="runs/a",
        resume=True,
    )
    assert_as_released("runs/a")
    names = Path("runs/a/series.csv").read_text().partition("\n")[0].split(",")
    assert names[: len(RELEASED_COLUMNS)] == RELEASED_COLUMNS
    assert np.loadtxt("runs/a/series.csv", delimiter=",", skiprows=1).shape == (11, len(names))


@pytest.mark.slow
def test_released_case_gives_the_released_result():
    command("front.yaml", "--output", "new", "--set", "time.end=0.2", "--backend", "cpu", "--quiet", "--overwrite")
    assert_as_released("new")


@pytest.mark.slow
def test_released_sweep_is_extended_and_resumed():
    before, header = contents("study/initial.temperature=-0.1"), Path("study/summary.csv").read_text().split("\n")[0]
    vary = ("--vary", "initial.temperature=-0.1,-0.2,-0.3", "--output", "study", "--jobs", "1")
    command("sweep", "flat.yaml", *vary)
    assert contents("study/initial.temperature=-0.1") == before
    command("sweep", "flat.yaml", *vary, "--set", "time.end=0.5")
    with open("study/summary.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert ",".join(rows[0]).startswith(header)
    assert_close([float(row["tip_position"]) for row in rows], [11, 16, 21], 0.04)


@pytest.mark.slow
def test_released_commands():
    assert "steps" in command("front.yaml", "--dry-run")
    assert command("--version").split() == ["gpupf", gpupf.__version__]
    assert "Material" in json.loads(command("schema"))["$defs"]
    assert "numpy  works" in command("doctor")
    command("plot", "runs/a", "--movie")
    assert {"summary.png", "movie.gif"} <= {path.name for path in Path("runs/a").iterdir()}
    seaweeds = {"seaweed", "seaweed_continuum", "seaweed_fixed", "seaweed_unregularized"}
    assert {"quickstart", "seed", "stationary", "undercooling", *seaweeds} <= set(command("example").split())
    Path("quickstart.yaml").write_text(command("example", "quickstart"), encoding="utf-8")
    assert gpupf.Case.from_file("quickstart.yaml").grid.shape == (200, 150)


def test_released_case_and_calibration():
    case = gpupf.Case.from_file(path="front.yaml").replace(changes={"model.width": 1})
    assert gpupf.Case.from_dict(data=case.to_dict()) == case
    Path("again.yaml").write_text(case.to_yaml())
    assert gpupf.Case.from_file("again.yaml") == case
    model, material = case.model, case.material
    assert (model.potential, model.width, model.interpolation, model.regularization) == ("local", 1, "cubic", True)
    assert (model.heat, model.direction, material.kinetic_coefficient, material.diffusivity) == (
        "coupled",
        None,
        1,
        200,
    )
    assert (case.initial.solid[0].plane.position, case.boundaries.x_max.temperature) == (6, -0.3)
    assert (case.moving_frame.tip_fraction, case.time.step, case.time.scheme) == (0.5, "auto", "split")
    assert (case.output.directory, case.compute.threads, case.grid.spacing) == ("runs/front", "auto", 1)

    calibration = gpupf.calibrate(width=1, potential="local", interpolation="cubic", direction=(1, 0, 0))
    assert isinstance(calibration, gpupf.Calibration)
    assert calibration == model.calibration
    assert_close([calibration.energy_factor, *calibration.shell_weights], [0.442636, 0.31356, 0.45005, 0.23639], 1e-5)
    assert_close([gpupf.calibrate().release_factor, calibration.stability_limit / 19.8], [0.507596, 1], 3e-3)


def test_released_simulation():
    case = gpupf.Case.from_file("flat.yaml")
    simulation = gpupf.Simulation(case=case)
    simulation.set_fields(distance=np.arange(24) + 0.5 - 4, temperature=-0.1)
    simulation.advance(steps=2)
    assert (simulation.step, simulation.time, simulation.case) == (2, 2 * simulation.time_step, case)
    simulation.advance(until=0.1)
    simulation.advance()
    assert set(RELEASED_COLUMNS) - set(simulation.measure()) == {"tip_velocity"}
    assert_close([simulation.measure()["tip_position"], simulation.phi.sum()], 6.5, 1e-3)
    assert_close(simulation.logit[5:8], [8, 0, -8], 1e-2)
    assert_close(simulation.temperature, -0.1, 1e-7)
    assert simulation.backend in ("cuda", "cpu", "numpy")


def test_released_run_sweep_and_errors():
    case = gpupf.Case.from_file("flat.yaml")
    result = gpupf.run(case=case, output="new", resume=False, overwrite=True, quiet=True, comm=None)
    assert set(result.info) >= set(json.loads(Path("runs/a/run.json").read_text()))
    assert gpupf.load(directory="new").case == result.case
    with ThreadPoolExecutor(1) as executor:
        options = {"output": "more", "jobs": 1, "executor": executor, "overwrite": True, "quiet": True}
        table = gpupf.sweep(case=case, vary={"initial.temperature": [-0.2]}, **options)
    assert_close(table["mean_tip_speed"], 20, 0.01)
    with pytest.raises(gpupf.InputError, match="already holds a run"):
        gpupf.run(case, output="new")
    for error, base in ((gpupf.InputError, ValueError), (gpupf.RunError, RuntimeError), (gpupf.Stopped, Exception)):
        assert issubclass(error, base)
