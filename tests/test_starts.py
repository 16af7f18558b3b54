"""Runs that start from another run, and fields that a script gives."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import gpupf
from gpupf.cli import main
from support import (
    ROOT,
    advanced,
    alloy_case,
    assert_close,
    assert_same_run,
    case_file,
    codes_before,
    contents,
    crystal_case,
    small_case,
)

BASES = {"paper": small_case, "quantitative": crystal_case, "alloy": alloy_case}
FROM = {"initial": {"from": "first"}}
NEW = {"model.name": "quantitative"}


def disc(changes=None):
    """It grows by a known law, with frozen heat."""
    case = {
        "model": {"heat": "frozen"},
        "material": {"capillary_length": 0.2},
        "grid": {"shape": [40, 36]},
        "initial": {"temperature": -0.2, "solid": [{"sphere": {"center": [19.3, 17.6], "radius": 9}}]},
        "time": {"end": 1e-6},
        "output": {"picture": False, "directory": "first"},
    }
    return gpupf.Case.from_dict(case).replace(changes or {})


def distance_to_the_disc(case):
    x, y = (np.indices(case.grid.shape[:2]) + 0.5) * case.grid.spacing
    return np.hypot(x - 19.3, y - 17.6) - 9


@pytest.mark.slow
@pytest.mark.parametrize("model", BASES)
def test_same_grid_gets_the_same_fields(model, backend):
    last = gpupf.run(BASES[model](), output="first").snapshots[-1]
    second = gpupf.Simulation(BASES[model](FROM | {"compute.backend": backend}))
    assert last.frame_shift > 0 == second.time
    assert_close(second.phi, last.phi, 3e-6)
    for name in {"paper": [], "quantitative": ["distance", "grain"], "alloy": ["concentration", "grain"]}[model]:
        assert_close(getattr(second, name), getattr(last, name), 1e-6)
    assert_close(second.temperature, last.temperature, 2e-5 if model == "alloy" else 0)


@pytest.mark.parametrize("model", ["paper", "quantitative"])
def test_growth_goes_on_as_in_one_run(model):
    seed = {"sphere": {"center": [0, 0], "radius": 4} | ({"orientation": 20} if model != "paper" else {})}
    case = BASES[model]({"grid.shape": [48, 48], "initial.solid": [seed], "moving_frame": None, "model": {}})
    # A new run opens with shorter substeps, so the step's own error must be small.
    case = case.replace({"time.step": case.time.end / 4000})
    gpupf.run(case, output="first")
    assert_close(advanced(case.replace(FROM)).phi, advanced(case, until=2 * case.time.end).phi, 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("source", [{}, {"model.width": 2}, NEW], ids=str)
@pytest.mark.parametrize(("shape", "spacing"), [([40, 36], 1), ([100, 90], 0.4), ([20, 18], 2), ([70, 30], 0.75)])
def test_front_keeps_its_place_on_another_grid_and_in_the_other_model(source, shape, spacing):
    gpupf.run(disc(source))
    grid = FROM | {"grid": {"shape": shape, "spacing": spacing}}
    exact = distance_to_the_disc(disc(grid))
    # A box that ends within the disc mirrors it.
    is_near = np.abs(exact) < 3 * spacing
    assert_close(gpupf.Simulation(disc(grid | NEW)).distance[is_near], exact[is_near], 0.1 * max(1, spacing))
    is_near = np.abs(exact) < spacing
    assert_close(gpupf.Simulation(disc(grid)).logit[is_near] * spacing / -8, exact[is_near], 0.03)


@pytest.mark.slow
def test_larger_box_gets_melt_and_a_new_axis_gets_copies():
    warm = {"model": {"name": "quantitative"}, "material.diffusivity": 1, "time.end": 5}
    last = gpupf.run(disc(warm)).snapshots[-1]
    for start, melt in (({}, -0.2), ({"initial.temperature": -0.5}, -0.5)):
        box = gpupf.Simulation(disc(warm | FROM | start | {"grid.shape": [50, 40, 3]}))
        assert_close(box.temperature[:40, :36], last.temperature[..., None].repeat(3, 2), 0)
        assert_close(
            [box.temperature[40:].mean(), box.temperature[:, 36:].mean(), box.phi[40:].max()], [melt, melt, 0], 1e-6
        )


@pytest.mark.slow
def test_released_run_and_its_lone_snapshot_are_starts():
    released = gpupf.load(ROOT / "tests/stored/release_1/runs/whole")
    shutil.copy(released.snapshots[1].path, "one.vtkhdf")
    for source, snapshot in ((released.directory, released.snapshots[-1]), ("one.vtkhdf", released.snapshots[1])):
        second = gpupf.Simulation(released.case.replace({"initial": {"from": source}}))
        assert_close([second.phi, second.temperature], [snapshot.phi, snapshot.temperature], 3e-6)


@pytest.mark.slow
@pytest.mark.parametrize("model", BASES)
def test_new_run_needs_its_source_no_more(model):
    gpupf.run(BASES[model](), output="first")
    finer = {"grid": {"shape": [20, 9, 8], "spacing": 0.8}, "time.step": 0.0004 if model == "paper" else 0.075}
    case = BASES[model](FROM | finer)
    gpupf.run(case, output="unbroken")
    gpupf.run(case.replace({"time.end": case.time.end / 2}))
    gpupf.Simulation(case).save("state.h5")
    shutil.rmtree("first")
    gpupf.run(case, resume=True)
    assert_same_run("run", "unbroken")
    os.rename("run", "moved")
    assert main(["moved/case.yaml", "--overwrite"]) == 0
    assert_same_run("moved", "unbroken")
    assert not any(os.getcwd().encode() in content for content in contents("moved").values())
    saved = gpupf.Simulation.load("state.h5")
    saved.advance()
    assert_close(saved.phi, gpupf.load("unbroken").snapshots[-1].phi, 0)


def test_resume_from_another_start_is_refused():
    first = gpupf.run(small_case(), output="first")
    gpupf.run(small_case(FROM))
    shutil.copytree("first", "other")
    for source in ("other", first.snapshots[0].path):
        with pytest.raises(gpupf.InputError, match=r"initial\.from: .* is not the start that the run"):
            gpupf.run(small_case({"initial": {"from": source}, "time.end": 1}), resume=True)


def test_run_may_replace_its_own_source():
    last = gpupf.run(small_case(), output="first").snapshots[-1].temperature
    assert_close(gpupf.run(small_case(FROM), output="first", overwrite=True).snapshots[0].temperature, last, 0)


@pytest.mark.slow
def test_path_in_a_file_is_relative_to_that_file_and_a_sweep_takes_it():
    gpupf.run(small_case(), output="project/first")
    Path("project/case.yaml").write_text(small_case(FROM).to_yaml().replace(os.getcwd() + "/", ""))
    sweep = ["sweep", "project/case.yaml", "--vary", "material.diffusivity=100,150", "--output", "study"]
    assert main(sweep) == 0
    shutil.rmtree("project/first")
    assert main([*sweep, "--set", "time.end=0.3"]) == 0


def test_temperature_without_effect_gets_a_warning():
    closed = {"moving_frame": None}
    gpupf.run(small_case(closed), output="first")
    for temperature, is_unused in ((-0.3, False), (-0.2, True)):
        result = gpupf.run(small_case(closed | FROM | {"initial.temperature": temperature}), overwrite=True)
        assert ("unused_temperature" in str(result.info["warnings"])) == is_unused


@pytest.mark.slow
def test_another_partition_coefficient_keeps_each_cells_solute():
    last = gpupf.run(alloy_case(), output="first").snapshots[-1]
    assert last.phi.max() == 1
    changed = alloy_case(FROM | {"material.partition_coefficient": 0.7})
    assert_close(gpupf.Simulation(changed).concentration, last.concentration, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("is_lone", [False, True])
def test_another_alloy_or_composition_gets_a_warning_and_another_unit_is_refused(is_lone):
    source = gpupf.run(alloy_case({"material.composition_unit": "wt%"}), output="first").snapshots[-1].path
    start = {"initial": {"from": shutil.copy(source, "one.vtkhdf") if is_lone else "first"}}
    for changes, expected in (
        ({}, set()),
        ({"material.composition": 1.1}, {"unused_composition"}),
        ({"material.liquidus_slope": -1.2}, {"other_material"}),
    ):
        assert set(codes_before(alloy_case(start | changes))) & {"unused_composition", "other_material"} == expected
    with pytest.raises(gpupf.InputError, match="is in wt%, but this alloy is in at%"):
        gpupf.Simulation(alloy_case(start | {"material.composition_unit": "at%"}))


@pytest.mark.slow
@pytest.mark.parametrize("spacing", [1, 0.5])
def test_grains_across_a_periodic_wall_are_as_anywhere_else(spacing):
    grains = []
    for shift in (0, 8):
        seeds = [{"sphere": {"center": [16, y + shift], "radius": 5, "orientation": y}} for y in (4.75, 30)]
        box = {"grid.shape": [32, 48], "initial.solid": seeds, "boundaries": {"y": "periodic"}, "time.end": 1}
        gpupf.run(disc(NEW | box), overwrite=True)
        grid = {"grid": {"shape": [32 / spacing, 48 / spacing], "spacing": spacing}}
        grains.append(np.roll(advanced(disc(NEW | box | grid | FROM)).grain, round(-shift / spacing), 1))
    assert (grains[0][:, -1] == 0).any()
    assert np.array_equal(*grains)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("base", "changes", "complaint"),
    [
        (small_case, {"initial.from": "nowhere"}, "does not exist"),
        (small_case, {"initial.from": "."}, "holds no run"),
        (small_case, {"initial.from": "first/checkpoint.h5"}, "is no snapshot"),
        (small_case, {"initial.from": "first/series.csv"}, "is no snapshot"),
        (small_case, {"grid.shape": [16, 7]}, "an axis that"),
        (small_case, {"grid.spacing": 1e6, "time.step": "auto"}, "no larger than one cell; check the unit"),
        (alloy_case, {}, "is scaled, but this case is in kelvin"),
    ],
)
def test_bad_source_is_refused_before_anything_is_written(base, changes, complaint, capsys):
    gpupf.run(small_case(), output="first")
    assert main([case_file(FROM | changes, base=base)]) == 2
    assert complaint in (message := capsys.readouterr().err)
    assert "initial.from" in message
    assert not os.path.exists("run")


def test_source_and_shapes_contradict_each_other():
    with pytest.raises(gpupf.InputError, match=r"initial\.from: gives the solid"):
        small_case({"initial.from": "first"})


@pytest.mark.slow
@pytest.mark.parametrize("target", [{}, NEW], ids=["paper", "quantitative"])
@pytest.mark.parametrize(("source", "tolerance"), [({}, 0.01), ({"model.width": 3}, 0.01), (NEW, 0.02)], ids=str)
def test_phi_of_any_model_gives_its_front(source, target, tolerance):
    box = gpupf.Simulation(disc(target | {"initial.solid": []}))
    box.set_fields(phi=gpupf.Simulation(disc(source)).phi)
    is_near = np.abs(exact := distance_to_the_disc(box.case)) < 0.7
    assert_close((box.distance if target else box.logit / -8)[is_near], exact[is_near], tolerance)


@pytest.mark.slow
def test_phi_of_zeros_and_ones_keeps_every_cell_and_grows_as_a_disc():
    box, is_solid = gpupf.Simulation(disc(NEW | {"initial.solid": [], "time.end": 5})), distance_to_the_disc(disc()) < 0
    box.set_fields(phi=is_solid)
    assert np.array_equal(box.phi > 0.5, is_solid)
    box.advance()
    # dR/dt = 1 - 1/R, so R + ln(R - 1) rises by the time.
    radius, first = np.sqrt(box.phi.sum() / np.pi), np.sqrt(is_solid.sum() / np.pi)
    assert_close(radius - first + np.log((radius - 1) / (first - 1)), 5, 0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fields", "complaint"),
    [({"phi": 255}, "0 in the melt and 1"), ({"phi": np.nan}, "NaN"), ({"phi": 0, "distance": 1}, "keep one")],
)
def test_bad_phi(fields, complaint):
    with pytest.raises(gpupf.InputError, match=complaint):
        gpupf.Simulation(disc(NEW)).set_fields(**fields)
