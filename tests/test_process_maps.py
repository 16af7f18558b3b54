"""Process maps: the points' own cases, the morphology of known shapes, and a small map."""

import csv
from pathlib import Path

import numpy as np
import pytest

import gpupf
from gpupf.case import quantities
from gpupf.cli import main
from gpupf.measurements.morphology import morphology
from gpupf.sweeps import map_points
from gpupf.sweeps.process_map import MapPoints, axis_of, draft_for_map
from studies import maps
from support import assert_close, codes_before, slow_but_first

AL_CU = {"material": maps.MATERIAL}


def array_of(spacing, tips, branch=0.0, depth=80.0, offset=0.5):
    """Parabolic fingers along x, with sinusoidal side branches behind their tips. About a distance to the front."""
    x, y = np.indices((120, spacing * tips)) + 0.5
    behind, aside = 100 - x, np.abs((y - offset * spacing + spacing / 2) % spacing - spacing / 2)
    reach = 0.3 * spacing * np.tanh(np.sqrt(np.maximum(behind, 0) / spacing))
    reach += branch * np.sin(behind / 2) * np.clip(behind / 15 - 1, 0, 1)
    return np.maximum(np.minimum(reach - aside, behind), behind - depth)


def with_drops(level_set):
    """The groove between two narrow fingers closes 30 cells behind their tips, and leaves a row of drops."""
    x, y = np.indices(level_set.shape) + 0.5
    in_drops = np.hypot(x % 10 - 5, y % 90 - 12) - 2
    in_grooves = np.maximum(np.abs(y % 90 - 12) - 2, 70 - x), np.abs(y % 90 - 24) - 2, np.abs((y + 2) % 90 - 2) - 2
    return np.minimum.reduce([level_set, in_drops, *in_grooves])


X, Y = np.indices((60, 90))
SUMMITS = 100 - np.arange(120)[:, None] - np.abs(np.arange(180) % 90 - np.c_[[6, 18, 57]]).min(axis=0) ** 2 / 20
SHAPES = {
    "a plane": (30.3 - X, "planar"),
    "a rough plane": (30.3 - X + 0.2 * np.sin(Y * 2.0), "planar"),
    "cells whose grooves break up into drops": (with_drops(SUMMITS), "cellular"),
    "shallow cells": (30 - X + 2 * np.cos(2 * np.pi * Y / 18), "cellular"),
    "deep cells": (array_of(30, 4), "cellular"),
    "cells that wobble": (array_of(30, 4, branch=0.4), "cellular"),
    "cells on the walls": (array_of(30, 4, offset=0), "cellular"),
    "dendrites": (array_of(40, 4, branch=4), "dendritic"),
    "dendrites on the walls": (array_of(40, 3, branch=4, offset=0), "dendritic"),
    "one dendrite among cells": (np.hstack([array_of(40, 1, branch=4), array_of(40, 3)]), "cellular"),
}


@pytest.mark.parametrize("is_periodic", [True, False])
@pytest.mark.parametrize("name", SHAPES)
def test_known_shape_gets_its_morphology(name, is_periodic):
    level_set, expected = SHAPES[name]
    assert morphology(level_set, is_periodic) == expected


def test_ranges_are_even_in_the_logarithm_and_lists_work():
    assert axis_of("gradient", "10 K/mm:1000 K/mm:3", quantities.GRADIENT) == [1e4, 1e5, 1e6]
    assert axis_of("speed", "20 um/s:2 mm/s:3, 1 m/s", quantities.SPEED) == [2e-5, 2e-4, 2e-3, 1]
    assert axis_of("speed", np.array([2e-3, 1e-3]), quantities.SPEED) == [1e-3, 2e-3]


@pytest.mark.parametrize(
    ("case", "arguments", "complaint"),
    [
        (AL_CU, {"speed": "1 mm/s:2 mm/s"}, "speed: a range is START:STOP:COUNT"),
        (AL_CU, {"speed": "1 mm/s:2 mm/s:0.5"}, "speed"),
        (AL_CU, {"speed": "5 K"}, "speed"),
        (AL_CU, {"gradient": 0}, "gradient"),
        (AL_CU, {"gradient": []}, "gradient needs one or more"),
        (AL_CU, {"refinement": -1}, "refinement"),
        (AL_CU | {"initial": {"random_seed": "any"}}, {}, "initial.random_seed"),
        ("nickel", {}, "needs an alloy"),
        ("Al-Cu", {}, "composition"),
    ],
)
def test_faulty_map_is_refused_before_it_writes(case, arguments, complaint):
    with pytest.raises(gpupf.InputError, match=complaint):
        gpupf.process_map(case, **{"gradient": 1e5, "speed": 1e-3, "output": "map"} | arguments)
    assert not Path("map").exists()


TRAPPING = {"name": "Ni-Nb", "composition": "5 wt%", "trapping_speed": "3 m/s", "mobility": "0.45 m/s/K"}


@pytest.mark.parametrize(
    ("case", "gradient", "speed"),
    slow_but_first(
        [
            (AL_CU, "10 K/mm, 1000 K/mm", "20 um/s, 10 mm/s"),
            ("IN718", "10000 K/mm", "10 mm/s"),
            ("AZ91", "100 K/mm", "1 mm/s"),
            ({"material": TRAPPING}, "20000 K/mm", "0.1 m/s"),
        ]
    ),
)
def test_each_point_gets_a_case_that_draws_no_warning(case, gradient, speed):
    points = MapPoints(draft_for_map(case), "map", 1, 1e30).points(gradient, speed, False)
    assert [(point.skipped, codes_before(point.case)) for point in points] == [("", [])] * len(points)
    assert len({point.case.grid for point in points}) == len(points)


def test_points_keep_the_cases_seed_and_nothing_else_of_its_start():
    given = AL_CU | {"initial": {"random_seed": 7, "undercooling": 123}}
    seeded, plain = (MapPoints(draft_for_map(case), "map", 1, 1e30).point(7e5, 1e-3, 1).case for case in (given, AL_CU))
    assert seeded != plain
    assert seeded == plain.replace({"initial.random_seed": 7})


def test_dry_run_lists_each_cost_and_marks_what_is_beyond_the_budget(capsys):
    Path("alloy.yaml").write_text("material: {name: Al-Cu, composition: 3 wt%}")
    assert main(["map", "alloy.yaml", "--gradient", "1 K/mm,700 K/mm", "--speed", "10 mm/s", "--dry-run"]) == 0
    costly, cheap = capsys.readouterr().out.splitlines()[1:3]
    assert "skipped: it takes up to" in costly and "--budget is 2e+11" in costly and cheap.endswith("to run")
    assert not Path("runs").exists()


def test_plane_that_would_be_eutectic_is_skipped():
    (point,) = MapPoints(draft_for_map("A356"), "map", 1, 1e30).points("1000 K/mm", "1 um/s", False)
    assert "eutectic" in point.skipped


@pytest.mark.slow
def test_map_widens_skips_extends_and_draws(monkeypatch):
    monkeypatch.setattr(map_points, "_WIDTH", 2.5)
    first = gpupf.process_map(AL_CU, gradient="700 K/mm", speed="1 mm/s, 1 m/s", output="map", budget=1e10)
    assert (first["status"].tolist(), first["morphology"].tolist()) == (["finished", "skipped"], ["cellular", ""])
    narrow = MapPoints(draft_for_map(AL_CU), "map", 1, 1e10).point(7e5, 1e-3, 1).case.grid.shape[1]
    assert first.result(0).case.grid.shape[1] > narrow
    assert first["tips"][0] >= 4 and first["steady"][0] and not first["doubts"][0]
    lags = first.result(0).series["tip_lag"] / first["primary_spacing"][0]
    assert np.nanmax(lags) > 0.3 > lags[-1] > 0, "tips fell behind and dropped out, and the rest are level"
    # Between a lone tip's undercooling and that with all the solute between the tips.
    assert (
        0
        < first["tip_undercooling"][0] - 0.9 * maps.kgt_undercooling(7e5, 1e-3)
        < 0.3 * first["tip_undercooling"][0] + 2.1
    )

    gpupf.process_map(AL_CU, gradient="700 K/mm", speed="20 um/s, 1 mm/s", output="map", budget=1e10)
    whole = gpupf.load("map")
    assert whole["morphology"].tolist() == ["cellular", "", "planar"]
    assert whole["wall_time"][0] == first["wall_time"][0]
    composition, slope, k, *_ = maps.alloy_values()
    assert_close([whole["tip_undercooling"][2] * k / (slope * composition * (1 - k)), whole["core_ratio"][2]], 1, 0.01)
    with Path("map/summary.csv").open() as file:
        assert next(csv.reader(file))[:3] == ["furnace.gradient", "furnace.pulling_speed", "status"]
    assert Path("map/map.png").stat().st_size > 20_000
    assert whole.plot().axes[0].get_xscale() == "log"
