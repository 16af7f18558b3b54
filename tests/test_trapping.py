"""Solute trapping: on every backend, and against Aziz's model and linear stability."""

import numpy as np
import pytest

import gpupf
from agreement import check_steps
from gpupf.physics.mullins_sekerka import PlanarFront
from gpupf.physics.trapping import Trapping
from studies import rapid_fronts
from support import (
    advanced,
    alloy_case,
    assert_close,
    assert_threads_and_a_stop_change_no_bit,
    codes_before,
    crystal_case,
    slow_but_first,
)

TRAPS = {"material.trapping_speed": 0.2, "material.solute_drag": 0.5, "grid.shape": [16, 9]}
OTHER = {"material.partition_coefficient": 2, "material.liquidus_slope": 2, "initial.temperature": 101.3}


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [{}, OTHER | {"material.mobility": 5}, {"time.step": "adaptive"}],
    ids=["k < 1", "k > 1", "long"],
)
def test_backend_agrees_with_numpy(compiled_backend, changes):
    case = alloy_case(TRAPS | changes)
    trapping = check_steps(case, compiled_backend)
    plain = check_steps(case.replace({"material.trapping_speed": None, "material.solute_drag": None}), "numpy")
    assert np.abs(trapping.phi - plain.phi).max() > 0.02


@pytest.mark.slow
def test_threads_and_a_stop_change_no_bit():
    assert_threads_and_a_stop_change_no_bit(alloy_case(TRAPS | {"grid.shape": [40, 220]}))


@pytest.mark.parametrize(
    ("k", "ratio", "drag", "step", "mobility"),
    slow_but_first(
        [
            (0.48, 0.3, 0.5, "auto", 1),
            *((0.48, ratio, drag, step, None) for ratio in (0.01, 1) for drag, step in ((0, "auto"), (1, "adaptive"))),
            *((0.14, ratio, 0, "auto", None) for ratio in (0.01, 0.1, 1)),
            (2, 1, 1, "auto", None),
        ]
    ),
)
def test_pulled_plane_has_the_temperature_of_aziz_and_the_alloys_composition(k, ratio, drag, step, mobility):
    plane = rapid_fronts.trapping_plane(k, ratio, drag, step=step, mobility=mobility)
    assert_close(plane["error"], 0, 0.01)
    assert_close(plane["solid"], 1, 0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("ratio", "drag"), [(0.1, 1), (1, 0)])
def test_plane_on_a_curved_diagram_too(ratio, drag):
    assert_close(rapid_fronts.curved_trapping_plane(ratio, drag), 0, 0.01)


@pytest.mark.slow
def test_solid_keeps_what_it_trapped_and_gives_it_back():
    closed = {"moving_frame": None, "compute.precision": "double", "time.end": 6000, "grid.shape": [150]}
    there_and_back = {"furnace": {"gradient": 0.1, "cooling_rate": [[0, 0.005], [2000, 0.005], [2010, -0.005]]}}
    line = advanced(rapid_fronts.plane_case(0.3, 1, 0, 0.05, closed | there_and_back), until=1200)
    frozen, solute = line.concentration[20:50], line.measure()["mean_concentration"]
    line.advance(2000)
    assert_close(line.concentration[20:50], frozen, 0)
    line.advance(3900)
    assert (line.phi[20:] == 0).all()
    assert_close(line.measure()["mean_concentration"], solute, 1e-12)
    # The solid at rest would have 0.3 of its melt, and this front's k is about 0.65.
    assert 0.7 < frozen.min() < frozen.max() < 1
    assert line.concentration[20:].min() > frozen.min()


@pytest.mark.slow
def test_cell_converges_as_the_grid_is_refined():
    coarse, fine = (rapid_fronts.trapping_cell(refinement, 10, end=6000) for refinement in (1, 1.5))
    assert_close(coarse["undercooling"], fine["undercooling"], 0.002)
    assert 0.2 < fine["undercooling"] < 0.6


@pytest.mark.slow
def test_cells_give_way_to_a_plane_near_absolute_stability():
    assert rapid_fronts.groove_depth(0.7, way=150) > 1
    assert rapid_fronts.groove_depth(1.1, way=150) < 0.05


def test_dry_run_has_the_speed_of_absolute_stability_with_trapping():
    _, fastest = PlanarFront(1, 1, 1e8, 8, 0.48, Trapping(1, 0)).unstable_speeds()
    # Its speeds are 3 % apart.
    assert_close(fastest / rapid_fronts.absolute_stability_speed(0.48, 8, 1), 0.985, 0.02)


def test_steady_start_has_the_trapped_profile():
    line = gpupf.Simulation(rapid_fronts.plane_case(0.2, 1, 0, 0.05, {"initial.solute": "steady"}))
    assert_close(line.concentration[:8], 1, 1e-6)
    assert_close(line.concentration[12:], 1 + (1 / 0.6 - 1) * np.exp(-0.05 * (np.arange(12, 220) - 9.5)), 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mobility", "gradient", "oscillates"), [(None, 3e-4, True), (0.1, 3e-4, False), (None, 0.01, False)]
)
def test_plane_oscillates_where_theory_and_the_warning_say_so(mobility, gradient, oscillates):
    plane = rapid_fronts.plane_swing(mobility, gradient)
    assert plane["oscillates"] == oscillates
    assert plane["swing"] > 0.1 if oscillates else plane["swing"] < 0.01
    assert ("oscillating_front" in codes_before(rapid_fronts.swinging_plane_case(mobility, gradient))) == oscillates


@pytest.mark.parametrize(
    ("undercooling", "mobility", "is_endless"), [(0.2, None, False), (0.22, None, True), (0.22, 1, False)]
)
def test_start_below_t0_needs_a_mobility(undercooling, mobility, is_endless):
    # For k = 0.14, T₀ lies 0.209 freezing ranges under the liquidus.
    start = {"initial.temperature": None, "initial.undercooling": undercooling, "material.mobility": mobility}
    assert ("fast_front" in codes_before(rapid_fronts.plane_case(0.14, 0.1, 0, 0.05, start))) == is_endless


@pytest.mark.parametrize(("gradient", "is_too_steep"), [(0.025, False), (0.1, True)])
def test_freezing_range_of_a_few_cells_is_named(gradient, is_too_steep):
    case = rapid_fronts.plane_case(0.14, 1, 1, 0.05, {"furnace.gradient": gradient})
    assert ("steep_gradient" in codes_before(case)) == is_too_steep


@pytest.mark.parametrize(
    ("base", "changes", "complaint"),
    [
        (alloy_case, {"material.solute_drag": 0.5}, "give material.trapping_speed too"),
        (alloy_case, TRAPS | {"material.solute_drag": 2}, "must be at most 1"),
        (alloy_case, {"material.trapping_speed": "3 K"}, "is not a speed"),
        (crystal_case, {"material.trapping_speed": 3}, "needs material.melting_point"),
    ],
)
def test_key_without_meaning_is_refused(base, changes, complaint):
    with pytest.raises(gpupf.InputError, match=complaint):
        base(changes)
