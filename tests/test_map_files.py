"""EBSD maps as vendors write them: held against their headers, cleaned, and read as orix reads them."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpupf
from gpupf.crystals.cubic import Cubic
from gpupf.initial_conditions.map_files import read_map
from gpupf.initial_conditions.masks import pixels_of
from gpupf.physics import rotations
from support import assert_close

ANGLES = np.array([[12.0, 48, 31], [81, 27, 64]])
GRAINS = (np.indices((14, 20))[1] >= 8).astype(int)


def map_text(kind, every=1, unit=1.0, digits=5, scatter=0.0, remark="", marked=None, are_radians=None, wild=()):
    """Two grains of 14 × 20 points, of which it has `every` row. `marked` gives the columns of 6 × 6 that are melt."""
    random, rows, step = np.random.default_rng(1), [], 0.1 / unit
    for y in range(0, 20, every):
        for x in range(14):
            angles = [200, 70, 15] if (x, y) in wild else ANGLES[GRAINS[x, y]] + scatter * random.normal(size=3)
            angles = np.radians(angles) if (kind == "ang" if are_radians is None else are_radians) else angles
            euler, place = "\t".join(f"{each:.{digits}f}" for each in angles), f"{x * step:.4f}\t{y * step:.4f}"
            line = f"{euler}\t{place}\t95.0\t0.700\t1" if kind == "ang" else f"1\t{place}\t{euler}"
            rows.append(marked.format(place) if marked and x >= 8 and y >= 14 else line)
    if kind == "ctf":
        header = f"Channel Text File\nXCells\t14\nYCells\t{20 // every}\nXStep\t{step}\nYStep\t{every * step}\n"
        return header + "Phase\tX\tY\tEuler1\tEuler2\tEuler3\n" + "\n".join(rows) + "\n"
    header = ["Phase 1", "MaterialName Al", "Formula Al", "Symmetry 43", "LatticeConstants 4 4 4 90 90 90", remark]
    header += ["GRID: SqrGrid", f"XSTEP: {step}", f"YSTEP: {every * step}", "NCOLS_ODD: 14", "NCOLS_EVEN: 14"]
    return "".join(f"# {line}\n" for line in [*header, f"NROWS: {20 // every}"]) + "\n".join(rows) + "\n"


def pixels_in(text):
    name = "map.ang" if text.startswith("#") else "map.ctf"
    Path(name).write_bytes(text.encode())
    case = {"material": {"name": "Al-Cu", "composition": 3}, "grid": {"shape": [14, 20], "spacing": "0.1 um"}}
    case = gpupf.Case.from_dict(case | {"initial": {"undercooling": 3, "solid": [{"mask": name}]}, "time": {"end": 1}})
    return pixels_of(case, case.initial.solid[0].mask)


def assert_two_grains(pixels, degrees=0.01, is_solid=True):
    assert len(pixels.orientations) == 2
    assert np.array_equal(pixels.labels[..., 0], np.where(is_solid, GRAINS, -1))
    assert_close(
        rotations.misorientations(*map(rotations.from_bunge, (pixels.orientations, ANGLES)), Cubic.symmetry), 0, degrees
    )


@pytest.mark.parametrize(
    "marked",
    [
        "12.56637 12.56637 12.56637 {} 0 0 1",
        "1 1 1 {} 20 -1 1",
        "0 0 0 {} 9 0.2 -1",
        "1 1 1 {} 9 0.2 0",
        "0 0 0 {} 9 0 1",
        "NaN NaN NaN {} 0 0 1",
        "0\t{}\t0\t0\t0",
    ],
)
def test_each_vendors_mark_for_no_solution_is_melt(marked):
    is_solid = np.ones(GRAINS.shape, bool)
    is_solid[8:, 14:] = False
    pixels = pixels_in(map_text("ctf" if "\t" in marked else "ang", marked=marked))
    assert_two_grains(pixels, is_solid=is_solid)
    assert "36 are not indexed" in pixels.reading


@pytest.mark.parametrize(("kind", "says"), [("ctf", "read as radians"), ("ang", "read as degrees")])
def test_angles_in_the_other_unit_are_read_so_with_a_word(kind, says):
    pixels = pixels_in(map_text(kind, are_radians=kind == "ctf"))
    assert_two_grains(pixels)
    assert says in pixels.surprise


@pytest.mark.parametrize("scatter", [0, 0.3])
def test_wild_points_make_no_grains_and_are_counted(scatter):
    pixels = pixels_in(map_text("ang", scatter=scatter, wild=[(0, 0), (5, 3), (9, 15)]))
    assert_two_grains(pixels, 0.1)
    assert "3 wild points were cleaned" in pixels.reading


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda lines: lines[:40] + lines[50:], "270 points, but its header's .* make 280"),
        (lambda lines: lines + lines[-3:], "283 points"),
        (
            lambda lines: [line.replace("0.1", "0.2") if "YS" in line else line for line in lines],
            "0.1 µm apart along Y",
        ),
    ],
)
@pytest.mark.parametrize("kind", ["ang", "ctf"])
def test_map_is_held_against_its_header(kind, change, complaint):
    with pytest.raises(gpupf.InputError, match=complaint):
        pixels_in("".join(change(map_text(kind).splitlines(keepends=True))))


def test_map_without_counts_says_that_it_lacks_points():
    lines = [line for line in map_text("ang").splitlines(keepends=True) if not line.startswith("# N")]
    pixels = pixels_in("".join(lines[:40] + lines[43:]))
    assert_two_grains(pixels)
    assert "lacks 3 points" in pixels.surprise


@pytest.mark.slow
@given(data=st.data())
@settings(max_examples=40)
def test_any_ordinary_form_reads_the_same_and_no_cut_changes_it(data):
    kind, (scatter, digits) = data.draw(st.sampled_from(["ang", "ctf"])), data.draw(st.sampled_from([(0, 5), (0.3, 2)]))
    astar = {"unit": 1e-3, "remark": "File created from ACOM RES results"} if kind == "ang" else {}
    text = map_text(
        kind, data.draw(st.integers(1, 2)), digits=digits, scatter=scatter, **data.draw(st.sampled_from([{}, astar]))
    )
    text = text.replace("\n", data.draw(st.sampled_from(["\n", "\r\n"])))
    text = text.replace(".", data.draw(st.sampled_from(".,"))) if kind == "ctf" else text
    assert_two_grains(whole := pixels_in(text), 0.15)
    try:
        left = pixels_in(text[: -data.draw(st.one_of(st.integers(1, 12), st.integers(1, len(text) - 1)))])
    except gpupf.InputError:
        return
    assert np.array_equal(left.labels, whole.labels) and np.array_equal(left.orientations, whole.orientations)


@pytest.mark.slow
@pytest.mark.parametrize("is_astar", [False, True])
def test_orix_reads_the_same_points(is_astar):
    from orix import io

    astar = {"unit": 1e-3, "remark": "File created from ACOM RES results"}
    text = map_text("ang", scatter=1, **astar if is_astar else {"marked": "1 1 1 {} 20 -1 1"})
    more = " 0" if is_astar else " 0 0"
    Path("map.ang").write_text("".join(line + more * (line[0] != "#") + "\n" for line in text.splitlines()))
    ours, theirs = read_map(Path("map.ang")), io.load("map.ang")
    assert_close(ours.places, np.c_[theirs.x, theirs.y] * {"um": 1, "nm": 1e-3}[theirs.scan_unit], 1e-9)
    assert np.array_equal(ours.is_indexed, theirs.is_indexed)
    assert_close(ours.angles, theirs.rotations.to_euler(degrees=True), 1e-6)
