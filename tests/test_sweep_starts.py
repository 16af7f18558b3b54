"""A sweep keeps one copy of each start, and never mixes two."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import gpupf
from gpupf.cli import main
from gpupf.sweeps.starts import KeptStarts
from support import case_file, contents, small_case

MASK, DIFFUSIVITY = "initial.solid.0.mask", "material.diffusivity"
SHORT = {"grid.shape": [16, 8], "moving_frame": None, "time.end": 0.01}


def save_mask(path, planes):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    np.save(path, np.indices((16, 8))[0] < planes)


def masked(path="shape.npy"):
    return small_case(SHORT | {"initial.solid": [{"mask": path}]})


def swept(case, vary, output="study", **options):
    with ThreadPoolExecutor(1) as executor:
        return gpupf.sweep(case, vary, output=output, executor=executor, **options)


def first_tips(table):
    return [round(table.result(row).series["tip_position"][0]) for row in range(len(table["status"]))]


@pytest.fixture(params=["mask", "run"])
def start(request):
    """Makes a start whose front is at a given x, and gives a case that has it."""

    def make(planes):
        save_mask("shape.npy", planes)
        if request.param == "mask":
            return masked()
        gpupf.run(masked().replace({"time.end": 1e-4}), output="first", overwrite=True)
        return small_case(SHORT | {"initial": {"from": "first"}})

    return make


@pytest.mark.slow
@pytest.mark.parametrize("is_from_a_release", [False, True])
def test_changed_start_is_refused_for_new_points_too(start, is_from_a_release):
    swept(start(4), {DIFFUSIVITY: [100]})
    if is_from_a_release:
        shutil.rmtree("study/starts")
    case, before = start(6), contents("study")
    for values, overwrite in (([100], False), ([150], False), ([150], True)):
        with pytest.raises(gpupf.InputError, match="is not the start that the sweep"):
            swept(case, {DIFFUSIVITY: values}, overwrite=overwrite)
    assert contents("study") == before
    assert first_tips(swept(case, {DIFFUSIVITY: [100, 150]}, overwrite=True)) == [6, 6]


def test_new_points_need_the_original_no_more(start):
    case = start(4)
    swept(case, {DIFFUSIVITY: [100]})
    os.remove("shape.npy")
    shutil.rmtree("first", ignore_errors=True)
    table = swept(case, {DIFFUSIVITY: [100, 150]})
    assert first_tips(table) == [4, 4]
    assert table.result(0).case.initial.temperature == table.result(1).case.initial.temperature == -0.3


@pytest.mark.slow
def test_convergence_study_refuses_a_changed_start(start):
    with ThreadPoolExecutor(1) as executor:
        gpupf.converge(start(4), 2, output="study", executor=executor)
        with pytest.raises(gpupf.InputError, match="is not the start that the sweep"):
            gpupf.converge(start(6), 3, output="study", executor=executor)


def test_sweep_over_masks_survives_a_move_and_names_no_path(monkeypatch):
    for name, planes in (("a/m.npy", 3), ("b/m.npy", 5), ("c.npy", 7)):
        save_mask(f"project/{name}", planes)
    monkeypatch.chdir("project")
    swept(masked(), {MASK: ["a/m.npy", "b/m.npy"]})
    assert not any(os.getcwd().encode() in content for content in contents("study").values())
    os.rename("../project", "../moved")
    monkeypatch.chdir("..")
    before = {path: content for path, content in contents("moved/study").items() if "fields" in path.parts}
    swept(masked(), {MASK: ["moved/b/m.npy", "moved/c.npy"]}, "moved/study")
    table = gpupf.load("moved/study")
    assert [value["file"] for value in table[MASK]] == ["a/m.npy", "b/m.npy", "moved/c.npy"]
    assert first_tips(table) == [3, 5, 7]
    assert before.items() <= contents("moved/study").items()
    save_mask("moved/c.npy", 8)
    with pytest.raises(gpupf.InputError, match="is not the start that the sweep"):
        swept(masked(), {MASK: ["moved/c.npy"]}, "moved/study")


def test_points_that_a_release_named_by_their_paths_are_not_run_again(monkeypatch):
    save_mask("shape.npy", 4)
    with monkeypatch.context() as released:
        released.setattr(KeptStarts, "label", lambda self, case, key, path: path)
        names = swept(masked(), {MASK: ["shape.npy"]})["directory"]
    shutil.rmtree("study/starts")
    swept(masked(), {MASK: ["shape.npy"]})
    assert list(gpupf.load("study")["directory"]) == list(names)


def test_dry_run_refuses_a_changed_start_and_copies_nothing():
    save_mask("shape.npy", 4)
    command = ["sweep", case_file(SHORT | {"initial.solid": [{"mask": "shape.npy"}]}), "--output", "study"]
    assert main([*command, "--vary", f"{DIFFUSIVITY}=100", "--dry-run"]) == 0
    assert not os.path.exists("study")
    swept(masked(), {DIFFUSIVITY: [100]})
    save_mask("shape.npy", 5)
    assert main([*command, "--vary", f"{DIFFUSIVITY}=150", "--dry-run"]) == 2
