"""Compares a compiled backend with NumPy, on every kind of wall and on awkward shapes."""

import contextlib
import functools
from unittest import mock

import numpy as np

import gpupf
from gpupf.backends import cuda
from gpupf.common.boxes import whole_box
from gpupf.models.alloy.variant import AlloyVariant
from gpupf.models.model import model_of
from support import (
    VARIANTS,
    alloy_case,
    assert_close,
    assert_identical,
    assert_measured,
    crystal_case,
    crystal_keys,
    options_of,
    small_case,
    stored_fields,
    with_solutes,
)

COLD, WARM = {"temperature": -0.35}, {"temperature": 0.1}
GEOMETRIES = [
    ([17], {"x_max": COLD}, True),
    ([15], {"x": "periodic"}, False),
    ([17, 2], {"x_min": WARM, "y": COLD}, True),
    ([9, 17], {"y": "periodic"}, True),
    ([12, 1, 7], {"y_max": COLD, "z_min": WARM}, True),
    ([11, 5, 17], {"x_max": COLD, "y": "periodic", "z_max": COLD}, True),
    ([9, 6, 8], {"x": "periodic", "y_min": WARM, "z": "periodic"}, False),
    ([2, 2, 1], {"z": COLD}, False),
    ([1, 7, 6], {"x_max": COLD, "y": "periodic"}, False),
    ([10, 3, 2], {"z": "periodic"}, True),
]
# Rounding, grown over the steps: about 200 ulp in single precision, and far more room in double.
TOLERANCE = {"single": 2e-5, "double": 1e-11}
STRETCHES, STEPS = 7, 5


def as_a_large_grid():
    """A GPU then takes three launches a step, and keeps lists of the band."""
    return mock.patch.object(cuda, "SMALL_GRID_CELLS", 0)


LAUNCH_MODES = (contextlib.nullcontext, as_a_large_grid)


def in_each_launch_mode(check):
    @functools.wraps(check)
    def checks(case, backend, modes=LAUNCH_MODES):
        for mode in modes if backend == "cuda" else [contextlib.nullcontext]:
            with mode():
                result = check(case, backend)
        return result

    return checks


def case_for(variant, shape, walls, moving, frozen=False):
    sphere = {"center": [0.2 * cells + 0.1 for cells in shape], "radius": 0.9 + 0.12 * max(shape)}
    plane = {"position": 0.5 * shape[0] + 0.2, "bump_height": 0.7, "bump_period": 6, "roughness": 0.1}
    return small_case(
        {
            "model": {
                "potential": variant.potential,
                "interpolation": "quintic" if variant.quintic else "cubic",
                "regularization": variant.regularized,
                "heat": "frozen" if frozen else "coupled",
                "direction": [2, 1, 0.5] if variant.potential == "fixed" and len(shape) == 3 else None,
            },
            "material.capillary_length": 0.004,
            "grid.shape": shape,
            "initial.solid": [{"sphere": sphere}, *([{"plane": plane}] if moving else [])],
            "boundaries": {name: wall for name, wall in walls.items() if not frozen or wall == "periodic"},
            "moving_frame": {"tip_fraction": 0.4} if moving else None,
            "time.scheme": "explicit" if variant.explicit else "split",
            "compute.precision": variant.precision,
        }
    )


@in_each_launch_mode
def check_case(case, backend):
    """The backend runs freely, and NumPy repeats each stretch from the same start.

    Where two fronts meet, the normal is ill-conditioned and rounding can double in every step. Two free
    runs part there even if both are NumPy.
    """
    ours, reference = (gpupf.Simulation(case.replace({"compute.backend": name})) for name in (backend, "numpy"))
    start, tolerance = reference.logit, TOLERANCE[case.compute.precision]
    box = whole_box(ours._solver.problem.shape)
    assert ours.backend == backend
    assert_identical(ours.logit, start)
    for _ in range(STRETCHES):
        reference._solver.backend.write(box, ours._solver.backend.read(box))
        for simulation in (ours, reference):
            simulation._solver.take(STEPS)
        assert_close(ours.logit, reference.logit, tolerance * np.abs(start).max())
        assert_close(ours.temperature, reference.temperature, tolerance)
    assert (reference.logit != start).any()
    measured, expected = ours.measure(), reference.measure()
    assert (expected["frame_shift"] > 0) == (case.moving_frame is not None)
    assert_measured(measured, expected, tolerance)


def check_variant(variant, backend):
    """Either half of the geometries has every dimension and every kind of wall. The default model gets both."""
    half = VARIANTS.index(variant) % 2
    is_default = (variant.potential, variant.quintic, variant.regularized) == ("local", False, True)
    for geometry in GEOMETRIES if is_default else GEOMETRIES[half::2]:
        check_case(case_for(variant, *geometry), backend)
    for geometry in GEOMETRIES[half::6]:
        check_case(case_for(variant, *geometry, frozen=True), backend)


def as_alloy(variant, changes, is_other):
    """One alloy has three solutes. The other has one, with kinetics and k > 1."""
    walls = {
        name: wall if isinstance(wall, str) else {"concentration": 1.2 + wall["temperature"]}
        for name, wall in changes["boundaries"].items()
    }
    other = {"mobility": 5, "kinetic_anisotropy": 0.2, "partition_coefficient": 2, "liquidus_slope": 2}
    more = {f"material.{key}": value for key, value in other.items()} | {"initial.temperature": 101.3}
    more |= crystal_keys(variant.crystal)
    furnace = {"furnace": {"cooling_rate": 0.001}} if walls.get("x") == "periodic" else {}
    case = alloy_case(changes | {"boundaries": walls} | furnace | (more if is_other else {}))
    if variant.thermal_field:
        # It is about as cold at this depth as the furnace was.
        source = {
            "power": 2520,
            "speed": 1,
            "conductivity": 1,
            "thermal_diffusivity": 1e4,
            "ambient": 90 + 3.1 * is_other,
        }
        case = case.replace({"furnace": {"rosenthal": source, "origin": [-8, -8, -57]}, "initial.temperature": None})
    return case if is_other else with_solutes(case)


def with_an_open_wall(shape, walls):
    """None if the geometry has no wall to spare."""
    for name in ("z_max", "y_max", "x_max"):
        axis = "xyz".index(name[0])
        if shape[axis:] and shape[axis] > 1 and name[0] not in walls:
            return walls | {name: "open"}
    return None


@functools.cache
def crystal_cases(variant):
    """Those of the geometries that compile to this variant: with noise, with kinetics, and with frozen heat."""
    return [case for case in _on_each_geometry(variant) if options_of(model_of(case).variant) == options_of(variant)]


def _on_each_geometry(variant):
    kinetics = {"material.kinetic_coefficient": 0.5, "material.kinetic_anisotropy": 0.2}
    kinetics |= crystal_keys(variant.crystal)
    for number, (shape, closed_walls, moving) in enumerate(GEOMETRIES):
        if (walls := with_an_open_wall(shape, closed_walls) if variant.open_walls else closed_walls) is None:
            continue
        sphere = {
            "center": [0.2 * cells + 0.1 for cells in shape],
            "radius": 0.9 + 0.12 * max(shape),
            "orientation": 70,
        }
        plane = {"position": 0.5 * shape[0] + 0.2, "bump_height": 0.7, "bump_period": 6, "roughness": 0.1}
        plane["orientation"] = [20, 30, 10] if variant.grains else 70
        changes = {
            "grid.shape": shape,
            "initial.solid": [{"sphere": sphere}, {"plane": plane}],
            "boundaries": walls,
            "moving_frame": {"tip_fraction": 0.4} if moving else None,
            "compute.precision": variant.precision,
        } | crystal_keys(variant.crystal)
        periodic = {name: wall for name, wall in walls.items() if wall == "periodic"}
        frozen = {"model": {"heat": "frozen"}, "boundaries": periodic}
        for more in ({}, kinetics | (frozen if number % 2 and not variant.open_walls else {})):
            if isinstance(variant, AlloyVariant):
                yield as_alloy(variant, changes | {"time.step": "adaptive" if number % 3 else "auto"}, bool(more))
            else:
                yield crystal_case(changes | more | {"time.step": "adaptive" if variant.long_steps else "auto"})


@in_each_launch_mode
def check_crystal(case, backend):
    """As check_case, through the end of the start-up's short substeps.

    These fronts meet, so single precision is compared after every step, before its rounding can grow.
    """
    steps = 1 if case.compute.precision == "single" else STEPS
    ours, reference = (gpupf.Simulation(case.replace({"compute.backend": name})) for name in (backend, "numpy"))
    start, tolerance = stored_fields(reference), TOLERANCE[case.compute.precision]
    assert ours.backend == backend
    assert_identical(stored_fields(ours), start)
    for substep in range(990, 990 + STRETCHES * STEPS, steps):
        reference._solver.backend.write(whole_box(start.shape[1:]), stored_fields(ours))
        for simulation in (ours, reference):
            simulation._solver.backend.advance(substep, steps)
        assert_close(stored_fields(ours), stored_fields(reference), tolerance * np.abs(start).max())
    assert (stored_fields(reference) != start).any()
    assert (reference.measure()["frame_shift"] > 0) == (case.moving_frame is not None)
    reference._solver.backend.write(whole_box(start.shape[1:]), stored_fields(ours))
    assert_measured(ours.measure(), reference.measure(), tolerance)


def check_crystal_variant(variant, backend):
    cases = crystal_cases(variant)
    assert len(cases) >= 4
    # A GPU's launch modes take turns, two cases each, since a geometry may have two.
    for number, case in enumerate(cases):
        check = check_steps if case.time.is_adaptive else check_crystal
        check(case, backend, [LAUNCH_MODES[number // 2 % 2]])


@in_each_launch_mode
def check_steps(case, backend):
    """NumPy repeats each step from the backend's own fields. These are the longest steps that the front stands.

    Returns the backend's simulation.
    """
    ours, reference = (gpupf.Simulation(case.replace({"compute.backend": name})) for name in (backend, "numpy"))
    tolerance, start = TOLERANCE[case.compute.precision], stored_fields(ours)
    for simulation in (ours, reference):
        simulation._solver.restart(simulation._model.scheme.trial_controller())
    for _ in range(34):
        reference._solver.load(ours._solver.backend.read, ours._solver.shifts, ours._solver.now().global_state)
        for simulation in (ours, reference):
            simulation.advance(steps=1)
        assert_close(stored_fields(ours), stored_fields(reference), tolerance * np.abs(start).max())
        assert_close(ours._solver.now().global_state, reference._solver.now().global_state, 10 * tolerance)
    reference._solver.load(ours._solver.backend.read, ours._solver.shifts, ours._solver.now().global_state)
    assert_measured(ours.measure(), reference.measure(), tolerance)
    assert (ours._solver.shifts > 0) == (case.moving_frame is not None)
    if case.time.is_adaptive:
        speeds = [simulation._solver.fastest_front()() for simulation in (ours, reference)]
        # The smallest boxes have frozen through, but for pockets that collapse.
        assert speeds[0] > 0 or ours.phi.mean() > 0.9 or not (np.abs(ours.distance) < case.grid.spacing / 2).any()
        # A pure melt's front speed is only read, and the others are computed.
        assert_close(*speeds, speeds[1] * max(tolerance, 2e-7) * bool(case.nucleation or case.material.is_alloy))
    return ours
