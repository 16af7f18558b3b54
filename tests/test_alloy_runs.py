"""Alloys and grains as a user meets them."""

import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.distance import pdist

import gpupf
from gpupf.cli import main
from gpupf.common.report import Reporter
from gpupf.initial_conditions.scatter import bodies_of
from gpupf.measurements.primary_spacing import tip_array
from gpupf.parallel.ranks import Ranks
from gpupf.physics.anisotropy import crystal_axes
from gpupf.running.runner import execute as execute_run
from support import (
    advanced,
    alloy_case,
    assert_close,
    assert_identical,
    assert_same_run,
    crystal_case,
    execute,
    has_rows,
    stored_fields,
)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [[40, 21, 19], [70, 90]], ids=str)
def test_threads_change_no_bit(shape):
    changes = {"grid.shape": shape, "moving_frame.tip_fraction": 0.1}
    first, *others = (advanced(alloy_case(changes | {"compute.threads": n}), steps=120) for n in (1, 2, 3))
    assert first.measure()["frame_shift"] > 0
    for other in others:
        assert_identical(stored_fields(other), stored_fields(first))


@pytest.mark.slow
@pytest.mark.usefixtures("short_start")
def test_resume_changes_no_bit_and_loses_no_dropped_plane(backend):
    fixed = {"compute.backend": backend, "time.step": 0.15, "output.fields_interval": 30}
    for end in (30, 60):
        gpupf.run(alloy_case(fixed | {"time.end": end}), resume=True)
    assert gpupf.run(alloy_case(fixed), output="unbroken").series["frame_shift"][-1] > 3
    assert_same_run("run", "unbroken")


def test_planes_dropped_between_a_snapshot_and_a_stop_survive():
    case = alloy_case({"grid.shape": [16, 7], "output.fields_interval": 60})
    gpupf.run(case, output="unbroken")
    with pytest.raises(gpupf.Stopped):
        execute_run(case, Ranks(), Reporter(), lambda: has_rows("run", 14), resume=False, overwrite=False)
    assert gpupf.load("run").series["frame_shift"][-1] > 0
    gpupf.run(case, resume=True)
    assert_same_run("run", "unbroken")


@pytest.mark.slow
@pytest.mark.usefixtures("short_start")
def test_whole_length_is_what_a_box_without_a_frame_has(backend):
    """A stable front with a ripple that fades. The melt ahead is long enough for its far end not to matter."""
    plane = {"position": 6, "bump_height": 0.5, "bump_period": 8}
    slow = {"furnace": {"gradient": 0.2, "pulling_speed": 0.1}, "model.noise": 0, "boundaries": {}}
    slow |= {"initial": {"temperature": "solidus", "solute": "steady", "solid": [{"plane": plane}]}}
    slow |= {"compute": {"backend": backend, "precision": "double"}, "time.end": 200, "output.fields_interval": 50}
    moving = gpupf.run(alloy_case(slow | {"grid.shape": [110, 4], "moving_frame.tip_fraction": 0.1}))
    fixed = advanced(alloy_case(slow | {"grid.shape": [130, 4], "moving_frame": None})).concentration
    shift = moving.series["frame_shift"][-1]
    assert len(moving.solidified()) == 110 + shift > 120
    assert_close(moving.solidified()[:40], fixed[:40], 1e-4)
    assert_close(moving.profile(7.2)["concentration"], fixed[7], 1e-4)
    assert np.ptp(fixed[7]) > 0.01


def test_dropped_planes_keep_their_grain():
    result = gpupf.run(alloy_case({"grid.shape": [16, 7]}))
    first, whole = result.snapshots[0].grain, result.solidified("grain")
    assert result.series["frame_shift"][-1] > 3
    assert np.array_equal(whole[:16][first >= 0], first[first >= 0])
    assert set(first.flat) == {-1, 0, 1}


@pytest.mark.slow
def test_solid_that_was_not_kept_is_refused_with_the_key():
    result = gpupf.run(alloy_case({"moving_frame.keep_solid": None}))
    with pytest.raises(gpupf.InputError, match=r"moving_frame\.keep_solid"):
        result.solidified()


@pytest.mark.slow
def test_snapshot_has_the_fields_of_the_simulation_and_the_furnaces_temperature():
    last, simulation = gpupf.run(alloy_case()).snapshots[-1], advanced(alloy_case())
    for name in ("phi", "temperature", "concentration", "distance", "grain"):
        assert_identical(getattr(last, name), getattr(simulation, name))
    x = last.frame_shift + np.arange(16) + 0.5
    assert_close(last.temperature[:, 3, 2], 98.2 + 0.01 * (x - 6 - 0.05 * 60) - 0.001 * 60, 2e-5)


@pytest.mark.slow
def test_concentration_can_be_set_and_the_temperature_cannot():
    simulation, wanted = gpupf.Simulation(alloy_case()), np.linspace(0.5, 1.5, 16)[:, None, None]
    simulation.set_fields(concentration=wanted)
    assert_close(simulation.concentration - wanted, 0, 1e-6)
    with pytest.raises(gpupf.InputError, match="furnace"):
        simulation.set_fields(temperature=98)


def test_front_that_outruns_the_grid_stays_finite_and_warns():
    changes = {"material": {"name": "Al-Cu", "composition": 3}, "model": {}, "boundaries": {}, "output.picture": False}
    changes |= {"grid": {"shape": [60, 16], "spacing": 5e-7}, "furnace": {"gradient": 7e5, "pulling_speed": 1e-3}}
    changes |= {"initial": {"undercooling": 12, "solid": [{"sphere": {"center": [5e-6, 0], "radius": 1.6e-6}}]}}
    result = gpupf.run(alloy_case(changes | {"time.end": 0.03}))
    assert_close(result.solidified() / 3, 0, 1 / 0.14)
    assert "coarse_tip" in [warning["code"] for warning in result.info["warnings"]]


@pytest.mark.parametrize("is_periodic", [False, True])
def test_primary_spacing_counts_tips_and_no_side_branches(is_periodic):
    y = np.arange(120) + 0.5
    cells = 50 - np.square((y + 15) % 30 - 15) / 6
    branches = np.where(np.abs(y - 42.5) < 1, 8, 0)
    assert_close(tip_array((cells + branches)[:, None], [is_periodic, False]), (30, 0), 1e-12)
    assert_close(tip_array(cells[:, None] + cells[:60], [is_periodic] * 2), (30, 0), 1e-12)
    assert_close(tip_array((cells - 7 * (np.abs(y - 60) < 15))[:, None], [is_periodic, False]), (30, 7), 1e-12)
    blunt = 50 - np.square((y + 30) % 60 - 30) / 36
    assert_close(tip_array((blunt + 4 * (np.abs(y - 78.5) < 1))[:, None], [is_periodic, False]), (60, 0), 1e-12)
    assert np.isnan(tip_array(50 + 0.1 * np.cos(y)[:, None], [is_periodic, False])).all()


@pytest.mark.slow
def test_scatter_follows_its_seed_keeps_apart_and_turns_evenly():
    def seeds(changes=None, **keys):
        scatter = {"initial.solid": [{"scatter": {"count": 400, "radius": 2} | keys}], "grid.shape": [90, 80, 70]}
        return bodies_of(crystal_case(scatter | (changes or {})))

    assert seeds() == seeds() != seeds({"initial.random_seed": 1})
    assert pdist([seed.center for seed in seeds()]).min() > 4
    assert {seed.center[1] for seed in seeds(wall="y_max")} == {80}
    # Over all rotations, the fourth power of a direction's cosine has the mean 1/5.
    assert_close(np.mean([crystal_axes(seed.orientation) ** 4 for seed in seeds(count=3000)], axis=0), 0.2, 0.02)
    assert_close(
        np.quantile([s.orientation for s in seeds({"grid.shape": [300, 300]})], [0.25, 0.75]), [-22.5, 22.5], 6
    )


@pytest.mark.slow
@pytest.mark.parametrize("shape", [[16], [16, 7], [16, 7, 6]], ids=str)
def test_pictures_of_an_alloy(shape):
    gpupf.run(alloy_case({"grid.shape": shape, "output.fields_interval": 30}))
    assert main(["plot", "run", "--movie"]) == 0
    with Image.open("run/summary.png") as summary, Image.open("run/movie.gif") as movie:
        assert (np.ptp(np.asarray(summary)[:, : summary.width // 2].astype(int), axis=-1) > 20).mean() > 0.001
        assert movie.n_frames == 3


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_is_that_of_the_fields_and_of_one_snapshot():
    """A binary alloy has 44 bytes a cell, and a snapshot 20 while it is written. Ghost cells and padding add some."""
    code = "import sys\nfrom gpupf.cli import main\nassert main(sys.argv[1:]) == 0\n"
    code += "print(open('/proc/self/status').read().partition('VmHWM:')[2].split()[0])"
    peaks = []
    for cells in (16, 200):
        changes = {"grid.shape": [cells] * 3, "time.end": 0.3, "output": {"fields_interval": 0.1, "series_interval": 1}}
        Path("case.yaml").write_text(alloy_case(changes).to_yaml())
        peaks.append(1024 * int(execute(sys.executable, "-c", code, "case.yaml", "--overwrite").stdout))
    assert 44 < (peaks[1] - peaks[0]) / 200**3 < 1.15 * (44 + 20)
