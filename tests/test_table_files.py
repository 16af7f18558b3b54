"""Time tables, phase diagrams and thermal histories in the forms that people and programs give them."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpupf
from gpupf.physics.alloy import alloy_of
from gpupf.physics.furnace import Position
from gpupf.thermal.history_files import rows_of
from support import assert_close

RATES = [[0, 1000], [0.002, 3000]]
DIAGRAM = [[850, 22, 3.8], [890, 12, 1.9], [930, 0, 0]]
LINE = {"grid": {"shape": [80], "spacing": "40 nm"}, "time": {"end": "50 us"}}


def written(text, name="table.csv"):
    Path(name).write_bytes(text.encode())
    return name


def rates_in(text):
    case = {"material": {"name": "Al-Cu", "composition": 3}, "initial": {"undercooling": 3}} | LINE
    return np.array(gpupf.Case.from_dict(case | {"furnace": {"cooling_rate": written(text)}}).furnace.cooling_rate)


def diagram_in(text):
    material = {"composition": "6 wt%", "phase_diagram": written(text), "gibbs_thomson": 2e-7, "diffusivity": 3e-9}
    return gpupf.Case.from_dict({"material": material, "initial": {"undercooling": 3}} | LINE).material.phase_diagram


def history_in(text):
    return np.concatenate(list(rows_of(Path(written(text)))))


@pytest.mark.parametrize(
    "text",
    [
        "time_s,rate_K_per_min\n0,60000\n0.002,180000\n",
        "timeMs,rateKPerMin\n0,60000\n2,180000\n",
        "time_ms_avg,cooling_rate_degC_min\n0,60000\n2,180000\n",
        '"","time..ms.","rate..K.min."\n"1",0,60000\n"2",2,180000\n',
        '"t" "rate"\n"1" 0 1000\n"2" 0.002 3000\n',
        ",time (ms),rate (C/ms)\n0,0,1\n1,2,3\n",
        "# t (ms), rate (K/ms)\n0,1\n2,3\n",
        "# t (ms), rate (K/ms)\n0.0e+00 1.0e+00\n2.0e+00 3.0e+00\n",
        "% time [ms]  cooling rate [K/ms]\n0 1\n2 3\n",
        "time (ms) cooling rate (K/ms)\n0 1\n2 3\n",
        "time,rate\n# ms,K/ms\n0,1\n2,3\n",
        "# time,rate\n# [ms],[K/ms]\n0,1\n2,3\n",
        "ms;K/ms\n0;1\n2;3\n",
        "# units: ms, K/ms\n0,1\n2,3\n",
        "# time in ms\n# rate in K/ms\n0,1\n2,3\n",
        "0,1\n2,3\n# time in ms, and the rate in K/ms\n",
        "time (10^-3 s),rate (1e3 K/s)\n0,1\n2,3\n",
        "# measured in March, run 2\n# hold time: 5 min\nt,dT/dt\n0,1000\n0.002,3000",
        "2024 run\ntime\trate\n0\t1,000\n0.002\t3,000\n",
        "time;rate\n0;1.000\n0,002;3.000\n",
        't,rate (K/h)\n0,"3,600,000"\n0.002,"10,800,000"\n',
        "t;rate (K/h)\n0;3 600 000,0\n0,002;10'800'000\n",
    ],
)
def test_time_table_has_its_units_wherever_they_stand(text):
    assert_close(rates_in(text), RATES, 1e-9)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("time_s,rate_K_per_tick\n0,1\n2,3\n", "'rate_K_per_tick', whose unit is not that of a cooling rate"),
        ("time_mm,rate\n0,1\n2,3\n", "'time_mm', whose unit"),
        ("# t (ticks), rate (K/s)\n0,1\n2,3\n", "whose unit is not that of a time"),
        ("t,rate\n# ms,furlongs\n0,1\n2,3\n", "furlongs"),
        ('t,rate\n0,"1,000"\n2,"3,000"\n', "'1,000' in line 2, which may have thousands or decimals"),
        ("# time in ms\n# time in s\n0,1\n2,3\n", "names both"),
        ("0.000e+00 1.000e+03\n1.000e-03 2.000e+03\n2.000e-03 3.0", "line 3 with '3.0'.*cut off"),
        ("0,1\n2," + "3" * 300_000, "300,002 characters in line 2"),
    ],
    ids=range(8),
)
def test_what_is_unreadable_ambiguous_or_cut_off_is_named(text, complaint):
    with pytest.raises(gpupf.InputError, match=complaint):
        rates_in(text)


@pytest.mark.parametrize(
    "header",
    [
        "# T (°C), liquid (wt%), solid (wt%)",
        "# Cu in the liquid and in FCC, from a handbook, page 7\ntemp_degC,liquid_wt_pct,solid_wt_pct",
        "T,liquid,solid\n# °C,wt%,wt%",
        "# temperature in Celsius\nT,liquid,solid",
    ],
)
def test_diagram_has_its_celsius_wherever_that_stands(header):
    assert_close(diagram_in(header + "\n656.85,0,0\n616.85,12,1.9\n576.85,22,3.8\n"), DIAGRAM, 1e-9)


@pytest.mark.parametrize("header", ["T (Reaumur degrees),liquid,solid", "T,liquid (ppm),solid (ppm)"])
def test_diagram_in_a_unit_that_cannot_be_read_is_refused(header):
    with pytest.raises(gpupf.InputError, match="has a column"):
        diagram_in(header + "\n930,0,0\n890,12,1.9\n")


def history(layers=(-2, -1, 0), digits=".6e"):
    """A plane front at 20 mm/s in 20 K/µm, which is 0.4 µm along x at first."""
    points = ((x, y, z) for z in layers for y in (-1, 0) for x in range(5))
    rows = (f"{x}e-6,{y}e-6,{z}e-6,-1,{(x - 0.4) * 5e-5:{digits}},400000\n" for x, y, z in points)
    return "x,y,z,tm,tl,cr\n" + "".join(rows)


def temperatures_in(text):
    case = {"material": {"name": "Ni-Nb", "composition": 5}, "furnace": {"history": written(text)}} | LINE
    alloy = alloy_of(gpupf.Simulation(case | {"compute": {"backend": "numpy"}}).case)
    return alloy.furnace.temperature(Position(np.array([0.4e-6, 1.4e-6, 3.1e-6])), 2e-5).ravel() - alloy.liquidus


@pytest.mark.parametrize("layers", [(-2, -1, 0), (-0.25, 0), (-4, 0), (0,)])
def test_history_gives_its_plane_front_however_its_layers_lie(layers):
    assert_close(temperatures_in(history(layers)), [-8, 12, 46], 1e-3)


def test_times_that_are_too_coarse_for_a_gradient_are_refused():
    with pytest.raises(gpupf.InputError, match=r"rounded to 100 µs.*more digits"):
        temperatures_in(history(digits=".4f"))


UNITS = {
    "time": {"s": 1, "ms": 1e-3, "min": 60},
    "rate": {"K/s": 1, "K/min": 1 / 60, "°C/s": 1},
    "length": {"m": 1, "mm": 1e-3, "um": 1e-6},
}
HEADINGS = ["{} ({})", "{} [{}]", "{} / {}", "{}_{}", "a row", "a comment"]


@st.composite
def in_an_ordinary_form(draw, columns, rows):
    """The text of a table whose columns have these names and kinds."""
    separator, comma = draw(st.sampled_from([(",", False), (";", True), ("\t", False), ("\t", True), (" ", False)]))
    units = [draw(st.sampled_from(sorted(UNITS[kind]))) for kind in columns.values()]
    heading = draw(st.sampled_from([each for each in HEADINGS if separator != " " or each != "{} / {}"]))
    digits, marker = draw(st.sampled_from([".9e", ".12E"])), draw(st.sampled_from(["", "# "]))
    if "{" in heading:
        words = (unit.replace("/", "_per_") if "_" in heading else unit for unit in units)
        lines = [marker + separator.join(map(heading.format, columns, words))]
    else:
        lines = [marker + separator.join(columns), (marker or "# " * (heading == "a comment")) + separator.join(units)]
    sizes = [UNITS[kind][unit] for kind, unit in zip(columns.values(), units, strict=True)]
    numbers = [separator.join(format(each, digits) for each in row / sizes) for row in rows]
    if len(lines) == 1 and not marker and len(columns) > 2 and draw(st.booleans()):
        numbers = [f'"{n}"{separator}{line}' for n, line in enumerate(numbers, 1)]
    lines = [*draw(st.sampled_from([[], ["# a furnace's log", ""]])), *lines]
    lines += [line.replace(".", ",") if comma else line for line in numbers]
    return draw(st.sampled_from(["", "\ufeff"])) + draw(st.sampled_from(["\n", "\r\n"])).join([*lines, ""])


TIME_ROWS = np.array([[0, 600], [0.5, 250.5], [1.25, 1200], [7, 30.25]])
HISTORY_ROWS = np.array([[x * 1e-6, 0, -2e-6, 1e-4, (3 + x) * 1.7e-4, 4.1e5 + 999 * x] for x in range(6)])
HISTORY_COLUMNS = dict.fromkeys("xyz", "length") | {"tm": "time", "tl": "time", "cr": "rate"}
TABLES = [({"time": "time", "rate": "rate"}, TIME_ROWS, rates_in), (HISTORY_COLUMNS, HISTORY_ROWS, history_in)]


@pytest.mark.slow
@pytest.mark.parametrize(("columns", "rows", "read"), TABLES, ids=["time table", "history"])
@given(data=st.data())
@settings(max_examples=120)
def test_any_ordinary_form_reads_the_same_and_no_cut_changes_a_number(columns, rows, read, data):
    """No table can show that whole rows are missing at its end, nor one row that it is cut."""
    text = data.draw(in_an_ordinary_form(columns, rows))
    np.testing.assert_allclose(read(text), rows, rtol=1e-8)
    second_row = len("".join(text.splitlines(keepends=True)[: 1 - len(rows)]))
    try:
        left = read(text[: data.draw(st.integers(second_row + 1, len(text)))])
    except ValueError:
        return
    np.testing.assert_allclose(left, rows[: len(left)], rtol=1e-8)


@given(cut=st.integers(25, 120), separator=st.sampled_from(",;\t"), is_commented=st.booleans())
@settings(max_examples=40)
def test_diagram_reads_the_same_in_any_form_and_no_cut_changes_a_number(cut, separator, is_commented):
    rows = [separator.join(f"{each:.8e}" for each in (kelvin - 273.15, *others)) for kelvin, *others in DIAGRAM[::-1]]
    text = "\n".join(["# " * is_commented + separator.join(["T (°C)", "liquid", "solid"]), *rows, ""])
    assert_close(diagram_in(text), DIAGRAM, 1e-6)
    try:
        left = diagram_in(text[:-cut])
    except gpupf.InputError:
        return
    assert_close(left, DIAGRAM[-len(left) :], 1e-6)
