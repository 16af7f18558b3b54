"""Rosenthal's source, histories and fields in a run: on every backend, against each other, and as a user meets them."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gpupf
from agreement import check_steps
from gpupf.cli import main
from gpupf.contract import thermal_table
from gpupf.models.model import model_of
from gpupf.running import wall_time
from studies import melt_pools
from studies.thermal_files import Source, flat_history, sampled, write_history
from support import (
    POOL_VARIANTS,
    SOURCE,
    advanced,
    alloy_case,
    assert_close,
    assert_identical,
    assert_same_run,
    assert_threads_and_a_stop_change_no_bit,
    case_file,
    codes_before,
    codes_of,
    crystal_case,
    dry_run_warnings,
    pool_case,
    stored_fields,
)

LIQUIDUS, EUTECTIC = 99, 97.3
EXACT = Source(**SOURCE)
X, Y, Z = np.arange(40, 161, 4.0), np.arange(-8, 9, 4.0), np.arange(-96, 1, 4.0)


def from_a_file(kind, changes=None):
    if kind == "history":
        write_history("pool.csv", EXACT.history(LIQUIDUS, [X, Y, Z]))
    else:
        sampled(EXACT.temperature, time=np.arange(0, 2001, 25.0), x=X, y=Y, z=Z).clip(max=200).to_netcdf("pool.nc")
    file = {"history": "pool.csv", "field": "pool.nc"}[kind]
    return pool_case({"furnace.rosenthal": None, f"furnace.{kind}": file} | (changes or {}))


FLAT, DEEP = (gpupf.Case.from_dict(variant.trial()) for variant in POOL_VARIANTS)
WIDE = {"grid.shape": [37, 35], "furnace.origin": [-12, 0, -56], "nucleation.density": 0.005}
AGREEMENT = {
    "several nodes": FLAT.replace(WIDE | {"moving_frame.tip_fraction": 0.3, "boundaries": {}}),
    "periodic": FLAT.replace(WIDE | {"moving_frame": None, "boundaries": {"x": "periodic", "y": "periodic"}}),
    "a line": FLAT.replace(
        {"grid.shape": [52], "furnace.axes": ["z"], "furnace.origin": [3, 0, -62], "boundaries": {}}
        | {"initial.solid": [{"plane": {"position": 11}}], "moving_frame.tip_fraction": 0.2, "nucleation.density": 0.2}
    ),
    "3D, open, trapping": DEEP.replace(
        {"grid.shape": [20, 18, 9], "furnace.axes": ["x", "-z", "y"], "furnace.origin": [-12, -3, -34]}
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", AGREEMENT)
def test_backend_agrees_with_numpy(compiled_backend, name):
    """Each box reaches from below the eutectic to where solid melts at once."""
    case = AGREEMENT[name]
    temperature = gpupf.Simulation(case.replace({"compute.backend": "numpy"})).temperature
    assert temperature.min() < case.material.eutectic_temperature and temperature.max() > 99.6
    start, end = gpupf.Simulation(case), check_steps(case, compiled_backend)
    # A periodic wall puts the hottest cells beside cold solid.
    inside = np.s_[:-2, :-2] if name == "periodic" else np.s_[:]
    assert end.eutectic.any() and not end.phi[inside][end.temperature[inside] > 99.7].any()
    assert np.abs(end.phi - start.phi).max() > 0.1


@pytest.mark.slow
def test_source_melts_a_substrate_which_grows_back_and_loses_nothing():
    result = gpupf.run(pool_case({"compute.precision": "double", "time.step": "auto"}))
    first, hottest, last = (result.snapshots[number] for number in (0, 2, -1))
    assert (first.phi == 1).all()
    assert_close(first.concentration, 1, 1e-12)
    x, z = np.ix_(70.5 + np.arange(40), -75.5 + np.arange(76))
    exact = EXACT.temperature(hottest.time, x, 0, z)
    assert_close(hottest.temperature, exact.clip(max=2 * LIQUIDUS), 1e-9)
    assert (hottest.phi[exact > LIQUIDUS + 0.3] == 0).all() and (exact > LIQUIDUS + 0.3).mean() > 0.3
    assert_close(result.series["mean_concentration"], 1, 1e-12)
    assert_close(last.phi + last.eutectic, 1, 1e-12)
    assert_close(result.series["eutectic_fraction"][-1], last.eutectic.mean(), 1e-9)
    assert last.eutectic.mean() > 0.01
    # Under the pool nothing has changed, and above it are only grains that reached into it.
    assert_identical(last.grain[:, :5], first.grain[:, :5])
    assert set(np.unique(last.grain)) - {-1} < set(np.unique(first.grain))
    assert codes_of(result) == ["coarse_tip"]


@pytest.mark.slow
@pytest.mark.parametrize("degrees", [-30, 12, 40])
def test_boundary_behind_a_smooth_front_follows_its_normal(degrees):
    normal = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    x, y = np.ix_(np.arange(120) - 29.5, np.arange(160) - 79.5)
    ahead, beside = x * normal[0] + y * normal[1], y * normal[0] - x * normal[1]
    np.save("two.npy", np.where(ahead > 0, 0, 1 + (beside > 0)))

    def tilted(time, x, y, z):
        return LIQUIDUS - 1 + 0.2 * ((x - 30) * normal[0] + (y - 80) * normal[1] - 0.05 * time)

    changes = {
        "material.anisotropy": 0,
        "material.eutectic_temperature": None,
        "grid.shape": [120, 160],
        "furnace": {"field": sampled(tilted, time=[0, 1000], x=[0, 120], y=[0, 160])},
        "initial.solid": [{"mask": {"file": "two.npy", "labels": True}}],
        "time.end": 1000,
    }
    grain = gpupf.run(pool_case(changes)).snapshots[-1].grain
    has_grown = (ahead > 5) & (ahead < 45) & (np.abs(beside) < 40)
    one, other = (np.unique(grain[has_grown & (side * beside > 2.5)]) for side in (1, -1))
    assert len(one) == len(other) == 1 and min(one[0], other[0]) >= 0 and one != other


@pytest.mark.slow
def test_nothing_moves_below_a_curved_eutectic_isotherm_until_it_is_warm_again():
    liquid = {"initial.solid": [{"plane": {"position": 3}}], "initial.solid_composition": 1}
    box = gpupf.Simulation(pool_case(liquid | {"furnace.start_time": -200, "model.noise": 1e-4, "time.step": "auto"}))
    box.set_fields(concentration=1 + 0.2 * np.random.default_rng(0).random((40, 76)))
    start, solute = box.concentration, box.measure()["mean_concentration"]
    box.advance(150)
    is_cold = box.temperature < EUTECTIC - 0.05
    assert 0.2 < is_cold.mean() < 0.8
    assert_identical(box.concentration[is_cold], start[is_cold])
    assert (box.concentration != start)[(box.temperature > EUTECTIC + 0.05) & (box.phi < 1)].all()
    assert_close(box.measure()["mean_concentration"], solute, 1e-6)


def test_melt_that_a_solid_gives_has_its_composition():
    hot = {"initial.solid_composition": 0.7, "furnace.start_time": 500, "time.end": 100}
    box = advanced(pool_case(hot))
    assert (box.phi[:, -50:] == 0).all()
    assert_close(box.concentration[:, -10:], 0.7, 1e-4)


@pytest.mark.slow
def test_seed_that_the_source_never_melts_is_as_in_a_furnace():
    seed = {"initial.solid": [{"sphere": {"center": [5, 10], "radius": 4}}], "furnace.start_time": 900}
    assert_close(gpupf.Simulation(pool_case(seed)).concentration[5, 10], 0.4, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["history", "field"])
def test_threads_and_a_stop_change_no_bit_and_the_file_may_go(kind):
    case = from_a_file(kind, {"model.noise": 1e-5, "grid.shape": [40, 160], "grid.spacing": 0.475})
    case = case.replace({"furnace.start_time": 650, "time.end": 150, "output.series_interval": 3})
    assert_threads_and_a_stop_change_no_bit(case)
    later = case.replace({"time.end": 180})
    gpupf.run(later, output="unbroken", resume=True)
    original = Path(getattr(case.furnace, kind))
    (kept,) = Path("run/start").iterdir()
    assert kept.stat().st_size < original.stat().st_size
    original.unlink()
    shutil.move("run", "moved")
    gpupf.run(later, output="moved", resume=True)
    assert_same_run("moved", "unbroken")
    assert gpupf.Simulation.load("moved").time == 180


def test_resume_refuses_another_file_and_a_kept_part_refuses_another_box():
    case = from_a_file("history", {"time.end": 10})
    gpupf.run(case)
    write_history("pool.csv", EXACT.history(LIQUIDUS - 0.1, [X, Y, Z]))
    with pytest.raises(gpupf.InputError, match="is not the source that the run"):
        gpupf.run(case.replace({"time.end": 20}), resume=True)
    with pytest.raises(gpupf.InputError, match="only the part that another box needed"):
        gpupf.Simulation(gpupf.Case.from_file("run/case.yaml").replace({"furnace.origin": [110, 0, -76]}))


def test_saved_and_pickled_simulations_need_no_file():
    box = advanced(from_a_file("field", {"furnace.start_time": 400}), steps=50)
    box.save("state.h5")
    pickled = pickle.dumps(box)
    Path("pool.nc").unlink()
    copies = [gpupf.Simulation.load("state.h5"), pickle.loads(pickled)]
    for each in (box, *copies):
        each.advance(steps=300)
    for copy in copies:
        assert_identical(stored_fields(copy), stored_fields(box))


def pulled(field, changes=None):
    own = {"furnace": {"field": field}, "initial.temperature": None, "grid.shape": [24, 6], "boundaries": None}
    return alloy_case(own | {"initial.solid": [{"plane": {"position": 6, "roughness": 0.1}}]} | (changes or {}))


def moving_isotherms(end, gradient=0.2):
    along = {"time": np.linspace(0, end, 3), "x": np.linspace(0, 100 + 0.2 * end, 9)}
    return sampled(lambda t, x, y, z: 97.6 + gradient * (x - 6 - 0.2 * t), **along)


@pytest.mark.slow
def test_table_follows_a_frame_for_many_boxes_on_every_backend(compiled_backend, monkeypatch):
    """The frame goes far beyond a table's spare planes, between two keys. A far longer table gives the same bits."""
    case = pulled(moving_isotherms(2400), {"time.end": 2400, "compute.backend": compiled_backend})
    front = advanced(case)
    assert_close(front.measure()["tip_position"], 6 + 0.2 * 2400, 3)
    for module in ("gpupf.contract.thermal_table", "gpupf.backends.thermal_stream"):
        monkeypatch.setattr(f"{module}.SPARE_PLANES", 10 * thermal_table.NODE_SPACING * 5)
    assert_identical(stored_fields(advanced(case)), stored_fields(front))


@pytest.mark.slow
def test_gpu_gets_its_tables_without_standing_idle(stand_in):
    front = gpupf.Simulation(
        pool_case({"compute.backend": "cuda", "time.step": "auto", "moving_frame.tip_fraction": 0.5})
    )
    front._solver.take(100)
    stand_in.state.counts.clear()
    front._solver.take(1500)
    assert stand_in.state.counts["wait"] > 10
    assert stand_in.state.counts["idle wait"] == 0


@pytest.mark.slow
def test_data_array_runs_resumes_and_sweeps_as_a_file_does():
    case = pulled(moving_isotherms(100), {"time.end": 30, "output.fields_interval": 30})
    gpupf.run(case)
    again = pulled(moving_isotherms(100), {"time.end": 60, "output.fields_interval": 30})
    assert gpupf.run(again, resume=True).series["time"][-1] >= 60
    moving_isotherms(100).to_netcdf("field.nc")
    file = gpupf.run(case.replace({"furnace.field": "field.nc"}), output="file")
    assert_identical(file.snapshots[-1].phi, gpupf.load("run").snapshots[1].phi)


@pytest.mark.slow
def test_sweep_over_the_box_keeps_the_whole_file_and_knows_it_again():
    case, depths = from_a_file("history", {"time.end": 20, "furnace.start_time": 700}), {"furnace.origin.2": [-76, -80]}
    gpupf.sweep(case, depths, output="study")
    Path("pool.csv").unlink()
    gpupf.sweep(case, {"furnace.origin.2": [-76, -80, -84]}, output="study")
    solid = [gpupf.load(f"study/furnace.origin.2={z}").series["solid_fraction"][-1] for z in (-76, -80, -84)]
    assert solid[0] < solid[1] < solid[2]


@pytest.mark.slow
def test_sites_fire_along_a_frames_way():
    sites = {"nucleation": {"density": 0.01, "undercooling": 0.2}, "time": {"end": 600, "step": "adaptive"}}
    result = gpupf.run(
        pulled(moving_isotherms(600, 0.02), sites | {"grid.shape": [40, 20], "moving_frame.tip_fraction": 0.4})
    )
    grains = result.grains()
    assert grains["x"][grains["nucleation_time"] > 0].max() > 100
    assert "sites_ended" not in codes_of(result)


@pytest.mark.slow
def test_flat_isotherms_from_a_file_give_the_furnaces_result():
    expected, *from_files = map(melt_pools.flat_isotherms, ("furnace", "history", "field"))
    assert expected["eutectic"] > 100
    assert_close([[found[name] / expected[name] for name in expected] for found in from_files], 1, 0.005)


@pytest.mark.slow
def test_rosenthals_source_from_a_file_gives_the_formulas_result():
    expected, *from_files = map(melt_pools.rosenthal_pool, ("formula", "history", "field"))
    names = ("depth", "most_melt", "half_frozen")
    assert_close([[found[name] / expected[name] for name in names] for found in from_files], 1, 0.01)


def test_second_pass_melts_again_what_the_first_froze():
    first = EXACT.history(LIQUIDUS, [X, Y, Z])
    second = Source(**SOURCE | {"power": 900}).history(LIQUIDUS, [X, Y, Z]) + np.array([0, 0, 0, 1400, 1400, 0])
    write_history("two.csv", np.random.default_rng(0).permutation(np.r_[first, second]))
    box = advanced(
        pool_case({"furnace.rosenthal": None, "furnace.history": "two.csv", "grid.shape": [16, 76]}), until=1500
    )
    frozen = box.concentration
    assert box.phi.mean() > 0.8
    box.advance(1400 + 78 / 0.15)
    # The second pool is 35 cells deep, and the front lags a little.
    assert 28 < (box.phi.max(axis=0) == 0).sum() <= 35
    assert_identical(box.concentration[:, :15], frozen[:, :15])


@pytest.mark.parametrize(
    ("axes", "origin", "place"),
    [
        (["z", "x"], [3, 5, -70], lambda a, b: (3 + b, 5, -70 + a)),
        (["-z", "y"], [9, -4, -20], lambda a, b: (9, -4 + b, -20 - a)),
        (None, [1, 2, -30], lambda a, b: (1 + a, 2 + b, -30)),
    ],
)
def test_box_is_a_cut_along_the_axes_that_it_names(axes, origin, place):
    box = gpupf.Simulation(pool_case({"furnace.axes": axes, "furnace.origin": origin, "furnace.start_time": "-100 s"}))
    exact = EXACT.temperature(-100, *place(*np.ix_(np.arange(40) + 0.5, np.arange(76) + 0.5)))
    assert_close(box.temperature, exact.clip(max=2 * LIQUIDUS), 1e-4)


@pytest.mark.slow
def test_dry_run_gives_the_range_of_gradient_and_speed_and_judges_by_the_worst(capsys):
    slow_heat = {
        "power": "1 W",
        "speed": "30 mm/s",
        "conductivity": "25 W/m/K",
        "thermal_diffusivity": "1 m^2/s",
        "ambient": "1100 K",
    }
    case = {
        "material": {"name": "Ni-Nb", "composition": "5 wt%"},
        "grid": {"shape": [100, 200], "spacing": "60 nm"},
        "furnace": {"rosenthal": slow_heat, "origin": ["12 um", 0, "-12 um"], "axes": ["x", "z"]},
        "initial": {"solid": [{"plane": {"position": "6 um"}}]},
        "time": {"end": "1.2 ms"},
    }
    assert main([case_file(base=lambda changes: gpupf.Case.from_dict(case)), "--dry-run"]) == 0
    plan = capsys.readouterr().out
    # A hemisphere of the radius P/(2πλΔT), which has the gradient ΔT/R all over.
    assert "22.2 µm long and 11.1 µm deep" in plan
    assert "from 52,000 K/mm to 52,000 K/mm" in plan
    assert " to 30 mm/s, of the liquidus" in plan
    assert "too coarse" in plan and "[fast_front]" in plan


@pytest.mark.parametrize(
    ("changes", "code", "words"),
    [
        ({"furnace.origin": [70, 300, -76]}, "no_freezing", "nothing melts"),
        ({"furnace.origin": [70, 0, -40]}, "above_surface", "36 m above"),
        ({"initial.solid.0.plane.position": 5}, "cold_melt", "below the solidus"),
        ({"boundaries.y": "periodic"}, "periodic_temperature", "remove boundaries.y"),
        ({"furnace.rosenthal.power": 900}, "small_pool", "lower grid.spacing"),
    ],
)
def test_doubtful_source_is_named(changes, code, words):
    assert words in dry_run_warnings(pool_case(changes))[code]
    assert code not in codes_before(pool_case())


@pytest.mark.parametrize("base", [pool_case, crystal_case])
def test_dry_run_times_a_part_that_is_smaller_than_a_grain(base, capsys):
    substrate = {"grid.shape": [4000, 4000], "initial.solid": [{"plane": {"position": 3000, "grain_size": 1500}}]}
    Path("large.yaml").write_text(base(substrate | {"compute.backend": "numpy", "moving_frame": None}).to_yaml())
    assert main(["large.yaml", "--dry-run"]) == 0
    assert "wall time" in capsys.readouterr().out
    model = model_of(gpupf.Case.from_file("large.yaml"))
    assert model.variant.grains and wall_time._sample_of(model, 1000).variant == model.variant


def test_second_track_takes_the_first_ones_eutectic_as_meant():
    first = gpupf.run(pool_case({"material.eutectic_temperature": 98, "output.picture": False}))
    assert first.snapshots[-1].eutectic.mean() > 0.05
    assert "cold_melt" not in dry_run_warnings(pool_case({"initial": {"from": first.directory}}))


@pytest.mark.parametrize("mobility", [None, 1])
def test_pool_that_traps_needs_a_mobility(mobility):
    case = pool_case({"material.trapping_speed": 1, "material.mobility": mobility})
    assert ("no_mobility" in codes_before(case)) == (mobility is None)


@pytest.mark.slow
def test_frame_that_leaves_its_history_is_named():
    rows = flat_history(0.1, 0.2, 10, [np.arange(0, 80, 5.0), np.zeros(1), np.zeros(1)])
    case = pulled("none.nc", {"furnace": {"history": write_history("flat.csv", rows)}})
    assert "beyond_thermal_source" not in codes_before(case.replace({"time.end": 200}))
    assert "beyond_thermal_source" in codes_before(case.replace({"time.end": 600}))


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"initial.temperature": 98}, "initial.temperature: furnace.rosenthal sets the temperature"),
        ({"furnace.gradient": 1}, "furnace.gradient: furnace.rosenthal sets the temperature"),
        ({"furnace.history": "pool.csv"}, "furnace.history: furnace.rosenthal sets the temperature"),
        ({"furnace.recalescence": True}, "not with furnace.rosenthal"),
        ({"furnace.axes": ["x"]}, "has 1, but the grid has 2"),
        ({"furnace.axes": ["x", "-x"]}, "another of the source's axes"),
        ({"furnace.axes": ["x", "depth"]}, "'depth' is no axis"),
        ({"furnace.origin": [0, -76]}, "x, y and z, all three"),
        ({"furnace.origin": 0}, "the metal is below z = 0"),
        ({"furnace.rosenthal.ambient": 99.5}, "must be under the liquidus"),
        ({"furnace.rosenthal.power": "3 kg"}, "is not a power"),
        (
            {"furnace": {"origin": [0, 0, 1]}, "initial.temperature": 98},
            "for a gradient's x0, write reference_position",
        ),
    ],
)
def test_contradiction_is_refused(changes, complaint):
    with pytest.raises(gpupf.InputError, match=complaint):
        pool_case(changes)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["rosenthal", "history", "field"])
def test_plot_of_a_case_shows_the_box_in_its_pool(kind):
    case = pool_case() if kind == "rosenthal" else from_a_file(kind)
    pictures = []
    for depth in (-76, -90):
        assert main(["plot", case_file({"furnace.origin.2": depth}, base=case.replace)]) == 0
        with Image.open("case_start.png") as picture:
            pictures.append(np.asarray(picture.convert("L"))[: picture.height // 3])
    assert (pictures[0] != pictures[1]).mean() > 0.003
