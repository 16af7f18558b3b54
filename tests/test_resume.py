import json
import os
import random
import resource
import shutil
import signal
import sys
from pathlib import Path

import h5py
import pytest

import gpupf
from gpupf.cli import main
from gpupf.common import signals
from support import (
    ENDLESS,
    GPUPF,
    ROOT,
    assert_close,
    assert_same_run,
    case_file,
    contents,
    execute,
    finish,
    has_rows,
    small_case,
    start,
    wait_until,
)

STORED = Path(__file__).parent / "stored"


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["timer", "hdf5", "row", "fsync", "replace"])
def test_three_kills_of_each_kind_change_no_bit(kind):
    changes = {"time.end": 3, "output.fields_interval": 0.03, "output.checkpoint_minutes": 5e-5}
    gpupf.run(small_case(changes | {"output.checkpoint_minutes": 10}), output="unbroken")
    moments, resumed = random.Random(kind), 0
    for _ in range(3):
        fatal = moments.randint(1, {"hdf5": 150, "fsync": 60, "replace": 30}.get(kind, 22))
        done = execute(sys.executable, ROOT / "tests" / "dying.py", kind, fatal, case_file(changes), "--resume")
        assert done.returncode == -signal.SIGKILL, done.stderr
        resumed += "resuming at" in done.stderr
        if Path("run/run.json").exists():
            killed = gpupf.load("run")
            assert killed.status == "running"
            assert all(snapshot.phi.shape == (16, 7, 6) for snapshot in killed.snapshots)
    assert resumed
    assert main(["plot", "run"]) == 0
    assert main([case_file(changes | {"output.checkpoint_minutes": 10}), "--resume"]) == 0
    assert_same_run("run", "unbroken")
    assert not list(Path("run").rglob("*.partial"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "number", [signal.SIGTERM, signal.SIGINT, signal.SIGUSR1, signal.SIGHUP], ids=lambda number: number.name
)
def test_signal_checkpoints_and_the_run_goes_on_exactly(number):
    process = start(*GPUPF, case_file(ENDLESS))
    wait_until(lambda: has_rows("run"))
    assert gpupf.load("run").status == "running"
    process.send_signal(number)
    done = finish(process)
    assert (done.returncode, gpupf.load("run").status) == (75, "stopped")
    assert "go on with --resume" in done.stderr
    case = small_case(ENDLESS | {"time.end": gpupf.load("run").info["checkpoint_step"] // 1600 + 1})
    gpupf.run(case, resume=True)
    gpupf.run(case, output="unbroken")
    assert_same_run("run", "unbroken")


def test_second_ctrl_c_stops_at_once():
    with signals.deferred() as requested:
        signal.raise_signal(signal.SIGINT)
        assert requested()
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


@pytest.mark.slow
def test_later_end_continues_exactly(backend):
    case = small_case({"compute.backend": backend})
    gpupf.run(case.replace({"time.end": 0.1}), resume=True)
    gpupf.run(case, resume=True)
    gpupf.run(case, output="unbroken")
    assert_same_run("run", "unbroken")


def test_resume_does_nothing_to_a_finished_run():
    gpupf.run(small_case())
    before = contents("run")
    assert main([case_file(), "--resume"]) == 0
    assert contents("run") == before


def test_resume_takes_another_backend_and_other_outputs():
    gpupf.run(small_case({"time.end": 0.1}))
    changes = {"compute.backend": "numpy", "compute.threads": 3, "output.series_interval": 0.05}
    resumed, unbroken = gpupf.run(small_case(changes), resume=True), gpupf.run(small_case(), output="unbroken")
    assert resumed.series["step"][-4:].tolist() == [144, 160, 240, 320]
    assert_close(resumed.snapshots[-1].phi, unbroken.snapshots[-1].phi, 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        {"material.diffusivity": 100},
        {"initial.solid.0.plane.position": 5},
        {"compute.precision": "double"},
        {"boundaries.y": "periodic"},
        {"time.end": 0.1},
    ],
    ids=str,
)
def test_resume_refuses_changed_physics_by_name(change):
    gpupf.run(small_case())
    before = contents("run")
    with pytest.raises(gpupf.InputError, match=next(iter(change))):
        gpupf.run(small_case(change), resume=True)
    assert contents("run") == before


@pytest.mark.parametrize("place", [0, 40, 600, -100, "cut"])
def test_damaged_checkpoint_is_named_and_never_run(place):
    gpupf.run(small_case({"time.end": 0.1}))
    data = bytearray(Path("run/checkpoint.h5").read_bytes())
    if place == "cut":
        del data[-1000:]
    else:
        data[place] ^= 1
    Path("run/checkpoint.h5").write_bytes(data)
    before = contents("run")
    with pytest.raises(gpupf.InputError, match=r"checkpoint\.h5 is damaged"):
        gpupf.run(small_case(), resume=True)
    assert contents("run") == before


@pytest.mark.slow
@pytest.mark.parametrize(("limit", "victim"), [(8_000, "vtkhdf"), (16_000, "checkpoint.h5")])
def test_failed_write_is_clear_and_leaves_the_last_checkpoint(limit, victim):
    """A limit on the size of files fails a write half-way, as a full disk does."""
    gpupf.run(small_case({"time.end": 0.1}))
    checkpoint, case = Path("run/checkpoint.h5").read_bytes(), case_file({"time.end": 0.8})
    done = execute(
        *GPUPF, case, "--resume", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    )
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].endswith(f"{victim}: File too large")
    assert "Traceback" not in done.stderr
    assert Path("run/checkpoint.h5").read_bytes() == checkpoint
    assert main([case, "--resume"]) == main([case, "--output", "unbroken"]) == 0
    assert_same_run("run", "unbroken")


def test_directory_that_cannot_be_made_is_named(capsys):
    assert main([case_file(), "--output", "case.yaml/run"]) == 2
    assert "cannot write the directory case.yaml/run" in capsys.readouterr().err


def test_live_process_keeps_others_out_and_a_dead_one_does_not(capsys):
    process = start(*GPUPF, case_file(ENDLESS))
    try:
        wait_until(lambda: has_rows("run"))
        assert main(["case.yaml", "--overwrite"]) == 2
        assert "another process is writing" in capsys.readouterr().err
    finally:
        process.kill()
        finish(process)
    assert main([case_file(), "--overwrite"]) == 0


def test_damaged_snapshot_is_named(capsys):
    path = gpupf.run(small_case()).snapshots[-1].path
    with h5py.File(path, "r+") as file:
        del file["VTKHDF/PointData/phi"]
    for content in (path.read_bytes(), b"scraps"):
        path.write_bytes(content)
        assert main(["plot", "run"]) == 2
        assert f"{path.name} is damaged" in capsys.readouterr().err


def test_newer_formats_are_refused():
    result, newer = gpupf.run(small_case({"time.end": 0.1})), "format version 9.*upgrade gpupf"
    with h5py.File(result.snapshots[0].path, "r+") as file:
        file.attrs["format_version"] = 9
    with pytest.raises(gpupf.InputError, match=newer):
        _ = result.snapshots[0].phi
    checkpoint = Path("run/checkpoint.h5")
    checkpoint.write_bytes(checkpoint.read_bytes().replace(b"format 4", b"format 9", 1))
    with pytest.raises(gpupf.InputError, match=newer):
        gpupf.run(small_case(), resume=True)
    Path("run/run.json").write_text(json.dumps(result.info | {"format_version": 9}))
    with pytest.raises(gpupf.InputError, match=newer):
        gpupf.load("run")


@pytest.mark.parametrize("name", sorted(path.name for path in STORED.glob("format_*")))
def test_stored_run_opens_and_resumes(name):
    """The stored run is a flat front at the exact speed 10, so no value here comes from gpupf itself."""
    shutil.copytree(STORED / name, "old")
    old = gpupf.load("old")
    assert (old.status, len(old.series["time"]), len(old.snapshots)) == ("finished", 6, 2)
    assert_close(old.snapshots[-1].phi.sum(axis=0) + old.snapshots[-1].frame_shift, 6 + 10 * 0.5, 1e-3)
    assert_close(old.snapshots[-1].temperature, -0.1, 1e-7)
    assert main(["old/case.yaml", "--output", "old", "--resume", "--set", "time.end=1"]) == 0
    series = gpupf.load("old").series
    assert_close(series["time"], [n / 10 for n in range(11)], old.info["time_step"] / 2)
    assert_close(series["tip_position"], 6 + 10 * series["time"], 1e-3)
    assert len(os.listdir("old/fields")) == 3
