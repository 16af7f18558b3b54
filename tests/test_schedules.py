"""Walls with a heat flux, and tables against time."""

import numpy as np
import pytest
from scipy import special

import gpupf
from gpupf.case.time_tables import TimeTable
from support import advanced, alloy_case, assert_close, assert_same_run, crystal_case, small_case

BASES = {"paper": small_case, "quantitative": crystal_case}
CLOSED = {"moving_frame": None, "compute.precision": "double"}
MELT = CLOSED | {"grid.shape": [200], "initial": {"temperature": 0}, "material.diffusivity": 2, "time.end": 30}


def test_time_table_is_linear_between_its_rows_and_constant_outside():
    time_table = TimeTable(((1, 2), (3, 6), (4, 0)))
    assert time_table.at(np.array([0, 2, 3.5, 9])).tolist() == [2, 4, 3, 0]
    assert time_table.integral(np.array([0, 1, 2, 3, 9])).tolist() == [0, 2, 5, 10, 13]
    assert time_table.mean(np.array([0, 1, 0.5]), np.array([1, 1, 4])).tolist() == [2, 3, 3]


@pytest.mark.slow
@pytest.mark.parametrize("shape", [[16], [16, 7], [16, 7, 6], [16, 1, 6]], ids=str)
@pytest.mark.parametrize("model", BASES)
@pytest.mark.usefixtures("short_start")
def test_enthalpy_changes_by_exactly_the_heat_that_was_drawn(model, shape, backend):
    case = BASES[model](CLOSED | {"grid": {"shape": shape, "spacing": 0.9}, "compute.backend": backend})
    end = case.time.end / 10
    # In all: -0.08 through x_min, and 0.03 through each wall across y.
    pulse = [[0.13 * end, 0], [0.31 * end, -0.4 / end], [0.53 * end, 0]]
    walls = {"x_min": {"heat_flux": pulse}} | ({"y": {"heat_flux": 0.03 / end}} if len(shape) > 1 else {})
    box = gpupf.Simulation(case.replace({"boundaries": walls, "time.end": end}))
    before = box.measure()["enthalpy"]
    box.advance()
    drawn = -0.08 / (0.9 * 16) + (0.06 / (0.9 * shape[1]) if len(shape) > 1 else 0)
    assert_close(box.measure()["enthalpy"] - before, drawn, 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("model", BASES)
def test_half_space_under_a_flux_and_under_a_ramp(model):
    """Carslaw and Jaeger, Conduction of Heat in Solids, sections 2.9 and 2.5."""
    changes = MELT | {"model": {"name": model}, "grid.spacing": 0.25}
    z = (np.arange(200) + 0.5) * 0.25 / (2 * np.sqrt(2 * 30))
    first = np.exp(-z * z) / np.sqrt(np.pi) - z * special.erfc(z)
    flux = advanced(BASES[model](changes | {"boundaries": {"x_min": {"heat_flux": -0.02}}}))
    assert_close(flux.temperature, -0.02 * 2 * np.sqrt(30 / 2) * first, 1e-5)
    ramp = advanced(BASES[model](changes | {"boundaries": {"x_min": {"temperature": [[0, 0], [60, -0.4]]}}}))
    assert_close(ramp.temperature, -0.2 * (special.erfc(z) - 2 * z * first), 1e-4)


@pytest.mark.slow
def test_flux_in_watts_changes_the_enthalpy_in_joules():
    case = {
        "material": {"name": "succinonitrile"},
        "grid": {"shape": [40], "spacing": "1 um"},
        "initial": {"undercooling": "0.1 K", "solid": [{"plane": {"position": "10 um"}}]},
        "boundaries": {"x_min": {"heat_flux": [["0 ms", 0], ["1 ms", "-2 W/cm²"]]}},
        "time": {"end": "2 ms"},
        "compute": {"precision": "double"},
    }
    before = gpupf.Simulation(case).measure()["enthalpy"]
    assert_close(advanced(case).measure()["enthalpy"] - before, -2e4 * 1.5e-3 / 40e-6, 1e-3)


def test_melt_that_enters_the_frame_follows_the_far_walls_table():
    """The front starts far past the mark, so a plane enters every 16 steps. Heat hardly moves."""
    slow = {"material": {"diffusivity": 1e-6, "capillary_length": 1}, "time": {"end": 0.32, "step": 1e-3}}
    slow |= {"grid.shape": [60], "initial.solid": [{"plane": {"position": 40}}], "moving_frame.tip_fraction": 0.1}
    front = advanced(small_case(slow | {"boundaries.x_max.temperature": [[0, -0.3], [1, -1.3]]}))
    assert_close(front.temperature[40:], -0.3 - 0.016 * np.arange(1, 21), 1e-3)


FURNACE = {"gradient": [[0, 0.1], [400, 0.2]], "pulling_speed": [[100, 0.02], [300, 0.04]]}


def test_front_settles_on_the_solidus_of_a_furnace_that_has_changed():
    start = {"temperature": "solidus", "solute": "steady", "solid": [{"plane": {"position": 10}}]}
    changes = {"grid.shape": [200], "model": {}, "boundaries": {}, "initial": start, "moving_frame.tip_fraction": 0.1}
    furnace = FURNACE | {"cooling_rate": [[0, 0.002], [100, 0]]}
    front = advanced(alloy_case(changes | {"furnace": furnace, "time.end": 20000}))
    # It was pulled 8 by time 300, and cooled by 0.1 K, which is 0.5 in the last gradient.
    tip = 10 + 8 + 0.04 * 19700 + 0.5
    assert_close(front.measure()["tip_position"], tip, 0.05)
    x = front.measure()["frame_shift"] + np.arange(200) + 0.5
    assert_close(front.temperature, 97.5 + 0.2 * (x - tip), 1e-4)


SCHEDULED = {
    "paper": small_case({"boundaries.x_min.heat_flux": [[0, -5], [0.15, 2]], "time.step": 5e-4}),
    "quantitative": crystal_case({"boundaries.x_max.temperature": [[0, -0.6], [50, -0.8]], "time.step": 0.15}),
    "alloy": alloy_case(
        {"furnace.pulling_speed": [[0, 0], [50, 0.1]], "boundaries.x_max.concentration": [[9, 1], [40, 0.8]]}
        | {"time.step": 0.15}
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("model", SCHEDULED)
def test_tables_resume_exactly(model):
    case = SCHEDULED[model]
    for share in (0.5, 1):
        gpupf.run(case.replace({"time.end": share * case.time.end}), resume=True)
    gpupf.run(case, output="unbroken")
    assert_same_run("run", "unbroken")


@pytest.mark.slow
@pytest.mark.parametrize("model", SCHEDULED)
@pytest.mark.usefixtures("short_start")
def test_tables_agree_on_every_backend(model, backend):
    case = SCHEDULED[model].replace(
        {"compute.precision": "double", "grid.shape": [16], "initial.solid": [{"plane": {"position": 6}}]}
    )
    ours, reference = (advanced(case.replace({"compute.backend": name}), steps=40) for name in (backend, "numpy"))
    assert_close(ours.phi, reference.phi, 1e-8)
    assert_close(ours.temperature, reference.temperature, 1e-8)


def test_table_makes_the_device_wait_no_more_often(stand_in):
    backend = gpupf.Simulation(SCHEDULED["paper"].replace({"compute.backend": "cuda"}))._solver.backend
    backend.advance(0, 1)
    stand_in.state.counts.clear()
    backend.advance(1, 300)
    assert stand_in.state.counts["wait"] == 1


@pytest.mark.parametrize(
    ("base", "key", "value", "complaint"),
    [
        (small_case, "boundaries.x_max.temperature", [[0, 1], [2, 1], [2, 3]], "row 3: the time 2 is not after"),
        (small_case, "boundaries.x_max.temperature", [[0, 1], [2]], "row 2 has 1 entry"),
        (small_case, "boundaries.x_max.temperature", [[0, 1], [2, 0, 5]], "row 2 has 3 entries"),
        (small_case, "boundaries.x_max.temperature", [[0, 1], 2], "row 2 is 2"),
        (small_case, "boundaries.x_max.temperature", [[0, [1]]], "row 1: expected a number"),
        (small_case, "boundaries.x_max.temperature", [0, 1], "a table of"),
        (small_case, "boundaries.x_max.temperature", [], "a table of"),
        (small_case, "boundaries.x_min.heat_flux", [[0, "2 W/m²"]], "row 1: .*leave out the unit"),
        (small_case, "boundaries.x_max.heat_flux", 1, "has a temperature too"),
        (alloy_case, "boundaries.x_min.heat_flux", 1, "the furnace sets"),
        (alloy_case, "furnace.pulling_speed", [[0, 1], ["2 mm", 1]], "row 2: '2 mm' is not a time"),
        (alloy_case, "furnace.gradient", [[0, 1], [1, "2 K"]], "row 2: '2 K' is not a gradient"),
        (alloy_case, "furnace.gradient", [[0, 1], [1, -1]], "row 2: must be at least 0"),
    ],
)
def test_bad_table_is_refused_with_its_key_and_row(base, key, value, complaint):
    with pytest.raises(gpupf.InputError, match=f"{key}: .*{complaint}"):
        base({key: value})
