"""The measurements of grains, arms and segregation, on shapes whose answer is known."""

import itertools

import numpy as np
import pytest

import gpupf
from gpupf.measurements.grain_shapes import grain_shapes
from gpupf.measurements.secondary_spacing import secondary_spacing
from gpupf.measurements.segregation import sorted_solid
from gpupf.pictures.look import Look
from gpupf.pictures.saving import rendered
from gpupf.pictures.summary import summary_figure
from support import ROOT, assert_close, casting_case, crystal_case, small_case


def turned(shape, centre, degrees):
    """Each cell's place along and across a direction."""
    x, y = np.indices(shape) + 0.5 - np.reshape(centre, (2, 1, 1))
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return cosine * x + sine * y, cosine * y - sine * x


def test_ellipse_and_a_disc_across_a_periodic_wall():
    along, across = turned((200, 120), (100, 60), 30)
    disc = np.roll(np.hypot(*turned((200, 120), (103, 30), 0)) < 12, 100, axis=0)
    grain = np.where(np.hypot(along / 45, across / 15) < 1, 3, np.where(disc, 7, -1))
    shapes = grain_shapes(grain, 1.0 * (grain >= 0), [True, False], {})
    assert shapes.grains.tolist() == [3, 7]
    assert_close(shapes.sizes / [2 * np.sqrt(45 * 15), 24], 1, 0.005)
    assert_close(shapes.aspect_ratios, [3, 1], 0.02)
    assert_close(shapes.centres, [[100, 60], [3, 30]], 0.01)


def test_box_in_3d_has_the_diameter_of_its_sphere():
    grain = np.full((30, 20, 20), -1)
    grain[3:27, 5:11, 5:13] = 0
    shapes = grain_shapes(grain, 1.0 * (grain >= 0), [False] * 3, {})
    assert_close([shapes.sizes[0], shapes.aspect_ratios[0]], [np.cbrt(6 * 24 * 6 * 8 / np.pi), 4], 1e-9)


@pytest.mark.parametrize("degrees", [0, 25])
@pytest.mark.parametrize("is_columnar", [True, False])
def test_comb_has_its_teeths_spacing(degrees, is_columnar):
    along, across = turned((240, 200), (120, 100), degrees)
    teeth = np.minimum(4 - np.abs(along % 17.3 - 8.65), 40 - np.abs(across))
    level_set = np.minimum(np.maximum(teeth, 5 - np.abs(across)), 90 - np.abs(along))[..., None]
    assert_close(secondary_spacing(level_set, None, np.array([[degrees, 0, 0]]), np.eye(3), is_columnar), 17.3, 0.1)


def test_cells_without_arms_have_no_secondary_spacing():
    _, across = turned((200, 120), (0, 0), 0)
    assert np.isnan(
        secondary_spacing((6 - np.abs(across % 20 - 10))[..., None], None, np.zeros((1, 3)), np.eye(3), True)
    )


def test_segregation_has_only_cells_own_values_and_ends_where_the_melt_begins():
    concentration, phi = np.array([0.6, 0.5, 1.4, 2.2]), np.array([1, 1, 0.5, 0])
    solid = sorted_solid(concentration, phi, np.zeros(4))
    assert_close([solid["concentration"], solid["fraction"]], [[0.5, 0.5, 0.6], [0.25, 0.375, 0.625]], 1e-12)
    assert solid["melt_fraction"] == 0.375
    whole = sorted_solid(concentration, phi, 1 - phi)
    assert_close(whole["concentration"], [0.5, 0.6, 1.4, 1.4, 2.2], 1e-12)
    assert_close(whole["fraction"], [0.25, 0.5, 0.625, 0.75, 1], 1e-12)


def test_equiaxed_fraction_is_by_volume():
    solid = [{"plane": {"position": 5, "orientation": 10}}, {"sphere": {"center": [25, 18], "radius": 8}}]
    changes = {"initial": {"temperature": "liquidus", "solid": solid}, "nucleation": None, "boundaries": {}}
    result = gpupf.run(casting_case(changes | {"time": {"end": 1e-3, "step": 1e-3}}))
    assert_close(result.equiaxed_fraction(), 64 * np.pi / (64 * np.pi + 5 * 36), 0.005)
    assert np.isnan(result.grains()["nucleation_time"]).all()
    assert_close(np.sort(result.grains()["phi1"]), [0, 10], 1e-5)


def test_papers_model_has_no_grains():
    with pytest.raises(gpupf.InputError, match="quantitative"):
        gpupf.run(small_case()).grains()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("centre", "walls", "size"),
    [
        ([0, 0], {}, 16),
        ([60, 15], {}, 16),
        ([0, 30, 0], {}, 16),
        ([0, 0], {"x_min": {"temperature": -0.1}}, 16 / np.sqrt(2)),
    ],
)
def test_grain_that_is_centred_on_mirror_walls_counts_with_its_images(centre, walls, size):
    shape = [60, 30, 20][: len(centre)]
    seeds = [{"center": centre, "radius": 8}, {"center": [30, 15, 10][: len(centre)], "radius": 8, "orientation": 20}]
    own = {"grid.shape": shape, "boundaries": walls, "moving_frame": None, "time.end": 0.03, "model.noise": 0}
    grains = gpupf.run(
        crystal_case(own | {"initial": {"temperature": -0.1, "solid": [{"sphere": s} for s in seeds]}})
    ).grains()
    assert_close(grains["size"], [size, 16], 0.1)
    if not walls:
        assert_close(grains["aspect_ratio"], 1, 0.01)
        assert_close([grains[axis][0] for axis in "xyz"[: len(centre)]], centre, 0.01)


@pytest.mark.slow
def test_series_and_result_have_one_arm_spacing():
    changes = {
        "grid.shape": [420, 420],
        "nucleation": None,
        "boundaries": {},
        "time.end": 0.15,
        "output.picture": False,
    }
    changes |= {"initial": {"undercooling": 6, "solid": [{"sphere": {"center": [0, 0], "radius": "1 um"}}]}}
    result = gpupf.run(gpupf.Case.from_file(ROOT / "cases" / "casting.yaml").replace(changes | {"model.noise": 1e-18}))
    assert_close(result.secondary_spacing() / result.series["secondary_spacing"][-1], 1, 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [[40, 36], [12, 90], [120, 14]])
@pytest.mark.parametrize("field", [None, "grain"])
def test_no_key_bar_or_title_covers_another(shape, field):
    result = gpupf.run(casting_case({"grid.shape": shape, "nucleation.density": 0.01}))
    figure = summary_figure(result, result.snapshots[-1], Look(field))
    rendered(figure)
    for axes in figure.axes:
        boxes = [each.get_tightbbox() for each in (*axes.artists, *axes.child_axes, axes.get_legend()) if each]
        assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert any(len(axes.artists) + len(axes.child_axes) > 1 for axes in figure.axes)
