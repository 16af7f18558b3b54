"""Alloys and grains against exact solutions and published values. docs/theory/validation.md names the sources."""

import functools

import numpy as np
import pytest

import gpupf
from gpupf.physics.mullins_sekerka import PlanarFront
from solvability import steady_needle
from studies import alloys, arrays
from support import advanced, alloy_case, assert_close

CLOSED = {"boundaries": {}, "moving_frame": None}


@pytest.mark.slow
@pytest.mark.parametrize(("partition", "speed", "step"), [(0.3, 0.05, "auto"), (0.1, 0.1, 0.06), (2, 0.05, "auto")])
def test_steady_front_is_at_the_solidus_and_its_solid_has_the_alloys_composition(partition, speed, step):
    """The fast front's error goes with its step, and is 0.7 % with the automatic one of 0.3."""
    result = alloys.steady_front(partition, speed, step)
    assert_close([result["solid"] - 1, result["above_solidus"]], 0, 0.005)


@pytest.mark.slow
@pytest.mark.parametrize("wavelength", [16, 24, 48])
def test_ripple_on_a_pulled_front(wavelength):
    result = alloys.pulled_ripple(wavelength)
    assert_close(result["rate"] / result["exact"], 1, 0.04)
    assert_close(PlanarFront(0.02, 1, 400, 0.085, 0.3).growth_rate(2 * np.pi / wavelength) / result["exact"], 1, 1e-6)


@functools.cache
def karma_speeds():
    return dict(zip(alloys.KARMA_SPEEDS, alloys.karma_dendrite(2)["speeds"], strict=True))


KNOWN_MISS = pytest.mark.xfail(reason="7 % above the published speed on every fine grid", strict=True)


@pytest.mark.slow
@pytest.mark.parametrize("time", [986, 1972, pytest.param(5000, marks=KNOWN_MISS), 9953])
def test_karmas_dendrite_has_its_published_speeds(time):
    assert_close(karma_speeds()[time], alloys.KARMA_SPEEDS[time], 0.001)


@pytest.mark.slow
def test_karmas_dendrite_ends_at_the_speed_of_solvability_theory():
    theory = steady_needle(2, 0.55, 0.02, 70, alloys.KARMA_PARTITION).speed
    assert_close(alloys.karma_steady_speed(3) / theory, 1, 0.05)


@pytest.mark.slow
def test_pulled_seed_lies_between_gpu_pfs_thinnest_interface_and_its_limit():
    """On this grid that holds at the end. Before, it is within 0.2 % of the thinnest's, and under the next one's."""
    tips, (_, middle, thinnest) = np.array(alloys.gpu_pf_tips(100 / 192)), alloys.GPU_PF_TIPS.values()
    assert ((alloys.gpu_pf_limit() < tips) & (tips < middle)).all()
    assert tips[-1] < thinnest[-1]


@pytest.mark.slow
def test_slow_freezing_gives_scheils_profile():
    result = alloys.scheil(0.3, 100)
    assert_close(np.divide(result["solid"], result["exact"]), 1, 0.04)
    assert_close(result["drift"], 0, 1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [[16], [16, 7], [16, 7, 6]], ids=str)
@pytest.mark.usefixtures("short_start")
def test_closed_box_keeps_its_solute_with_noise(backend, shape):
    case = alloy_case(CLOSED | {"grid.shape": shape, "compute": {"backend": backend, "precision": "double"}})
    first, last = gpupf.Simulation(case), advanced(case, steps=30)
    assert_close([last.measure()["mean_concentration"], last.concentration.mean()], first.concentration.mean(), 1e-13)
    assert last.phi.mean() > first.phi.mean() + 0.02


def test_held_walls_give_a_straight_profile(backend):
    walls = {"x_min": {"concentration": 2}, "x_max": {"concentration": 0.5}}
    changes = {"grid.shape": [8], "initial.solid": [], "model.noise": 0, "boundaries": walls, "time.end": 100}
    melt = advanced(alloy_case(CLOSED | changes | {"compute.backend": backend}))
    assert_close(melt.concentration, 2 - 1.5 * (np.arange(8) + 0.5) / 8, 1e-5)


def test_noise_stirs_the_melt_and_leaves_the_solid():
    changes = {"grid.shape": [40, 64], "initial.solid": [{"plane": {"position": 20}}], "furnace": None}
    box = advanced(alloy_case(CLOSED | changes | {"initial.temperature": "liquidus"}))
    assert np.ptp(box.concentration[:14]) == 0
    # U has the variance F over a cell, which the grid raises by a sixth. Here c = 1 + (1 - k)·U.
    assert_close(box.concentration[25:].std() / (0.6 * np.sqrt(1.155e-4)), 1, 0.1)


@pytest.mark.slow
@pytest.mark.parametrize("is_alloy", [False, True])
def test_distant_grains_grow_as_they_would_alone(is_alloy):
    assert_close(arrays.distant_grains(is_alloy), 1, 1e-4)


@pytest.mark.slow
def test_better_aligned_grain_gains_in_a_diverging_pair():
    shares = arrays.diverging_pair(30, way=150)["aligned"]
    assert shares[-1] > max(shares[0], 0.5) + 0.05
