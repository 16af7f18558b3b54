"""Nucleation, recalescence and the eutectic: on every backend, against theory, and as a user meets them."""

import numpy as np
import pytest

import gpupf
import simulated_gpu
from agreement import check_steps
from gpupf.cli import main
from gpupf.initial_conditions.sites import sites_of
from studies import castings
from support import (
    advanced,
    alloy_case,
    assert_close,
    assert_identical,
    assert_threads_and_a_stop_change_no_bit,
    case_file,
    casting_case,
    codes_before,
    codes_of,
    crystal_case,
    small_case,
    stored_fields,
)

CURVED = {
    "material.phase_diagram": [[100, 0, 0], [99, 1, 0.4], [97.5, 2.3, 1]],
    **dict.fromkeys(["material.melting_point", "material.liquidus_slope", "material.partition_coefficient"]),
}
READY = {"grid.shape": [17, 14], "initial": {"undercooling": 0.4}, "nucleation.density": 0.03}
SITES = {"nucleation": {"density": 0.03, "undercooling": 0.2}}
ON_A_WALL = {"density": 0.3, "undercooling": 0.2, "wall": "y_max"}

AGREEMENT = {
    "recalescence": casting_case(READY),
    "a line": casting_case(READY | {"grid.shape": [70]}),
    "curved, to the eutectic": casting_case(
        READY
        | CURVED
        | {"material.eutectic_temperature": 98.2, "furnace.cooling_rate": 0.03, "material.latent_heat": 0.3}
    ),
    "fixed steps, a wall's sites": casting_case(
        READY | {"time.step": "auto", "nucleation": ON_A_WALL, "nucleation.undercooling": 0.35}
    ),
    "3D, a frame over a eutectic": alloy_case(
        {"time.step": "adaptive", "boundaries": {"x_max": "open", "y": "periodic"}, "furnace.gradient": 0.04}
        | {"material.eutectic_temperature": 98.15, "nucleation": {"density": 0.03, "undercooling": 0.02}}
    ),
    "a pure melt": crystal_case({"nucleation": {"density": 0.03, "undercooling": 0.1}}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", AGREEMENT)
def test_backend_agrees_with_numpy(compiled_backend, name):
    case = AGREEMENT[name]
    row = check_steps(case, compiled_backend).measure()
    assert row["grains"] > gpupf.Simulation(case).measure()["grains"]
    assert row["solid_fraction"] > 0.01
    assert (row.get("eutectic_fraction", 0) > 0) == ("eutectic" in name)
    if case.furnace and case.furnace.recalescence:
        assert row["mean_temperature"] > 98.6 - case.furnace.cooling_rate * row["time"] + 0.01


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, {"time.step": "auto"}, CURVED], ids=["long", "plain", "curved"])
def test_box_warms_again_holds_at_its_eutectic_and_loses_nothing(changes):
    result = gpupf.run(casting_case({"material.latent_heat": 5, "time.end": 1080} | changes))
    series, last = result.series, result.snapshots[-1]
    temperature, frozen = series["mean_temperature"], series["solid_fraction"] + series["eutectic_fraction"]
    # The temperature is held for four steps, and follows the balance within 1 % of the latent heat.
    lag = 0.006 * 4 * series.get("time_step", 0.3 + 0 * frozen).max() + 0.01 * 5
    assert_close(temperature - 5 * frozen, 99 - 0.006 * series["time"], lag)
    assert_close(series["enthalpy"], -0.006 * series["time"], lag)
    assert_close(series["mean_concentration"], 1, 1e-6)
    assert np.diff(temperature).max() > 0
    is_on_the_plateau = (series["eutectic_fraction"] > 0) & (frozen < 1 - 1e-9)
    assert is_on_the_plateau.sum() > 20
    assert_close(temperature[is_on_the_plateau], 98, 1e-5)
    assert_close(last.phi + last.eutectic, 1, 1e-6)
    grains = result.grains()
    assert len(grains["grain"]) == series["grains"][-1] > 1
    assert_close((np.pi / 4 * grains["size"] ** 2).sum(), 40 * 36, 1e-2)
    assert (grains["nucleation_time"] > 0).all()
    segregation = result.segregation()
    mean = np.diff(segregation["fraction"], prepend=0) @ segregation["concentration"]
    assert_close(mean, last.concentration.mean(), 1e-5)


@pytest.mark.slow
def test_eutectic_melts_again_when_it_is_warmed():
    rates = [[0, 0.006], [560, 0.006], [561, -0.006]]
    series = gpupf.run(casting_case({"furnace.cooling_rate": rates, "time.end": 900})).series
    assert series["eutectic_fraction"].max() > 0.2
    assert series["eutectic_fraction"][-1] == 0
    assert series["solid_fraction"][-1] < series["solid_fraction"].max() - 0.1
    assert_close(series["mean_concentration"], 1, 1e-6)


@pytest.mark.slow
def test_nothing_moves_behind_the_eutectics_isotherm():
    changes = {"furnace": {"gradient": 0.02, "pulling_speed": 0.1}, "initial.temperature": 98.4, "boundaries": {}}
    simulation = advanced(casting_case(changes | {"time.end": 400}))
    before, is_frozen = simulation.concentration, simulation.temperature < 98
    assert 0.2 < is_frozen.mean() < 0.8
    assert_close(simulation.eutectic, (1 - simulation.phi) * is_frozen, 1e-6)
    simulation.advance(steps=300)
    assert_identical(simulation.concentration[is_frozen], before[is_frozen])
    assert_close(simulation.measure()["mean_concentration"], 1, 1e-6)


@pytest.mark.slow
def test_nuclei_of_a_pure_melt_lose_no_heat():
    changes = SITES | {"grid.shape": [30, 30], "initial.solid": [], "boundaries": {}, "moving_frame": None}
    series = gpupf.run(crystal_case(changes | {"time.end": 45})).series
    assert series["grains"][-1] > 15
    assert series["solid_fraction"][-1] > 0.2
    assert_close(series["enthalpy"], -0.6, 1e-6)


def test_site_fires_at_its_own_undercooling_and_place_with_its_own_orientation():
    sparse = {
        "grid.shape": [150, 150],
        "nucleation.density": 2e-4,
        "nucleation.spread": 0.01,
        "model.noise": 0,
        "boundaries.y": "periodic",
    }
    case = casting_case(sparse | {"furnace.recalescence": False, "time.end": 60, "output.fields_interval": 60})
    sites, grains = sites_of(case), gpupf.run(case).grains()
    assert len(grains["grain"]) == len(sites.places) > 2
    # Sites are looked at in every fourth step.
    assert_close(grains["nucleation_time"] - sites.undercoolings / 0.006, 0.6, 0.7)
    # A nucleus starts as one solid cell, and grows from that cell's centre.
    assert_close(np.c_[grains["x"], grains["y"]], sites.places[:, :2], 0.6)
    assert_close(grains["phi1"], sites.orientations[:, 0], 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "order"), [("numpy", None), ("cpu", None), ("cuda", 1), ("cuda", 2)])
def test_last_site_gets_the_cells_where_floors_are_equal(name, order, monkeypatch):
    """The sites on a line's wall all lie at one place."""
    simulated_gpu.install(monkeypatch, shuffle_seed=order)
    sites = {"wall": "x_min", "density": 5, "undercooling": 0.1}
    line = {"grid.shape": [24], "boundaries": None, "nucleation": sites, "initial": {"undercooling": 0.5}}
    simulation = gpupf.Simulation(casting_case(line | {"compute.backend": name, "time.step": "auto"}))
    simulation.advance(40)
    assert simulation.measure()["grains"] == 5
    assert set(simulation.grain[simulation.distance < 0]) == {simulation._solver.problem.sites.first_grain + 4}


def test_sites_follow_their_distribution_and_are_those_of_a_finer_grid():
    case = casting_case({"grid.shape": [200, 100, 50], "nucleation.density": 0.1})
    sites, finer = sites_of(case), sites_of(case.replace({"grid": {"shape": [400, 200, 100], "spacing": 0.5}}))
    assert_close(len(sites.places), 1e5, 1000)
    assert_close([sites.undercoolings.mean(), sites.undercoolings.std()], [0.15, 0.03], 4e-4)
    assert_close(sites.places.mean(axis=0) / [200, 100, 50], 0.5, 0.004)
    assert_close(np.mean(np.cos(np.radians(sites.orientations[:, 1])) ** 2), 1 / 3, 0.004)
    assert_identical(finer.places, sites.places)
    assert_identical(finer.undercoolings, sites.undercoolings)


@pytest.mark.slow
def test_ten_thousand_grains_come_of_a_hundred_thousand_sites():
    sites = {"density": 0.11, "undercooling": 0.5, "spread": 0.1}
    changes = {"grid.shape": [1000, 1000], "nucleation": sites, "initial": {"undercooling": 0.38}}
    case = casting_case(changes | {"time.end": 6, "material.latent_heat": 0.5})
    assert len(sites_of(case).places) > 100_000
    assert len(gpupf.run(case).grains()["size"]) > 10_000


@pytest.mark.slow
def test_grains_nucleate_ahead_of_a_front_all_along_a_frames_way():
    changes = {"grid.shape": [48, 24], "furnace": {"gradient": 0.01, "pulling_speed": 0.1}, "time.end": 2000}
    changes |= {"moving_frame": {"tip_fraction": 0.7, "keep_solid": True}, "boundaries": {"y": "periodic"}}
    result = gpupf.run(casting_case(changes | {"initial.temperature": 98.8, "output.fields_interval": 500}))
    assert result.series["frame_shift"][-1] > 100
    assert np.histogram(result.grains()["x"], [0, 50, 100, 150])[0].min() > 0
    # The frame has dropped melt, which is part of no grain.
    volume, solid = (np.pi / 4 * result.grains()["size"] ** 2).sum(), result.solidified("phi")
    assert_close(volume / (solid + result.solidified("eutectic")).sum(), 1, 1e-6)
    assert volume < 0.9 * solid.size


@pytest.mark.slow
@pytest.mark.parametrize("name", ["recalescence", "3D, a frame over a eutectic"])
def test_threads_and_a_stop_change_no_bit(compiled_backend, name):
    case = AGREEMENT[name].replace(
        {"compute.backend": compiled_backend, "time.end": 30, "output.series_interval": 0.25}
    )
    assert assert_threads_and_a_stop_change_no_bit(case).series["grains"][-1] > 2


def test_saved_simulation_goes_on_bit_for_bit_while_nuclei_grow():
    simulation = advanced(casting_case(READY), steps=41)
    simulation.save("state.h5")
    loaded = gpupf.Simulation.load("state.h5")
    for each in (simulation, loaded):
        each.advance(40)
    assert_identical(stored_fields(loaded), stored_fields(simulation))
    assert_identical(loaded.temperature, simulation.temperature)


@pytest.mark.slow
def test_no_update_makes_a_gpu_wait(stand_in):
    solver = gpupf.Simulation(casting_case(READY | {"compute.backend": "cuda"}))._solver
    solver.take(100)
    stand_in.state.counts.clear()
    solver.take(320)
    assert stand_in.state.counts["idle wait"] == 0 < stand_in.state.counts["wait"] < 320 / 4


@pytest.mark.slow
def test_line_freezes_by_scheils_equation_without_ringing():
    result = castings.straight_scheil(200)
    assert_close([result["solid_fraction"], result["segregation"]], 0, 0.03)
    assert_close(result["eutectic"] / result["expected_eutectic"], 1, 0.03)
    assert_close([result["melt_left"], result["enthalpy"]], 0, 1e-4)


@pytest.mark.slow
def test_films_too_thin_for_the_grid_drain_no_solid():
    changes = {"grid": {"shape": [130, 130], "spacing": "2 um"}, "model.noise": 0, "nucleation.density": "1e12 /m^3"}
    changes |= {"furnace.cooling_rate": 100, "time.end": 4.5, "compute.backend": "cpu"}
    casting = advanced(gpupf.Case.from_file(castings.example("casting")).replace(changes))
    assert casting.eutectic.mean() > 0.04
    # Where a film breaks up, a single cell may still be too lean.
    assert np.mean(~(casting.concentration > 0.5 * 0.14 * 4.5)) < 3e-4


@pytest.mark.slow
def test_count_of_round_grains_rises_with_the_rate_and_the_sites_and_is_near_a_mean_fields():
    calls = [(1, 1e-3, 3e-4), (1, 1e-3, 1.5e-4), (1, 4e-3, 3e-4), (2 / 3, 1e-3, 3e-4)]
    usual, slower, denser, finer = (castings.round_grains(600, *call) for call in calls)
    assert slower["grains"] < usual["grains"] < denser["grains"]
    assert_close(finer["grains"] / usual["grains"], 1, 0.15)
    assert_close(usual["undercooling"] / usual["mean_field"]["undercooling"], 1, 0.05)


@pytest.mark.parametrize(
    ("base", "changes", "complaint"),
    [
        (casting_case, {"furnace.gradient": 0.01, "boundaries": {}}, "furnace.recalescence: .*gradient"),
        (casting_case, {"material.latent_heat": None}, "latent_heat"),
        (casting_case, {"nucleation.density": 1e4}, "nucleation.*1,000,000"),
        (casting_case, {"nucleation.density": -1}, "nucleation.density: must be"),
        (casting_case, {"nucleation.undercooling": 0}, "nucleation.undercooling: must be"),
        (casting_case, {"nucleation.wall": "x_min"}, "nucleation.wall: .*periodic"),
        (casting_case, {"material.eutectic_temperature": 99.5}, "eutectic_temperature"),
        (casting_case, {"material.phase_diagram": CURVED["material.phase_diagram"]}, "phase_diagram"),
        (small_case, SITES | {"model.name": "paper"}, "nucleation: only the quantitative model"),
    ],
)
def test_what_cannot_work_is_refused_by_name(base, changes, complaint):
    with pytest.raises(gpupf.InputError, match=complaint):
        base(changes)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"nucleation.density": 1e-9}, "no_sites"),
        ({"material.gibbs_thomson": 0.4}, "small_nucleus"),
        ({"material.latent_heat": 50}, "large_nuclei"),
    ],
)
def test_sites_that_cannot_give_their_grains_are_warned_of(changes, code):
    assert code in codes_before(casting_case(changes))
    assert code not in codes_before(casting_case())


@pytest.mark.slow
def test_run_that_leaves_its_table_warns():
    beyond = casting_case(CURVED | {"material.eutectic_temperature": None, "time.end": 700})
    assert "beyond_phase_diagram" in codes_of(gpupf.run(beyond))
    assert "beyond_phase_diagram" not in codes_of(gpupf.run(casting_case(CURVED), overwrite=True))


@pytest.mark.slow
def test_pictures_take_a_colour_map_and_limits(capsys):
    assert main([case_file({"output.picture": True}, base=casting_case)]) == 0
    assert "Warning" not in capsys.readouterr().err
    assert main(["plot", "run", "--cmap", "magma", "--limits", "0.4", "2", "--output", "own.png"]) == 0
    assert main(["plot", "run", "--cmap", "no such"]) == main(["plot", "run", "--limits", "2", "1"]) == 2
