"""Histories, fields and tables against time, as other codes and people save them."""

from pathlib import Path

import numpy as np
import pytest
import xarray

import gpupf
from gpupf.physics.alloy import alloy_of, with_thermal_data
from gpupf.thermal import history_files
from studies.thermal_files import Source, sampled, write_history
from support import ROOT, alloy_case, assert_close, crystal_case, dry_run_warnings

LIQUIDUS = 1673.5
LASER = Source(30, 0.1, 25, 5e-6, 300)
X, Y, Z = 1e-6 * np.arange(100, 181, 4), 1e-6 * np.arange(-8, 9, 4), 1e-6 * np.arange(-100, 1, 4)
ROWS = LASER.history(LIQUIDUS, [X, Y, Z])
FIELD = sampled(LASER.temperature, time=np.arange(1.9e-3, 3.3e-3, 2e-5), x=X, y=Y, z=Z)
WHEN = 2.65e-3
ALONG = [1e-6 * (np.arange(cells) + 0.5) for cells in (30, 20, 1)]
EXACT = LASER.temperature(WHEN, 130e-6 + ALONG[0][:, None], 1e-6, -50e-6 + ALONG[1])


def case_with(changes=None, **source):
    case = {
        "material": {"name": "Ni-Nb", "composition": "5 wt%"},
        "grid": {"shape": [30, 20], "spacing": "1 um"},
        "furnace": source | {"origin": ["130 um", "1 um", "-50 um"], "axes": ["x", "z"], "start_time": WHEN},
        "initial": {"solid": [{"plane": {"position": "30 um"}}]},
        "time": {"end": "0.5 ms"},
    }
    return gpupf.Case.from_dict(case).replace(changes or {})


def temperatures(changes=None, **source):
    return alloy_of(with_thermal_data(case_with(changes, **source))).furnace.on_grid(ALONG, 0)[..., 0]


def text_of(rows, header="x,y,z,tm,tl,cr", separator=",", more=""):
    return (
        "\n".join([*[header] * bool(header), *(separator.join(f"{value:.9g}" for value in row) + more for row in rows)])
        + "\n"
    )


def test_history_has_the_liquidus_and_the_gradient_of_its_source():
    found = temperatures(history=write_history("pool.csv", ROWS))
    is_near = np.abs(EXACT - LIQUIDUS) < 40
    assert is_near.sum() > 50
    assert_close(found[is_near], EXACT[is_near], 4)


def test_solid_just_under_a_historys_last_points_never_melts():
    rows = ROWS[ROWS[:, 2] > -49e-6].copy()
    is_bottom = rows[:, 2] < -47e-6
    rows[is_bottom, 4], rows[is_bottom, 5] = rows[is_bottom, 3], 1
    furnace = alloy_of(with_thermal_data(case_with(history=write_history("pool.csv", rows)))).furnace
    under = [ALONG[0], np.array([0, 1e-6]), ALONG[2]]
    assert max(furnace.on_grid(under, time).max() for time in np.linspace(0, 5e-3, 11)) < LIQUIDUS


def test_field_has_the_temperatures_of_its_source():
    assert_close(temperatures(field=FIELD), EXACT, 1)


@pytest.mark.parametrize("kind", ["history", "field"])
def test_kept_part_of_the_first_format_opens(kind):
    """Each has flat isotherms of 10 K/µm, with the liquidus at x = 140 µm."""
    found = temperatures(**{kind: ROOT / "tests" / "stored" / "thermal_1" / f"{kind}.h5"})
    assert_close(found, np.tile(LIQUIDUS + 1e7 * (ALONG[0][:, None] - 10e-6), 20), 1e-6)


IN_MM = ROWS * (1e3, 1e3, 1e3, 1e3, 1e3, 1)
HISTORIES = {
    "capitals and other names": text_of(ROWS, "X,Y,Z,TM,ts,R"),
    "more columns": text_of(ROWS, "x,y,z,tm,tl,cr,Gx,note", more=",1.5,track one"),
    "another order": text_of(ROWS[::-1, ::-1], "cr,tl,tm,z,y,x"),
    "no header": text_of(ROWS, "", more=",0,0,1"),
    "pieces joined": text_of(ROWS[:700]) + text_of(ROWS[600:]),
    "spaces and a comment": text_of(ROWS, "# solver 1.2\n# x y z tm tl cr", "  "),
    "decimal commas": text_of(ROWS, "x;y;z;tm;tl;cr", ";").replace(".", ","),
    "units": text_of(IN_MM, "x (mm),y (mm),z (mm),tm [ms],tl [ms],cr (K/s)"),
    "a row of units": text_of(IN_MM, "x,y,z,tm,tl,cr\nmm,mm,mm,ms,ms,K/s"),
    "negative rates": text_of(ROWS * (1, 1, 1, 1, 1, -1)),
    "Windows": "\ufeff" + text_of(ROWS).replace("\n", "\r\n") + "\r\n,,,,,\r\n",
}


@pytest.mark.parametrize("name", [*HISTORIES, "UTF-16", "binary", "directory"])
def test_history_is_the_same_however_it_is_saved(name, monkeypatch):
    monkeypatch.setattr(history_files, "_ROWS_AT_A_TIME", 500)
    path = Path({"binary": "pool.catemp", "directory": "pieces"}.get(name, "pool.csv"))
    if name == "directory":
        path.mkdir()
        for number, rows in enumerate([ROWS[:900], ROWS[:0], ROWS[900:]]):
            (path / f"data_{number}.csv").write_text(text_of(rows, "").lstrip())
    else:
        other = ROWS.astype("<f8").tobytes() if name == "binary" else text_of(ROWS).encode("utf-16")
        path.write_bytes(HISTORIES[name].encode() if name in HISTORIES else other)
    assert_close(temperatures(history=path), temperatures(history=write_history("plain.csv", ROWS)), 0.01)


def with_line(number, line):
    lines = text_of(ROWS).splitlines()
    return "\n".join([*lines[: number - 1], line, *lines[number:]])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (text_of(ROWS[:, :5], "x,y,z,tm,tl"), "has no column cr; its header is x, y, z, tm, tl"),
        (text_of(ROWS[:, :5], ""), "has no header and 5 columns"),
        (text_of(ROWS, "a,b,c,d,e,f"), "header without any of the columns"),
        (text_of(ROWS, "x,y,z,tm,tl,cr (kg)"), "column 'cr .kg.', whose unit is not"),
        (with_line(700, "1e-4,0,0,1e-3,,5"), "nothing for tl in line 700"),
        (with_line(9, "1e-4,0,0,1e-3,2e-3,nan"), "'nan' for cr in line 9"),
        (with_line(9, "1e-4,0,0,1e-3,2e-3,5,5"), "7 cells in line 9"),
        (text_of(ROWS, "x,y,z,tl,tm,cr"), "line 2: tl is before tm"),
        (text_of(ROWS + np.outer(np.random.default_rng(0).random(len(ROWS)), [4e-6, 0, 0, 0, 0, 0])), "regular grid"),
        (
            text_of(ROWS * (1e3, 1e3, 1e3, 1, 1, 1)),
            "from 100 mm to 180 mm in x, but the box lies from 130 µm.*look like mm",
        ),
        (text_of(ROWS + np.array([1e-3, 0, 0, 0, 0, 0])), "in x, but the box lies.*check furnace.origin"),
        ("x,y,z,tm,tl,cr\n", "has no rows"),
        ("PK\x03\x04", "is a workbook"),
    ],
    ids=lambda value: value[-30:] if len(value) < 100 else "",
)
def test_faulty_history_is_named(text, complaint):
    Path("pool.csv").write_text(text)
    with pytest.raises(gpupf.InputError, match=f"furnace.history: .*pool.csv .*{complaint}"):
        temperatures(history="pool.csv")


def test_case_is_valid_without_its_file_but_a_run_names_it():
    with pytest.raises(gpupf.InputError, match=r"absent.csv cannot be read: No such file"):
        gpupf.run(case_with(history="absent.csv"))
    assert not Path("runs").exists()


@pytest.mark.slow
def test_holes_and_coordinates_in_mm_are_warned_of():
    assert not {"history_holes", "thermal_units"} & {*dry_run_warnings(case_with(history=write_history("a.csv", ROWS)))}
    is_lost = np.isclose(ROWS[:, :3], [140e-6, 0, -40e-6], atol=1e-9).all(axis=1)
    holes = dry_run_warnings(case_with(history=write_history("b.csv", ROWS[~is_lost])))["history_holes"]
    assert "(0.00014, 0, -4e-05)" in holes
    in_mm = write_history("c.csv", (ROWS - (1e-4, 0, 0, 0, 0, 0)) * (1e3, 1e3, 1e3, 1, 1, 1))
    assert "look like mm" in dry_run_warnings(case_with(history=in_mm))["thermal_units"]


@pytest.mark.slow
def test_only_the_part_that_the_box_needs_is_kept():
    wide = LASER.history(LIQUIDUS, [1e-6 * np.arange(0, 801, 4), 1e-6 * np.arange(-80, 81, 4), Z])
    kept = with_thermal_data(case_with(history=write_history("wide.csv", wide)))._thermal.values
    assert 0 < len(kept) < len(wide) / 20


def with_units(array, **units):
    return array.assign_coords(
        {name: (name, array[name].values / size, {"units": unit}) for name, (unit, size) in units.items()}
    )


FIELDS = {
    "classic": FIELD,
    "other names and order": FIELD.rename(time="t", x="X").transpose("z", "X", "t", "y").rename("T"),
    "falling": FIELD.isel(z=slice(None, None, -1)),
    "units": with_units((FIELD - 273.15).assign_attrs(units="degC"), time=("ms", 1e-3), x=("mm", 1e-3), z=("um", 1e-6)),
    "time deltas": FIELD.assign_coords(time=(FIELD.time.values * 1e9).round().astype("timedelta64[ns]")),
    "beside other variables": xarray.Dataset({"temperature": FIELD.expand_dims("run"), "pressure": FIELD * 0}),
}


@pytest.mark.parametrize("name", FIELDS)
def test_field_is_the_same_however_it_is_saved(name):
    FIELDS[name].to_netcdf("pool.nc", engine="scipy" if name == "classic" else "h5netcdf")
    assert_close(temperatures(field="pool.nc"), temperatures(field=FIELD), 1e-3)


@pytest.mark.parametrize(
    ("field", "changes", "complaint"),
    [
        (FIELD, {"furnace.origin.0": "170 um"}, "from 100 µm to 180 µm in x, but the box lies from 170 µm to 200 µm"),
        (FIELD.assign_coords(x=1e3 * X, y=1e3 * Y, z=1e3 * Z), {}, "look like mm"),
        (FIELD, {"time.end": "5 ms"}, "ends at 3.28 ms, but the run at 7.65 ms"),
        (FIELD, {"furnace.start_time": None}, "starts at 1.9 ms, but the run at 0 s; set furnace.start_time"),
        (FIELD.where(FIELD.x != X[10]), {}, "has holes where the box lies.*x = 0.00014"),
        ((FIELD - FIELD.median()).drop_attrs(), {}, "look like °C"),
        (FIELD.assign_attrs(units="kg"), {}, "cannot be read in kg"),
        (FIELD.isel(time=0), {}, "has the dimensions x, y, z; it needs time"),
        (FIELD.drop_vars("z"), {}, "has no coordinates for z"),
        (FIELD.isel(x=[0, 0, 20]), {}, "values of x that repeat"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faulty_field_is_named(field, changes, complaint):
    with pytest.raises(gpupf.InputError, match=f"furnace.field: .*{complaint}"):
        temperatures(changes, field=field)


def test_field_that_may_be_in_celsius_or_is_no_field_is_named():
    from_cold = (FIELD - 273.15).where(FIELD.time > 1.9e-3, 25).drop_attrs()
    assert "look like °C" in dry_run_warnings(case_with(field=from_cold))["thermal_units"]
    assert "thermal_units" not in dry_run_warnings(case_with(field=FIELD.drop_attrs()))
    with pytest.raises(gpupf.InputError, match=r"is no netCDF file.*furnace.history"):
        temperatures(field=write_history("pool.csv", ROWS))
    FIELD.to_netcdf("cut.nc", engine="h5netcdf")
    Path("cut.nc").write_bytes(Path("cut.nc").read_bytes()[:3000])
    with pytest.raises(gpupf.InputError, match="is damaged"):
        temperatures(field="cut.nc")


@pytest.mark.parametrize(
    "text",
    [
        "0,1000\n0.5,2500\n",
        "time (ms),G (K/mm)\n0,1\n500,2.5\n",
        "gradient [K/cm];time_ms\r\n10,0;0\r\n25,0;500\r\n",
        'TIME (MS),G (K/M)\n0.0,"1,000"\n500,"2,500.0"\n',
        "time;G\ns;K/m\n0;1.000\n0,5;2 500\n",
        "# from the logger\nt/s\tG\n0\t1 K/mm\n0.5\t2.5 K/mm\n",
    ],
)
def test_table_against_time_may_be_a_file_which_the_case_then_holds(text):
    Path("gradient.csv").write_text(text)
    case = alloy_case({"furnace.gradient": "gradient.csv"})
    Path("gradient.csv").unlink()
    assert case.replace({"time.end": 1}).furnace.gradient == ((0, 1000), (0.5, 2500))


def test_walls_table_may_be_a_file_beside_its_case():
    Path("cases").mkdir()
    Path("cases/wall.csv").write_text("time,U\n0,-0.5\n10,-0.6\n")
    Path("cases/case.yaml").write_text(
        crystal_case().to_yaml().replace("temperature: -0.6\nmoving", "temperature: wall.csv\nmoving")
    )
    assert gpupf.Case.from_file("cases/case.yaml").boundaries.x_max.temperature == ((0, -0.5), (10, -0.6))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("t,G\n0,1\n2,2\n1,3\n", "line 4: the time '1' is not after that of line 3"),
        ("t,G\nnan,1\n2,2\n3,3\n", "line 2: column 1 has 'nan'"),
        ("t,G,V\n0,1,2\n", "line 2 has 3 numbers; give two columns"),
        ("t,G (m/s)\n0,1\n", "column 'G .m/s.', whose unit is not that of a gradient"),
        ("t,G\n0,1\n1,\n2,3\n", "line 3: column 2 has nothing"),
    ],
)
def test_faulty_table_is_named_with_its_line(text, complaint):
    Path("gradient.csv").write_text(text)
    with pytest.raises(gpupf.InputError, match=f"furnace.gradient: .*gradient.csv.* {complaint}"):
        alloy_case({"furnace.gradient": "gradient.csv"})
