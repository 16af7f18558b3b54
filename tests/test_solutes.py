"""Several solutes and a solid that diffuses: against exact solutions, and in random cases."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpupf
from gpupf.backends.layout import bytes_per_slot
from gpupf.common.debts import settle_debts
from studies import solutes
from support import (
    advanced,
    alloy_case,
    assert_close,
    assert_identical,
    assert_threads_and_a_stop_change_no_bit,
    casting_case,
    pool_case,
    slow_but_first,
    stored_fields,
    with_solutes,
)

CLOSED = {"boundaries": {}, "moving_frame": None, "model.noise": 0}
# From a method of lines with another discretization, for a line that starts without solid.
BACK_DIFFUSION = {(0.14, 7.3, 0.01): 0.09562, (0.14, 7.3, 1): 0.0309, (0.5, 1.9, 1): 0.12766, (0.5, 1.9, 10): 0.06497}


@pytest.mark.parametrize(("line", "melt_left"), slow_but_first(BACK_DIFFUSION.items()))
def test_integrator_of_back_diffusion_has_the_independent_values(line, melt_left):
    assert_close(solutes.exact_melt_left(*line) / melt_left, 1, 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("k", "enrichment", "fourier"), [(0.14, 7.3, 0.1), (0.14, 7.3, 0), (0.5, 1.9, 10), (0.02, 10, 0.1)]
)
def test_slow_line_leaves_the_exact_melt_with_the_default_adaptive_step(k, enrichment, fourier):
    result = solutes.back_diffusion(k, enrichment, fourier, 50, {})
    assert_close(result["melt_left"] / result["exact"], 1, 0.015)
    assert_close(result["drift"], 0, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("solid_diffusivity", [0, 1])
def test_pulled_plane_of_two_solutes_settles_at_the_solidus(solid_diffusivity):
    result = solutes.steady_plane(0.05, solid_diffusivity)
    assert_close([result["solid"] - 1, result["above_solidus"]], 0, 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("solid_diffusivity", [0, 4])
def test_ripple_of_two_solutes_grows_at_its_exact_rate(solid_diffusivity):
    result = solutes.pulled_ripple(32, solid_diffusivity)
    assert_close(result["rate"] / result["exact"], 1, 0.03)
    assert abs(solutes.dispersion(32, 4) / solutes.dispersion(32, 0) - 1) > 0.05


@pytest.mark.parametrize("parts", slow_but_first([2, 12]))
def test_solute_in_equal_parts_gives_the_same_dendrite(parts):
    result = solutes.split_dendrite(parts, 6, 600)
    assert_close([result["tip"], result["concentration"]], 0, 1e-3)


def solid_line(law, changes):
    """All solid, with half a wave of solute along it."""
    own = {"grid.shape": [40], "material.solid_diffusivity": law, "furnace": {}, "initial": {"temperature": 90}}
    line = gpupf.Simulation(alloy_case(CLOSED | own | changes))
    wave = np.cos(np.pi * (np.arange(40) + 0.5) / 40)
    line.set_fields(distance=-10, concentration=1 + wave / 2)
    return line, wave


@pytest.mark.parametrize("step", ["auto", "adaptive"])
def test_solid_evens_out_by_arrhenius_law_at_its_own_temperature_below_the_eutectic(backend, step):
    law = {"prefactor": 400, "activation_energy": "5 kJ/mol"}
    changes = {"time": {"end": 300, "step": step}, "material.eutectic_temperature": 95, "compute.backend": backend}
    line, wave = solid_line(law, changes)
    line.advance()
    decay = math.exp(-400 * math.exp(-5000 / 8.314462618 / 90) * (math.pi / 40) ** 2 * 300)
    assert 0.2 < decay < 0.6
    assert_close(line.concentration, 1 + decay * wave / 2, 2e-3)


def test_solid_in_a_gradient_diffuses_by_each_places_temperature():
    law, gradient = {"prefactor": 400, "activation_energy": 5000}, 0.25
    line, wave = solid_line(law, {"furnace.gradient": gradient, "initial.temperature": 85, "time.end": 300})
    line.advance()
    on_faces = 400 * np.exp(-5000 / 8.314462618 / (85 + gradient * np.arange(1, 40)))
    expected = 1 + wave / 2
    for _ in range(3000):
        expected += 0.1 * np.diff(np.r_[0, on_faces * np.diff(expected), 0])
    assert abs(expected[0] + expected[-1] - 2) > 0.02
    assert_close(line.concentration, expected, 1e-3)


def test_solutes_of_k_0_and_1_are_kept_out_and_taken_in_whole():
    more = {
        "Out": {"composition": 0.1, "liquidus_slope": -0.1, "partition_coefficient": 0},
        "In": {"composition": 2, "liquidus_slope": 0, "partition_coefficient": 1},
    }
    changes = {"grid.shape": [60], "furnace": {"cooling_rate": 1e-4}, "time": {"end": 1e4, "step": "adaptive"}}
    changes["initial"] = {"temperature": "liquidus", "solid": [{"plane": {"position": 3}}]}
    case = with_solutes(alloy_case(CLOSED | changes))
    line = advanced(case.replace({f"material.solutes.{name}": own for name, own in more.items()}))
    solid, fields = line.distance < -2, line.concentrations
    assert solid.sum() > 30
    assert_close(fields["Out"][solid], 0, 2e-3)
    assert_close(fields["Out"].sum(), 0.1 * 57, 1e-4)
    assert_close(fields["In"], 2, 1e-5)


@pytest.mark.slow
def test_memory_goes_with_the_solutes_and_a_frozen_solid_takes_no_pass():
    binary, three = (gpupf.Simulation(case)._model.variant for case in (alloy_case(), with_solutes(alloy_case())))
    assert (bytes_per_slot(binary), binary.fields.components) == (29 + 16, 1)
    assert (bytes_per_slot(three), three.fields.components) == (29 + 3 * 16 + 2 * 8, 5)


@st.composite
def closed_alloys(draw):
    def solute():
        k = draw(st.sampled_from([0, 0.05, 0.4, 0.9, 1, 1.6]))
        in_solid = draw(st.sampled_from([0, 0.01, 2, {"prefactor": 40, "activation_energy": 4000}]))
        own = {"composition": draw(st.floats(0.05, 3)), "diffusivity": draw(st.floats(0.3, 1.5))}
        return own | {"partition_coefficient": k, "liquidus_slope": (k - 1) / 10, "solid_diffusivity": in_solid}

    first = {"composition": 1, "liquidus_slope": -1, "partition_coefficient": 0.3}
    material = {"solutes": {"A": first} | {f"X{n}": solute() for n in range(draw(st.integers(0, 4)))}}
    material |= {"melting_point": 100, "diffusivity": 1, "gibbs_thomson": 0.05, "anisotropy": 0.02}
    material |= draw(st.sampled_from([{}, {"eutectic_temperature": 97.2}]))
    shape = draw(st.sampled_from([[40], [18, 15], [9, 8, 10]]))
    grains = [{"scatter": {"count": 3, "radius": 2.2}}]
    changes = {
        "material": material,
        "grid.shape": shape,
        "model.noise": draw(st.sampled_from([0, 1e-4])),
        "furnace": {"cooling_rate": 0.01, "gradient": draw(st.sampled_from([0, 0.02]))},
        "initial": {"undercooling": 0.3, "random_seed": draw(st.integers(0, 99)), "solid": grains},
        "boundaries": {"y": "periodic"} if len(shape) > 1 and draw(st.booleans()) else {},
        "time": {"end": 150, "step": draw(st.sampled_from(["auto", "adaptive"]))},
    }
    return alloy_case(CLOSED | changes)


@pytest.mark.slow
@settings(max_examples=40)
@given(closed_alloys())
def test_random_alloy_keeps_each_solute_and_has_nothing_negative(case):
    simulation = gpupf.Simulation(case)
    before = simulation.measure()
    simulation.advance()
    after = simulation.measure()
    assert after["solid_fraction"] > before["solid_fraction"]
    for name, field in simulation.concentrations.items():
        assert field.min() >= 0
        means = [after[f"mean_concentration_{name}"], field.mean(dtype=float)]
        assert_close(np.divide(means, before[f"mean_concentration_{name}"]), 1, 1e-6)
    stored = dict(zip(simulation._model.variant.fields.stored, stored_fields(simulation), strict=True))
    assert all(stored[own].min() >= 0 for each in simulation._model.variant.solutes for own in (each.melt, each.solid))


@pytest.mark.slow
@pytest.mark.parametrize("k", [0.05, 0])
def test_mush_of_a_small_k_has_no_negative_cell_and_all_its_solute(k):
    case = {
        "material": {"name": "Al-Cu", "composition": 4, "partition_coefficient": k},
        "grid": {"shape": [56, 48], "spacing": "0.45 um"},
        "furnace": {"cooling_rate": 3000},
        "initial": {"undercooling": 3, "random_seed": 2, "solid": [{"scatter": {"count": 6, "radius": "1.5 um"}}]},
        "time": {"end": "38 ms"},
        "output": {"picture": False},
    }
    result = gpupf.run(case)
    assert result.series["eutectic_fraction"][-1] > 0.05
    for snapshot in result.snapshots:
        assert snapshot.concentration.min() >= 0
        assert_close(snapshot.concentration.mean(dtype=float) / result.series["mean_concentration"][0], 1, 1e-6)
    solid = result.segregation()["concentration"]
    # The melt has 43.25 at the eutectic.
    assert 0 <= solid[0] < solid[-1] < 46


def test_debts_are_paid_by_all_cells_in_proportion():
    field = np.array([[3.0, -1.0], [1.0, 0.0]])
    settle_debts(field)
    assert field.tolist() == [[2.25, 0], [0.75, 0]]


@pytest.mark.slow
def test_end_of_a_run_changes_nothing_before_it():
    """Only the longer run reaches the eutectic."""
    changes = CLOSED | {"material.eutectic_temperature": 97.9, "furnace": {"cooling_rate": 0.002}, "time.step": 0.25}
    short, long = (advanced(alloy_case(changes | {"time.end": end}), until=50) for end in (50, 400))
    assert_identical(stored_fields(long), stored_fields(short))
    long.advance()
    assert long.eutectic.any()


@pytest.mark.slow
@pytest.mark.parametrize("case", [alloy_case(), casting_case(), pool_case()], ids=["pulled", "casting", "pool"])
def test_threads_and_a_stop_change_no_bit_of_several_solutes(case):
    series = assert_threads_and_a_stop_change_no_bit(with_solutes(case)).series
    assert np.ptp(series["solid_fraction"]) > 0.02
    for name in ("A", "Bb", "N") if case.boundaries.is_closed else ():
        assert_close(series[f"mean_concentration_{name}"] / series[f"mean_concentration_{name}"][0], 1, 1e-6)


def test_cells_at_rest_are_skipped_without_changing_a_bit():
    """Each call of one step follows a write, and so skips nothing."""
    changes = CLOSED | {"grid.shape": [600, 40], "initial.solid": [{"plane": {"position": 200}}], "compute.threads": 2}
    case = with_solutes(alloy_case(changes)).replace({"material.solutes.A.solid_diffusivity": 0.1, "furnace": {}})
    skipping, whole = advanced(case, steps=150), gpupf.Simulation(case)
    for _ in range(150):
        whole._solver.load(whole._solver.backend.read)
        whole.advance(steps=1)
    assert_identical(stored_fields(skipping), stored_fields(whole))
