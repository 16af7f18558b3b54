"""Temperature fields in netCDF files, by the CF conventions."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

import gpupf
from gpupf.physics.alloy import alloy_of
from gpupf.physics.furnace import Position
from support import assert_close

TIMES, DEPTHS = np.array([0, 3e-5, 6e-5, 9e-5]), np.linspace(-8e-6, 2e-6, 11)


def exact(time, z):
    return 1700 + 1.5e7 * z - 3e5 * time


def field():
    values = ("time", "z"), exact(TIMES[:, None], DEPTHS), {"units": "K"}
    return xarray.Dataset({"temperature": values}, {"time": TIMES, "z": DEPTHS})


def temperatures_in(path, end=5e-5):
    """At the ends of a box from z = -4 to -1 µm, at the run's end, less the exact ones."""
    case = {"material": {"name": "Ni-Nb", "composition": 5}, "grid": {"shape": [75], "spacing": "40 nm"}}
    case |= {"furnace": {"field": path, "axes": ["z"], "origin": [0, 0, -4e-6]}, "time": {"end": end}}
    furnace, x = alloy_of(gpupf.Simulation(case | {"compute": {"backend": "numpy"}}).case).furnace, np.array([0, 3e-6])
    return furnace.temperature(Position(x), end).ravel() - exact(end, x - 4e-6)


def saved(dataset, engine="scipy", **options):
    dataset.to_netcdf("field.nc", engine=engine, encoding={name: {"_FillValue": None} for name in dataset}, **options)
    return "field.nc"


def packed(dataset, **attributes):
    stored = ((dataset.temperature - 1700) * 100).round().astype("i2")
    return dataset.assign(
        temperature=stored.assign_attrs(units="K", scale_factor=0.01, add_offset=1700.0, **attributes)
    )


def with_bounds(dataset):
    dataset = dataset.assign(time_bnds=(("time", "nv"), np.c_[dataset.time, dataset.time + 1e-5]))
    return dataset.assign_coords(time=dataset.time.assign_attrs(bounds="time_bnds"))


FORMS = {
    "packed": packed,
    "bounds": with_bounds,
    "down": lambda data: data.assign_coords(z=(-data.z).assign_attrs(data.z.attrs, positive="down")),
    "scaled unit": lambda data: data.assign_coords(z=(data.z * 1e6).assign_attrs(data.z.attrs, units="1e-6 m")),
    "dated": lambda data: data.assign_coords(
        time=(data.time * 1e3).assign_attrs(data.time.attrs, units="milliseconds since 2020-01-01")
    ),
    "reversed": lambda data: data.isel(z=slice(None, None, -1)),
    "transposed": lambda data: data.transpose("z", ...),
    "an axis": lambda data: data.assign_coords(z=data.z.assign_attrs(axis="Z")).rename(z="level"),
    "a name": lambda data: data.rename(temperature="Temp_K").assign(
        rho=lambda own: 0 * own.Temp_K.drop_attrs(deep=False)
    ),
}


@pytest.mark.slow
@given(forms=st.sets(st.sampled_from(list(FORMS))), engine=st.sampled_from(["scipy", "h5netcdf"]), data=st.data())
@settings(max_examples=25)
def test_any_ordinary_form_reads_the_same_and_no_cut_changes_it(forms, engine, data):
    dataset = field()
    for name in (name for name in FORMS if name in forms):
        dataset = FORMS[name](dataset)
    unlimited = ["time"] if "transposed" not in forms and data.draw(st.booleans()) else []
    assert_close(temperatures_in(path := saved(dataset, engine, unlimited_dims=unlimited)), 0, 0.01)
    content = Path(path).read_bytes()
    Path("cut.nc").write_bytes(content[: data.draw(st.integers(0, len(content) - 1))])
    try:
        left = temperatures_in("cut.nc")
    except gpupf.InputError:
        return
    assert_close(left, 0, 0.01)


HOLES = {
    "0 K": (0, {}),
    "-9999": (-9999, {}),
    "NaN": (np.nan, {}),
    "a float's default": (9.969209968386869e36, {}),
    "missing_value": (5, {"missing_value": [5.0, 7.0]}),
    "valid_range": (9000, {"valid_range": [200.0, 4000.0]}),
    "valid_max": (9000, {"valid_max": 4000.0}),
    "a short's default": (-32767, {"packed": True}),
    "a packed range": (32000, {"packed": True, "valid_range": np.array([-30000, 30000], "i2")}),
}


@pytest.mark.parametrize("name", HOLES)
def test_hole_matters_only_where_the_box_needs_it(name):
    mark, attributes = HOLES[name]
    dataset = packed(field()) if "packed" in attributes else field()
    dataset.temperature.attrs.update({key: own for key, own in attributes.items() if key != "packed"})
    # Just beyond each end of the box, and after the run.
    dataset.temperature[:, [3, 8]] = dataset.temperature[3] = mark
    assert_close(temperatures_in(saved(dataset)), 0, 0.01)
    with pytest.raises(gpupf.InputError, match=r"holes where the box lies.*time = 9e-05"):
        temperatures_in("field.nc", end=7e-5)
    dataset.temperature[1, 6] = mark
    with pytest.raises(gpupf.InputError, match=r"1 values are missing.*time = 3e-05, z = -2e-06"):
        temperatures_in(saved(dataset))


def test_cdf_5_is_refused_with_a_cure():
    Path("field.nc").write_bytes(b"CDF\x05" + bytes(60))
    with pytest.raises(gpupf.InputError, match=r"CDF-5.*nccopy"):
        temperatures_in("field.nc")


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_memory_goes_with_the_boxs_part_of_the_file(engine):
    across = {name: np.linspace(-1e-4, 1e-4, 401) for name in "xy"}
    path = saved(field().drop_attrs().isel(time=slice(3)).astype("f4").expand_dims(across), engine)
    temperatures_in(path)
    tracemalloc.start()
    error, peak = temperatures_in(path), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_close(error, 0, 0.01)
    assert peak < Path(path).stat().st_size / 10
