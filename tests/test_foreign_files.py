"""No command replaces a file that gpupf did not write."""

import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from PIL.PngImagePlugin import PngInfo

import gpupf
from gpupf.cli import main
from support import case_file, contents, small_case

FLAT = {"grid.shape": [16, 8], "time.end": 0.02, "output.fields_interval": 0.01}


def save_photo(path):
    Path(path).parent.mkdir(exist_ok=True)
    Image.fromarray(np.uint8(255 * (np.indices((8, 16))[1] < 5))).save(path)
    return Path(path).read_bytes()


def test_plot_leaves_the_cases_own_mask(capsys):
    photo = save_photo("seed_start.png")
    assert main(["plot", case_file(FLAT | {"initial.solid": [{"mask": "seed_start.png"}]}, "seed.yaml")]) == 2
    assert "not a picture that gpupf wrote" in capsys.readouterr().err
    assert Path("seed_start.png").read_bytes() == photo


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("run/summary.png", []),
        ("run/movie.gif", ["--movie"]),
        ("run/phi_step_0000000032.png", ["--field", "phi"]),
        ("figure.png", ["--output", "figure.png"]),
    ],
)
def test_plot_replaces_its_own_pictures_and_no_others(name, options):
    gpupf.run(small_case(FLAT))
    assert [main(["plot", "run", *options]) for _ in range(2)] == [0, 0]
    assert os.path.exists(name)
    photo = save_photo(name)
    assert main(["plot", "run", *options]) == 2
    assert Path(name).read_bytes() == photo


@pytest.mark.slow
def test_picture_of_a_release_is_replaced_but_not_one_that_was_drawn_on():
    gpupf.run(small_case(FLAT | {"output.picture": True}))
    with Image.open("run/summary.png") as picture:
        unsigned, notes = Image.fromarray(np.asarray(picture)), PngInfo()
        notes.add_text("comment", picture.info["comment"])
    unsigned.save("run/summary.png")
    assert main(["plot", "run"]) == 0
    unsigned.putpixel((100, 100), (1, 2, 3))
    unsigned.save("run/summary.png", pnginfo=notes)
    assert main(["plot", "run"]) == 2


def test_overwrite_leaves_a_users_picture_and_the_run_finishes(capsys):
    gpupf.run(small_case(FLAT))
    photos = [save_photo(f"run/{name}") for name in ("summary.png", "movie.gif")]
    assert gpupf.run(small_case(FLAT | {"output.picture": True}), overwrite=True).status == "finished"
    assert "there is no summary picture" in capsys.readouterr().err
    assert [Path("run", name).read_bytes() for name in ("summary.png", "movie.gif")] == photos


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["converge"], "convergence.png"),
        (["converge"], "starts/notes.png"),
        (["sweep", "--vary", "model.width=0.5,0.6"], ".stop"),
        (["run"], ".lock"),
    ],
)
def test_directory_with_a_users_file_is_refused_before_anything_runs(command, name):
    save_photo("shape.png")
    Path("mine", name).parent.mkdir(parents=True)
    Path("mine", name).write_text("mine")
    case, before = case_file(FLAT | {"initial.solid": [{"mask": "shape.png"}]}), contents("mine")
    assert main([command[0], case, *command[1:], "--output", "mine"]) == 2
    assert contents("mine") == before
    assert Path("mine", name).read_text() == "mine"
