"""The same promises for the second release, which brought crystals, alloys, masks and saved simulations.

stored/release_2 was written by that release: `alloy.yaml` to its end in runs/half and to twice that in runs/whole, a
sweep of `mask.yaml` in study/, and a simulation whose front was replaced at time 1, and which was saved at time 2.
"""

import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import gpupf
from support import assert_close, contents

TWICE_AS_LONG = {"time.end": "12 us"}


@pytest.fixture(autouse=True)
def released_files(in_a_directory_of_its_own):
    shutil.copytree(Path(__file__).parent / "stored" / "release_2", ".", dirs_exist_ok=True)


def assert_as_released(ours):
    """The alloy's scheme has changed since, so within the grid's error: half a cell, and 2 % of the solid."""
    released = gpupf.load("runs/whole")
    assert list(ours.series)[: len(released.series)] == list(released.series)
    for name in ("time", "step", "primary_spacing"):
        np.testing.assert_allclose(ours.series[name], released.series[name], rtol=1e-7)
    assert [snapshot.step for snapshot in ours.snapshots] == [snapshot.step for snapshot in released.snapshots]
    assert_close(ours.series["tip_position"], released.series["tip_position"], released.case.grid.spacing / 2)
    assert_close(ours.solidified("phi").sum() / released.solidified("phi").sum(), 1, 0.02)
    assert set(ours.solidified("grain").flat) == set(released.solidified("grain").flat)


def test_released_alloy_opens_whole_and_unchanged():
    before, old = contents("runs"), gpupf.load("runs/whole")
    assert (old.status, old.info["format_version"], old.case.material.composition_unit) == ("finished", 2, "wt%")
    assert old.case.to_dict()["material"]["eutectic_temperature"] == "none"
    assert len(old.solidified()) == 20 + round(old.snapshots[-1].frame_shift / 5e-8) > 20
    assert_close(old.snapshots[-1].concentration.mean(), old.series["mean_concentration"][-1], 1e-12)
    assert set(old.to_xarray()) == {"phi", "temperature", "concentration", "distance", "grain"}
    assert contents("runs") == before


@pytest.mark.slow
def test_released_alloy_resumes_to_the_released_result(backend):
    case = gpupf.Case.from_file("alloy.yaml").replace(TWICE_AS_LONG | {"compute.backend": backend})
    assert_as_released(gpupf.run(case, output="runs/half", resume=True))


@pytest.mark.slow
def test_released_alloy_goes_on_towards_steady_without_the_column_that_it_lacks():
    case = gpupf.Case.from_file("alloy.yaml").replace({"time.end": "steady", "time.latest": "12 us"})
    resumed = gpupf.run(case, output="runs/half", resume=True)
    assert_as_released(resumed)
    assert "not_steady" in resumed.doubts and "tip_lag" not in resumed.series
    assert "tip_lag" in gpupf.run(case, output="new").series


@pytest.mark.slow
def test_released_alloy_case_gives_the_released_result():
    assert_as_released(gpupf.run(gpupf.Case.from_file("alloy.yaml").replace(TWICE_AS_LONG), output="new"))


@pytest.mark.slow
def test_released_snapshot_is_a_start():
    case = gpupf.Case.from_file("alloy.yaml").replace({"initial": {"from": "runs/half"}})
    last, started = gpupf.load("runs/half").snapshots[-1], gpupf.Simulation(case)
    assert_close([started.concentration, started.grain], [last.concentration, last.grain], 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["saved", "pickled"])
def test_released_simulation_goes_on_to_the_released_result(form):
    is_saved = form == "saved"
    simulation = gpupf.Simulation.load("saved.h5") if is_saved else pickle.loads(Path("saved.pickle").read_bytes())
    assert (simulation.time, simulation.step) == (2, 20)
    simulation.advance()
    assert_close(simulation.distance, np.load("saved_to_the_end.npy"), 1e-9)


@pytest.mark.slow
def test_released_sweep_with_a_mask_is_extended():
    before = contents("study/initial.temperature=-0.4")
    with ThreadPoolExecutor(1) as executor:
        table = gpupf.sweep("mask.yaml", {"initial.temperature": [-0.4, -0.5]}, output="study", executor=executor)
    assert list(table["status"]) == ["finished"] * 2
    assert table["solid_fraction"][1] > table["solid_fraction"][0]
    assert contents("study/initial.temperature=-0.4") == before


@pytest.mark.slow
def test_released_pickle_of_a_case_gives_the_released_result():
    case = pickle.loads(Path("case.pickle").read_bytes())
    assert isinstance(case, gpupf.Case)
    assert gpupf.Simulation(case).measure()["solid_fraction"] == pytest.approx(
        gpupf.load("runs/whole").series["solid_fraction"][0]
    )
    assert_as_released(gpupf.run(case.replace(TWICE_AS_LONG), output="new"))
