"""Alloys from CALPHAD databases, with those that come with pycalphad."""

import re
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import gpupf
from gpupf.calphad import system, table
from gpupf.cli import main
from studies import databases
from support import assert_close, assert_same_run, codes_before, codes_of, dry_run_warnings

pytest.importorskip("pycalphad")
database = databases.database_of_pycalphad


@pytest.fixture
def fresh_cache(monkeypatch, tmp_path):
    monkeypatch.setattr(table, "cache_directories", lambda: [tmp_path])


def line(name, solvent, solutes, changes=None):
    case = {
        "material": {
            "database": name if Path(name).exists() else database(name),
            "solvent": solvent,
            "solutes": solutes,
        },
        "grid": {"shape": [30], "spacing": "5 um"},
        "furnace": {"cooling_rate": 1},
        "initial": {"temperature": "liquidus", "solid": [{"plane": {"position": "3 um"}}]},
        "time": {"end": 100, "step": "adaptive"},
        "output": {"directory": "run", "picture": False, "series_interval": 1, "fields_interval": 50},
    }
    for key, value in (changes or {}).items():
        section, _, name = key.partition(".")
        case[section] = case[section] | {name: value}
    return gpupf.Case.from_dict(case)


def al_zn(changes=None, name="alzn_mey.tdb"):
    return line(name, "Al", {"Zn": "10 wt%"}, changes)


def liquidus_of(case):
    return gpupf.Simulation(case).temperature[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", databases.ALLOYS)
def test_line_without_back_diffusion_freezes_as_the_package_scheil_has_it(name):
    pytest.importorskip("scheil")
    result = databases.against_scheil(name, 100, 0.4)
    assert_close(result["liquidus_error"], 0, 0.3)
    assert result["curve"] < 0.02
    major = {phase: share for phase, share in result["expected_phases"].items() if share > 0.01}
    assert len(major) > 1
    assert_close([result["phases"][phase] / share for phase, share in major.items()], 1, 0.1)


@pytest.mark.slow
@pytest.mark.parametrize("name", databases.ALLOYS)
def test_line_with_fast_diffusion_freezes_in_equilibrium(name):
    result = databases.against_equilibrium(name, 50)
    assert result["error"] < 0.02
    assert result["reach"] > 0.45


@pytest.mark.slow
def test_weights_and_moles_give_one_alloy_with_its_heats():
    """By the package scheil, this A356 has its liquidus at 888.3 K, and silicon from 847 K. Pure Al has 397 kJ/kg."""
    by_weight = line("COST507.tdb", "al", {"si": "7 wt%", "MG": "0.35 wt%"})
    by_moles = line("COST507.tdb", "Al", {"Si": "6.74 at%", "Mg": "0.39 at%"})
    assert_close([liquidus_of(by_weight), liquidus_of(by_moles)], 888.3, 0.1)
    assert_close(by_weight.material.eutectic_temperature, 847.5, 0.6)
    assert 1 < by_weight.material.latent_heat / (2375 * 397e3) < 1.2


@pytest.mark.slow
def test_table_is_made_once_for_a_databases_content(fresh_cache, capsys):
    for name in ("one.tdb", "other.tdb"):
        shutil.copy(database("alzn_mey.tdb"), name)
        al_zn(name=name)
    assert capsys.readouterr().err.count("following Scheil's path") == 1
    Path("one.tdb").write_text(Path("one.tdb").read_text() + "\n$ a remark\n")
    al_zn(name="one.tdb")
    assert "following Scheil's path" in capsys.readouterr().err


@pytest.mark.slow
def test_run_loads_and_resumes_with_neither_the_database_nor_pycalphad(monkeypatch):
    shutil.copy(database("alzn_mey.tdb"), "own.tdb")
    gpupf.run(al_zn(name="own.tdb"), output="whole")
    Path("case.yaml").write_text(
        "\n".join(f"{key}: {own}" for key, own in al_zn(name="own.tdb")._given.items()), encoding="utf-8"
    )
    assert main(["case.yaml", "--set", "time.end=50"]) == 0
    shutil.copytree("run", "copy")
    Path("own.tdb").unlink()
    monkeypatch.setitem(sys.modules, "pycalphad", None)
    assert gpupf.load("run").phase_fractions()["FCC_A1"] == 1
    assert main(["case.yaml", "--resume"]) == main(["copy/case.yaml", "--resume", "--set", "time.end=100"]) == 0
    assert_same_run("run", "whole")
    assert_same_run("copy", "whole")
    assert main(["case.yaml", "--resume", "--set", "material.solutes.Zn=11 wt%"]) == 2


@pytest.mark.slow
def test_sweep_over_a_composition_has_a_table_for_each():
    with ThreadPoolExecutor(1) as executor:
        varied = {"material.solutes.Zn.composition": ["10 wt%", "20 wt%"]}
        study = gpupf.sweep(al_zn(), varied, output="study", executor=executor)
    assert list(study["status"]) == ["finished"] * 2
    assert_close(study["mean_concentration"], [10, 20], 0.3)
    assert 12 < -np.diff(study["temperature_at_10_percent_solid"])[0] < 22


@pytest.mark.parametrize(
    ("solvent", "solutes", "changes", "complaint"),
    [
        ("Al", {"Cu": "4 wt%"}, {}, "alzn_mey.tdb has no Cu, but Al, Zn"),
        ("Al", {"Al": "4 wt%"}, {}, "is the solvent"),
        ("Al", {"Zn": 4}, {}, "needs their unit"),
        (None, {"Zn": "4 wt%"}, {}, "material.solvent: is missing"),
        ("Al", {"Zn": "4 wt%"}, {"material.solid": "BCC"}, "must be one of FCC_A1, HCP_A3"),
        ("Al", {"Zn": "4 wt%"}, {"material.without_phases": ["GP"]}, "has no phase GP"),
        ("Al", {"Zn": "4 wt%"}, {"material.without_phases": ["LIQUID"]}, "has no liquid"),
        ("Al", {"Zn": {"composition": "4 wt%", "liquidus_slope": -1}}, {}, "follows from the database"),
        ("Al", {"Zn": "4 wt%"}, {"material.database": "none.tdb"}, "there is no file"),
        ("Zn", {"Al": "1 wt%"}, {}, "gibbs_thomson: is missing"),
    ],
)
def test_what_cannot_give_a_table_is_refused_by_name(solvent, solutes, changes, complaint):
    with pytest.raises(gpupf.InputError, match=complaint):
        line("alzn_mey.tdb", solvent, solutes, changes)


@pytest.mark.parametrize("content", [b"", b"\x89PNG\r\n\x1a\n\0\0", b"ELEMENT AL FCC_A1 27 0 0 !\nPHASE ( !"])
def test_file_that_is_no_database_is_refused(content):
    Path("own.tdb").write_bytes(content)
    with pytest.raises(gpupf.InputError, match=r"own\.tdb"):
        al_zn(name="own.tdb")


def test_solver_that_does_not_converge_is_named_with_a_cure(fresh_cache, monkeypatch):
    monkeypatch.setattr(system.System, "_states_at", lambda *arguments: [])
    with pytest.raises(gpupf.InputError, match=r"does not converge at .* 10 % Zn.*without_phases"):
        al_zn()


def with_more(text):
    Path("own.tdb").write_text(database("alzn_mey.tdb").read_text() + text)
    return al_zn(name="own.tdb")


def test_twin_of_the_solid_is_left_out_though_it_would_freeze_first():
    twin = "\nPHASE MATRIX % 1 1 !\nCONSTITUENT MATRIX :AL,ZN: !\nPARAMETER G(MATRIX,AL;0) 298 GHSERAL; 2900 N !\n"
    case = with_more(twin + "PARAMETER G(MATRIX,ZN;0) 298 GHSERZN; 2900 N !\n")
    assert (case.material.table.solid, case.material.table.twins) == ("FCC_A1", ("MATRIX",))
    assert liquidus_of(case) == liquidus_of(al_zn())


def test_phase_that_cannot_be_built_is_named():
    case = with_more("\nPHASE ODD % 1 1 !\nCONSTITUENT ODD :AL,ZN: !\nPARAMETER G(ODD,AL;0) 298 UNDEFINED#; 2900 N !\n")
    assert "cannot build ODD" in dry_run_warnings(case)["unbuilt_phases"]
    assert "unbuilt_phases" not in codes_before(case.replace({"material.without_phases": ["ODD"]}))


@pytest.mark.slow
def test_ordered_phase_stands_for_the_disordered_one_and_is_found_where_it_is_stable():
    """Dupin, Ansara and Sundman, Calphad 25, 279 (2001): the ordered phase takes over from about 1643 K."""
    own = line("alni_dupin_2001.tdb", "Ni", {"Al": "20 at%"}, {"material.solid": "FCC_A1"}).material.table
    assert own.solid == "FCC_A1" and "FCC_L12" in own.last_melt.phases
    assert_close(own.last_melt.temperature, 1643, 1)


@pytest.mark.slow
def test_peritectic_is_called_one_and_its_second_solid_can_be_asked_for():
    """In Fe-C it is at 1767 K."""
    ferrite = line("cfe_broshe.tdb", "Fe", {"C": "0.3 wt%"})
    assert_close(ferrite.material.eutectic_temperature, 1767, 1.5)
    assert "FCC_A1 takes over from BCC_A2 in a peritectic" in dry_run_warnings(ferrite)["peritectic"]
    austenite = ferrite.replace({"material.solid": "FCC_A1"})
    assert austenite.material.table.passed_over == ("BCC_A2",)
    assert "peritectic" not in codes_before(austenite)
    assert austenite.material.eutectic_temperature < 1500


@pytest.mark.slow
def test_melt_that_leaves_the_table_is_warned_of():
    case = line("COST507.tdb", "Al", {"Si": "7 wt%", "Mg": "0.35 wt%"})
    assert codes_of(gpupf.run(case)) == []
    colder = case.replace({"material.eutectic_temperature": "none"})
    assert "beyond_phase_diagram" in codes_of(gpupf.run(colder, overwrite=True))
    richer = case.replace({"boundaries": {"x_max": {"concentration": {"Si": 1, "Mg": 9}}}, "time.end": 30})
    assert "off_the_table" in codes_of(gpupf.run(richer, overwrite=True))


def diagram(capsys, name, *arguments):
    assert main(["diagram", str(database(name)), *arguments]) == 0
    Path("table.csv").write_text(text := capsys.readouterr().out, encoding="utf-8")
    rows = [row.split(",") for row in text.splitlines() if row[0].isdigit()]
    return " ".join(row for row in text.splitlines() if row.startswith("#")), np.array(rows, float)


# The ends are those of Massalski's Binary Alloy Phase Diagrams, from memory: temperature, and the melt's wt%.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "first", "last", "says"),
    [
        (("cumg.tdb", "Mg", "Cu"), (923, 0), (758, 32), "in a eutectic"),
        (("CrV-92Lee-LB.tdb", "V", "Cr"), (2183, 0), (2180, 100), "no other phase"),
        (("alni_dupin_2001.tdb", "Ni", "Al"), (1728, 0), (1643, 13), "FCC_L12"),
        (("alni_dupin_2001.tdb", "Ni", "Al", "--solid", "FCC_A1"), (1728, 0), (1643, 13), "in FCC_A1"),
        (("cfe_broshe.tdb", "Fe", "C"), (1811, 0), (1767, 0.53), "in a peritectic"),
        (("cfe_broshe.tdb", "Fe", "C", "--solid", "FCC_A1"), (1767, 0.53), (1426, 4.3), "freezes BCC_A2 first"),
        (("COST507.tdb", "Al", "Sn"), (933.5, 0), (501.5, 99.5), "in a eutectic"),
    ],
)
def test_diagram_follows_one_solids_whole_stretch_and_a_case_runs_with_it(arguments, first, last, says, capsys):
    comments, rows = diagram(capsys, *arguments)
    assert says in comments
    assert ("eutectic_temperature" in comments) == ("in a eutectic" in comments)
    assert_close(rows[[0, -1], 0], [first[0], last[0]], 2)
    assert_close(rows[[0, -1], 1] / last[1], [first[1] / last[1], 1], 0.05)
    material = {"phase_diagram": "table.csv", "gibbs_thomson": 2e-7, "diffusivity": 3e-9}
    case = al_zn().replace({"material": material | {"composition": f"{rows[len(rows) // 8, 1]} wt%"}, "time.end": 10})
    case = case.replace({"initial.solid": [{"plane": {"position": "15 um"}}]})
    if eutectic := re.search(r"eutectic_temperature: (\S+)", comments):
        assert case.material.eutectic_temperature == float(eutectic[1])
    Path("case.yaml").write_text(case.to_yaml(), encoding="utf-8")
    assert main(["case.yaml", "--dry-run"]) == 0
    assert not re.search(r"solidus -|\b(nan|inf)\b", capsys.readouterr().out)
    assert gpupf.run(case).series["solid_fraction"][-1] > 0.105


def test_case_takes_the_heats_of_a_diagrams_header_unless_it_has_its_own(capsys):
    """Magnesium has 349 kJ/kg and 1412 J/(kg·K)."""
    diagram(capsys, "cumg.tdb", "Mg", "Cu", "--step", "20")
    material = {"phase_diagram": "table.csv", "gibbs_thomson": 2e-7, "diffusivity": 3e-9, "composition": "5 wt%"}
    own = al_zn().replace({"material": material}).material
    assert_close([own.latent_heat / 1584 / 349e3, own.heat_capacity / 1584 / 1412], 1, 0.01)
    own = al_zn().replace({"material": material | {"latent_heat": 1e8, "eutectic_temperature": "none"}}).material
    assert (own.latent_heat, own.eutectic_temperature) == (1e8, "none")
