"""Runs and sweeps survive being moved, copied, renamed and reached through a link."""

import os
import shutil
from pathlib import Path

import pytest

import gpupf
from gpupf.cli import main
from support import assert_same_run, case_file, contents, small_case

RELEASED = Path(__file__).parent / "stored" / "release_1"
LONGER = ("--set", "time.end=0.2")


@pytest.fixture(params=["current", "released"])
def original(request):
    """A run in runs/a, finished at time 0.1."""
    if request.param == "released":
        shutil.copytree(RELEASED / "runs" / "a", "runs/a")
    else:
        gpupf.run(small_case({"time.end": 0.1}), output="runs/a")
    return contents("runs/a")


def end_of(directory):
    return gpupf.load(directory).series["time"][-1]


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["--overwrite", "--resume"])
def test_copy_is_run_and_the_original_is_left_alone(original, flag):
    shutil.copytree("runs/a", "runs/b")
    assert main(["runs/b/case.yaml", flag, *LONGER]) == 0
    assert (contents("runs/a"), end_of("runs/b")) == (original, 0.2)


@pytest.mark.slow
def test_copy_is_its_own_run_in_python_too(original):
    shutil.copytree("runs/a", "runs/b")
    gpupf.run(gpupf.load("runs/b").case.replace({"time.end": 0.15}), resume=True)
    assert end_of("runs/b") == 0.15
    gpupf.run(gpupf.Case.from_file("runs/b/case.yaml").replace({"time.end": 0.2}), resume=True)
    assert (contents("runs/a"), end_of("runs/b")) == (original, 0.2)


@pytest.mark.slow
def test_resume_from_inside_a_run(original, monkeypatch, capsys):
    monkeypatch.chdir("runs/a")
    assert main(["case.yaml", "--resume", *LONGER]) == 0
    assert "resuming at time 0.1" in capsys.readouterr().err
    assert (end_of("."), Path("runs").exists()) == (0.2, False)


@pytest.mark.slow
@pytest.mark.parametrize("link", ["directory", "file"])
def test_moved_run_through_a_link(original, link):
    os.rename("runs/a", "kept elsewhere")
    os.symlink("kept elsewhere", "latest")
    os.symlink("kept elsewhere/case.yaml", "mine.yaml")
    assert main(["latest/case.yaml" if link == "directory" else "mine.yaml", "--resume", *LONGER]) == 0
    assert (end_of("kept elsewhere"), os.listdir("runs")) == (0.2, [])


@pytest.mark.slow
def test_copy_whose_record_is_lost_still_spares_the_original(original):
    shutil.copytree("runs/a", "runs/b")
    Path("runs/b/run.json").unlink()
    assert main(["runs/b/case.yaml", "--overwrite", *LONGER]) == 0
    assert (contents("runs/a"), end_of("runs/b")) == (original, 0.2)


def test_case_edited_to_name_another_run_is_refused(capsys):
    for name in "ab":
        gpupf.run(small_case(), output=name)
    Path("b/case.yaml").write_text(small_case({"output.directory": "a"}).to_yaml())
    before = contents(".")
    assert main(["b/case.yaml", "--overwrite"]) == 2
    assert "say which is meant with --output" in capsys.readouterr().err
    assert contents(".") == before


@pytest.mark.slow
def test_output_flag_still_sends_a_runs_case_elsewhere(original):
    assert main(["runs/a/case.yaml", "--output", "again"]) == 0
    assert (contents("runs/a"), end_of("again")) == (original, 0.1)


@pytest.mark.slow
def test_nothing_stored_names_its_place():
    gpupf.sweep(small_case(), {"initial.random_seed": [1]}, output=Path("far_away").absolute(), jobs=1)
    assert [path for path, content in contents("far_away").items() if b"far_away" in content] == []


@pytest.mark.slow
@pytest.mark.parametrize("writer", ["current", "released"])
def test_copied_sweep_goes_on_where_it_lies(writer):
    shutil.copy(RELEASED / "flat.yaml", ".")
    sweep = ("sweep", "flat.yaml", "--vary", "initial.temperature=-0.1,-0.2", "--jobs", "1", "--output")
    if writer == "released":
        shutil.copytree(RELEASED / "study", "study")
    else:
        assert main([*sweep, "study"]) == 0
    before, point = contents("study"), "copy/initial.temperature=-0.1"
    shutil.copytree("study", "copy")
    assert main([f"{point}/case.yaml", "--resume", "--set", "time.end=0.5"]) == 0
    assert end_of(point) == 0.5
    assert main([*sweep, "copy", "--set", "time.end=0.75"]) == 0
    assert (contents("study"), end_of("copy/initial.temperature=-0.2")) == (before, 0.75)


def test_dry_run_says_from_where_a_resume_would_go_on(capsys):
    def start(*flags):
        assert main([case_file(), "--dry-run", *flags]) == 0
        return next(line for line in capsys.readouterr().out.splitlines() if line.startswith("start"))

    assert start("--resume").endswith("at time 0")
    gpupf.run(small_case({"time.end": 0.1}))
    before = contents("run")
    assert start("--resume").endswith("checkpoint at time 0.1 (step 160), with 160 steps to go")
    assert "nothing to do" in start("--resume", "--set", "time.end=0.1")
    assert "replacing the run" in start("--overwrite")
    assert "would be refused" in start()
    assert main(["case.yaml", "--dry-run", "--resume", "--set", "model.width=1"]) == 2
    assert contents("run") == before
    assert main(["case.yaml", "--resume"]) == main(["case.yaml", "--output", "unbroken"]) == 0
    assert_same_run("run", "unbroken")
