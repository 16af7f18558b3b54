"""What the dry run foretells, beside what the run then does."""

import re

import numpy as np
import pytest

import gpupf
from gpupf.models.model import model_of
from gpupf.parallel.ranks import Ranks
from gpupf.running.plan import plan_of
from gpupf.running.resources import disk_needed, schedules
from gpupf.warnings.checks import expected_steps
from support import advanced, casting_case, codes_of, contents, slow_but_first


def plan(case):
    return plan_of(case, Ranks(), False, False).text


def cooled(changes=None):
    case = {
        "material": {"name": "Al-Cu", "composition": 4.9, "anisotropy": 0.02},
        "grid": {"shape": [60, 60], "spacing": "1.2 um"},
        "furnace": {"cooling_rate": 11.25},
        "initial": {"undercooling": 1, "solid": [{"sphere": {"center": [0, 0], "radius": "3 um"}}]},
        "time": {"end": 9.5, "step": "adaptive"},
        "output": {"directory": "run", "picture": False},
    }
    return gpupf.Case.from_dict(case).replace(changes or {})


PLANE = {"initial.solid": [{"plane": {"position": "3 um", "roughness": "0.2 um"}}]}
CHANGES = {
    "a quarter grain": {},
    "a line": PLANE | {"grid.shape": [90]},
    "recalescence": {"material": {"name": "AA7075"}, "furnace.recalescence": True, "time.end": 45},
    "3D": {
        "grid.shape": [24, 24, 24],
        "initial.solid.0.sphere.center": [0, 0, 0],
        "furnace.cooling_rate": 60,
        "time.end": 2,
    },
    "a gradient": PLANE | {"furnace": {"gradient": "300 K/mm", "pulling_speed": "50 um/s"}, "time.end": 4},
    "a frame": PLANE
    | {"furnace": {"gradient": "30 K/mm", "pulling_speed": "30 um/s"}, "moving_frame.tip_fraction": 0.5},
}


@pytest.mark.parametrize("name", slow_but_first(CHANGES))
def test_count_of_steps_is_within_a_factor_of_two(name):
    case = cooled(CHANGES[name])
    assert 0.5 < expected_steps(model_of(case)) / advanced(case).step < 2


@pytest.mark.slow
def test_box_that_is_meant_to_freeze_through_is_not_warned_of_its_walls():
    of_walls = {"far_wall", "wall_ahead", "wall_beside", "small_box"}
    result = gpupf.run(cooled())
    assert result.series["tip_position"].max() > 70e-6
    assert not of_walls & set(codes_of(result))
    held = cooled({"furnace": None, "initial.undercooling": 6, "time.end": 0.3})
    assert of_walls & set(codes_of(gpupf.run(held, overwrite=True)))


@pytest.mark.slow
@pytest.mark.parametrize(("undercooling", "anisotropy", "noise"), [(0.4, 0.03, 1e-4), (0.55, 0.05, 0), (0.6, 0.01, 0)])
def test_spacing_that_suits_draws_no_warning_of_it(undercooling, anisotropy, noise):
    def seed(spacing):
        case = {
            "model": {"noise": noise * spacing**2},
            "material": {"diffusivity": 1, "capillary_length": 1, "anisotropy": anisotropy},
            "grid": {"shape": [260, 130], "spacing": spacing},
            "initial": {"temperature": -undercooling, "solid": [{"sphere": {"center": [0, 0], "radius": 3 * spacing}}]},
            "boundaries": {"x_max": "open", "y_max": "open"},
            "time": {"end": 1500 * spacing**2, "step": "adaptive"},
        }
        return gpupf.Case.from_dict(case | {"output": {"directory": "run", "picture": False}})

    limit = float(re.search(r"spacing .*at most ([\d.]+)", plan(seed(10)))[1])
    safe = float(re.search(r"spacing +is marginal.* ([\d.]+) leaves room", plan(seed(limit)))[1])
    assert re.search("spacing +suits", plan(seed(safe)))
    assert "coarse_tip" not in codes_of(gpupf.run(seed(safe)))


def test_disk_space_counts_the_sites():
    case = casting_case(
        {"nucleation.density": 60, "nucleation.undercooling": 5, "time.end": 3, "output.fields_interval": 1}
    )
    gpupf.run(case)
    needed = sum(disk_needed(case, *schedules(case, model_of(case).scheme.controller())))
    assert 1 < needed / sum(map(len, contents("run").values())) < 1.5


@pytest.mark.parametrize(("name", "composition", "real"), [("Ni-Nb", 5, "21.6"), ("SCN-camphor", 2, "23.6")])
def test_straight_liquidus_that_misses_the_real_eutectic_is_said_to(name, composition, real):
    case = cooled({"material": {"name": name, "composition": composition}, "furnace.cooling_rate": 20})
    assert f"the real eutectic has about {real} wt%" in plan(case)
    curved = np.array([[case.material.melting_point, 0, 0], [case.material.eutectic_temperature, float(real), 6]])
    assert "the real eutectic" not in plan(case.replace({"material.phase_diagram": curved}))
