"""What many tests share."""

import dataclasses
import functools
import itertools
import os
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

import gpupf
from gpupf.backends.base import Unavailable
from gpupf.backends.cuda_device import find_gpus
from gpupf.common.boxes import whole_box
from gpupf.common.report import Reporter
from gpupf.crystals import BY_KIND
from gpupf.initial_conditions.cache import caching_inputs
from gpupf.models.alloy.variant import AlloyVariant
from gpupf.models.model import model_of
from gpupf.models.paper.variant import PaperVariant
from gpupf.models.quantitative.variant import PureVariant, QuantitativeVariant
from gpupf.parallel.ranks import Ranks
from gpupf.running.runner import execute as execute_run
from gpupf.running.start import with_inputs_read
from gpupf.warnings.checks import warnings_before

ROOT = Path(__file__).resolve().parent.parent
GPUPF = (sys.executable, "-m", "gpupf")
# For runs that a test interrupts, and which therefore must not end first.
ENDLESS = {"time.end": 1000, "output.series_interval": 0.05, "output.fields_interval": 100}

VARIANTS = [
    PaperVariant(potential, quintic, regularized, explicit, precision)
    for potential, quintic, regularized in itertools.product(
        ("local", "fixed", "continuum"), (False, True), (False, True)
    )
    for explicit, precision in ((False, "single"), (False, "double"), (True, "double"))
]


_SHARED_CHOICES = list(
    itertools.product((False, True), (False, True), ("single", "double"), (False, True), (False, True))
)
CRYSTAL_VARIANTS = [PureVariant(*choices, crystal=kind) for kind in BY_KIND for choices in _SHARED_CHOICES]
ALLOY_VARIANTS = [AlloyVariant(*choices, crystal=kind) for kind in BY_KIND for choices in _SHARED_CHOICES]


def options_of(variant):
    """All that its build depends on."""
    names = (option.name for option in dataclasses.fields(variant) if option.name != "solids_diffuse")
    return {name: getattr(variant, name) for name in names}


# Few variants, among which every two values of any two options meet, as a test checks. Faults that need three
# options at once are rare, and every variant costs a compilation. The first of each are those that most cases use.
PAPER_IN_PAIRS = [
    PaperVariant("local", False, True, False, "single"),
    PaperVariant("local", False, True, False, "double"),
    PaperVariant("local", True, False, True, "double"),
    PaperVariant("fixed", False, False, False, "single"),
    PaperVariant("fixed", True, True, True, "double"),
    PaperVariant("continuum", False, True, True, "double"),
    PaperVariant("continuum", True, False, False, "single"),
]
PURE_IN_PAIRS = [
    PureVariant(False, True, "single"),
    PureVariant(True, False, "single", open_walls=True, long_steps=True),
    PureVariant(True, True, "double"),
    PureVariant(False, True, "double", open_walls=True, long_steps=True, crystal="cubic"),
    PureVariant(True, False, "single", crystal="cubic"),
    PureVariant(False, False, "double", long_steps=True, crystal="hexagonal"),
    PureVariant(True, True, "single", open_walls=True, crystal="hexagonal"),
]
ALLOY_3D, FLAT_ALLOY = (AlloyVariant(flat, True, "single") for flat in (False, True))
POOL_VARIANTS = [
    AlloyVariant(True, True, "single", thermal_field=True),
    AlloyVariant(False, True, "single", open_walls=True, thermal_field=True),
]
ALLOYS_IN_PAIRS = [
    ALLOY_3D,
    *POOL_VARIANTS,
    AlloyVariant(True, False, "double", open_walls=True),
    AlloyVariant(False, True, "double", crystal="cubic"),
    AlloyVariant(True, False, "single", open_walls=True, thermal_field=True, crystal="cubic"),
    AlloyVariant(False, False, "single", crystal="hexagonal"),
    AlloyVariant(True, True, "double", open_walls=True, thermal_field=True, crystal="hexagonal"),
]
if os.environ.get("ALL_VARIANTS"):
    PAPER_IN_PAIRS, PURE_IN_PAIRS, ALLOYS_IN_PAIRS = VARIANTS, CRYSTAL_VARIANTS, ALLOY_VARIANTS
CRYSTALS_IN_PAIRS = ALLOYS_IN_PAIRS + PURE_IN_PAIRS


def slow_but_first(cases, count=1):
    """For `parametrize`: the first cases stand for the rest in the quick check."""
    rows = (case if type(case) is tuple else (case,) for case in cases)
    return [pytest.param(*row, marks=[pytest.mark.slow] * (place >= count)) for place, row in enumerate(rows)]


def name_of(variant):
    if isinstance(variant, QuantitativeVariant):
        choices = options_of(variant) | {"alloy": isinstance(variant, AlloyVariant)}
        return "-".join(
            [*(name for name, chosen in choices.items() if chosen is True), variant.crystal, variant.precision]
        )
    parts = (variant.potential, "h5" if variant.quintic else "h3", "R" * variant.regularized)
    return "-".join(filter(None, (*parts, "explicit" if variant.explicit else variant.precision)))


@functools.cache
def has_real_gpu():
    try:
        return find_gpus()[0].__name__ == "cupy"
    except Unavailable:
        return False


def small_case(changes=None):
    """A bumpy front that moves its frame, in a few hundred steps."""
    case = gpupf.Case.from_dict(
        {
            "material": {"diffusivity": 200, "capillary_length": 0.002},
            "grid": {"shape": [16, 7, 6]},
            "initial": {
                "temperature": -0.3,
                "solid": [{"plane": {"position": 6, "bump_height": 1, "bump_period": 7, "roughness": 0.05}}],
            },
            "boundaries": {"x_max": {"temperature": -0.3}},
            "moving_frame": {"tip_fraction": 0.5},
            "time": {"end": 0.2},
            "output": {"directory": "run", "series_interval": 0.01, "fields_interval": 0.05, "picture": False},
            "compute": {"backend": "cpu"},
        }
    )
    return case.replace(changes or {})


def crystal_case(changes=None):
    """Two noisy grains of the quantitative model that move their frame."""
    plane = {"position": 6, "bump_height": 1, "bump_period": 7, "orientation": [20, 30, 10]}
    case = small_case(
        {
            "model.noise": 1e-4,
            "material": {"diffusivity": 1, "capillary_length": 0.1, "anisotropy": 0.03},
            "initial": {"temperature": -0.6, "solid": [{"plane": plane}, {"scatter": {"count": 1, "radius": 2}}]},
            "boundaries.x_max.temperature": -0.6,
            "time.end": 60,
            "output.series_interval": 3,
            "output.fields_interval": 15,
        }
    )
    return case.replace(changes or {})


def alloy_case(changes=None):
    """The same two grains, of an alloy that is pulled and cooled. Its units are those of the crystal's case."""
    diagram = {"composition": 1, "melting_point": 100, "liquidus_slope": -1, "partition_coefficient": 0.4}
    case = crystal_case(
        {
            "material": diagram | {"diffusivity": 1, "gibbs_thomson": 0.08, "anisotropy": 0.03},
            "grid.spacing": 1,
            "furnace": {"gradient": 0.01, "pulling_speed": 0.05, "cooling_rate": 0.001},
            "initial.temperature": 98.2,
            "boundaries.x_max": {"concentration": 0.9},
            "moving_frame.keep_solid": True,
        }
    )
    return case.replace(changes or {})


def crystal_keys(kind):
    """Changes to any of these cases, with which every term of that crystal's energy acts."""
    return {f"material.{key}": value for key, value in BY_KIND[kind].trial.items()}


SOLUTES = {
    "A": {
        "composition": 0.6,
        "liquidus_slope": -1,
        "partition_coefficient": 0.4,
        "solid_diffusivity": {"prefactor": 40, "activation_energy": 4000},
    },
    "Bb": {"composition": 2, "liquidus_slope": -0.25, "partition_coefficient": 0.3, "diffusivity": 0.7},
    "N": {"composition": 0.5, "liquidus_slope": 0.2, "partition_coefficient": 1.5, "solid_diffusivity": 1.2},
}
"""They have the liquidus of `alloy_case`, and nearly its freezing range."""


def with_solutes(case):
    """Any case of that alloy, with three solutes in place of its one."""
    changes = dict.fromkeys(f"material.{key}" for key in ("composition", "liquidus_slope", "partition_coefficient"))
    for name, wall in case.boundaries:
        if (held := getattr(wall, "concentration", None)) is not None:
            changes[f"boundaries.{name}.concentration"] = {n: held * own["composition"] for n, own in SOLUTES.items()}
    return case.replace(changes | {"material.solutes": SOLUTES})


def casting_case(changes=None):
    """A closed box of that alloy, from its first nuclei to its eutectic in two thousand steps."""
    heats = {"material.latent_heat": 2, "material.heat_capacity": 1, "material.eutectic_temperature": 98}
    own = {
        "material.gibbs_thomson": 0.02,
        "grid.shape": [40, 36],
        "furnace": {"cooling_rate": 0.006, "recalescence": True},
        "initial": {"temperature": "liquidus"},
        "nucleation": {"density": 0.004, "undercooling": 0.15, "spread": 0.03},
        "boundaries": {"x": "periodic"},
        "moving_frame": None,
        "time": {"end": 560, "step": "adaptive"},
        "output.series_interval": 8,
        "output.fields_interval": 140,
    }
    return alloy_case(heats | own).replace(changes or {})


SOURCE = {"power": 1760, "speed": 0.15, "conductivity": 1, "thermal_diffusivity": 100, "ambient": 95}
"""For `pool_case`. Its pool is 70 cells long behind it, and 66 deep."""


def pool_case(changes=None):
    """That source melts into a substrate of the alloy's grains, which freeze again down to their eutectic."""
    own = {
        "model.noise": 0,
        "material.eutectic_temperature": 97.3,
        "grid.shape": [40, 76],
        "furnace": {"rosenthal": SOURCE, "origin": [70, 0, -76], "axes": ["x", "z"]},
        "initial": {"solid": [{"plane": {"position": 40, "grain_size": 14}}]},
        "boundaries": None,
        "moving_frame": None,
        "time": {"end": 1600, "step": "adaptive"},
        "output.series_interval": 32,
        "output.fields_interval": 400,
    }
    return alloy_case(own).replace(changes or {})


@caching_inputs()
def dry_run_warnings(case):
    """As a dry run has them, by their codes."""
    return dict(warnings_before(model_of(with_inputs_read(case, Ranks()))))


def codes_before(case):
    return list(dry_run_warnings(case))


def codes_of(result):
    return [warning["code"] for warning in result.info["warnings"]]


def stored_fields(simulation):
    return simulation._solver.backend.read(whole_box(simulation._solver.problem.shape))


def case_file(changes=None, name="case.yaml", base=small_case):
    Path(name).write_text(base(changes).to_yaml())
    return name


def advanced(case, **target):
    simulation = gpupf.Simulation(case)
    simulation.advance(**target)
    return simulation


def assert_close(actual, expected, tolerance):
    """An absolute tolerance. A NaN on either side fails."""
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance, equal_nan=False)


def assert_measured(actual, expected, tolerance):
    """Rows or columns of a series, within a fraction of the largest value. Few may be missing, and only in both."""
    missing = ("tip_", "profile_", *("enthalpy", "primary_", "secondary_") * ("mean_concentration" in expected))
    for name, value in expected.items():
        exists = ~np.isnan(value) | (not name.startswith(missing))
        assert np.array_equal(np.isnan(actual[name]), ~exists), name
        ours, theirs = np.asarray(actual[name])[exists], np.asarray(value)[exists]
        # A fit amplifies rounding, by the square of the radius.
        scale = np.maximum(1, theirs**2) * 100 if name == "tip_radius" else np.abs(theirs).max(initial=1)
        assert_close((ours - theirs) / scale, 0, tolerance)


def assert_identical(actual, expected):
    assert np.isfinite(expected).all()
    assert actual.shape == expected.shape
    assert actual.tobytes() == expected.tobytes()


def assert_same_fields(directory, reference):
    """The checkpoints and all snapshots, bit for bit."""
    ours, theirs = gpupf.load(directory), gpupf.load(reference)
    assert [(s.step, s.time, s.frame_shift) for s in ours.snapshots] == [
        (s.step, s.time, s.frame_shift) for s in theirs.snapshots
    ]
    assert sorted(os.listdir(ours.directory / "fields")) == [snapshot.path.name for snapshot in theirs.snapshots]
    for one, other in zip(ours.snapshots, theirs.snapshots, strict=True):
        assert_identical(one.phi, other.phi)
        assert_identical(one.temperature, other.temperature)
    if theirs.case.material.is_alloy:
        assert_identical(ours.solidified(), theirs.solidified())
    with h5py.File(ours.directory / "checkpoint.h5") as one, h5py.File(theirs.directory / "checkpoint.h5") as other:
        assert set(one) == set(other) > {"state"}
        for name in set(one) - {"state"}:
            assert_identical(one[name][:], other[name][:])


def assert_same_run(directory, reference):
    assert_same_fields(directory, reference)
    assert Path(directory, "series.csv").read_bytes() == Path(reference, "series.csv").read_bytes()


def assert_threads_and_a_stop_change_no_bit(case):
    """Returns the run that was resumed."""
    gpupf.run(case.replace({"compute.threads": 1}), output="unbroken")
    case = case.replace({"compute.threads": 2})
    with pytest.raises(gpupf.Stopped):
        execute_run(case, Ranks(), Reporter(), lambda: has_rows("run", 17), resume=False, overwrite=False)
    resumed = gpupf.run(case, resume=True)
    assert_same_run("run", "unbroken")
    return resumed


def contents(directory):
    return {path: path.read_bytes() for path in Path(directory).rglob("*") if path.is_file() and path.name != ".lock"}


def start(*command, env=None, **options):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | (env or {})
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    return subprocess.Popen(list(map(str, command)), env=environment, text=True, errors="replace", **pipes | options)


def finish(process, timeout=240):
    try:
        output, errors = process.communicate(timeout=timeout)
    finally:
        process.kill()
    return subprocess.CompletedProcess(process.args, process.returncode, output, errors)


def execute(*command, **options):
    return finish(start(*command, **options))


def wait_until(condition, timeout=120):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def has_rows(directory, count=3):
    path = Path(directory, "series.csv")
    return path.exists() and path.read_bytes().count(b"\n") > count
