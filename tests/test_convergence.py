"""Convergence studies."""

import math
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpupf
from gpupf.cli import main
from gpupf.setup.case import draft_of
from gpupf.sweeps.extrapolation import estimate_of
from gpupf.sweeps.refinement import levels_of
from studies import alloys
from support import assert_close, case_file, contents, crystal_case

SPACINGS = np.array([1, 2 / 3, 1 / 2, 1 / 3])
# A plane front in a melt beyond one latent heat, whose steady speed is M·(|U| - 1)/d0 = 0.2.
FRONT = {
    "model": {"name": "quantitative"},
    "material": {"diffusivity": 1, "capillary_length": 0.5, "kinetic_coefficient": 0.25},
    "grid": {"shape": [80]},
    "initial": {"temperature": -1.4, "solid": [{"plane": {"position": 10}}]},
    "moving_frame": {"tip_fraction": 0.25},
    "time": {"end": 3000},
    "output": {"picture": False, "directory": "front"},
}


@pytest.mark.parametrize("order", [0.8, 1, 2, 4])
@pytest.mark.parametrize("levels", [3, 4])
def test_power_law_gives_its_order_and_limit(order, levels):
    estimate = estimate_of(SPACINGS[:levels], (5 - SPACINGS**order)[:levels], 0.05)
    assert_close(estimate[1:], [order, 5, -0.2], 1e-9)


@pytest.mark.parametrize(
    ("values", "verdict"),
    [
        ([1, 1.2, 1.1], "diverges"),
        ([1, 1.1, 1.3], "diverges"),
        (np.log(SPACINGS[:3]) - 2, "diverges"),
        ([1, math.nan, 1], "diverges"),
        ([0.5, *(5 - SPACINGS[1:] ** 2)], "diverges"),
        ([1, 1.01, 1.005], "agrees"),
        ([2, 2, 2], "agrees"),
        ([1, 1.1], "undecided"),
        ([math.nan] * 3, "absent"),
    ],
)
def test_nothing_is_extrapolated_from_values_that_follow_no_law(values, verdict):
    estimate = estimate_of(SPACINGS[: len(values)], values, 0.05)
    assert estimate.verdict == verdict
    assert np.isnan([estimate.order, estimate.limit]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "factors"), [([24, 16], [1, 1.5, 2]), ([24, 15], [1, 2, 3]), ([24, 1, 16], [1, 1.5, 2])]
)
def test_levels_are_the_same_physical_case(shape, factors):
    np.save("shape.npy", np.indices(shape)[0] > 19)
    sphere = {"center": [5, 0.5, 5][: len(shape)], "radius": 3}
    solid = [{"sphere": sphere}, {"scatter": {"count": 3, "radius": 2.5}}, {"mask": "shape.npy"}]
    case = crystal_case({"grid.shape": shape, "initial.solid": solid, "time.step": 0.1})
    levels = [point.case for point in levels_of(draft_of(case), 3, None)][::-1]
    assert_close(
        [[level.grid.spacing * level.grid.shape[0], level.grid.shape[0]] for level in levels],
        [[24, 24 * f] for f in factors],
        1e-12,
    )
    assert_close([level.time.step / level.grid.spacing**2 for level in levels], 0.1, 1e-12)
    own, finest = (gpupf.Simulation(level).phi.squeeze() for level in levels[::2])
    cells = factors[-1]
    assert_close(finest.reshape(24, cells, -1, cells).mean(axis=(1, 3)), own, 0.3)


@pytest.mark.slow
def test_study_brackets_an_exact_speed_and_judges_the_grid():
    with ThreadPoolExecutor(1) as executor:
        study = gpupf.converge(FRONT, 4, tolerance=0.002, executor=executor)
        lenient = gpupf.converge(FRONT, 4, tolerance=0.3, executor=executor)
    true_error = study.values["tip_speed"][0] / 0.2 - 1
    assert_close(lenient.estimates["tip_speed"].error / true_error, 1, 0.25)
    assert (study.is_good_enough, lenient.is_good_enough) == (False, True)
    assert "own grid is good enough" in lenient.verdict
    assert lenient.estimates["tip_radius"].verdict == "absent"


@pytest.mark.slow
def test_one_value_that_diverges_stops_all_extrapolation(monkeypatch):
    def measured(result, names):
        spacing = result.case.grid.spacing
        return {"tip_speed": 1 / spacing, "tip_radius": 5 - spacing**2, "solid_fraction": 0.5}

    monkeypatch.setattr("gpupf.sweeps.convergence._measured", measured)
    with ThreadPoolExecutor(1) as executor:
        study = gpupf.converge(FRONT | {"time": {"end": 1}}, executor=executor)
    assert study.verdict.startswith("The tip speed does not converge") and not study.is_good_enough
    assert np.isnan([estimate.limit for estimate in study.estimates.values()]).all()
    assert "extrapolated" not in str(study)


@pytest.mark.slow
def test_command_states_its_cost_first_draws_and_goes_on(capsys):
    case = case_file({"grid.shape": [24, 16], "model": {}}, base=crystal_case)
    assert main(["converge", case, "--dry-run"]) == 0
    assert "3 of 3 points to run" in capsys.readouterr().out and not os.path.exists("run_converge")
    assert main(["converge", case, "--levels", "2"]) == 0
    printed, before = capsys.readouterr(), contents("run_converge/grid.shape=24x16")
    assert printed.err.index("cell steps") < printed.err.index("running 2 of 2")
    assert "Two grids cannot show" in printed.out and "extrapolated" not in printed.out
    assert main(["converge", case]) == 0
    assert "running 1 of 3" in capsys.readouterr().err
    assert contents("run_converge/grid.shape=24x16") == before
    assert os.path.getsize("run_converge/convergence.png") > 10_000
    assert len(gpupf.load("run_converge")["status"]) == 3


@pytest.mark.slow
def test_grids_that_warn_of_their_coarseness_are_not_good_though_they_agree(monkeypatch):
    monkeypatch.setattr("gpupf.sweeps.convergence._measured", lambda result, names: dict.fromkeys(names, 1.0))
    front = gpupf.Case.from_dict(FRONT).replace({"time.end": 100})
    for excess, is_good in ((0.2, True), (0.9, False)):
        with ThreadPoolExecutor(1) as executor:
            study = gpupf.converge(
                front.replace({"initial.temperature": -1 - excess}), executor=executor, overwrite=True
            )
        assert study.is_good_enough == is_good
    assert "warn of fast_front" in study.verdict


@pytest.mark.parametrize(("option", "status"), [("--tolerance=5%", 0), ("--tolerance=nan", 2), ("--jobs=0", 2)])
def test_dry_run_checks_the_options_too(option, status):
    assert main(["converge", case_file(), "--dry-run", option]) == status


@pytest.mark.slow
def test_pulled_alloy_is_judged_by_its_tip_which_tends_to_the_solidus():
    changes = {
        "furnace": {"gradient": 0.02, "pulling_speed": 0.1},
        "initial": {"temperature": "solidus", "solute": "steady", "solid": [{"plane": {"position": 10}}]},
        "moving_frame.tip_fraction": 0.125,
        "time.step": "adaptive",
        "boundaries.x_max": "open",
    }
    with ThreadPoolExecutor(1) as executor:
        study = gpupf.converge(alloys.alloy_case(0.25, [80], 4000, changes), executor=executor)
        by_speed = gpupf.converge(alloys.alloy_case(0.25, [80], 4000, changes), executor=executor, quantity="tip_speed")
    assert [result.case.time.pace for result in study.results] == [0.03, 0.02, 0.015]
    assert (study.quantities, by_speed.quantities) == (("tip_temperature", "tip_concentration"), ("tip_speed",))
    # The liquidus is at 100 - 1/3, the solidus 1 below it, and the melt there has c∞/k.
    assert_close(study.values["tip_temperature"][-1], 100 - 4 / 3, 0.005)
    assert_close(study.values["tip_concentration"][-1] / 4, 1, 0.005)
    assert_close(study.estimates["tip_temperature"].error, 100 - 4 / 3 - study.values["tip_temperature"][0], 0.005)
    assert study.is_good_enough and "tip speed" not in str(study) and "tip speed" in str(by_speed)


@pytest.mark.parametrize(
    ("name", "complaint"), [("tip_sped", "must be one of tip_speed"), ("tip_concentration", "only an alloy has")]
)
def test_quantity_that_cannot_be_measured_is_refused_before_any_run(capsys, name, complaint):
    for options in ([], ["--dry-run"]):
        assert main(["converge", case_file(), "--quantity", name, *options]) == 2
        assert complaint in capsys.readouterr().err
    assert not os.path.exists("run_converge")
