"""Grains in and out: substrates, labels and EBSD maps as a start, and exports that orix and damask read back."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.spatial.transform import Rotation

import gpupf
from gpupf.cli import main
from gpupf.physics.anisotropy import crystal_axes
from support import advanced, alloy_case, assert_close, assert_identical, crystal_case, dry_run_warnings, pool_case

STILL = {"model.noise": 0, "moving_frame": None, "boundaries": None}
HEXAGONAL = {"material.crystal": "hexagonal", "material.anisotropy": 0.01}


def start_with(shape, *solid, **changes):
    return gpupf.Simulation(crystal_case(STILL | {"grid.shape": shape, "initial.solid": list(solid)} | changes))


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "position"), [([100, 240], 80), ([40, 50, 50], 36)])
def test_substrate_has_grains_of_its_size_and_a_finer_grid_the_same(shape, position):
    plane = {"plane": {"position": position, "grain_size": 12}}
    grain = start_with(shape, plane).grain
    assert (grain[:position] >= 0).all() and (grain[position:] < 0).all()
    mean_volume = (grain >= 0).sum() / len(np.unique(grain[:position]))
    assert_close((mean_volume / (np.pi / 4, np.pi / 6)[len(shape) - 2]) ** (1 / len(shape)), 12, 0.1)
    if len(shape) == 2:
        finer = start_with([3 * cells for cells in shape], plane, **{"grid.spacing": 1 / 3})
        assert_identical(finer.grain[1::3, 1::3], grain)


@pytest.mark.slow
def test_substrates_grains_wrap_and_come_after_an_earlier_shapes():
    seed, plane = {"sphere": {"center": [30, 9], "radius": 3}}, {"plane": {"position": 20, "grain_size": 15}}
    box = start_with([40, 60], seed, plane, boundaries={"y": "periodic"})
    assert box.grain[30, 9] == 0 and box.grain[:20].min() == 1
    assert (box.grain[:20, 0] == box.grain[:20, -1]).mean() > 0.7
    assert len(np.unique(box.orientations, axis=0)) == box.grain.max() + 1


LABELS = np.zeros((12, 8), np.uint8)
LABELS[:4, :5], LABELS[:4, 5:], LABELS[7:10, 2:6] = 1, 2, 200
# The first two are alike in lightness.
COLOURS = np.zeros((256, 3), np.uint8)
COLOURS[[1, 2, 200]] = (0, 51, 0), (100, 0, 0), (255, 255, 255)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["labels.npy", "grey.png", "colours.png", "labels.tif"])
def test_each_label_but_0_is_a_grain(name):
    picture = LABELS.T[::-1]
    if name.endswith(".png"):
        Image.fromarray(COLOURS[picture] if name == "colours.png" else picture).save(name)
    else:
        np.save(name, LABELS) if name.endswith(".npy") else tifffile.imwrite(
            name, picture.astype(np.uint32) + (picture > 0) * 2**25
        )
    box = start_with([12, 8], {"mask": {"file": name, "labels": True}})
    assert np.array_equal(box.grain, np.searchsorted([0, 1, 2, 200], LABELS) - 1)
    assert len(np.unique(box.orientations[:, 0])) == 3


@pytest.mark.slow
def test_run_from_labels_goes_on_without_the_file():
    np.save("labels.npy", LABELS)
    case = crystal_case(
        STILL | {"grid.shape": [12, 8], "initial.solid": [{"mask": {"file": "labels.npy", "labels": True}}]}
    )
    result = gpupf.run(case.replace({"time.end": 3}))
    advanced(case, steps=2).save("state.h5")
    Path("labels.npy").unlink()
    for place in ("run", "state.h5"):
        assert_identical(gpupf.Simulation.load(place).orientations, result.snapshots[-1].orientations)
    assert len(gpupf.run(case.replace({"time.end": 4}), resume=True).snapshots[-1].orientations) == 3


@pytest.mark.parametrize(
    ("shape", "complaint"),
    [
        ({"mask": {"file": "phi.npy", "labels": True}}, "labels are whole numbers"),
        ({"mask": {"file": "phi.npy", "labels": True, "orientation": 3}}, "has its own; remove it"),
        ({"plane": {"position": 5, "grain_size": 4, "orientation": 3}}, "have random ones"),
        ({"plane": {"position": 5, "grain_size": 1e-6}}, "under two cells"),
    ],
)
def test_grains_that_cannot_be_are_refused(shape, complaint):
    np.save("phi.npy", LABELS / 7)
    with pytest.raises(gpupf.InputError, match=complaint):
        start_with([12, 8], shape)


TWO_GRAINS = np.array([[20.0, 30, 10], [100, 80, 40]])


def measured_map(name, is_hexagonal=False):
    """Two grains 30 by 16 µm in all, with a scatter of half a degree, any of a cube's turns, and a few lost points."""
    random = np.random.default_rng(0)
    row, column = np.indices((37 if is_hexagonal else 32, 60)).reshape(2, -1)
    x, y = 0.5 * (column + is_hexagonal * (row % 2) / 2), 0.5 * row * (np.sqrt(0.75) if is_hexagonal else 1)
    turns = Rotation.create_group("O")[random.integers(24, size=len(x))] * Rotation.from_rotvec(
        0.005 * random.normal(size=(len(x), 3))
    )
    angles = (Rotation.from_euler("ZXZ", TWO_GRAINS[1 * (y > 7.8)], degrees=True) * turns).as_euler("ZXZ") % (2 * np.pi)
    is_lost, ones = random.random(len(x)) < 0.03, np.ones(len(x))
    if name.endswith(".ang"):
        table = np.column_stack([np.where(is_lost[:, None], 4 * np.pi, angles), x, y, ones, 0.5 - 1.5 * is_lost, 0 * x])
        np.savetxt(name, table, "%.5f", header="Symmetry 43\nGRID: any")
    else:
        table = np.column_stack([~is_lost, x, y, ones, ones, np.degrees(angles) * ~is_lost[:, None]])
        header = (
            "Channel Text "
            "File\nPhases\t1\n3;3;3\t90;90;90\tNi\t11\t225\nPhase\tX\tY\tBands\tError\tEuler1\tEuler2\tEuler3"
        )
        np.savetxt(name, table, "%.4f", "\t", header=header, comments="")
    nickel = {"material": {"name": "Ni-Nb", "composition": 5}, "grid": {"shape": [160, 48], "spacing": "0.25 um"}}
    return gpupf.Case.from_dict(
        nickel | {"initial": {"undercooling": 5, "solid": [{"mask": name}]}, "time": {"end": 1e-4}}
    )


def assert_same_axes(found, expected, degrees):
    """Each of the rows is along one of the others."""
    assert_close(np.abs(found @ np.swapaxes(expected, -1, -2)).max(axis=-1), 1, 1 - np.cos(np.radians(degrees)))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "is_hexagonal"), [("map.ang", False), ("map.ang", True), ("map.ctf", False)])
def test_measured_map_gives_its_grains_at_its_own_scale(name, is_hexagonal):
    box = gpupf.Simulation(measured_map(name, is_hexagonal))
    assert (box.grain[:118, :28] == 0).all() and (box.grain[:118, 36:] == 1).all() and (box.grain[123:] == -1).all()
    assert_same_axes(crystal_axes(box.orientations), crystal_axes(TWO_GRAINS), 0.1)


@pytest.mark.parametrize(
    ("name", "old", "new", "complaint"),
    [
        ("map.ang", "\n4.", "\n244.", "look like degrees"),
        ("map.ang", " 0.50000 0.00000 1.00000", " 0.50000 none 1.00000", "number in line 4"),
        ("map.ang", " 0.50000 0.00000 1.00000 0.50000 0.00000", "", "number in line 4"),
        ("map.ctf", "Euler3", "MAD", "has no column Euler3"),
    ],
)
def test_faulty_map_is_named(name, old, new, complaint):
    case = measured_map(name)
    Path(name).write_text(Path(name).read_text().replace(old, new, 1))
    with pytest.raises(gpupf.InputError, match=complaint):
        gpupf.Simulation(case)


def test_map_of_another_symmetry_is_refused_by_name():
    case = measured_map("map.ang")
    assert "mask_values" not in dry_run_warnings(case)
    with pytest.raises(gpupf.InputError, match="are cubic, but the material's are hexagonal"):
        gpupf.Simulation(case.replace(HEXAGONAL))
    Path("map.ang").write_text(Path("map.ang").read_text().replace("Symmetry 43", "Symmetry 62"))
    with pytest.raises(gpupf.InputError, match="are hexagonal, but the material's are cubic"):
        gpupf.Simulation(case)


def grown_dendrite(shape, orientation, more=None):
    sphere = {"center": [cells / 2 for cells in shape], "radius": 3, "orientation": orientation}
    changes = {"grid.shape": shape, "initial": {"temperature": -0.55, "solid": [{"sphere": sphere}]}}
    changes |= {"material.anisotropy": 0.05, "time.end": 110 if 1 in shape or len(shape) < 3 else 45}
    return gpupf.run(crystal_case(STILL | changes | {"output.fields_interval": 1000} | (more or {})))


def assert_arms_along(places, axes):
    """The solid's furthest places form at least four tips, each of which lies along an axis."""
    places, directions = places - places.mean(axis=0), np.r_[axes, -axes]
    distances = np.linalg.norm(places, axis=1)
    outer = places[distances > 0.9 * distances.max()]
    nearest = (outer @ directions.T).argmax(axis=1)
    tips = np.array([outer[nearest == number].mean(axis=0) for number in np.unique(nearest)])
    assert len(tips) >= 4
    assert_same_axes(tips / np.linalg.norm(tips, axis=1, keepdims=True), axes, 4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "shape", "orientation"),
    [
        ("ang", [110, 100], 20),
        ("ctf", [110, 100], [40, 90, 0]),
        ("ang", [100, 1, 110], [0, 90, 25]),
        ("ctf", [56, 58, 60], [20, 30, 10]),
    ],
)
def test_arms_lie_along_the_axes_that_orix_computes(kind, shape, orientation):
    from orix import io, vector

    files, places = grown_dendrite(shape, orientation).export(format=kind), []
    assert len(files) == (1 if 1 in shape or len(shape) < 3 else shape[2])
    for z, file in list(enumerate(files))[:: 1 + (len(files) > 1)]:
        layer = io.load(file)
        assert layer.shape == tuple([cells for cells in shape if cells > 1][1::-1])
        if layer.is_indexed.any():
            solid = layer["indexed"]
            places.append(np.column_stack([solid.x, solid.y, np.full(solid.size, z)]))
    assert solid.phases_in_data[1].point_group.laue.name == "m-3m"
    assert_arms_along(np.concatenate(places), (~solid.rotations[0] * vector.Vector3d(np.eye(3))).data)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "orientation"), [([110, 100], 20), ([56, 58, 60], [20, 30, 10])])
def test_arms_lie_along_the_axes_that_damask_computes(shape, orientation):
    import damask

    geometry, material = grown_dendrite(shape, orientation).export("out", format="damask")
    grid, materials = damask.GeomGrid.load(geometry), damask.ConfigMaterial.load(material)
    assert materials.is_valid and materials.is_complete
    assert list(grid.cells) == list(grid.size) == [*shape, 1][:3]
    solid, melt = (each["constituents"][0] for each in materials["material"])
    assert (solid["phase"], melt["phase"]) == ("solid", "melt")
    crystal = damask.Orientation(rotation=solid["O"], lattice=materials["phase"]["solid"]["lattice"])
    assert_arms_along(np.argwhere(grid.material == 0), np.array([crystal.to_frame(uvw=axis) for axis in np.eye(3)]))


@pytest.mark.slow
def test_six_arms_lie_along_the_a_axes_that_orix_and_damask_compute():
    import damask
    from orix import io, vector

    result = grown_dendrite([110, 100], 10, HEXAGONAL | {"material.anisotropy": 0.015, "time.end": 200})
    a_axes = [[1, 0, 0], [0, 1, 0], [1, 1, 0]]
    for kind, lattice_turn in (("ang", 0), ("ctf", 30)):
        solid = io.load(result.export(format=kind)[0])["indexed"]
        phase = solid.phases_in_data[1]
        assert phase.point_group.laue.name == "6/mmm"
        # orix has x along a, and takes a .ctf file's angles as they stand, though Oxford's x lies along a*.
        axes = vector.Miller(uvw=a_axes, phase=phase).rotate((0, 0, 1), np.radians(-lattice_turn)).unit
        axes = (~solid.rotations[0] * vector.Vector3d(axes.data)).data
        assert_arms_along(np.column_stack([solid.x, solid.y, 0 * solid.x]), axes)
    geometry, material = result.export("out", format="damask")
    materials = damask.ConfigMaterial.load(material)
    phase, turn = materials["phase"]["solid"], materials["material"][0]["constituents"][0]["O"]
    assert materials.is_valid and phase["lattice"] == "hP"
    crystal = damask.Orientation(rotation=turn, lattice="hP", a=1, c=phase["c/a"])
    axes = np.array([crystal.to_frame(uvw=axis) for axis in a_axes])
    assert_arms_along(np.argwhere(damask.GeomGrid.load(geometry).material == 0), axes)


@pytest.mark.slow
@pytest.mark.parametrize("crystal", [{}, HEXAGONAL], ids=["cubic", "hexagonal"])
@pytest.mark.parametrize("kind", ["ang", "ctf"])
def test_export_has_the_whole_length_and_starts_another_run(kind, crystal):
    changes = {"grid.shape": [24, 20], "initial.solid": [{"plane": {"position": 8, "grain_size": 5}}], "time.end": 200}
    changes |= crystal
    result = gpupf.run(crystal_case(changes | {"initial.temperature": -1.1, "material.kinetic_coefficient": 0.1}))
    grain, (file,) = result.solidified("grain"), result.export(f"grains.{kind}")
    assert len(grain) > 30
    box = start_with(list(grain.shape), {"mask": str(file)}, **crystal)
    is_solid = grain >= 0
    assert (box.grain[is_solid] >= 0).all() and (box.grain[-5:] < 0).all()
    before, after = result.snapshots[-1].orientations[grain[is_solid]], box.orientations[box.grain[is_solid]]
    assert_same_axes(crystal_axes(after), crystal_axes(before), 0.01)


@pytest.mark.slow
def test_command_exports_an_earlier_time_and_gives_eutectic_to_its_grain(capsys):
    result = gpupf.run(pool_case())
    assert main(["export", "run", "--format", "ctf"]) == 0
    assert main(["export", "run", "--time", "800 s", "--output", "early.ctf"]) == 0
    assert main(["export", "run", "--time", "800", "--output", "filled.ctf", "--fill-melt"]) == 0
    last, early, filled = (np.loadtxt(name, skiprows=15) for name in capsys.readouterr().out.split())
    assert result.snapshots[-1].eutectic.max() == 1 and last[:, 0].all() and filled[:, 0].all()
    assert_close(early[:, 0].mean(), (result.snapshots[2].phi + result.snapshots[2].eutectic).mean(), 0.01)
    assert_close(last[41, 1:3], 1e6, 0)


@pytest.mark.slow
def test_export_replaces_only_its_own_files_and_refuses_what_it_cannot_write():
    result = gpupf.run(alloy_case({"time.end": 1, "grid.shape": [16, 7]}))
    _, material = result.export(format="damask")
    assert result.export(format="DAMASK")[1] == material
    material.write_text(material.read_text().replace("lattice: cF", "lattice: cF\n    rho: 8900", 1))
    Path("mine.ang").write_text("# measured")
    for arguments, complaint in (
        ((None, "damask"), "material.yaml exists, and is not as gpupf exported it"),
        (("mine.ang",), "mine.ang exists"),
        (("mine.ang", "ctf"), "no name for the format ctf"),
        (("grains.h5",), "must be one of ang, ctf, damask"),
    ):
        with pytest.raises(gpupf.InputError, match=complaint):
            result.export(*arguments)
    assert "rho" in material.read_text()
    dropped = gpupf.run(alloy_case({"moving_frame.keep_solid": False}), output="dropped")
    with pytest.raises(gpupf.InputError, match="keep_solid"):
        dropped.export(format="ang")
