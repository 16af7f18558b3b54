import re
from pathlib import Path

import numpy as np
import pytest
import yaml

import gpupf
from gpupf.cli import main
from gpupf.output.stored import late_tip_speed
from gpupf.warnings.paper import pinning_force
from gpupf.warnings.rows import _drift_warnings
from studies.flat_fronts import driven_front
from studies.setup import conventional
from support import ROOT, alloy_case, assert_close, codes_before, codes_of, dry_run_warnings, small_case

LINE = {
    "grid.shape": [400],
    "initial.solid": [{"plane": {"position": 10}}],
    "moving_frame": None,
    "output": {"picture": False},
}
WEAK = {"material.capillary_length": 1}
FROZEN = {"model.heat": "frozen", "boundaries": {}}


@pytest.mark.parametrize(
    ("changes", "codes"),
    [
        ({}, []),
        (FROZEN | {"material.capillary_length": 0.0005}, ["stability_limit"]),
        ({"model.width": 1}, ["stability_limit"]),
        ({"model.width": 0.3}, ["untested_width"]),
        (WEAK | {"model.potential": "continuum"}, ["pinned"]),
        (WEAK | {"model": conventional(3)}, []),
        ({"model": conventional(3)}, ["dragged"]),
        ({"material.diffusivity": 20}, ["short_diffusion_length"]),
        (WEAK | {"initial.temperature": -2, "time.end": 10}, ["long_diffusion_length"]),
        ({"grid.shape": [16]}, ["long_diffusion_length"]),
    ],
    ids=str,
)
def test_warning_before_the_run(changes, codes):
    assert codes_before(small_case(changes)) == codes


@pytest.mark.slow
@pytest.mark.parametrize("width", [1, 2])
def test_pinning_force_is_where_the_front_stops(width):
    below, above = (driven_front(conventional(width), factor * pinning_force(width))["speed"][0] for factor in (0.5, 2))
    assert below == 0 < above


def test_shipped_cases_give_no_warning_but_for_the_conventional_model():
    found = {path.stem: codes_before(gpupf.Case.from_file(path)) for path in (ROOT / "cases").glob("*.yaml")}
    assert [name for name, warnings in found.items() if warnings] == ["seaweed_continuum"]


@pytest.mark.slow
def test_warning_comes_once_even_when_quiet_and_across_a_resume(capsys):
    changes = LINE | FROZEN | {"grid.shape": [20], "material.capillary_length": 0.01}
    for end in (1, 2):
        result = gpupf.run(small_case(changes | {"time.end": end}), resume=True, quiet=True)
    assert capsys.readouterr().err.count("warning: by time 0.3") == 1
    assert codes_of(result) == ["far_wall"]


@pytest.mark.slow
@pytest.mark.parametrize(("precision", "codes"), [("single", ["energy_drift"]), ("double", [])])
def test_drift_of_a_closed_box(precision, codes):
    changes = {"boundaries": {}, "grid.shape": [100], "initial.temperature": -0.5, "time.end": 0.03, "time.step": 1e-7}
    assert codes_of(gpupf.run(small_case(LINE | changes | {"compute.precision": precision}))) == codes


@pytest.mark.slow
@pytest.mark.parametrize(
    ("length", "position", "is_broken"), [(0.0005, 10, True), (0.001, 1, True), (0.002, 10, False), (0.002, 1, False)]
)
def test_broken_profile(length, position, is_broken):
    changes = {"material.capillary_length": length, "initial.solid.0.plane.position": position, "time.end": 2}
    result = gpupf.run(small_case(LINE | changes))
    assert ("broken_profile" in codes_of(result)) == is_broken


def spheres(*bodies):
    return [{"sphere": {"center": list(center), "radius": radius}} for *center, radius in bodies]


def variation(material, shape, temperature, solid, end, more):
    sections = {"material": material, "grid": {"shape": shape}, "initial": {"temperature": temperature, "solid": solid}}
    base = gpupf.Case.from_dict(sections | {"time": {"end": end}, "model": more.get("model", {})})
    outputs = {"output": {"picture": False, "series_interval": end / 100}, "compute.threads": 1}
    return lambda changes=None: base.replace(outputs | more | (changes or {}))


RADIUS = "initial.solid.0.sphere.radius"
NEW = {"model.name": "quantitative"}
disc = variation({"capillary_length": 0.8}, [40, 40], -0.1, spheres((0, 0, 11)), 200, {"model": {"heat": "frozen"}})
pair = variation(
    {"diffusivity": 5, "capillary_length": 0.4}, [64, 32], -0.05, spheres((16, 16, 7), (46, 16, 9)), 800, {}
)
speck = variation({"diffusivity": 200, "capillary_length": 0.02}, [16] * 3, -0.3, spheres((8, 8, 8, 0.5)), 0.05, {})
metres = variation(
    {"diffusivity": 1e-7, "capillary_length": 3e-9},
    [100, 100],
    -0.3,
    spheres((0, 0, 6e-7)),
    1e-4,
    {"grid.spacing": 1e-7},
)
needle = variation(
    {"diffusivity": 1, "capillary_length": 0.1, "anisotropy": 0.02},
    [180, 95],
    -0.55,
    spheres((0, 0, 3)),
    2500,
    {"moving_frame.tip_fraction": 0.55},
)
bumps = variation(
    {"diffusivity": 200, "capillary_length": 0.002},
    [330, 24],
    -0.45,
    [{"plane": {"position": 8, "bump_height": 2, "bump_period": 24}}],
    4,
    {},
)


def shipped(name, changes):
    return gpupf.Case.from_file(ROOT / "cases" / f"{name}.yaml").replace(changes)


PLANE = {"grid.shape": [400], "boundaries": {}}


SCATTER = {"count": 3, "radius": 1.3, "radius_spread": 0.3, "wall": "x_min"}
SUCCINONITRILE = {
    "material": {"name": "succinonitrile"},
    "grid": {"shape": [128] * 3, "spacing": "4 um"},
    "initial": {"undercooling": "1 K", "solid": spheres((0, 0, 0, "8 um"))},
    "moving_frame": {"tip_fraction": 0.5},
    "time": {"end": "30 s"},
    "output": {},
    "model": {},
}


def cells(changes):
    return shipped("alloy_cells", changes)


# A case, its warning, words of the advice, and a way to follow that if it names no value.
ADVICE = [
    (disc(), "pinned", "model.name: quantitative", NEW),
    (disc(), "pinned", "raise model.width", {"model.width": 1}),
    (pair(), "stalled_ripening", "model.name: quantitative", NEW),
    (speck(), "small_seed", RADIUS, None),
    (speck({RADIUS: 20}), "all_solid", "unit of grid.spacing", {RADIUS: 3}),
    (speck({"initial.solid": []}), "no_solid", "initial.solid", {"initial.solid": spheres((8, 8, 8, 3))}),
    (metres(), "many_steps", "material.kinetic_coefficient", {"material.kinetic_coefficient": 1e-9}),
    (small_case({"model.width": 1}), "stability_limit", "lower model.width", {"model.width": 0.5}),
    (small_case({"model.width": 0.3}), "untested_width", "from 0.4", {"model.width": 0.4}),
    (small_case({"model": conventional(3)}), "dragged", "potential: local", {"model.potential": "local"}),
    (small_case({"grid.shape": [16]}), "long_diffusion_length", "lengthen", {"grid.shape": [64]}),
    (needle({RADIUS: 1.1}), "small_seed", RADIUS, None),
    (needle({"initial.solid": [{"scatter": SCATTER}]}), "small_seed", "scatter.radius", None),
    (needle({RADIUS: 14}), "large_seed", RADIUS, None),
    (needle({"initial.solid": [{"scatter": SCATTER | {"radius": 9}}]}), "large_seed", "scatter.radius", None),
    (needle({"material.capillary_length": 0.05}), "coarse_tip", "grid.spacing", None),
    (needle({"initial.temperature": -0.8, "material.capillary_length": 0.25}), "fast_front", "grid.spacing", None),
    (
        needle({"initial.temperature": -1.1}),
        "fast_front",
        "kinetic_coefficient",
        {"material.kinetic_coefficient": 0.02},
    ),
    (needle({"grid.shape": [80, 30]}), "small_box", "grid.shape", None),
    (needle({"grid.shape": [180, 60], "boundaries.y": "periodic"}), "small_box", "grid.shape", None),
    (needle({"initial.solid": spheres((0, 20, 3)), "moving_frame": None}), "small_box", "sphere.center", None),
    (needle(SUCCINONITRILE), "coarse_tip", "grid.spacing", None),
    (needle(SUCCINONITRILE | {"grid.spacing": "3 um"}), "small_box", "grid.shape", None),
    (cells({"grid.spacing": "0.4 um"}), "coarse_tip", "grid.spacing", None),
    (cells({"grid.shape": [100, 320]}), "small_box", "grid.shape", None),
    (cells(PLANE | {"grid.spacing": "1 um"}), "fast_front", "grid.spacing", None),
    (cells({"furnace.pulling_speed": "5 cm/s"}), "beyond_equilibrium", "about 3 m/s", {"material.trapping_speed": 3}),
    (cells(PLANE | {"furnace.pulling_speed": "10 nm/s"}), "pinned", "double", {"compute.precision": "double"}),
    (cells({"furnace.gradient": "700 K/um"}), "below_absolute_zero", "units", {"furnace.gradient": "700 K/mm"}),
    (cells({"furnace": {"cooling_rate": "20 K/ms"}}), "below_absolute_zero", "time.end", {"time.end": "1 ms"}),
    (cells({"boundaries.x_max.concentration": 300}), "beyond_100_percent", "wall", {"boundaries.x_max": None}),
    (cells({"initial.solid": [{"scatter": {"count": 9, "radius": "1 um"}}]}), "furnace_origin", "position", None),
    (
        shipped("nickel", {"material.mobility": "infinite"}),
        "beyond_equilibrium",
        "mobility",
        {"material.mobility": 0.5},
    ),
    (
        needle({"initial.solid": [{"scatter": {"count": 100, "radius": 1.5, "wall": "x_min"}}]}),
        "crowded_seeds",
        "lower its count",
        {"initial.solid.0.scatter.count": 10},
    ),
]


def values_advised(message):
    advised = re.findall(r"(?:lower|raise|set) ([a-z_]+\.[\w.]+) to (\[.*?\]|[^,\[]+)", message)
    assert advised
    return {key: yaml.safe_load(value) for key, value in advised}


@pytest.mark.parametrize(
    ("case", "code", "cure", "following"), ADVICE, ids=lambda value: value if isinstance(value, str) else ""
)
def test_dry_run_warns_and_following_its_advice_removes_the_warning(case, code, cure, following):
    message = dry_run_warnings(case)[code]
    assert cure in message
    assert code not in codes_before(case.replace(following or values_advised(message)))


@pytest.mark.slow
@pytest.mark.parametrize("base", [needle, cells])
def test_no_advice_is_rounded_to_the_wrong_side(base):
    for factor in np.linspace(2.01, 4, 25):
        case = base({"grid.spacing": factor * base({}).grid.spacing, "material.anisotropy": factor / 200})
        if message := dry_run_warnings(case).get("coarse_tip"):
            assert "coarse_tip" not in codes_before(case.replace(values_advised(message)))
    assert message


def plan_of(case, capsys):
    Path("case.yaml").write_text(case.to_yaml())
    assert main(["case.yaml", "--dry-run"]) == 0
    return capsys.readouterr().out


def test_dry_run_prints_the_composition_and_a_warning_for_each_bad_verdict(capsys):
    plan = plan_of(cells({"grid": {"shape": [40, 40], "spacing": "0.4 um"}}), capsys)
    assert "composition 3 wt%" in plan
    assert re.search(r"too coarse for.*too short for.*\[coarse_tip\].*\[small_box\]", plan, re.S)


@pytest.mark.slow
def test_dry_run_foresees_what_cooling_does_and_a_leap_to_another_grain_is_no_speed(capsys):
    changes = {"grid": {"shape": [150, 150], "spacing": "0.8 um"}, "furnace": {"cooling_rate": "30 K/s"}}
    changes |= {"initial": {"undercooling": "2 K", "solid": [{"scatter": {"count": 3, "radius": "2 um"}}]}}
    changes |= {
        "boundaries.x": "periodic",
        "moving_frame": None,
        "time.end": "0.6 s",
        "compute.threads": 1,
        "output.picture": False,
    }
    case = shipped("grains", changes)
    foreseen = float(re.search(r"speed about (\d+) µm/s", plan_of(case, capsys))[1]) * 1e-6
    result = gpupf.run(case)
    assert 0.5 < foreseen / np.nanpercentile(result.series["tip_velocity"], 98) < 2
    assert "fast_front" not in codes_of(result)


@pytest.mark.slow
def test_tip_that_leaps_has_no_speed_then_and_gains_no_way():
    """The plane of melt ahead of the second body closes at time 18, and the tip goes on from the first one's front."""
    slab = {"grid.shape": [200], "material.capillary_length": 0.1, "boundaries.x": "periodic", "time.end": 20}
    series = gpupf.run(disc(slab | NEW | {"initial.solid": spheres((30, 14), (170, 10))})).series
    assert np.nanmax(np.diff(series["tip_position"])) > 30
    assert_close(late_tip_speed(series), 1, 0.05)


@pytest.mark.parametrize(
    "furnace",
    [
        {"gradient": "1 K/mm", "cooling_rate": "100 K/s"},
        {"gradient": "700 K/mm", "pulling_speed": [[0, "1 mm/s"], ["1 s", "1 mm/s"], ["2 s", "1 m/s"]]},
    ],
    ids=["isotherms that race through a weak gradient", "a row after the end"],
)
def test_front_is_not_judged_by_a_speed_that_it_never_reaches(furnace):
    case = cells({"furnace": furnace, "initial.undercooling": 3, "time.end": "20 ms"})
    assert not {"beyond_equilibrium", "fast_front", "coarse_tip"} & set(codes_before(case))


HEALTHY = {
    "a disc of three times the critical radius": disc({RADIUS: 24, "time.end": 100}),
    "a disc at rest": disc({RADIUS: 8}),
    "the pinned disc, with a wider interface": disc({"model.width": 1}),
    "the pinned disc, in the other model": disc(NEW),
    "a seed that shrinks": disc({RADIUS: 7, "time.end": 10}),
    "ripening in the other model": pair(NEW | {"time.end": 3000}),
    "a seed of 1.25 cells": speck({RADIUS: 1.25}),
    "metres with kinetics": metres({"material.kinetic_coefficient": 1e-9}),
    "a dendrite": needle(),
    "a noisy dendrite": needle({"model.noise": 2e-4}),
    "a dendrite from a seed of 80 d0": needle({RADIUS: 8}),
    "a plane front": bumps({"initial.solid.0.plane.bump_height": 0}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", HEALTHY)
def test_healthy_run_is_silent(name, capsys):
    assert codes_of(gpupf.run(HEALTHY[name])) == []
    assert "warning" not in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("model", [{}, NEW], ids=str)
def test_seed_that_melts_away_gets_that_warning_alone(model):
    assert codes_of(gpupf.run(disc(model | {RADIUS: 4, "time.end": 30}))) == ["all_melted"]


def finer(case, factor):
    shape = [round(count * factor) for count in case.grid.shape]
    return {"grid": {"shape": shape, "spacing": case.grid.spacing / factor}}


LINE_OF_ALLOY = {"grid": {"shape": [40], "spacing": "0.1 um"}, "boundaries": {}, "moving_frame": None}
LINE_OF_ALLOY |= {"initial": {"temperature": "liquidus", "solid": [{"plane": {"position": "1 um"}}]}}
LINE_OF_ALLOY |= {"time.end": "20 ms", "output.picture": False}
SHARP = needle({"material.capillary_length": 0.04, "time.end": 400, "grid.shape": [120, 60]})
FAST = needle({"initial.temperature": -0.8, "material.capillary_length": 0.25, "time.end": 60, "grid.shape": [50, 30]})
DRAWN = {"grid.shape": [20], "initial.solid": [{"plane": {"position": "50 nm"}}], "model": {}, "output": {}}
DRAWN |= {"boundaries.x_min.heat_flux": -1e12, "time.end": "3 ns", "output.picture": False}
# A case whose run warns, and a way to follow the advice.
WARNING_RUNS = {
    "pinned": (disc(), NEW),
    "stalled_ripening": (pair(), NEW),
    "curved_front": (bumps(), None),
    "wall_ahead": (
        needle({"grid.shape": [120, 95], "moving_frame.tip_fraction": 0.85}),
        {"moving_frame.tip_fraction": 0.5},
    ),
    "wall_beside": (needle({"grid.shape": [180, 30]}), {"grid.shape": [180, 95]}),
    "coarse_tip": (SHARP, finer(SHARP, 2.5)),
    "fast_front": (FAST, finer(FAST, 3)),
    "all_melted": (cells(LINE_OF_ALLOY | {"furnace": {"cooling_rate": -200}}), {"furnace.cooling_rate": 200}),
    "beyond_100_percent": (
        cells(LINE_OF_ALLOY | {"furnace": {"cooling_rate": 15000}, "material.eutectic_temperature": "none"}),
        {"time.end": "10 ms"},
    ),
    "below_absolute_zero": (shipped("nickel", DRAWN), {"boundaries.x_min.heat_flux": -1e9}),
    "narrow_box": (cells({"grid.shape": [120, 32], "time.end": "40 ms"}), {"grid.shape": [120, 128]}),
}


@pytest.mark.slow
@pytest.mark.parametrize("code", WARNING_RUNS)
def test_run_finds_what_was_not_known_beforehand_and_its_advice_helps(code, monkeypatch, capsys):
    monkeypatch.setattr("gpupf.running.runner.warnings_before", lambda model: [])
    case, following = WARNING_RUNS[code]
    assert code in codes_of(gpupf.run(case))
    assert capsys.readouterr().err.count(f"[{code}]") == 1
    followed = case.replace(following or NEW | {"time.end": 0.1})
    assert code not in codes_of(gpupf.run(followed, overwrite=True))


@pytest.mark.slow
def test_millions_of_tiny_steps_lose_no_solute_in_single_precision_and_a_drift_would_be_warned_of():
    changes = {"grid.shape": [60], "boundaries": {}, "moving_frame": None, "model": {}}
    changes |= {"initial": {"temperature": "liquidus", "solid": [{"plane": {"position": 3}}]}}
    changes |= {"furnace": {"cooling_rate": 1e-6}, "time": {"end": 3e5, "step": 0.05}, "output": {"picture": False}}
    result = gpupf.run(alloy_case(changes))
    assert codes_of(result) == []
    means = result.series["mean_concentration"]
    assert_close(means / means[0], 1, 1e-6)
    first = {name: column[0] for name, column in result.series.items()}
    drifted = _drift_warnings(result.case, first, first | {"mean_concentration": 1.02 * means[0]})
    assert [warning.code for warning in drifted] == ["solute_drift"]


def test_tip_of_a_seed_that_melts_away_becomes_nan_and_never_leaps():
    series = gpupf.run(disc({RADIUS: 4, "time.end": 30})).series
    assert np.isnan([series[name][-1] for name in ("tip_position", "tip_velocity", "profile_error")]).all()
    assert np.nanmin(series["tip_velocity"]) > -5


@pytest.mark.slow
@pytest.mark.parametrize("model", ["paper", "quantitative"])
def test_periodic_tip_follows_its_own_front_through_the_wall(model):
    slab = {"grid.shape": [100], "material.capillary_length": 0.1, "boundaries.x": "periodic", "model.name": model}
    for solid, start in (([{"plane": {"position": 20}}], 20), (spheres((85, 10)), 95)):
        series = gpupf.run(disc(slab | {"initial.solid": solid, "time.end": 20}), overwrite=True).series
        assert_close(series["tip_position"], start + series["time"], 0.01)
