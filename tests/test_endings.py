"""Runs that choose their own grid, and end when they are frozen or steady."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from matplotlib.text import Text

import gpupf
from gpupf.cli import main
from gpupf.common.shipped import example
from gpupf.output.steadiness import is_steady
from gpupf.running import runner
from gpupf.setup import sizing
from support import (
    alloy_case,
    assert_close,
    assert_same_run,
    case_file,
    casting_case,
    codes_before,
    codes_of,
    crystal_case,
    pool_case,
    small_case,
)


def plane_case(changes=None):
    """A line whose front must recoil by a freezing range, which takes several D/(k·V²) = 1000."""
    own = {
        "model.noise": 0,
        "grid.shape": [120],
        "furnace": {"gradient": 0.05, "pulling_speed": 0.05},
        "initial": {"undercooling": 0, "solid": [{"plane": {"position": 30}}]},
        "boundaries": None,
        "moving_frame": {"tip_fraction": 0.25},
        "time": {"end": "steady", "step": "adaptive"},
        "output.series_interval": 100,
        "output.fields_interval": 1e5,
    }
    return alloy_case(own).replace(changes or {})


def test_size_gives_the_nearest_shape_and_the_later_of_the_two_keys_counts():
    case = gpupf.Case.from_file(example("alloy_cells")).replace({"grid.size": ["60 um", "0.04 mm"]})
    assert case.grid.shape == (480, 320)
    assert case.to_dict()["grid"] == {"shape": [480, 320], "spacing": 0.125e-6}
    assert case.replace({"grid.spacing": "0.7 um"}).grid.shape == (86, 57)
    assert case.replace({"grid.shape": [100, 50]}).grid.shape == (100, 50)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["alloy_cells", "dendrite_2d", "casting", "in718", "melt_pool", "rapid"])
def test_auto_spacing_draws_no_warning_of_the_grid_and_wastes_little(name):
    shipped, of_the_grid = gpupf.Case.from_file(example(name)), {"coarse_tip", "fast_front", "steep_gradient"}
    size = [cells * shipped.grid.spacing for cells in shipped.grid.shape]
    case = shipped.replace({"grid": {"size": size, "spacing": "auto"}})
    assert_close(np.multiply(case.grid.shape, case.grid.spacing), size, case.grid.spacing / 2)
    assert not of_the_grid & set(codes_before(case))
    assert of_the_grid & set(codes_before(case.replace({"grid.spacing": 2.2 * case.grid.spacing})))


def test_auto_spacing_goes_with_a_shape_too():
    case = gpupf.Case.from_file(example("alloy_cells")).replace({"grid.spacing": "auto"})
    assert case.grid.shape == (400, 320)
    assert codes_before(case) == []


@pytest.mark.parametrize(
    ("base", "changes", "complaint"),
    [
        (small_case, {"grid.spacing": "auto"}, "grid.spacing: auto has no estimate"),
        (alloy_case, {"grid": {"shape": [9], "size": [9], "spacing": 1}}, "grid.size: gives the box, as grid.shape"),
        (alloy_case, {"grid.size": [9, -1, 3]}, "grid.size.1: must be"),
        (alloy_case, {"grid.size": "wide"}, "grid.size"),
        (alloy_case, {"time.latest": 5}, "time.latest: bounds a run that ends by itself"),
        (alloy_case, {"time.end": "frozen"}, "time.end: a moving_frame brings new melt"),
        (alloy_case, {"time.end": "stedy"}, "or write frozen or steady"),
        (casting_case, {"time.end": "steady"}, "time.end: only a front that a moving_frame follows"),
        (casting_case, {"time.end": "frozen", "furnace.cooling_rate": 0}, "time.latest: is missing"),
        (casting_case, {"time.end": "frozen", "time.latest": "soon"}, "time.latest"),
    ],
)
def test_what_cannot_be_sized_or_ended_is_refused(base, changes, complaint):
    with pytest.raises(gpupf.InputError, match=complaint):
        base(changes)


def test_casting_ends_when_its_heat_is_drawn():
    """It must cool by 1 K to its eutectic, and lose 2 K's worth of latent heat."""
    result = gpupf.run(casting_case({"time.end": "frozen", "output.fields_interval": 1000}))
    series = result.series
    assert_close(series["time"][-1], 3 / 0.006 + 8, 8.1)
    assert series["time"][-1] < 0.8 * result.case.time.end
    assert_close(series["solid_fraction"][-1] + series["eutectic_fraction"][-1], 1, 1e-6)
    assert (result.info["frozen"], result.doubts, result.snapshots[-1].time) == (True, {}, series["time"][-1])
    simulation = gpupf.Simulation(result.case)
    simulation.advance()
    assert simulation.time == series["time"][-1]


@pytest.mark.slow
def test_substrate_is_not_frozen_before_it_has_melted():
    series = gpupf.run(pool_case({"time.end": "frozen"})).series
    assert series["solid_fraction"][0] == 1 and series["solid_fraction"].min() < 0.6
    assert_close(series["solid_fraction"][-1] + series["eutectic_fraction"][-1], 1, 1e-3)


def test_pulled_plane_ends_at_its_solidus_and_not_while_it_drifts():
    result = gpupf.run(plane_case())
    assert (result.info["steady"], result.doubts) == (True, {})
    assert 3000 < result.series["time"][-1] < result.case.time.end / 2
    assert_close(result.series["tip_temperature"][-1], 97.5, 0.01 * 1.5)


@pytest.mark.parametrize(("base", "ending"), [(plane_case, "steady"), (casting_case, "frozen")])
def test_run_that_reaches_its_bound_says_so_everywhere_and_can_go_on(base, ending):
    latest, code = {"steady": 2000, "frozen": 280}[ending], f"not_{ending}"
    early = gpupf.run(base({"time.end": ending, "time.latest": latest}))
    assert (early.series["time"][-1], early.info[ending], list(early.doubts)) == (latest, False, [code])
    assert code in codes_of(early) and f"not {ending}" in early._repr_html_()
    with pytest.warns(UserWarning, match=f"in doubt: not {ending}"):
        early.segregation()
    assert f"in doubt: not {ending}" in "".join(text.get_text() for text in early.plot().findobj(Text))
    later = gpupf.run(base({"time.end": ending, "time.latest": 1e5}), resume=True)
    assert later.info[ending] and not later.doubts and code not in codes_of(later)
    assert gpupf.run(base({"time.end": ending, "time.latest": 2e5}), resume=True).info == later.info


@pytest.mark.slow
def test_sweep_says_which_points_are_in_doubt():
    table = gpupf.sweep(plane_case(), {"time.latest": [2000, 20000]}, output="study", jobs=1)
    assert (table["steady"].tolist(), table["doubts"].tolist()) == ([False, True], ["not_steady", ""])
    assert "hollow points are in doubt: not steady" in table.plot().get_suptitle()


@pytest.mark.slow
@pytest.mark.parametrize(("base", "ending"), [(plane_case, "steady"), (casting_case, "frozen")])
def test_threads_and_a_stop_do_not_move_the_end(base, ending, monkeypatch):
    case, asked = base({"time.end": ending}), iter(range(10**6))
    gpupf.run(case.replace({"compute.threads": 2}), output="whole")
    with pytest.raises(gpupf.Stopped):
        runner.execute(case, runner.Ranks(), runner.Reporter(True), lambda: next(asked) > 25, False, False)
    # It keeps the bound that it chose.
    monkeypatch.setattr(sizing, "_SPARE_TIME", dict.fromkeys(("steady", "frozen"), 20))
    assert gpupf.run(base({"time.end": ending}), resume=True).case.time.end == case.time.end
    assert_same_run("run", "whole")


def test_resume_keeps_the_spacing_that_the_run_chose(monkeypatch):
    auto = {"grid": {"size": [16, 8], "spacing": "auto"}, "time.end": 1}
    first = gpupf.run(alloy_case(auto)).case.grid
    assert json.loads(Path("run/run.json").read_text())["case"]["grid"]["spacing"] == first.spacing
    monkeypatch.setattr(sizing, "safe_spacing", lambda model, widest: widest / 3)
    assert alloy_case(auto).grid != first
    assert gpupf.run(alloy_case(auto | {"time.end": 2}), resume=True).case.grid == first


@pytest.mark.slow
def test_dry_run_names_its_choices(capsys):
    assert (
        main([case_file(base=alloy_case), "--set", "grid.spacing=auto", "--set", "time.end=steady", "--dry-run"]) == 0
    )
    plan = capsys.readouterr().out
    assert "a spacing of" in plan and "when it is steady, and by" in plan


@pytest.mark.parametrize(
    ("tip", "expected"),
    [
        (lambda time: 0.1 * time, True),
        (lambda time: 0.1 * time + 40 * (1 - np.exp(-time / 300)), True),
        (lambda time: 10 * np.sqrt(time), False),
        (lambda time: 0.1 * time + 400 * (1 - np.exp(-time / 4000)), False),
        (lambda time: 0.01 * time, False),
        (lambda time: 0 * time, False),
        (lambda time: math.nan * time, False),
    ],
    ids=["even", "settled", "a root", "a slow drift", "too short", "at rest", "no tip"],
)
def test_free_tip_is_steady_once_its_speed_has_stayed(tip, expected):
    times = np.linspace(0, 4000, 401)
    assert is_steady(crystal_case(), {"time": times, "tip_position": tip(times)}) == expected


def array_series(spacing=lambda part: 20, lag=lambda part: 0):
    """Tips that keep their temperature, with a spacing and a lag against the part of the run."""
    parts = np.linspace(0, 1, 401)
    columns = {"time": 4e4 * parts, "tip_position": 2e3 * parts, "tip_temperature": 98.5}
    columns |= {"primary_spacing": spacing(parts), "tip_lag": lag(parts)}
    return {name: np.broadcast_to(column, parts.shape) for name, column in columns.items()}


@pytest.mark.parametrize(
    ("series", "expected"),
    [
        (array_series(), True),
        (array_series(lag=lambda part: 1 + 0.8 * np.sin(20 * part + 0.4)), True),
        (array_series(lag=lambda part: 6), True),
        (array_series(lag=lambda part: 6 - 2 * part), True),
        (array_series(lag=lambda part: 3 * np.exp(4 * (part - 1))), False),
        (array_series(lag=lambda part: math.nan), False),
        (array_series(spacing=lambda part: np.where(part < 0.5, 16, 20)), True),
        (array_series(spacing=lambda part: np.where(part < 0.9, 16, 20)), False),
        (array_series(spacing=lambda part: np.where(part < 0.99, 16, 20)), False),
    ],
    ids=[
        *("level", "noisy", "a grain that grows deeper", "a tip that catches up", "a tip that falls behind", "no lag"),
        *("a tip lost long ago", "a tip lost lately", "a tip just lost"),
    ],
)
def test_array_is_steady_once_no_tip_is_dropping_out(series, expected):
    assert is_steady(plane_case({"grid.shape": [120, 80]}), series) == expected


def test_array_whose_series_has_no_lag_goes_by_its_spacing():
    series = {name: column for name, column in array_series().items() if name != "tip_lag"}
    assert is_steady(plane_case({"grid.shape": [120, 80]}), series)


def test_any_run_with_a_frame_says_whether_it_is_steady():
    assert gpupf.run(small_case()).info["steady"] is False
    assert "steady" not in gpupf.run(small_case({"moving_frame": None}), output="still").info
