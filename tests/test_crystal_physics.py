"""The quantitative model against exact solutions and solvability theory. docs/theory/validation.md has the sources."""

import numpy as np
import pytest
from scipy import special

import gpupf
from checks.fronts import KINETIC_DIRECTIONS, ROUND_FRONTS
from gpupf.physics.substance import Substance
from gpupf.physics.tip_selection import free_needle, ivantsov
from solvability import steady_needle
from studies import equilibria
from studies.crystals import DENDRITES, FITTED, steady_tip
from studies.latent_heat import ripple_growth
from studies.round_fronts import final_radius, similarity_growth
from studies.setup import QUANTITATIVE, centres
from support import advanced, assert_close, crystal_case, slow_but_first


@pytest.mark.slow
@pytest.mark.parametrize("name", ROUND_FRONTS)
def test_round_front(name):
    result = final_radius(QUANTITATIVE, *ROUND_FRONTS[name])
    assert_close(result["radius"] / result["exact"], 1, 0.01)


@pytest.mark.slow
def test_large_particle_eats_the_small_one():
    result = equilibria.ripening(QUANTITATIVE, 4000)
    assert_close([result["radius"] / result["exact"], result["left_of_the_small"]], [1, 0], 0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("anisotropy", "angle"), [(0.01, 45), (0.02, 20), (0.05, 0)])
def test_equilibrium_shape(anisotropy, angle):
    result = equilibria.equilibrium_shape(anisotropy, angle)
    assert_close(result["anisotropy"] / anisotropy, 1, 0.04)
    assert_close(result["capillarity"], 1, 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_stefan_and_frank(dimensions):
    result = similarity_growth(QUANTITATIVE, dimensions)
    assert_close(result["tracked_error"], 0, 0.005)
    assert_close([result["error"], result["out_of_round"]], 0, 0.03)


@pytest.mark.slow
@pytest.mark.parametrize("wavelength", [24, 48])
def test_mullins_and_sekerka(wavelength):
    result = ripple_growth(QUANTITATIVE, wavelength)
    assert_close(result["rate"] / result["exact"], 1, 0.04)


PREDICTED = [row for row in DENDRITES if row not in FITTED]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "angle"),
    [*zip(PREDICTED, (33, 0, 10, 22, 45, 0), strict=True), (FITTED[0], 0), (FITTED[3], 45)],
    ids=str,
)
def test_dendrite_has_the_speed_and_radius_of_theory(row, angle):
    result = steady_tip(row, angle, 1, 24 if row.dimensions == 2 else 16)
    assert_close(result["speed"], 1, 0.05)
    assert_close(result["radius"], 1, 0.15)


@pytest.mark.parametrize("row", slow_but_first(DENDRITES), ids=str)
def test_references_are_those_of_the_boundary_integrals(row):
    needle = steady_needle(row.dimensions, row.undercooling, row.anisotropy, knots=70)
    assert_close([needle.speed / row.speed, needle.tip_radius / row.radius], 1, 0.003)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("needle", "speed", "tolerance"),
    [
        ((2, 0.15, 0.03), 1.7061e-5, 1e-3),
        ((3, 0.05, 0.025), 2.0664e-5, 1e-3),
        ((3, 0.45, 0.0265), 0.018577, 1e-3),
        ((3, 0.45, 0.0123), 0.00886, 0.01),
    ],
)
def test_boundary_integrals_agree_with_others(needle, speed, tolerance):
    """The first three are from a separately written solver. The last is Karma and Rappel's (1996), second-hand."""
    assert_close(steady_needle(*needle, knots=70).speed / speed, 1, tolerance)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "block"), [([128], 4), ([48, 48], 6), ([24, 24, 24], 8)], ids=str)
def test_noise_has_the_variance_of_equilibrium(shape, block):
    assert_close(equilibria.noise_variance(shape, block, 4000 if len(shape) == 1 else 500)["ratio"], 1, 0.04)


@pytest.mark.slow
@pytest.mark.parametrize("direction", KINETIC_DIRECTIONS)
@pytest.mark.parametrize("is_coupled", [False, True])
def test_kinetic_anisotropy(direction, is_coupled):
    assert_close(equilibria.kinetic_front(*KINETIC_DIRECTIONS[direction], is_coupled), 1, 0.005)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [[16], [16, 7], [16, 7, 6]], ids=str)
@pytest.mark.usefixtures("short_start")
def test_closed_box_keeps_its_enthalpy_with_noise(backend, shape):
    closed = {"grid.shape": shape, "boundaries": {}, "moving_frame": None}
    case = crystal_case(closed | {"compute": {"backend": backend, "precision": "double"}})
    first, last = gpupf.Simulation(case).measure(), advanced(case, steps=20).measure()
    assert_close(last["enthalpy"], first["enthalpy"], 1e-13)
    assert last["solid_fraction"] > first["solid_fraction"] + 0.02


@pytest.mark.slow
@pytest.mark.parametrize("model", ["paper", "quantitative"])
@pytest.mark.parametrize("shape", [[40, 30], [40, 16, 16]], ids=str)
def test_radius_and_temperature_of_an_exact_parabola(model, shape):
    changes = {"model": {"name": model}, "material.anisotropy": None, "initial.solid": [], "grid.shape": shape}
    tip = gpupf.Simulation(crystal_case(changes | {"grid.spacing": 0.5}))
    x, *across = centres(shape)
    side, along = np.sqrt(sum(y**2 for y in across))[..., None], np.linspace(0, 30, 3001)
    distance = np.hypot(x[..., None] - 30.3 + along**2 / 12, side - along).min(axis=-1)
    distance *= np.sign(x - 30.3 + side[..., 0] ** 2 / 12)
    tip.set_fields(distance=0.5 * distance, temperature=-0.05 - 0.1 * np.maximum(distance, 0))
    assert_close(tip.measure()["tip_radius"] / 3, 1, 0.03)
    assert_close(tip.measure()["tip_temperature"], -0.05, 1e-6)


def test_ivantsov_against_its_closed_forms():
    for peclet in (1e-3, 0.26, 5):
        exact = [
            np.sqrt(np.pi * peclet) * special.erfcx(np.sqrt(peclet)),
            peclet * np.exp(peclet) * special.exp1(peclet),
        ]
        assert_close([ivantsov(peclet, 2), ivantsov(peclet, 3)], exact, 1e-9)


@pytest.mark.parametrize("row", DENDRITES, ids=str)
def test_estimate_of_the_plan_is_near_theory(row):
    needle = free_needle(Substance(1, 1, np.inf, row.anisotropy, 0), row.undercooling, row.dimensions)
    assert_close(needle.speed / row.speed, 1, 0.25)
