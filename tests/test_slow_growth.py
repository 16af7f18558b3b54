"""Adaptive steps, open walls and needles: on every backend, against theory, and as a user meets them."""

import numpy as np
import pytest
from scipy import special

import gpupf
from agreement import check_steps
from gpupf.contract.fields import DIFFUSING
from gpupf.models.model import model_of
from studies import alloys, long_steps, slow_growth
from support import (
    advanced,
    alloy_case,
    assert_close,
    assert_identical,
    assert_threads_and_a_stop_change_no_bit,
    codes_of,
    crystal_case,
    small_case,
    stored_fields,
)

ADAPTIVE = {"time.step": "adaptive"}
ONE_GRAIN = {"initial.solid": [{"plane": {"position": 6, "bump_height": 1, "bump_period": 7}}]}
NO_FRAME = {"moving_frame": None}
COLD, RICH = {"temperature": [[0, -0.5], [3, -0.6]]}, {"concentration": 1.1}


def flat(changes=None):
    return crystal_case(
        ADAPTIVE | ONE_GRAIN | {"grid.shape": [16, 9], "boundaries": {"x_max": "open"}} | (changes or {})
    )


def alloy(changes=None):
    return alloy_case(ADAPTIVE | {"boundaries": {"x_max": "open", "y": "periodic"}} | (changes or {}))


# Each base is one build of the kernels.
AGREEMENT = {
    "2D": flat({"boundaries": {"x_max": "open", "y_min": COLD, "y_max": "open"}}),
    "1D": flat({"grid.shape": [17]}),
    "2D, all open": flat(NO_FRAME | {"boundaries": {"x": "open", "y": "open"}}),
    "3D alloy": alloy({"boundaries": {"x_max": "open", "y": "periodic", "z_min": "open", "z_max": RICH}}),
    "3D alloy, open behind": alloy(NO_FRAME | {"boundaries": {"x_min": "open", "x_max": RICH, "y": "open"}}),
    "plain steps": crystal_case({"boundaries": {"x_max": COLD, "z": "open"}, "compute.precision": "double"}),
    "no open wall": alloy(
        ONE_GRAIN | {"grid.shape": [16, 9], "boundaries": {"x_max": RICH}, "compute.precision": "double"}
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", AGREEMENT)
def test_backend_agrees_with_numpy(compiled_backend, name):
    case = AGREEMENT[name]
    simulation = check_steps(case, compiled_backend)
    domain, start = simulation._model.domain, stored_fields(gpupf.Simulation(case))
    is_far = np.ones(domain.shape, bool)
    is_far[domain.box] = False
    assert (stored_fields(simulation) != start)[DIFFUSING, is_far].any() == case.boundaries.has_open_walls
    assert (simulation.time_step > simulation._model.scheme.time_step()) == case.time.is_adaptive


@pytest.mark.slow
@pytest.mark.parametrize(("base", "column"), [(crystal_case, "enthalpy"), (alloy_case, "mean_concentration")])
def test_closed_box_conserves_in_single_precision(base, column):
    slow = {"grid.shape": [40, 12], "boundaries": {}, "time.end": 3e5, "model.noise": 1e-6}
    if base is alloy_case:
        slow |= {"material.gibbs_thomson": 0.004, "furnace": {"cooling_rate": 3e-6}, "initial.temperature": "liquidus"}
    else:
        slow |= {"material.capillary_length": 0.004, "initial.temperature": -0.3}
    case = base(ADAPTIVE | ONE_GRAIN | NO_FRAME | slow)
    first, last = gpupf.Simulation(case).measure(), advanced(case).measure()
    assert last["time_step"] > 5
    assert last["solid_fraction"] > first["solid_fraction"] + 0.2
    assert_close(last[column] / first[column], 1, 1e-6)


@pytest.mark.slow
def test_slow_needle_has_the_speed_and_radius_of_theory():
    result = slow_growth.steady_slow_needle(slow_growth.SLOW_NEEDLES[0], 10)
    assert_close(result["speed"], 1, 0.03)
    assert_close(result["radius"], 1, 0.1)
    assert result["fewer_steps"] > 10


@pytest.mark.slow
def test_open_walls_are_a_large_box_and_long_steps_converge_to_plain_ones():
    large, plain, *long = (
        slow_growth.seed_tip(*call, end=4000)["tip"]
        for call in [(400, False, None), (100, True, None), (100, True, 0.03), (100, True, 0.015)]
    )
    assert_close(plain / large, 1, 0.005)
    assert abs(long[1] / plain - 1) < abs(long[0] / plain - 1) < 0.02


@pytest.mark.slow
def test_needle_at_45_degrees_has_the_speed_of_theory():
    assert_close(slow_growth.diagonal_slow_needle(slow_growth.SLOW_NEEDLES[0], 4)["speed"], 1, 0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "size"),
    [
        (long_steps.steady_cell, 30_000),
        (long_steps.ripple_growth, 12),
        (long_steps.ripening, 0.04),
        (long_steps.arm_coarsening, 60_000),
    ],
)
def test_long_steps_give_what_plain_ones_do(study, size):
    plain, long = study(None, size), study(0.03, size)
    assert_close(long["value"] / plain["value"], 1, 0.02)
    assert plain["steps"] > 5 * long["steps"]


@pytest.mark.slow
def test_long_waves_of_the_noise_keep_their_variance():
    assert_close(long_steps.noise_spectrum(3000)["64"], 1, 0.1)


@pytest.mark.slow
def test_lean_solid_melts_back_at_the_liquidus_and_gives_back_its_own_solute():
    """A closed line freezes by Scheil's equation, and is warmed again."""
    rates = [[0, 1e-6], [5e5, 1e-6], [5.01e5, -1e-6], [9e5, -1e-6], [9.01e5, 0]]
    changes = {
        "furnace.cooling_rate": rates,
        "initial.solid": [{"plane": {"position": 3}}],
        "material.gibbs_thomson": 0.002,
    }
    line = gpupf.Simulation(alloys.alloy_case(0.3, [63], 1e6, changes | ADAPTIVE))
    line.advance(5e5)
    frozen, steps = line.concentration, line.step
    line.advance()
    melt = (100 - line.temperature[0]) / (0.3 / 0.7)
    assert_close(line.concentration[-1] / melt, 1, 1e-3)
    assert_close((line.phi.sum() - 3) / 60, 1 - melt ** (1 / (0.3 - 1)), 0.01)
    assert_close(line.concentration[:12], frozen[:12], 1e-6)
    # The steps stay long while it melts. A plain one is 0.3.
    assert 5e5 / (line.step - steps) > 50 * 0.3


@pytest.mark.slow
@pytest.mark.parametrize("partition", [0.3, 2])
def test_slowly_pulled_front_is_at_the_solidus_and_its_solid_has_the_alloys_composition(partition):
    result = slow_growth.slowly_pulled_front(partition, 0.002)
    assert_close([result["solid"] - 1, result["above_solidus"]], 0, 0.01)
    assert result["fewer_steps"] > 40


@pytest.mark.slow
def test_heat_from_a_held_wall_spreads_as_into_a_half_space():
    walls = {"x_min": {"temperature": 0.4}, "x_max": "open"}
    empty = {"grid.shape": [20], "initial": {"temperature": 0}, "boundaries": walls, "model.noise": 0}
    melt = advanced(flat(NO_FRAME | empty | {"time.end": 10_000, "material.capillary_length": 0.05}))
    assert_close(melt.temperature, 0.4 * special.erfc((np.arange(20) + 0.5) / 200), 2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [[60, 30], [60, 30, 30]], ids=str)
def test_needle_starts_as_ivantsovs(shape):
    """At P = 0.1, by the closed forms of his relation and his field."""
    tip, peclet = [40.3, 0, 0][: len(shape)], 0.1
    if len(shape) == 2:
        undercooling, decay = np.sqrt(np.pi * peclet) * special.erfcx(np.sqrt(peclet)), lambda z: special.erfc(z**0.5)
    else:
        undercooling, decay = peclet * np.exp(peclet) * special.exp1(peclet), special.exp1
    start = {"temperature": -undercooling, "solid": [{"needle": {"tip": tip, "radius": 6}}]}
    needle = gpupf.Simulation(
        crystal_case({"grid.shape": shape, "initial": start, "boundaries": {}, "material.anisotropy": 0})
    )
    assert_close([needle.measure()["tip_position"], needle.measure()["tip_radius"] / 6], [40.3, 1], 0.05)
    ahead, aside = 59.5 - 40.3 + 3, 0.5 * np.sqrt(len(shape) - 1)
    exact = undercooling * (decay(peclet * (ahead + np.hypot(ahead, aside)) / 6) / decay(peclet) - 1)
    assert_close(needle.temperature[-1].flat[0], exact, 1e-6)
    assert_close(needle.temperature[needle.distance < 0], 0, 1e-7)


@pytest.mark.slow
def test_outputs_land_on_their_times_and_only_the_box_is_stored():
    result = gpupf.run(flat({"time.end": 100, "output.series_interval": 0.7, "output.fields_interval": 21}))
    assert_close(result.series["time"], np.r_[0.7 * np.arange(143), 100], 1e-12)
    assert_close([snapshot.time for snapshot in result.snapshots], [0, 21, 42, 63, 84, 100], 1e-12)
    last = result.snapshots[-1]
    assert last.phi.shape == (16, 9)
    assert_close(
        [last.phi.mean(), last.temperature.mean()],
        [result.series[name][-1] for name in ("solid_fraction", "mean_temperature")],
        1e-6,
    )
    assert (result.info["steps"], result.info["time_step"]) == (last.step, result.series["time_step"][-1])


@pytest.mark.slow
@pytest.mark.parametrize("base", [flat, alloy])
def test_threads_and_a_stop_change_no_bit(compiled_backend, base):
    case = base({"compute.backend": compiled_backend, "time.end": 90})
    assert assert_threads_and_a_stop_change_no_bit(case).series["frame_shift"][-1] > 0


@pytest.mark.slow
def test_saved_simulation_goes_on_bit_for_bit_from_within_a_stretch():
    simulation = advanced(flat(), steps=1111)
    simulation.save("state.h5")
    loaded = gpupf.Simulation.load("state.h5")
    for each in (simulation, loaded):
        each.advance(77.7)
    assert (loaded.time, loaded.step) == (77.7, simulation.step)
    assert_identical(stored_fields(loaded), stored_fields(simulation))


@pytest.mark.slow
def test_later_end_lengthens_the_far_field_and_keeps_what_it_held():
    still = NO_FRAME | {"model.noise": 0, "initial.temperature": -0.1, "output.series_interval": 10}
    short, long = (flat(still | {"time.end": end}) for end in (100, 1000))
    assert model_of(long).domain.far_cells > model_of(short).domain.far_cells + 5
    gpupf.run(short)
    resumed, unbroken = gpupf.run(long, resume=True), gpupf.run(long, output="unbroken")
    assert_close(resumed.snapshots[-1].temperature, unbroken.snapshots[-1].temperature, 1e-4)


@pytest.mark.slow
def test_new_fields_replace_the_box_alone_and_bring_the_step_back():
    simulation = advanced(flat({"initial.temperature": -0.1, "material.capillary_length": 0.01, "time.end": 3000}))
    assert simulation.time_step > 1
    before = stored_fields(simulation)
    simulation.set_fields(temperature=-0.2)
    assert_close(simulation.temperature, -0.2, 1e-7)
    assert_identical(stored_fields(simulation)[:, 16:], before[:, 16:])
    simulation.advance(steps=1)
    assert simulation.time_step == 0.3


@pytest.mark.slow
def test_solid_at_an_open_wall_is_warned_of():
    assert "open_wall" in codes_of(gpupf.run(flat(NO_FRAME | {"time.end": 300})))
    assert "open_wall" not in codes_of(gpupf.run(flat(), overwrite=True))


NEEDLE = {"initial.solid": [{"needle": {"tip": [8, 0]}}]}


@pytest.mark.parametrize(
    ("base", "changes", "complaint"),
    [
        (small_case, ADAPTIVE | {"model.name": "paper"}, "time.step: only the quantitative model has an adaptive step"),
        (
            small_case,
            {"boundaries.x_max": "open", "model.name": "paper"},
            "x_max: only the quantitative model has open",
        ),
        (small_case, ADAPTIVE | {"model.width": 1}, "model.width: only the paper's model has this, but time.step"),
        (flat, {"time.pace": 0}, "time.pace: must be"),
        (flat, {"time.pace": 0.2}, "time.pace: must be at most 0.08"),
        (flat, {"time.pace": 0.02, "time.step": "auto"}, "time.pace: only an adaptive step has a pace"),
        (flat, {"boundaries": {"y": "periodic", "y_max": "open"}}, "y_max: y is periodic"),
        (flat, {"boundaries": {"x": "open"}}, "boundaries.x: the moving frame drops all that lies behind it"),
        (flat, {"boundaries": {"y": "open"}, "grid.shape": [16, 1]}, "boundaries.y: y has one cell"),
        (flat, {"model": {"heat": "frozen"}}, "x_max: frozen heat does not spread"),
        (flat, NEEDLE | {"initial.temperature": -1.2}, "needle: is steady only .* this melt has 1.2"),
        (flat, NEEDLE | {"material.anisotropy": 0}, "needle.radius: is missing"),
        (flat, NEEDLE | {"grid.shape": [16, 1]}, "needle: needs a grid of several cells"),
        (flat, {"initial.solid": [{"needle": {"tip": [80, 0]}}]}, "needle.tip: is outside the box"),
    ],
)
def test_what_cannot_work_is_refused_by_name(base, changes, complaint):
    with pytest.raises(gpupf.InputError, match=complaint):
        base(changes)


@pytest.mark.slow
def test_choosing_the_step_leaves_no_gpu_idle(stand_in):
    solver = gpupf.Simulation(flat({"compute.backend": "cuda"}))._solver
    solver.take(1000)
    stand_in.state.counts.clear()
    solver.take(640)
    assert stand_in.state.counts["wait"] > 20
    assert stand_in.state.counts["idle wait"] == 0
