"""The quantitative model as a user meets it."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gpupf
from gpupf.cli import main
from gpupf.pictures.scene import Scene, mirrored_axes
from support import (
    ROOT,
    advanced,
    assert_close,
    assert_identical,
    assert_same_fields,
    assert_same_run,
    case_file,
    crystal_case,
    execute,
    small_case,
    stored_fields,
)


def free_crystal(shape, changes=None):
    seed = {"sphere": {"center": [0] * len(shape), "radius": 3}}
    free = {"grid.shape": shape, "initial.solid": [seed], "moving_frame": None, "boundaries": {}}
    return crystal_case(free | (changes or {}))


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({}, "paper"),
        ({"material.anisotropy": 0}, "quantitative"),
        ({"model.noise": 1e-5}, "quantitative"),
        ({"initial.solid.0.plane.orientation": 10}, "quantitative"),
    ],
    ids=str,
)
def test_model_follows_from_the_keys_and_survives_a_round_trip(changes, name):
    case = small_case(changes)
    assert (case.model.name, case.material.kinetic_coefficient) == (name, 1 if name == "paper" else None)
    assert gpupf.Case.from_dict(case.to_dict()) == case


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        (["model.width=1"], "model.width"),
        (["model.potential=local"], "model.potential"),
        (["time.scheme=explicit"], "time.scheme"),
        (["model.name=paper"], "material.anisotropy"),
        (["material.anisotropy=0.07"], "material.anisotropy"),
        (["model.noise=-1e-4"], "model.noise"),
        (["model.heat=frozen", "boundaries={}"], "model.noise"),
        (["material.kinetic_anisotropy=0.1"], "material.kinetic_anisotropy"),
        (["initial.solid.0.plane.orientation=[1, 2]"], "orientation"),
        (["time.step=0.4"], "time.step"),
    ],
    ids=str,
)
def test_bad_key_is_refused_by_name(settings, key, capsys):
    assert main([case_file(base=crystal_case), *(f"--set={setting}" for setting in settings)]) == 2
    assert f"{key}: " in capsys.readouterr().err


@pytest.mark.slow
def test_case_with_no_solid_runs(backend):
    result = gpupf.run(crystal_case({"initial.solid": [], "time.end": 3, "compute.backend": backend}))
    assert [warning["code"] for warning in result.info["warnings"]] == ["no_solid"]
    assert np.isnan([result.series[name] for name in ("tip_position", "tip_radius", "tip_temperature")]).all()
    assert "NaN" not in Path("run/run.json").read_text()
    assert np.loadtxt("run/series.csv", delimiter=",", skiprows=1).shape == (2, len(result.series))


@pytest.mark.slow
def test_snapshot_has_the_fields_of_the_simulation():
    case = crystal_case({"grid.spacing": 0.9})
    last, simulation = gpupf.run(case).snapshots[-1], advanced(case)
    for name in ("phi", "temperature", "distance", "grain"):
        assert_identical(getattr(last, name), getattr(simulation, name))
    assert_close(last.distance.max(), 4.5 * 0.9, 1e-6)
    assert np.array_equal(last.distance < 0, last.grain >= 0)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [[40, 21, 19], [70, 90]], ids=str)
def test_threads_change_no_bit(shape):
    changes = {"grid.shape": shape, "moving_frame.tip_fraction": 0.1}
    first, *others = (advanced(crystal_case(changes | {"compute.threads": n}), steps=120) for n in (1, 2, 3))
    assert first.measure()["frame_shift"] > 0
    for other in others:
        assert_identical(stored_fields(other), stored_fields(first))


@pytest.mark.slow
def test_resume_changes_no_bit_within_the_start_up_or_after_it(backend):
    for end in (15, 45, 60):
        gpupf.run(crystal_case({"compute.backend": backend, "time.end": end}), resume=True)
    gpupf.run(crystal_case({"compute.backend": backend}), output="unbroken")
    assert_same_run("run", "unbroken")


def test_noise_follows_the_seed_and_not_the_outputs():
    for name, changes in (("a", {}), ("b", {"output.series_interval": 0.7}), ("c", {"initial.random_seed": 1})):
        gpupf.run(free_crystal([20, 20], changes), output=name)
    assert_same_fields("a", "b")
    assert np.abs(gpupf.load("a").snapshots[-1].distance - gpupf.load("c").snapshots[-1].distance).max() > 0.01


@pytest.mark.slow
def test_case_in_other_units_equals_its_twin():
    twin = free_crystal([24, 24], {"compute.precision": "double"})
    scaled = {"material.diffusivity": 1e-7, "material.capillary_length": 1e-7, "grid.spacing": 1e-6, "time.end": 6e-4}
    other = advanced(twin.replace(scaled | {"model.noise": 1e-16, "initial.solid.0.sphere.radius": 3e-6}))
    assert_close(other.distance / 1e-6, advanced(twin).distance, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [[24, 24], [16, 16, 16]], ids=str)
def test_mirrored_crystal_is_drawn_whole(shape):
    result = gpupf.run(free_crystal(shape, {"time.end": 20, "model.noise": 0}))
    assert main(["plot", "run", "--movie"]) == 0
    scene = Scene(result.snapshots[-1], result.case)
    assert_close(scene.centres(0), np.arange(-shape[0], shape[0]) + 0.5, 0)
    assert_close(
        (scene.whole(scene.level_set) > 0).sum(), 2 ** len(shape) * (result.snapshots[-1].distance < 0).sum(), 0
    )
    with Image.open("run/summary.png") as summary, Image.open("run/movie.gif") as movie:
        assert (np.ptp(np.asarray(summary)[:, : summary.width // 2].astype(int), axis=-1) > 20).mean() > 0.02
        assert movie.n_frames == 3


def test_only_planes_of_symmetry_are_mirrors():
    assert mirrored_axes(free_crystal([9, 9, 9], {"initial.solid.0.sphere.center": [0, 4, 0]})) == [0, 2]
    assert mirrored_axes(free_crystal([9, 9], {"boundaries.y_min.temperature": 0})) == [0]
    assert mirrored_axes(free_crystal([9, 9], {"moving_frame.tip_fraction": 0.5})) == [1]


@pytest.mark.slow
def test_dry_run_estimates_the_tip_and_judges_the_grid(capsys):
    def plan(*settings):
        assert main([str(ROOT / "cases" / "dendrite_2d.yaml"), "--dry-run", *(f"--set={s}" for s in settings)]) == 0
        return capsys.readouterr().out

    assert re.search(r"spacing +(suits|is marginal).*\nbox +suits.*\nwarnings +none", plan())
    # Solvability theory has 4.65 and 0.0741.
    text = plan("material={diffusivity: 1, capillary_length: 0.1, anisotropy: 0.02}", "initial.temperature=-0.55")
    radius, speed = map(float, re.search(r"radius about (\S+) and speed about (\S+);", text).groups())
    assert_close([radius / 4.65, speed / 0.0741], 1, 0.1)
    assert re.search(r"spacing +too coarse.*\[coarse_tip\]", plan("grid.spacing=3"), re.S)
    assert re.search(r"box +too small.*set grid.shape to .*\[small_box\]", plan("grid.shape=[200, 20]"), re.S)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_grows_by_at_most_48_bytes_a_cell():
    code = "import sys\nfrom gpupf.cli import main\nassert main(sys.argv[1:]) == 0\n"
    code += "print(open('/proc/self/status').read().partition('VmHWM:')[2].split()[0])"
    peaks = []
    for cells in (16, 200):
        changes = {"time.end": 0.3, "output": {"fields_interval": 0.1, "series_interval": 1}}
        Path("case.yaml").write_text(free_crystal([cells] * 3, changes).to_yaml())
        peaks.append(1024 * int(execute(sys.executable, "-c", code, "case.yaml", "--overwrite").stdout))
    assert 28 < (peaks[1] - peaks[0]) / 200**3 < 48
