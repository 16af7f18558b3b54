"""The same promises for the third release, whose alloys had one solute and stored it as U.

stored/release_3 was written by that release: `casting.yaml` and `pulled.yaml` in runs/, each whole and stopped at time
400; `dendrite.yaml`, saved and pickled at time 60; and a pure melt with adaptive steps, saved halfway. The second
release wrote the same dendrite into stored/release_2.

The alloy's scheme has changed since, so its results agree within their grid's error, and a pure melt's to rounding.
"""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import gpupf
from support import assert_close, contents

STORED = Path(__file__).parent / "stored"


@pytest.fixture(autouse=True)
def released_files(in_a_directory_of_its_own):
    shutil.copytree(STORED / "release_3", ".", dirs_exist_ok=True)


def test_released_casting_opens_whole_and_unchanged():
    before, old = contents("runs"), gpupf.load("runs/casting_whole")
    last = old.snapshots[-1]
    assert list(last.concentrations) == ["solute"]
    assert_close(last.concentrations["solute"], last.concentration, 0)
    assert_close(last.phi + last.eutectic, 1, 1e-6)
    solid = old.segregation()
    assert_close(np.diff(solid["fraction"], prepend=0) @ solid["concentration"], last.concentration.mean(), 1e-5)
    assert len(old.grains()["grain"]) == old.series["grains"][-1]
    assert contents("runs") == before


@pytest.mark.slow
def test_released_casting_resumes_with_its_solute_heat_and_grains(backend):
    stopped, released = gpupf.load("runs/casting").series, gpupf.load("runs/casting_whole").series
    loaded = gpupf.Simulation.load("runs/casting", backend=backend).measure()
    for name in ("mean_concentration", "solid_fraction", "mean_temperature", "grains"):
        assert_close(loaded[name], stopped[name][-1], 1e-6)
    case = gpupf.Case.from_file("casting.yaml").replace({"compute.backend": backend})
    ours = gpupf.run(case, output="runs/casting", resume=True).series
    assert 0.1 < stopped["solid_fraction"][-1] < ours["solid_fraction"][-1] - 0.1
    assert_close(ours["mean_concentration"], 1, 1e-6)
    assert_close(ours["grains"], released["grains"], 0)
    # That release's long steps left too little melt at the end: less than Scheil's equation does.
    short = gpupf.run(case.replace({"compute.backend": "cpu", "time.pace": 0.008}), output="short").series
    for name in ("solid_fraction", "eutectic_fraction", "mean_temperature"):
        assert_close(ours[name][:12], released[name][:12], 0.03)
        assert_close(ours[name][-1], short[name][-1], 0.01)


def test_released_front_of_a_small_k_resumes_with_the_planes_that_it_had_dropped():
    """That release counted its time in shorter units for such a k. The front is steady, so its solid has c∞."""
    released = gpupf.load("runs/pulled_whole")
    ours = gpupf.run("pulled.yaml", output="runs/pulled", resume=True)
    dropped = round(ours.series["frame_shift"][8])
    assert dropped > 10
    assert_close(ours.solidified()[:dropped], released.solidified()[:dropped], 1e-4)
    assert_close(ours.series["tip_position"], 10 + 0.05 * ours.series["time"], 0.2)
    assert_close(ours.solidified()[dropped + 20 : -160], 1, 0.02)


@pytest.mark.parametrize("release", ["release_2", "release_3"])
@pytest.mark.parametrize("form", ["h5", "pickle"])
def test_released_dendrite_keeps_each_cells_solute_and_goes_on(release, form):
    path, released = STORED / release / f"dendrite.{form}", np.load(STORED / release / "dendrite.npz")
    simulation = gpupf.Simulation.load(path) if form == "h5" else pickle.loads(path.read_bytes())
    assert_close(simulation.concentration, released["saved"], 1e-6)
    before = simulation.phi.sum()
    simulation.advance()
    assert simulation.phi.sum() > 1.3 * before
    assert_close(simulation.phi.sum() / released["phi_at_end"].sum(), 1, 0.01)


def test_released_case_of_an_alloy_gives_the_released_result_within_its_grids_error():
    simulation = gpupf.Simulation("dendrite.yaml")
    simulation.advance()
    assert_close(simulation.phi.sum() / np.load("dendrite.npz")["phi_at_end"].sum(), 1, 0.01)


@pytest.mark.slow
def test_released_pure_melt_goes_on_to_the_released_result():
    simulation = gpupf.Simulation.load("pure.h5")
    assert simulation.time == 300
    simulation.advance()
    assert_close(simulation.distance, np.load("pure_at_end.npy"), 1e-6)
