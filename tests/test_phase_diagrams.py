"""Curved phase diagrams: their files, `gpupf diagram`, and how they freeze."""

from pathlib import Path

import numpy as np
import pytest

import gpupf
from gpupf.cli import main
from studies import castings
from support import assert_close

ROWS = [[933.15, 0, 0], [923.15, 3.5, 0.35], [903.65, 10.25, 1.2]]
CASE = """
material: {name: Al-Cu, composition: 3 wt%, phase_diagram: table.csv, eutectic_temperature: none}
grid: {shape: [20], spacing: 1 um}
initial: {temperature: liquidus}
time: {end: 1 ms}
"""


def case_with(table, encoding="utf-8"):
    Path("table.csv").write_bytes(table.encode(encoding))
    Path("case.yaml").write_text(CASE)
    return gpupf.Case.from_file("case.yaml")


@pytest.mark.parametrize(
    ("table", "encoding"),
    [
        ("933.15,0,0\n923.15,3.5,0.35\n903.65,10.25,1.2", "utf-8"),
        ("T (°C);liquid (wt%);solid (wt%)\r\n660;0;0\r\n650;3,5;0,35\r\n630,5;10,25;1,2\r\n;;\r\n", "utf-8-sig"),
        ("T [°C]\tsolidus\tliquidus\n630.5\t1.2\t10.25\n650\t0.35\t3.5\n660\t0\t0\n", "utf-16"),
        ("Temperatur °C;c_l;c_s\n660;0;0\n650;3,5;0,35\n630,5;10,25;1,2\n", "latin-1"),
        ('# mine\nT,liquid,solid\nK,wt%,wt%\n"933,15",0,0\n"923,15","3,5","0,35"\n"903,65","10,25","1,2"\n', "utf-8"),
        ("933.15  0  0\n923.15  3,5  0,35\n923.15  3,5  0,35\n903.65  10,25  1,2\n", "utf-8"),
        ("T,w(liquid),w(fcc)\n933.15,0,0\n923.15,0.035,0.0035\n903.65,0.1025,0.012\n", "utf-8"),
    ],
)
def test_table_is_read_as_spreadsheets_save_it(table, encoding):
    assert_close(case_with(table, encoding).material.phase_diagram, sorted(ROWS), 1e-9)


def test_composition_must_have_the_tables_unit():
    table = "T (K),liquid (at%),solid (at%)\n933,0,0\n821,17.1,2.5\n"
    with pytest.raises(gpupf.InputError, match=r"composition: is in wt%, but .*phase_diagram has at%"):
        case_with(table)
    Path("case.yaml").write_text(CASE.replace("3 wt%", "1.3 at%"))
    assert gpupf.Case.from_file("case.yaml").material.composition_unit == "at%"


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ("T,l,s\n933,0,0\n923,3,0.3\n925,5,0.5\n900,10,1\n", "line 4: the temperature must go on falling"),
        ("933,0,0\n923,3,0.3\n913,2,0.5\n900,10,1\n", "line 3: the liquid must go on getting richer"),
        ("933,0,0\n923,3,4\n900,10,1\n", "line 2: the liquidus falls with the solute, so the solid must be leaner"),
        ("933,0,0\n923,3,\n", "line 2: column 3 has nothing"),
        ("T,l,s\n#N/A,0,0\n923,3,0.3\n900,10,1\n", "line 2: column 1 has '#N/A'"),
        ("T,l,s\nnan,0,0\n923,3,0.3\n900,10,1\n", "line 2: column 1 has 'nan'"),
        ("933,,0\n923,3,0.3\n900,10,1\n", "line 1: column 2 has nothing"),
        ("933,0,0\n923,3,0,3\n900,10,1\n", "line 2: has more numbers"),
        ("933,0\n923,3\n", "give three columns"),
        ("", "no row of numbers"),
        ("933,0,0\n931,1,0.1\n", "composition"),
    ],
)
def test_faulty_table_is_refused_with_its_line(table, complaint):
    with pytest.raises(gpupf.InputError, match=complaint):
        case_with(table)


def test_run_does_not_need_the_file_again():
    gpupf.run(case_with("\n".join(",".join(map(str, row)) for row in ROWS)), output="run")
    Path("table.csv").unlink()
    assert_close(gpupf.load("run").case.material.phase_diagram, sorted(ROWS), 0)
    assert_close(gpupf.Case.from_file("run/case.yaml").material.phase_diagram, sorted(ROWS), 0)


@pytest.mark.slow
def test_diagram_of_al_cu_ends_at_its_eutectic(capsys):
    """Murray, Int. Met. Rev. 30, 211 (1985): at 821.35 K the melt has 33.2 wt% Cu, and the solid 5.65."""
    pytest.importorskip("pycalphad")
    assert main(["diagram", str(castings.cost507()), "Al", "Cu", "--step", "10"]) == 0
    rows = np.array(case_with(capsys.readouterr().out).material.phase_diagram)
    assert_close(rows[[0, -1], 0], [821.35, 933.5], 1)
    assert_close(rows[0, 1:], [33.2, 5.65], 0.3)
    assert main(["diagram", str(castings.cost507()), "Al", "Xx"]) == main(["diagram", "none.tdb", "Al", "Cu"]) == 2


@pytest.mark.slow
def test_curved_diagram_freezes_as_the_package_scheil_has_it():
    pytest.importorskip("scheil")
    result = castings.curved_scheil(200, 0.5)
    assert_close([result["solid_fraction"], result["segregation"]], 0, 0.03)
    assert_close(result["eutectic"] / result["expected_eutectic"], 1, 0.03)
