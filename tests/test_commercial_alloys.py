"""Alloys by their commercial names, how they freeze, and their homogenisation. None of this needs pycalphad."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gpupf
from agreement import check_steps
from gpupf.case.materials import COMMERCIAL
from gpupf.cli import main
from studies import databases
from support import (
    advanced,
    alloy_case,
    assert_close,
    assert_identical,
    assert_threads_and_a_stop_change_no_bit,
    casting_case,
    codes_before,
    codes_of,
    crystal_case,
    pool_case,
    slow_but_first,
)


@pytest.fixture(autouse=True)
def without_pycalphad(monkeypatch):
    monkeypatch.setitem(sys.modules, "pycalphad", None)


def line(name, changes=None):
    """It cools by 250 K, so slowly that its melt stays mixed."""
    case = {
        "material": {"name": name},
        "grid": {"shape": [40], "spacing": "5 um"},
        "furnace": {"cooling_rate": 0.25},
        "initial": {"temperature": "liquidus", "solid": [{"plane": {"position": "3 um"}}]},
        "time": {"end": 1000, "step": "adaptive"},
        "output": {"directory": "run", "picture": False},
        "compute": {"backend": "cpu"},
    }
    return gpupf.Case.from_dict(case).replace(changes or {})


# By pycalphad's equilibrium on the same databases, for compositions that are typical but need not be these.
LIQUIDUS = {"A356": 888.3, "AA7075": 907, "AA2024": 913, "AA6061": 925, "316L": 1707, "IN718": 1623, "IN625": 1640}
# The first is by pycalphad too, and the second is the ASM Handbook's 595 °C.
LIQUIDUS |= {"AlSi10Mg": 868, "AZ91": 868.15}


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMERCIAL)
def test_named_alloy_freezes_through_and_keeps_each_solute(name):
    result = gpupf.run(line(name))
    series, phases = result.series, result.phase_fractions()
    assert_close(series["mean_temperature"][0], LIQUIDUS[name], 6 if name in ("316L", "IN625", "AZ91") else 1)
    assert_close(series["solid_fraction"][-1] + series["eutectic_fraction"][-1], 1, 1e-6)
    for solute, field in result.snapshots[-1].concentrations.items():
        assert_close(series[f"mean_concentration_{solute}"] / series[f"mean_concentration_{solute}"][0], 1, 1e-6)
        assert field.min() >= 0
    assert_close(sum(phases.values()), 1, 1e-9)
    assert max(phases, key=phases.get) == {"316L": "BCC_A2", "AZ91": "HCP_A3"}.get(name, "FCC_A1")
    assert (result.case.material.crystal == "hexagonal") == (name == "AZ91")
    assert ("COST 507" if name == "AZ91" else "Open Database License") in result.case.material.table.credit
    assert not {"beyond_phase_diagram", "off_the_table", "diagnostic_failed"} & set(codes_of(result))


@pytest.mark.slow
def test_a356_has_the_silicon_and_the_last_melt_that_scheil_gives_it():
    """The package scheil has 0.507 of melt at 848 K and the end at 832.5 K, and 0.056 of silicon."""
    result = gpupf.run(line("A356", {"material.solid_diffusivity": 0}))
    curve = result.solidification_curve()
    assert_close(result.series["eutectic_fraction"][-1], 0.507, 0.015)
    assert_close(result.phase_fractions()["SI_DIAMOND_A4"], 0.056, 0.002)
    assert_close([curve["temperature"][-1], curve["solid_fraction"][-1]], [832.5, 1], 0.3)
    assert (np.diff(curve["temperature"]) <= 0).all()
    assert (
        gpupf.run(line("A356"), overwrite=True).series["eutectic_fraction"][-1] < result.series["eutectic_fraction"][-1]
    )


@pytest.mark.slow
def test_backend_agrees_with_numpy_on_a_full_matrix(compiled_backend):
    seeds = [{"sphere": {"center": [0, 0], "radius": 4e-7, "orientation": 20}}, {"plane": {"position": 1e-7}}]
    changes = {"grid": {"shape": [17, 12], "spacing": 5e-8}, "initial": {"undercooling": 30, "solid": seeds}}
    grown = check_steps(line("IN718", changes | {"furnace.cooling_rate": 1e5}), compiled_backend)
    assert grown.concentrations["Nb"].max() > 5.5 > 3 > grown.concentrations["Nb"].min()


@pytest.mark.parametrize(
    "changes", [{"solutes.Si.composition": "9 wt%"}, {"solutes.Cu": "1 wt%"}, {"solutes.Mg.composition": 0}]
)
def test_changed_composition_needs_the_database_and_the_message_shows_how(changes):
    with pytest.raises(gpupf.InputError, match=r"7 wt% Si, 0.35 wt% Mg.*Add `database: mc_al.*`calphad` extra"):
        line("A356", {f"material.{key}": value for key, value in changes.items()})


def test_database_without_pycalphad_names_the_extra():
    Path("own.tdb").write_text("ELEMENT AL FCC_A1 27 0 0 !")
    with pytest.raises(gpupf.InputError, match="`calphad` extra"):
        line("A356", {"material.database": "own.tdb"})


def test_dry_run_says_what_is_computed_listed_and_left_out(capsys):
    Path("case.yaml").write_text("\n".join(f"{key}: {own}" for key, own in line("AA2024")._given.items()))
    assert main(["case.yaml", "--dry-run", "--set", "material.gibbs_thomson=2e-7"]) == 0
    rows = {row[:14].strip(): row[14:] for row in reversed(capsys.readouterr().out.splitlines())}
    assert "eutectic_temperature" in rows["computed"]
    assert "diffusivity, anisotropy, Cu's solid_diffusivity (unconfirmed)" in rows["listed"]
    assert "gibbs_thomson" not in rows["listed"]
    assert "ALCUMN_T1: traces" in rows["left out"]
    assert "S_PHASE" in rows["phases"]


def test_materials_draws_an_alloys_curve_and_refuses_a_binary(capsys):
    assert main(["materials", "inconel 718", "--plot"]) == 0
    assert "Open Database License" in capsys.readouterr().out
    with Image.open("IN718_scheil.png") as picture:
        assert len(picture.convert("L").getcolors()) > 50
    assert main(["materials", "Al-Cu", "--plot"]) == main(["materials", "--plot"]) == 2


def scheil_line(changes=None):
    """k = 0.4 and a liquidus of 100 - c, so Scheil's melt is (100 - T)^(-1/0.6)."""
    own = {
        "grid.shape": [100],
        "boundaries": {},
        "moving_frame": None,
        "model.noise": 0,
        "furnace": {"cooling_rate": 4e-6},
    }
    own |= {"initial": {"temperature": "liquidus", "solid": [{"plane": {"position": 0.6}}]}}
    own |= {"material.gibbs_thomson": 0.002, "material.eutectic_temperature": 92, "output": {"picture": False}}
    return alloy_case(own | {"time": {"end": 1.8e6, "step": "adaptive"}}).replace(changes or {})


@pytest.mark.slow
def test_model_alloy_has_scheils_curve_phases_and_cracking_index():
    result = gpupf.run(scheil_line())
    curve, eutectic = result.solidification_curve(), 8 ** (-1 / 0.6)
    is_primary = curve["temperature"] > 92
    assert_close(curve["solid_fraction"][is_primary], 1 - (100 - curve["temperature"][is_primary]) ** (-1 / 0.6), 0.02)
    assert_close(list(result.phase_fractions().values()), [1 - eutectic, eutectic], 1e-3)
    assert list(result.phase_fractions()) == ["primary", "eutectic"]
    assert_close(result.cracking_index() * 0.05 / ((1 - 0.98**2) ** -0.6 - (1 - 0.93**2) ** -0.6), 1, 0.02)


def test_curve_in_a_gradient_runs_from_the_tips_to_the_eutectic():
    changes = {"furnace": {"gradient": 0.02, "pulling_speed": 0.1}, "initial.temperature": 98.4, "boundaries": {}}
    curve = gpupf.run(casting_case(changes | {"time.end": 340})).solidification_curve()
    assert curve["temperature"][0] > 98.3 and curve["solid_fraction"][0] < 0.7
    assert (curve["temperature"][-1], curve["solid_fraction"][-1]) == (98, 1)
    assert (np.diff(curve["temperature"]) <= 0).all()


@pytest.mark.slow
def test_what_has_no_curve_says_so():
    assert np.isnan(gpupf.run(line("A356", {"time.end": 20})).cracking_index())
    with pytest.raises(gpupf.InputError, match="only an alloy has phases"):
        gpupf.run(crystal_case({"time.end": 3}), overwrite=True).phase_fractions()
    with pytest.raises(gpupf.InputError, match="a curve needs a furnace"):
        gpupf.run(pool_case({"time.end": 32}), overwrite=True).solidification_curve()


@pytest.mark.slow
def test_sweep_lists_the_phases_the_curve_and_the_cracking_index():
    with ThreadPoolExecutor(1) as executor:
        table = gpupf.sweep(line("A356"), {"material.name": ["A356", "AA2024"]}, output="study", executor=executor)
    for row, result in enumerate(map(table.result, range(2))):
        assert table["cracking_index"][row] == result.cracking_index() > 0
        assert table["phase_fraction_FCC_A1"][row] == result.phase_fractions()["FCC_A1"]
    assert np.isnan(table["phase_fraction_S_PHASE"]).tolist() == [True, False]
    assert (table["temperature_at_10_percent_solid"] > table["temperature_at_90_percent_solid"]).all()
    assert_identical(gpupf.load("study")["cracking_index"], table["cracking_index"])


@pytest.mark.parametrize(("wavelength", "swing"), slow_but_first([(64, 0), (128, 50)]))
def test_sine_decays_as_it_must_in_ten_hours_of_few_steps(wavelength, swing):
    result = databases.sine_decay(10, wavelength, swing)
    assert_close(result["amplitude"] / result["exact"], 1, 0.01)
    assert result["exact"] < 0.4
    assert result["steps"] < 6000


def held(hours, changes=None):
    """A356 is cast within 1.6 s, and then held about 30 K under its eutectic."""
    own = {"grid": {"shape": [60, 50], "spacing": "0.4 um"}, "time.end": 3600 * hours + 1.6}
    own |= {"furnace": {"cooling_rate": [[0, 300], [1.5, 300], [1.6, 0]], "recalescence": True}}
    own |= {"initial.solid": [{"sphere": {"center": [0, 0], "radius": "1 um"}}]}
    return line("A356", own | (changes or {}))


@pytest.mark.slow
def test_ten_hours_even_out_a_castings_solid_in_fewer_steps_and_leave_its_eutectic():
    casting = advanced(held(10), until=1.6)
    steps, before, eutectic = casting.step, casting.concentration, casting.eutectic
    casting.advance()
    assert casting.step < 2 * steps
    is_solid = casting.distance < -1e-6
    assert np.ptp(casting.concentration[is_solid]) < 0.02 * np.ptp(before[is_solid])
    assert_identical(casting.eutectic, eutectic)
    assert_close(casting.concentration[eutectic == 1], before[eutectic == 1], 1e-5)
    assert_close(casting.concentration.mean() / before.mean(), 1, 1e-6)
    assert "many_steps" not in codes_before(held(1000))


@pytest.mark.slow
def test_long_steps_end_before_a_warming_furnace_melts_the_eutectic():
    rates = [[0, 300], [1.5, 300], [1.6, 0], [3000, 0], [3000.01, -300]]
    casting = advanced(held(1, {"furnace.cooling_rate": rates}), until=2000)
    solid = casting.phi.mean()
    assert casting.time_step > 0.1
    casting.advance(3001.1)
    assert casting.time_step < 1e-3
    assert not casting.eutectic.any() and 0.1 < casting.phi.mean() < solid - 0.1


@pytest.mark.slow
def test_threads_and_a_stop_change_no_bit_of_a_homogenisation():
    result = assert_threads_and_a_stop_change_no_bit(held(1, {"output.series_interval": 60}))
    assert result.series["time_step"][-1] > 0.1
