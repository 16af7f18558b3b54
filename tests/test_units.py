"""Physical cases, their units, and the named materials."""

import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import gpupf
from gpupf.case import materials
from gpupf.cli import main
from gpupf.sweeps.points import value_at
from support import GPUPF, advanced, assert_close, assert_same_run, case_file, codes_before, execute

ALLOY = """\
material: {name: Al-Cu, composition: 3 wt%}
grid: {shape: [60, 12], spacing: 0.125 um}
furnace: {gradient: 700 K/mm, pulling_speed: 1 mm/s}
initial: {temperature: solidus, solute: steady, solid: [{plane: {position: 1 um}}]}
time: {end: 1 ms}
output: {directory: run, picture: false, series_interval: 0.1 ms, fields_interval: 0.5 ms}
"""
PURE = """\
material: {name: nickel}
grid: {shape: [20, 20], spacing: 4 nm}
initial: {undercooling: 200 K, solid: [{sphere: {center: [0, 0], radius: 12 nm}}]}
time: {end: 0.2 ns}
output: {directory: run, picture: false}
"""


def written(text):
    Path("case.yaml").write_text(text, encoding="utf-8")
    return "case.yaml"


def read(text, changes=None):
    return gpupf.Case.from_file(written(text)).replace(changes or {})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "key", "typed", "value"),
    [
        (PURE, "grid.spacing", "8nm", 8e-9),
        (PURE, "grid.spacing", "240 Å", 2.4e-8),
        (PURE, "grid.spacing", "240 \N{ANGSTROM SIGN}", 2.4e-8),
        (ALLOY, "grid.spacing", "0.5 \N{MICRO SIGN}m", 5e-7),
        (ALLOY, "grid.spacing", "0.5 \N{GREEK SMALL LETTER MU}m", 5e-7),
        (ALLOY, "grid.spacing", "0.5um", 5e-7),
        (ALLOY, "grid.spacing", "5e-1\N{NO-BREAK SPACE}microns", 5e-7),
        (ALLOY, "grid.spacing", "5e-7", 5e-7),
        (PURE, "material.interface_energy", "500 mJ/m²", 0.5),
        (PURE, "material.latent_heat", "2 GJ/m^3", 2e9),
        (PURE, "material.latent_heat", "2000 J cm-3", 2e9),
        (PURE, "material.heat_capacity", "5 J/(cm³·K)", 5e6),
        (PURE, "material.mobility", "0.5 m/sK", 0.5),
        (PURE, "material.melting_point", "660 degC", 933.15),
        (PURE, "material.melting_point", "660 °C", 933.15),
        (PURE, "material.melting_point", "660℃", 933.15),
        (PURE, "material.melting_point", "1220 °F", 933.15),
        (PURE, "initial.undercooling", "100 °C", 100),
        (PURE, "initial.undercooling", "180 degF", 100),
        (PURE, "model.noise", "2 nm²", 2e-18),
        (PURE, "initial.solid.0.sphere.orientation", "30°", 30),
        (ALLOY, "furnace.gradient", "533 K/cm", 53300),
        (ALLOY, "furnace.gradient", "533 °C/cm", 53300),
        (ALLOY, "furnace.cooling_rate", "6 °C/min", 0.1),
        (ALLOY, "furnace.pulling_speed", "36 cm/h", 1e-4),
        (ALLOY, "material.composition", "2.5 wt.%", 2.5),
        (ALLOY, "material.composition", "2.5%", 2.5),
        (ALLOY, "material.liquidus_slope", "−3 °C/wt%", -3),
        (ALLOY, "material.diffusivity", "3000 µm²/s", 3e-9),
        (ALLOY, "material.gibbs_thomson", "0.24 K µm", 2.4e-7),
        (ALLOY, "initial.temperature", "640 °C", 913.15),
        (ALLOY, "time.end", "2 min", 120),
        (ALLOY, "initial.temperature", "640 Celsius", 913.15),
        (ALLOY, "initial.temperature", "640 degrees Celsius", 913.15),
        (ALLOY, "initial.temperature", "913 Kelvin", 913),
        (ALLOY, "furnace.cooling_rate", "6 Celsius per minute", 0.1),
        (ALLOY, "furnace.pulling_speed", "1 m s-1", 1),
        (ALLOY, "furnace.pulling_speed", "1 m\N{THIN SPACE}s⁻¹", 1),
        (ALLOY, "furnace.pulling_speed", "2 mms-1", 2e-3),
        (ALLOY, "material.composition", "3 wt% Cu", 3),
        (ALLOY, "material.composition", "3 % (weight)", 3),
        (ALLOY, "material.liquidus_slope", "-3 K/wt.% Cu", -3),
        (ALLOY, "material.anisotropy", "2%", 0.02),
        (PURE, "material.kinetic_anisotropy", "13 %", 0.13),
        (ALLOY, "moving_frame.tip_fraction", "65 %", 0.65),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_unit_as_people_type_it(text, key, typed, value):
    case = read(text, {key: typed})
    assert_close(value_at(case.to_dict(), key) / value, 1, 1e-12)
    assert gpupf.Case.from_file(written(case.to_yaml())) == case


@pytest.mark.parametrize(
    ("text", "setting", "words"),
    [
        (ALLOY, "grid.spacing=3 s", "is not a length"),
        (ALLOY, "grid.spacing=3 blorps", "not a known unit"),
        (ALLOY, "grid.spacing=1/8 um", "no arithmetic"),
        (ALLOY, "grid.spacing=2*3 um", "no arithmetic"),
        (ALLOY, "grid.spacing=1 um + 1 nm", "no arithmetic"),
        (ALLOY, "grid.spacing=9**9**9**9 m", "no arithmetic"),
        (ALLOY, "grid.spacing=1 m**9**9**9", "no arithmetic"),
        (ALLOY, "grid.spacing=1 open('evaluated','w')", "no arithmetic"),
        (ALLOY, "grid.spacing=0,5 um", "comma"),
        (ALLOY, "grid.spacing=-1 um", "greater than 0"),
        (ALLOY, "grid.spacing=null", "is missing"),
        (ALLOY, "initial.temperature=640 C", "°C or degC"),
        (ALLOY, "initial.undercooling=2 K", "keep one"),
        (ALLOY, "material.name=AlCuu", "the nearest is Al-Cu"),
        (PURE, "material.name=nikel", "the nearest is nickel"),
        (ALLOY, "material.composition=3 at%", "has wt%"),
        (ALLOY, "material.composition=97 wt% Al", "solute is Cu"),
        (ALLOY, "material.composition=3 % vol", "not a known unit"),
        (ALLOY, "material.composition=null", "is missing"),
        (ALLOY, "material.liquidus_slope=2.6", "must be negative"),
        (ALLOY, "material.partition_coefficient=1", "nothing segregates"),
        (ALLOY, "material.capillary_length=5 nm", "follows from the other keys"),
        (ALLOY, "model.heat=frozen", "always imposed"),
        (ALLOY, "boundaries.x_max.temperature=900", "furnace sets"),
        (ALLOY, "boundaries.x=periodic", "furnace.gradient"),
        (PURE, "material.composition=3", "pure substance"),
        (PURE, "material.latent_heat=298 kJ/kg", "density"),
        (PURE, "boundaries.x_max.concentration=1", "only an alloy"),
        (PURE, "initial.undercooling=2000 K", "absolute zero"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_bad_value_is_refused_with_its_key(text, setting, words, capsys):
    assert main([written(text), f"--set={setting}"]) == 2
    assert any(
        f"{setting.partition('=')[0]}: " in line and words in line for line in capsys.readouterr().err.split("\n")
    )
    assert [path.name for path in Path().iterdir()] == ["case.yaml"]


@pytest.mark.parametrize("unit", ["at\xa0%", "at\u2009%", "at.\u202f%", "at  %", "at\u200b%", "at％", "%\xa0atomic"])
def test_atomic_per_cent_is_never_taken_for_weight(unit):
    with pytest.raises(gpupf.InputError, match="is in at%, but"):
        read(ALLOY, {"material.composition": f"1.3 {unit}"})
    own = read(ALLOY, {"material.composition": f"1.3 {unit}", "material.liquidus_slope": f"-6 K/{unit}"})
    assert own.material.composition_unit == "at%"


@pytest.mark.parametrize(
    ("text", "key", "rows", "is_mixed"),
    [
        (PURE, "boundaries.x_max.temperature", [[0, "1250 degC"], ["1 ns", 1300]], True),
        (PURE, "boundaries.x_max.temperature", [[0, "1520 K"], ["1 ns", 1500]], False),
        (ALLOY, "furnace.pulling_speed", [[0, "2 mm/s"], ["1 ms", "1 mm/s"], [2, "2 mm/s"]], True),
        (ALLOY, "furnace.pulling_speed", [[0, "2 mm/s"], ["1 ms", 0]], False),
    ],
    ids=["degC", "K", "ms", "zeros"],
)
def test_bare_number_among_other_units_gets_a_warning(text, key, rows, is_mixed):
    assert ("mixed_units" in codes_before(read(text, {key: rows}))) == is_mixed


@pytest.mark.slow
@pytest.mark.parametrize(("first", "then"), [("1 mm/s", "60 mm/min"), (0.00100000000000002, "60 mm/min")])
def test_resume_takes_one_value_in_any_unit(first, then):
    begun = {"furnace.pulling_speed": first, "compute.precision": "double", "time.step": "1 us"}
    gpupf.run(read(ALLOY, begun), output="unbroken")
    gpupf.run(read(ALLOY, begun | {"time.end": "0.5 ms"}))
    gpupf.run(read(ALLOY, begun | {"furnace.pulling_speed": then}), resume=True)
    assert_same_run("run", "unbroken")
    assert read(ALLOY, {"furnace.pulling_speed": then}).furnace.pulling_speed == 1e-3


def test_calls_take_times_and_lengths_with_units():
    simulation, result = advanced(read(ALLOY), until="20 us"), gpupf.run(read(ALLOY))
    assert_close(simulation.time, 2e-5, simulation.time_step / 2)
    assert result.profile("0.8 um")["x"] == result.profile(8e-7)["x"] == 8.125e-7
    for call, complaint in (
        (lambda: simulation.advance("20 mm"), "until: '20 mm' is not a time"),
        (lambda: simulation.advance(steps=1.5), "steps must be a whole number"),
        (lambda: result.profile("soon"), "position: "),
    ):
        with pytest.raises(gpupf.InputError, match=complaint):
            call()


@pytest.mark.slow
def test_long_table_is_read_as_a_short_one_is():
    rows = [[f"{row} us", f"{1 + row % 7} mm/s"] for row in range(2000)]
    text = ALLOY.replace("1 mm/s", "[" + ",\n  ".join(f"[{time}, {speed}]" for time, speed in rows) + "]")
    assert read(text) == read(ALLOY, {"furnace.pulling_speed": rows})
    with pytest.raises(gpupf.InputError, match=r"line 2004: time\.end"):
        read(text.replace("end: 1 ms", "end: soon"))


@pytest.mark.slow
def test_no_axis_gives_an_energy_in_a_length():
    case = read(PURE, {"initial.solid": [{"scatter": {"count": 2, "radius": "12 nm"}}]})
    assert "front length, nm" in [axes.get_ylabel() for axes in gpupf.run(case).plot().axes]


def test_scaled_case_takes_no_unit(capsys):
    assert main([case_file(), "--set=grid.spacing=1 um"]) == 2
    assert "grid.spacing: '1 um' is not a number; leave out the unit" in capsys.readouterr().err


@pytest.mark.slow
def test_pint_is_imported_only_for_a_unit():
    code = "import sys, gpupf; gpupf.Case.from_file('case.yaml'); print('pint' in sys.modules)"
    for text, is_needed in ((read(ALLOY).to_yaml(), False), (ALLOY, True)):
        written(text)
        assert execute(sys.executable, "-c", code).stdout == f"{is_needed}\n"


@pytest.mark.slow
@pytest.mark.parametrize("model", ["paper", "quantitative"])
def test_physical_case_equals_its_scaled_twin(model):
    """L/c = 400 K, d0 = γ·T_m·c/L² = 0.6 nm, and M = γ·T_m·mobility/L = 1.2e-7 m²/s. The twin is in cells of 6 nm."""
    heat = {"melting_point": "1326.85 °C", "latent_heat": "2 GJ/m³", "heat_capacity": 5e6, "diffusivity": "0.1 cm²/s"}
    shared = {"model": {"name": model}, "compute": {"precision": "double"}, "moving_frame": {"tip_fraction": 0.4}}
    physical = {
        "material": heat | {"interface_energy": "300 mJ/m²", "mobility": 0.5},
        "grid": {"shape": [16, 12], "spacing": "6 nm"},
        "initial": {"undercooling": "240 K", "solid": [{"sphere": {"center": [0, "3 nm"], "radius": "30 nm"}}]},
        "boundaries": {"x_max": {"temperature": "1320 K"}},
        "time": {"end": "360 ps"},
    }
    twin = {
        "material": {"diffusivity": 1, "capillary_length": 0.1, "kinetic_coefficient": 0.012},
        "grid": {"shape": [16, 12]},
        "initial": {"temperature": -0.6, "solid": [{"sphere": {"center": [0, 0.5], "radius": 5}}]},
        "boundaries": {"x_max": {"temperature": -0.7}},
        "time": {"end": 100},
    }
    ours, theirs = (advanced(gpupf.Case.from_dict(case | shared)) for case in (physical, twin))
    assert ours.step == theirs.step
    assert_close(ours.phi, theirs.phi, 1e-7)
    assert_close((ours.temperature - 1600) / 400, theirs.temperature, 1e-7)
    row, scaled = ours.measure(), theirs.measure()
    assert scaled["frame_shift"] > 0
    sizes = {"tip_position": 6e-9, "frame_shift": 6e-9, "tip_radius": 6e-9, "time": 3.6e-12, "enthalpy": 2e9}
    assert_close([row[name] / size / scaled[name] for name, size in sizes.items()], 1, 1e-6)
    assert_close((row["tip_temperature"] - 1600) / 400, scaled["tip_temperature"], 1e-7)


def test_outputs_the_plan_and_the_progress_carry_units(capsys):
    assert main([written(ALLOY), "--dry-run", "--set=furnace.pulling_speed=500 um/s"]) == 0
    # D/V, and the freezing range of 2.6·3·(1/0.14 - 1) K over G. d0 is Γ over that range.
    plan = capsys.readouterr().out
    assert [text for text in ("D/V 6 µm", "length 68.4 µm", "length 5.01 nm", "unstable") if text not in plan] == []
    assert main(["case.yaml", "--dry-run", "--set=furnace.pulling_speed=30 um/s"]) == 0
    assert "plane front   stable" in capsys.readouterr().out
    assert main(["case.yaml"]) == 0
    assert "time 1/1 ms  tip " in capsys.readouterr().err
    result = gpupf.load("run")
    assert (result.info["units"]["tip_velocity"], result.info["units"]["concentration"]) == ("m/s", "wt%")
    with h5py.File(result.snapshots[-1].path) as file:
        assert (file.attrs["length_unit"], file["VTKHDF/PointData/temperature"].attrs["units"]) == ("m", "K")


@pytest.mark.slow
def test_sweep_takes_units(capsys):
    command = ["sweep", written(ALLOY), "--jobs=1", "--set=output.picture=true", "--vary"]
    assert main([*command, "furnace.pulling_speed=0.5,1 mm/s"]) == 2
    assert "give each its own" in capsys.readouterr().err
    assert main([*command, "furnace.pulling_speed=500 um/s,1 mm/s"]) == 0
    table = np.genfromtxt("run_sweep/summary.csv", delimiter=",", names=True, encoding="utf-8")
    assert_close(table["furnacepulling_speed"], [5e-4, 1e-3], 0)
    assert_close(table["mean_tip_speed"] / [5e-4, 1e-3], 1, 0.05)


def test_listing_names_every_source_and_what_is_unconfirmed():
    listing, text = gpupf.materials(), execute(*GPUPF, "materials").stdout
    assert list(listing) == [
        "succinonitrile",
        "nickel",
        "SCN-camphor",
        "SCN-acetone",
        "Al-Cu",
        "Ni-Nb",
        *materials.COMMERCIAL,
    ]
    entries = [entry for material in listing.values() for entry in material.values()]
    assert all(len(entry["source"]) > 20 and entry["source"] in text for entry in entries)
    assert text.count("unconfirmed") == sum(not entry["confirmed"] for entry in entries) > 0
    assert execute(*GPUPF, "materials", "al–cu").stdout.startswith("Al-Cu\n")
    assert main(["materials", "steel"]) == 2


@pytest.mark.parametrize("name", [name for name in materials.NAMED if name not in materials.COMMERCIAL])
def test_named_material_equals_its_values_written_out(name):
    text = ALLOY if materials.NAMED[name].composition_unit else PURE
    own = {"composition": 0.5} if text == ALLOY else {}
    values = {key: f"{entry['value']} {entry['unit']}" for key, entry in gpupf.materials()[name].items()}
    named, spelt = (read(text, {"material": material | own}).material for material in ({"name": name}, values))
    assert named.model_copy(update={"name": None}) == spelt


@pytest.mark.slow
def test_resume_keeps_the_values_that_the_run_began_with(monkeypatch, capsys):
    gpupf.run(read(ALLOY, {"time.step": "1 us"}), output="unbroken")
    gpupf.run(read(ALLOY, {"time.step": "1 us", "time.end": "0.5 ms"}))
    old = materials.NAMED["Al-Cu"]
    correction = materials.Source("a later measurement", {"diffusivity": 2.4e-9})
    monkeypatch.setitem(materials.NAMED, "Al-Cu", old._replace(sources=(*old.sources, correction)))
    assert read(ALLOY).material.diffusivity == 2.4e-9
    gpupf.run(read(ALLOY, {"time.step": "1 us"}), resume=True)
    assert "keeping material.diffusivity: 3e-09" in capsys.readouterr().err
    assert_same_run("run", "unbroken")
