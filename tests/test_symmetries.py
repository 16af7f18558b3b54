"""Hexagonal crystals, and cubic ones with two harmonics: their energies, their growth, and their orientations."""

import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gpupf
from gpupf.cli import main
from gpupf.crystals import BY_SYMMETRY, crystal_with
from gpupf.crystals.crystal import on_a_sphere
from gpupf.physics import rotations
from gpupf.pictures.orientations import inverse_pole_colours
from studies import symmetries
from support import (
    ROOT,
    advanced,
    alloy_case,
    assert_close,
    assert_threads_and_a_stop_change_no_bit,
    case_file,
    crystal_case,
    crystal_keys,
    dry_run_warnings,
    small_case,
)

HARMONICS = {"cubic": {"e1": 0.08, "e2": -0.012}, "hexagonal": {"e20": -0.05, "e40": 0.01, "e60": 0.004, "e66": 0.02}}
HEXAGONAL = BY_SYMMETRY["hexagonal"].symmetry


def crystal_of(name, harmonics=None):
    return crystal_with(name, tuple((harmonics or HARMONICS[name]).items()))


@pytest.mark.parametrize("name", HARMONICS)
def test_energy_has_its_symmetry_and_the_stiffness_is_its_second_derivative(name):
    crystal, normals, step = crystal_of(name), on_a_sphere(200), 1e-4
    tangents = np.cross(normals, [0.3, 0.5, -0.8], axis=0)
    tangents /= np.linalg.norm(tangents, axis=0)
    before, at, after = (
        symmetries.energy(HARMONICS[name], (np.cos(angle) * normals + np.sin(angle) * tangents).T)
        for angle in (-step, 0, step)
    )
    for turn in crystal.symmetry.turns():
        assert_close(crystal.energy(turn @ normals), at, 1e-12)
    assert_close(crystal.stiffness(normals, tangents), at + (before - 2 * at + after) / step**2, 1e-6)


@pytest.mark.parametrize(("name", "fold"), [("cubic", 4), ("hexagonal", 6)])
def test_plain_anisotropy_is_a_cosine_around_z(name, fold):
    angles = np.linspace(0, 3, 40)
    normals = np.array([np.cos(angles), np.sin(angles), 0 * angles])
    assert_close(crystal_with(name, 0.01).energy(normals), 1 + 0.01 * np.cos(fold * angles), 1e-12)


@pytest.mark.parametrize(
    ("name", "harmonics", "count", "first"),
    [
        ("cubic", {"e1": 0.04, "e2": -0.0055}, 3, (1, 0, 0)),
        ("cubic", {"e1": 0.04, "e2": -0.012}, 6, (1, 1, 0)),
        ("hexagonal", symmetries.MAGNESIUM, 3, (1, 0, 0)),
        ("hexagonal", {"e20": -0.026, "e66": -0.003}, 3, (0, 1, 0)),
        ("hexagonal", {"e20": 0.03}, 1, (0, 0, 1)),
    ],
)
def test_arms_grow_where_the_front_is_least_stiff(name, harmonics, count, first):
    arms = crystal_of(name, harmonics).arms.T
    assert arms.shape == (count, 3)
    assert_close(np.abs(arms @ first).max(), np.linalg.norm(first), 1e-9)


def test_missing_orientations_are_refused_with_the_strongest_that_would_do():
    """1 + ε·cos 6α has a stiffness of 1 - 35ε."""
    with pytest.raises(gpupf.InputError, match="missing orientations") as caught:
        crystal_case({"material.crystal": "hexagonal", "material.anisotropy": 0.04})
    strongest = float(re.search(r"would do is ([\d.]+\d)", str(caught.value))[1])
    assert 0.99 / 35 < strongest < 1 / 35
    with pytest.raises(gpupf.InputError, match="missing orientations") as caught:
        crystal_case({"material.anisotropy": {"e1": 0.2, "e2": -0.1}})
    e1, e2 = map(float, re.search(r"\{e1: (.*), e2: (.*)\}", str(caught.value)).groups())
    crystal_case({"material.anisotropy": {"e1": e1, "e2": e2}})
    with pytest.raises(gpupf.InputError, match="missing orientations"):
        crystal_case({"material.anisotropy": {"e1": 1.02 * e1, "e2": 1.02 * e2}})


@pytest.mark.parametrize(
    ("base", "changes", "complaint"),
    [
        (crystal_case, {"anisotropy": {"e66": 0.003}}, "set material.crystal: hexagonal"),
        (alloy_case, {"crystal": "hexagonal", "anisotropy": {"e1": 0.05}}, "or give e20, e40, e60, e66"),
        (crystal_case, {"anisotropy": {"e3": 0.003}}, "e3"),
        (crystal_case, {"crystal": "tetragonal"}, "hexagonal"),
        (
            alloy_case,
            {"crystal": "hexagonal", "anisotropy": 0.01, "mobility": 1, "kinetic_anisotropy": 0.1},
            "is for a cubic crystal",
        ),
    ],
)
def test_crystal_that_cannot_be_is_refused(base, changes, complaint):
    with pytest.raises(gpupf.InputError, match=complaint):
        base({f"material.{key}": value for key, value in changes.items()})


def test_crystal_chooses_the_quantitative_model_and_is_stored():
    case = small_case(crystal_keys("hexagonal"))
    assert case.model.name == "quantitative"
    assert gpupf.Case.from_file(case_file(crystal_keys("hexagonal"))) == case


@pytest.mark.slow
def test_first_harmonic_alone_is_the_plain_anisotropy():
    """1 - 3ε + 4ε·Q is (1 - 0.6ε)·(1 + e1·(Q - 3/5)), with e1 = 4ε/(1 - 0.6ε)."""
    seed, mean = {"center": [16, 16], "radius": 10, "orientation": [20, 50, 10]}, 1 - 0.6 * 0.03
    changes = {"grid.shape": [32, 32], "initial": {"temperature": -0.01, "solid": [{"sphere": seed}]}}
    changes |= {"time": {"end": 200, "step": 0.1}, "model.noise": 0, "moving_frame": None, "boundaries": None}
    same = {"material.anisotropy": {"e1": 0.12 / mean}, "material.capillary_length": 0.1 * mean}
    plain, harmonic, other = (
        advanced(crystal_case(changes | own)).phi for own in ({}, same, same | {"material.anisotropy": {"e1": 0.06}})
    )
    assert np.abs(plain - harmonic).max() < 0.02 * np.abs(plain - other).max()


@pytest.mark.slow
@pytest.mark.parametrize("name", HARMONICS)
def test_tilted_cut_relaxes_to_wulffs_shape(name):
    shape = symmetries.wulff_shape(HARMONICS[name], [20, 50, 10], 2, 15)
    assert shape["error"] < 0.1 * shape["range"]


@pytest.mark.slow
@pytest.mark.parametrize(("harmonics", "expected"), symmetries.PROTOTYPE[1:], ids=["⟨110⟩", "magnesium"])
def test_grain_reaches_as_far_as_the_prototypes(harmonics, expected):
    assert_close(np.divide(symmetries.reaches(harmonics), expected), 1, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("base", "kind"), [(crystal_case, "hexagonal"), (alloy_case, "cubic")])
def test_threads_and_a_stop_change_no_bit(base, kind):
    resumed = assert_threads_and_a_stop_change_no_bit(base(crystal_keys(kind)))
    assert resumed.case.material.as_crystal.kind == kind


@pytest.mark.slow
def test_dry_run_expects_the_sixfold_needles_tip(capsys):
    """Solvability theory has V·d0/D = 0.00662 at Δ = 0.55 and ε = 0.01, over twice a cubic crystal's."""
    seed = {"sphere": {"center": [0, 0], "radius": 20}}
    changes = {
        "material": {"diffusivity": 1, "capillary_length": 1, "crystal": "hexagonal", "anisotropy": 0.01},
        "grid": {"shape": [600, 600], "spacing": 4},
        "initial": {"temperature": -0.55, "solid": [seed]},
        "boundaries": None,
        "moving_frame": None,
        "time.end": 2e5,
        "output": None,
    }
    assert main([case_file(changes, base=crystal_case), "--dry-run"]) == 0
    said = capsys.readouterr().out
    assert_close(float(re.search(r"speed about ([\d.e-]+\d)", said)[1]) / 0.00662, 1, 0.15)


def test_box_is_advised_along_the_real_arms():
    shipped = gpupf.Case.from_file(ROOT / "cases" / "twelve_arms.yaml")
    assert dry_run_warnings(shipped) == {}
    advice = dry_run_warnings(shipped.replace({"grid.shape": [100] * 3}))["small_box"]
    along_x, along_y, _ = map(int, re.search(r"\[(\d+), (\d+), (\d+)\]", advice).groups())
    assert along_x == along_y > 100


@pytest.mark.slow
def test_misorientations_are_those_of_orix():
    from orix.quaternion import Orientation, symmetry

    angles = Rotation.random(40, 0).as_euler("ZXZ", degrees=True).reshape(2, 20, 3)
    one, other = (Orientation.from_euler(own, symmetry.D6h, degrees=True) for own in angles)
    ours = rotations.misorientations(*map(rotations.from_bunge, angles), HEXAGONAL)
    assert_close(ours, one.angle_with(other, degrees=True), 1e-6)


def test_colours_are_those_of_the_hexagonal_standard_triangle():
    corners = np.array([[0, 0, -1], [-0.5, 0.75**0.5, 0], [0, 1, 0]])
    assert_close(inverse_pole_colours(corners, HEXAGONAL), np.eye(3), 1e-6)
    directions = on_a_sphere(50).T
    for turn in HEXAGONAL.turns():
        assert_close(*(inverse_pole_colours(own, HEXAGONAL) for own in (directions, directions @ turn)), 1e-6)


@pytest.mark.slow
def test_random_grains_of_a_flat_grid_lie_evenly_within_sixty_degrees():
    changes = {"grid.shape": [120, 120], "initial.solid": [{"plane": {"position": 115, "grain_size": 5}}]}
    grains = gpupf.Simulation(crystal_case(changes | crystal_keys("hexagonal"))).orientations
    counts = np.histogram(grains[:, 0] % 60, 2, (0, 60))[0]
    assert len(grains) > 600 and not grains[:, 1:].any()
    assert_close(counts / len(grains), 0.5, 0.06)
