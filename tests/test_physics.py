"""Against exact solutions, and against values from an independent implementation of the model."""

import numpy as np
import pytest

from studies import directions, flat_fronts, latent_heat, numerics, round_fronts
from studies.setup import conventional, driven_by, plane_at, sharp, simulation
from support import assert_close


@pytest.mark.slow
@pytest.mark.parametrize("force", [0.01, 1, 100, 900])
def test_flat_front_has_the_exact_speed_at_every_moment(backend, force):
    changes = driven_by(force) | plane_at(8.3) | {"compute.backend": backend, "time.step": min(0.01, 0.05 / force)}
    front = simulation(sharp(0.5), [24], 1 / force, changes)
    for _ in range(8):
        front.advance(steps=13)
        # The clamp on the logit disturbs the profile by e^-12 or so.
        assert_close((front.measure()["tip_position"] - 8.3) / (force * front.time), 1, 1e-4)


@pytest.mark.slow
def test_conventional_model_is_pinned_and_dragged():
    assert flat_fronts.driven_front(conventional(1), 0.01)["speed"][0] == 0
    dragged = flat_fronts.driven_front(conventional(3), 100)
    assert_close([dragged["speed"][0], dragged["width"][0]], [0.145, 0.26], 0.006)
    assert_close(dragged["width"][1], 0.227, 0.001)


@pytest.mark.slow
@pytest.mark.parametrize("model", [sharp(0.4), sharp(1), sharp(0.5, False), conventional(4)], ids=str)
def test_insulated_box_freezes_as_much_as_its_undercooling(model):
    assert_close(latent_heat.frozen_share(model), 0.7, 2e-3)


@pytest.mark.parametrize(
    ("undercooling", "constants"), [(0.5, [0.865503, 1.562124, 2.076034]), (0.3, [0.423280, 0.898186, 1.252310])]
)
def test_similarity_constants(undercooling, constants):
    assert_close([round_fronts.similarity_constant(undercooling, n) for n in (1, 2, 3)], constants, 1e-6)


@pytest.mark.slow
def test_stefans_problem():
    """The solid starts thin, since cold solid would be a heat sink that the exact solution lacks."""
    melt = {"material.diffusivity": 200, "material.capillary_length": 0.002, "initial.temperature": -0.5}
    front, tips = simulation(sharp(0.5), [800], 100, melt | plane_at(1)), []
    for time in (25, 100):
        front.advance(time)
        tips.append(front.measure()["tip_position"])
    assert_close((tips[1] - tips[0]) / (0.865503 * (20_000**0.5 - 5_000**0.5)), 1, 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("dimensions", "spacing"), [(2, 0.5), (3, 1)])
def test_franks_disc_and_sphere_are_approached_at_second_order(dimensions, spacing):
    coarse, fine = (round_fronts.similarity_growth(sharp(0.5), dimensions, n * spacing, 1.3)["error"] for n in (2, 1))
    # Capillarity, which Frank leaves out, takes up to 2 d0/R = 0.005 from the undercooling of 0.3.
    assert_close((4 * fine - coarse) / 3, 0, 0.02)
    assert abs(fine) < abs(coarse) / 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("width", "disc", "sphere", "tolerance"), [(0.5, 1.19, 1.14, 0.02), (1, 1.02, 1.02, 0.01), (2, 1.002, 1.005, 0.003)]
)
def test_shrinking_by_curvature(width, disc, sphere, tolerance):
    assert_close([round_fronts.shrinking_rate(sharp(width), n) for n in (2, 3)], [disc, sphere], tolerance)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("width", "dimensions", "way", "radius", "exact"),
    [(0.5, 2, 20, 27.13, 27.87), (1, 2, 20, 27.64, 27.87), (0.5, 3, 10, 17.01, 17.84)],
)
def test_growth_under_a_constant_force(width, dimensions, way, radius, exact):
    grown = round_fronts.driven_growth(sharp(width), dimensions, 10, way)
    assert_close(grown["radius"], radius, 0.03)
    assert_close(grown["exact"], exact, 0.006)


@pytest.mark.slow
def test_error_of_a_growing_disc_falls_with_the_spacing():
    coarse, fine = (round_fronts.driven_growth(sharp(0.5), 2, 10, 20, n)["error"] for n in (1, 2))
    assert 0.3 < fine / coarse < 0.6


@pytest.mark.slow
def test_ripples_approach_the_rate_of_mullins_and_sekerka():
    coarse, fine = (latent_heat.ripple_growth(sharp(1), 32, refinement) for refinement in (1, 2))
    assert abs(fine["rate"] - fine["exact"]) < abs(coarse["rate"] - coarse["exact"]) / 2 < 0.1 * fine["exact"]


@pytest.mark.slow
def test_short_ripples_decay_at_that_rate():
    growth = latent_heat.ripple_growth(sharp(1), 12)
    assert_close(growth["rate"] / growth["exact"], 1, 0.1)


def test_dispersion_relation_has_the_classical_limit():
    wave_number, speed, diffusivity, capillary_length = 1, 1e-3, 100, 1e-6
    classical = wave_number * speed * (1 - 2 * diffusivity * capillary_length * wave_number**2 / speed)
    assert_close(latent_heat.exact_growth_rate(wave_number, speed, diffusivity, capillary_length) / classical, 1, 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("model", [sharp(0.5), sharp(1), conventional(2)], ids=str)
def test_lattice_planes_have_the_energy_that_was_calibrated(model):
    assert_close([flat_fronts.interface_energy(model, plane) for plane in ([1, 0, 0], [1, 1, 0], [1, 1, 1])], 1, 1e-3)


@pytest.mark.slow
def test_growing_bodies_stay_round():
    assert abs(round_fronts.driven_growth(sharp(0.5), 2, 10, 20)["cos 4θ"]) < 0.01
    sphere = round_fronts.driven_growth(sharp(0.5), 3, 10, 10)
    assert_close([sphere["110"] / sphere["100"], sphere["111"] / sphere["100"]], 1, 0.02)


@pytest.mark.slow
def test_only_the_local_normal_frees_every_orientation_of_grid_forces():
    assert flat_fronts.grid_force(sharp(0.5), [3, 2, 1]) < 1e-6
    fixed = {"potential": "fixed", "direction": [1, 1, 0], "width": 0.5}
    assert flat_fronts.grid_force(fixed, [0, 1, 1]) < 1e-6 < 0.01 < flat_fronts.grid_force(fixed, [1, 0, 0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "tip", "solid"),
    [
        (sharp(0.5), 17.15, 0.4624),
        (sharp(0.5, False), 16.45, 0.4557),
        ({"potential": "fixed"}, 16.79, 0.4560),
        (conventional(2), 14.91, 0.4304),
    ],
    ids=["R", "no R", "fixed", "continuum"],
)
def test_bumpy_front_in_3d(model, tip, solid):
    automatic = numerics.bumpy_front(model, {"compute.precision": "single"})
    assert automatic["time_step"] == 1 / 1600
    assert_close(automatic["tip_position"], tip, 0.08)
    fine = numerics.bumpy_front(model, {"time.step": 2e-5})
    assert_close(fine["tip_position"], tip, 0.012)
    assert_close(fine["solid_fraction"], solid, 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("model", [sharp(0.5), {"potential": "fixed", "width": 0.7}, conventional(2)], ids=str)
def test_split_converges_to_explicit_at_first_order(model):
    def phi(changes):
        front = simulation(model, [18, 5], 0.05, settings | changes)
        front.advance()
        return front.phi

    settings = {"material.diffusivity": 100, "material.capillary_length": 0.01, "initial.temperature": -0.3}
    settings["initial.solid"] = [{"plane": {"position": 8, "bump_height": 1, "bump_period": 10}}]
    explicit = phi({"time.scheme": "explicit", "time.step": 1e-7})
    # Below these steps, the band's clamp of 10^-4 cells a column is all that is left.
    steps = 6.4e-4 / 2 ** np.arange(5)
    errors = [np.abs(phi({"time.step": step}) - explicit).sum() / 5 for step in steps]
    assert_close(np.polyfit(np.log(steps), np.log(errors), 1)[0], 1, 0.25)
    assert errors[-1] < 0.002


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "mean", "extremes"),
    [(sharp(0.4), 1.02, (1.01, 1.03)), (sharp(0.4, False), 1.01, (0.91, 1.09))],
    ids=["R", "no R"],
)
def test_stationary_solidification(model, mean, extremes):
    front = latent_heat.stationary_speed(model, 100)
    assert_close([front["mean"], min(front["speeds"]), max(front["speeds"])], [mean, *extremes], 0.011)


@pytest.mark.slow
def test_conventional_model_is_slow_in_stationary_solidification():
    assert_close(latent_heat.stationary_speed(conventional(2), 100, 1, 4000)["mean"], 0.19, 0.01)


@pytest.mark.slow
def test_single_precision_follows_double():
    single, double = (numerics.long_run(precision, 30) for precision in ("single", "double"))
    assert_close(double["drift"], 0, 1e-10)
    assert_close(single["drift"], 0, 1e-3)
    assert_close(single["tip_position"] / double["tip_position"], 1, 1e-3)


def test_direction_of_a_finger_is_recognised():
    x, y, z = np.ogrid[-20:20, -20:20, -20:20]
    rod = ((x - y) ** 2 / 2 + z**2 < 25).astype(float)
    found = directions.alignment(directions.finger_axes(rod))
    assert found["110"] > 3 > 0.5 > max(found["100"], found["111"])
    assert_close(list(directions.alignment(np.random.default_rng(0).normal(size=(100_000, 3))).values()), 1, 0.03)
