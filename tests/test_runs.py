"""A run as the user sees it: the command line, the directory and the pictures."""

import json
import os
import pty
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gpupf
from gpupf.backends import compiler, cpu
from gpupf.cli import main
from gpupf.models.model import model_of
from gpupf.pictures.surface import Surface
from gpupf.running.solver import Solver
from support import GPUPF, ROOT, assert_close, assert_same_run, case_file, contents, execute, small_case, start

SHAPES = [[16], [16, 7], [16, 7, 6], [16, 1, 6], [16, 7, 1], [16, 1, 1]]


@pytest.mark.slow
def test_directory_holds_what_the_docs_promise(backend):
    result = gpupf.run(small_case({"compute.backend": backend, "output.picture": True}))
    names = {"case.yaml", "run.json", "series.csv", "fields", "fields.vtkhdf.series", "checkpoint.h5", "summary.png"}
    assert set(os.listdir("run")) - {".lock"} == names
    info, series = json.loads(Path("run/run.json").read_text()), result.series
    assert (info["status"], info["backend"], info["format_version"], info["time_step"]) == (
        "finished",
        backend,
        3,
        1 / 1600,
    )
    assert_close(info["calibration"]["energy_factor"], 0.248825, 1e-6)
    assert series["step"].tolist() == list(range(0, 321, 16))
    assert series["time"][-1] == 0.2
    assert_close([snapshot.time for snapshot in result.snapshots], [0, 0.05, 0.1, 0.15, 0.2], 1e-12)
    assert_close(series["tip_velocity"][1:], np.diff(series["tip_position"]) / 0.01, 1e-9)

    last = result.snapshots[-1]
    assert last.frame_shift == series["frame_shift"][-1] > 0
    assert_close(
        [last.phi.mean(), last.temperature.mean()], [series["solid_fraction"][-1], series["mean_temperature"][-1]], 1e-6
    )
    x = np.flatnonzero((last.phi > 0.5).any(axis=(1, 2)))[-1]
    behind, ahead = (np.log(phi / (1 - phi.astype(float))) for phi in last.phi[x : x + 2, last.phi[x] > 0.5])
    assert_close(series["tip_position"][-1], last.frame_shift + x + 0.5 + (behind / (behind - ahead)).max(), 1e-4)


def test_stored_case_runs_as_it_is():
    gpupf.run(small_case())
    assert main(["run/case.yaml", "--output", "again"]) == 0
    assert_same_run("again", "run")


def test_outputs_land_within_a_step_of_their_times():
    result = gpupf.run(small_case({"time.step": 0.0007, "output.series_interval": 0.03, "output.fields_interval": 5}))
    assert_close(result.series["time"], [*np.arange(0, 0.2, 0.03), 0.2], 0.0007)
    assert len(result.snapshots) == 2


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_vtk_reads_the_snapshots(shape):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOHDF import vtkHDFReader

    changes = {"grid": {"shape": shape, "spacing": 2}, "initial.solid.0.plane.position": 16}
    snapshot = gpupf.run(small_case(changes)).snapshots[-1]
    entry = json.loads(Path("run/fields.vtkhdf.series").read_text())["files"][-1]
    reader = vtkHDFReader()
    reader.SetFileName(f"run/{entry['name']}")
    reader.Update()
    image = reader.GetOutput()
    assert entry["time"] == 0.2
    centres = 2 * np.indices((*shape, 1, 1)[:3]).reshape(3, -1, order="F").T + 1.0
    assert_close(
        [image.GetPoint(n) for n in range(image.GetNumberOfPoints())], centres + np.eye(3)[0] * snapshot.frame_shift, 0
    )
    assert snapshot.frame_shift > 0
    for name in ("phi", "temperature"):
        values = vtk_to_numpy(image.GetPointData().GetArray(name))
        assert np.array_equal(values.reshape(shape, order="F"), getattr(snapshot, name))


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES[:4], ids=str)
def test_plot_draws_a_summary_and_a_movie(shape):
    gpupf.run(small_case({"grid.shape": shape}))
    assert main(["plot", "run", "--movie"]) == 0
    with Image.open("run/summary.png") as summary, Image.open("run/movie.gif") as movie:
        field = np.asarray(summary)[:, : summary.width // 2].astype(int)
        assert (np.ptp(field, axis=-1) > 40).mean() > (0.001 if len(shape) == 1 else 0.1)
        assert movie.n_frames == 5


@pytest.mark.slow
@pytest.mark.parametrize("shape", [[1], [5, 5], [5, 5, 5]], ids=str)
@pytest.mark.parametrize("is_solid", [False, True])
def test_box_of_one_phase_is_drawn_too(shape, is_solid):
    solid = [{"sphere": {"center": [0] * len(shape), "radius": 99}}] * is_solid
    gpupf.run(small_case({"grid.shape": shape, "initial.solid": solid, "moving_frame": None, "output.picture": True}))
    assert Path("run/summary.png").exists()


def test_drawn_surface_is_the_zero_level_with_its_temperature():
    x, y, z = np.indices((20, 20, 20)) - 9.3
    surface = Surface(6 - np.sqrt(x * x + y * y + z * z), x)
    assert_close(np.linalg.norm(surface.points - 9.3, axis=1), 6, 0.03)
    assert_close(surface.values, surface.points[:, 0] - 9.3, 1e-5)


DRAWN = ("quickstart", "seed", "dendrite_2d", "alloy_cells")
# The needles keep their tips and the melt around those.
SMALLER = {
    "dendrite_3d": ["grid.shape=[60, 60, 60]"],
    "succinonitrile": [
        "grid.shape=[70, 60, 60]",
        "initial.solid.0.needle.tip.0=60 um",
        "moving_frame.tip_fraction=0.5",
    ],
    "slow_needle_3d": ["grid.shape=[70, 60, 60]", "initial.solid.0.needle.tip.0=30", "moving_frame.tip_fraction=0.5"],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", [path.stem for path in sorted((ROOT / "cases").glob("*.yaml"))])
@pytest.mark.usefixtures("short_start")
def test_shipped_case_runs_shortened(name, capsys):
    assert main(["example"]) == 0
    assert f"{name} " in capsys.readouterr().out
    assert main(["example", name]) == 0
    Path("mine.yaml").write_text(capsys.readouterr().out, encoding="utf-8")
    case = gpupf.Case.from_file("mine.yaml")
    end = 0.1 if case.model.name == "paper" else 8 * model_of(case).scheme.time_step()
    smaller = [f"--set={change}" for change in SMALLER.get(name, ())]
    assert (
        main(
            [
                "mine.yaml",
                "--set",
                f"time.end={end}",
                "--set",
                f"output={{series_interval: {end / 8}, fields_interval: {end}, picture: {name in DRAWN}}}",
                *smaller,
            ]
        )
        == 0
    )
    result = gpupf.load("runs/mine")
    if case.model.name == "paper":
        assert result.series["tip_position"][-1] > result.series["tip_position"][0] + 1
    # A casting has yet to nucleate, and a substrate to melt.
    changing = result.series["solid_fraction" if 0 < result.series["solid_fraction"][0] < 1 else "mean_temperature"]
    assert abs(changing[-1] - changing[0]) > 0
    assert bool(result.info["warnings"]) == (name == "seaweed_continuum")


def test_run_is_never_overwritten_unasked_and_only_its_own_files_go(capsys):
    assert main([case_file({"output.fields_interval": 0.01})]) == 0
    mine = [Path("run/notes.txt"), Path("run/fields/my.vtkhdf")]
    for path in mine:
        path.write_text("mine")
    before = contents("run")
    assert main([case_file()]) == 2
    assert "already holds a run" in capsys.readouterr().err
    assert main(["case.yaml", "--overwrite", "--set", "model.width=-1"]) == 2
    assert contents("run") == before
    assert main(["case.yaml", "--overwrite"]) == 0
    assert [path.read_text() for path in mine] == ["mine"] * 2
    assert len(os.listdir("run/fields")) == 5 + 1


def test_users_file_with_one_of_our_names_is_safe(capsys):
    before = Path(case_file()).read_bytes()
    assert main(["case.yaml", "--output", ".", "--overwrite"]) == 2
    assert "case.yaml is not part of a gpupf run" in capsys.readouterr().err
    assert Path("case.yaml").read_bytes() == before


def test_field_that_stops_being_finite_ends_the_run_and_keeps_its_outputs(backend, monkeypatch, capsys):
    advance = Solver.advance_towards

    def spoil(solver, until):
        if solver.controller.step == 96:
            solver.backend.write((slice(7, 8),) + (slice(0, 1),) * 2, np.float32([0, np.nan]).reshape(2, 1, 1, 1))
        advance(solver, until)

    monkeypatch.setattr(Solver, "advance_towards", spoil)
    assert main([case_file({"compute.backend": backend})]) == 1
    assert re.search(r"stopped being finite by time 0.07 .*; .*try", capsys.readouterr().err)
    result = gpupf.load("run")
    assert (result.status, result.series["step"][-1], len(result.snapshots)) == ("failed", 96, 2)


def test_dry_run_prints_the_plan_and_writes_nothing(capsys):
    assert main([str(ROOT / "cases" / "seaweed.yaml"), "--dry-run", "--set", "material.capillary_length=0.002"]) == 0
    plan = capsys.readouterr().out
    for part in ("0.000625", "160,000", "memory", "disk space", "0.248825", "997.7", "warnings      none"):
        assert part in plan
    assert os.listdir() == []


def test_without_a_compiler_auto_says_why_and_cpu_refuses(monkeypatch, capsys, tmp_path):
    monkeypatch.setenv("GPUPF_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(compiler, "compilers", list)
    monkeypatch.setattr(cpu, "_library", cpu._library.__wrapped__)
    monkeypatch.setattr("gpupf.backends.cuda_device.has_driver", lambda: False)
    assert main([case_file()]) == 2
    assert "cpu cannot run here: no C++ compiler" in capsys.readouterr().err
    assert main(["case.yaml", "--backend", "auto"]) == 0
    assert re.match(
        r"gpupf: backend numpy .*not cuda: .*not cpu: no C\+\+ compiler.*ziglang`\n", capsys.readouterr().err
    )


@pytest.mark.slow
def test_progress_is_plain_lines_in_a_log_and_nothing_when_quiet():
    done = execute(*GPUPF, case_file())
    assert re.search(r"100%  time 0.2/0.2  tip [\d.]+  speed [\d.]+  0:00:00 left\n", done.stderr)
    assert "\x1b" not in done.stderr
    quiet = execute(*GPUPF, "case.yaml", "--quiet", "--overwrite")
    assert (done.stdout, quiet.stdout, quiet.stderr, quiet.returncode) == ("", "", "", 0)


def test_progress_is_a_bar_on_a_terminal():
    ours, theirs = pty.openpty()
    process = start(*GPUPF, case_file(), stderr=theirs, env={"TERM": "xterm", "COLUMNS": "120"})
    shown = b""
    while b"finished" not in shown and b"error" not in shown.lower():
        shown += os.read(ours, 4096)
    process.communicate()
    os.close(ours)
    os.close(theirs)
    assert re.search(r"━.*100%.*time 0.2/0.2", shown.decode())


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments", [["absent.yaml"], ["plot", "absent"], ["example", "absent"], ["."], ["docter"]], ids=str
)
def test_bad_command_gets_one_line(arguments):
    done = execute(*GPUPF, *arguments)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert arguments[-1] in done.stderr
