"""Checks a compiled backend against NumPy on a small case that has every kind of wall and a moving frame."""

import contextlib

import numpy as np

from ..backends import numpy_backend
from ..backends.base import Engine
from ..common.boxes import whole_box
from ..common.cache import cache_directories
from ..common.errors import RunError
from ..common.options import option
from ..contract.fields import LEVEL_SET
from ..contract.problem import Variant
from ..models.model import model_of
from ..parallel.ranks import Ranks
from ..setup.case import Case
from .solver import Solver

TOLERANCE = {"single": 3e-5, "double": 1e-10}
"""A GPU's quotients and roots, 2 ulp off at random, give under a tenth of the first. A test holds that margin."""
_STEPS = 37
_passed: set[str] = set()


def trial_case(variant: Variant) -> Case:
    return Case.from_dict(variant.trial())


def _results(solver: Solver) -> np.ndarray:
    values = solver.backend.read(whole_box(solver.problem.shape))
    measured = np.array(solver.backend.measure()) / [*[values[LEVEL_SET].size] * 6, len(values[LEVEL_SET])]
    # A step drops one plane at most, and a small grid's ring has a thousand.
    values = np.concatenate([values, solver.backend.dropped()()[1][:, :_STEPS]], axis=1)
    values[LEVEL_SET] /= solver.problem.coefficients.level_set_limit
    return np.concatenate(
        [values.ravel(), measured, solver.now().global_state, [solver.shifts, solver.fastest_front()()]]
    )


@np.errstate(all="ignore")
def difference_from_numpy(engine: Engine, variant: Variant) -> float:
    """The largest difference in the fields, with the level set over its clamp, and in the measurements.

    It is NaN if either has one. Where fronts meet, rounding can double in every step, so NumPy repeats each single
    step from the backend's own fields. The backend must then get the same when it takes all the steps at once.
    """
    if engine.launch_modes:
        return float(np.max([difference_from_numpy(mode, variant) for mode in engine.each_launch_mode().values()]))
    return float(np.max([_difference_in(Case.from_dict(case), engine, variant) for case in variant.trials()]))


def _largest_difference(solver: Solver, other: Solver) -> float:
    return float(np.abs(_results(solver) - _results(other)).max())


def _difference_in(case: Case, engine: Engine, variant: Variant) -> float:
    model, differences = model_of(case), []
    tried, at_once, trusted = (
        Solver(model, each, Ranks(), model.scheme.trial_controller(), is_recorded=True)
        for each in (engine, engine, numpy_backend.prepare(variant))
    )
    for solver in (tried, at_once):
        solver.start()
    for _ in range(_STEPS):
        trusted.load(tried.backend.read, trusted.shifts, tried.now().global_state)
        for solver in (tried, trusted):
            solver.take(1)
        differences.append(_largest_difference(tried, trusted))
    at_once.take(_STEPS)
    return float(np.max([*differences, _largest_difference(at_once, tried)]))


def check_on_first_use(engine: Engine, variant: Variant) -> None:
    """Raise a RunError if code that has never run on this device gives wrong results."""
    if engine.fingerprint is None or engine.fingerprint in _passed:
        return
    name = f"{engine.fingerprint}.checked"
    if not any((directory / name).exists() for directory in cache_directories()):
        difference = difference_from_numpy(engine, variant)
        if not difference <= TOLERANCE[variant.precision]:
            raise RunError(
                f"the {engine.name} backend on {engine.device} differs from NumPy by {difference:.2g} in its "
                f"self-check, so nothing was run. Choose another with {option('backend')}, and report what "
                "`gpupf doctor` prints"
            )
        for directory in cache_directories():
            with contextlib.suppress(OSError):
                (directory / name).touch()
                break
    _passed.add(engine.fingerprint)
