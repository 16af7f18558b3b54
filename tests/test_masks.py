"""Solid from pictures and arrays, as people save them."""

import os
import struct
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageFilter, ImageOps

import gpupf
from gpupf.cli import main
from support import (
    alloy_case,
    assert_close,
    assert_same_run,
    case_file,
    codes_before,
    crystal_case,
    execute,
    small_case,
)

# An L that stands in the picture's lower left, indexed [x, y].
SOLID = np.zeros((24, 16), bool)
SOLID[2:6, 1:13] = SOLID[2:15, 1:5] = True
ROWS = SOLID.T[::-1]
STACK = np.stack([SOLID, np.roll(SOLID, 3, 0), np.roll(SOLID, 5, 0), ~SOLID, SOLID], axis=2)
PAGES = STACK.T[:, ::-1]


def picture(solid, melt, dtype=np.uint8):
    return Image.fromarray(np.where(ROWS[..., None] if np.ndim(solid) else ROWS, solid, melt).astype(dtype))


def palette():
    image = picture(0, 1)
    image.putpalette([255, 255, 200, 0, 0, 90])
    return image


def saved_on_its_side(path):
    exif = Image.Exif()
    exif[0x0112] = 6
    picture(255, 0).rotate(90, expand=True).save(path, exif=exif, quality=95)


def tiff(values, **options):
    return lambda path: tifffile.imwrite(path, values, **options)


def with_a_preview(path):
    with tifffile.TiffWriter(path) as file:
        file.write(np.uint8(ROWS[::4, ::4]), subfiletype=1)
        file.write(np.uint8(ROWS))
        file.write(np.uint8(~ROWS), subfiletype=1)


PLANAR = {"photometric": "rgb", "planarconfig": "separate"}
SAVERS = {
    "grey.png": picture(200, 40).save,
    "labels.png": picture(1, 0).save,
    "colour.png": picture([250, 220, 0], [0, 0, 160]).save,
    "palette.png": palette().save,
    "palette.gif": palette().save,
    "bits.png": Image.fromarray(ROWS).save,
    "bits.bmp": Image.fromarray(ROWS).save,
    "deep.png": picture(60000, 300, np.uint16).save,
    "twelve_bits.tif": picture(4095, 300, np.uint16).save,
    "white_on_clear.png": picture([255, 255, 255, 255], [255, 255, 255, 0]).save,
    "black_on_clear.png": picture([0, 0, 0, 255], [0, 0, 0, 0]).save,
    "opaque.png": picture([255, 255], [0, 255]).save,
    "photo.jpg": picture(255, 0).save,
    "turned.jpg": saved_on_its_side,
    "float.tiff": picture(1, 0, np.float32).save,
    "doubles.tif": lambda path: tifffile.imwrite(path, ROWS.astype(float)),
    "scanned.tif": tiff(~ROWS, photometric="miniswhite", metadata=None, software="a scanner"),
    "fax.tif": lambda path: Image.fromarray(ROWS).save(path, compression="group4"),
    "booleans.tif": tiff(ROWS),
    "white_is_zero_8.tif": tiff(np.where(ROWS, 0, 255).astype(np.uint8), photometric="miniswhite"),
    "white_is_zero_16.tif": tiff(np.where(ROWS, 0, 65535).astype(np.uint16), photometric="miniswhite"),
    "white_is_zero_float.tif": tiff(np.where(ROWS, 0.0, 1.0), photometric="miniswhite"),
    "signed_8.tif": tiff(np.where(ROWS, 100, -100).astype(np.int8)),
    "signed_16.tif": tiff(np.where(ROWS, 0, -3000).astype(np.int16), byteorder=">"),
    "large_unsigned.tif": tiff(np.where(ROWS, 2**32 - 1, 5).astype(np.uint32)),
    "large_and_close.tif": tiff(np.where(ROWS, 2**31 + 1, 2**31).astype(np.uint32)),
    "lzw.tif": lambda path: picture(255, 0).save(path, compression="tiff_lzw"),
    "jpeg.tif": lambda path: picture([250, 220, 0], [0, 0, 160]).save(path, compression="jpeg"),
    "cmyk.tif": picture([250, 220, 0], [0, 0, 160]).convert("CMYK").save,
    "palette.tif": palette().save,
    "black_on_clear.tif": picture([0, 0, 0, 255], [0, 0, 0, 0]).save,
    "grey_on_clear.tif": picture([0, 255], [0, 0]).save,
    "float_colour.tif": tiff(np.where(ROWS[..., None], [1, 0.9, 0], [0, 0, 0.6]), photometric="rgb"),
    "planes_of_colour.tif": tiff(np.uint8([ROWS * 255, ROWS * 200, ~ROWS * 255]), **PLANAR),
    "tiled_bigtiff.tif": tiff(np.uint8(ROWS), tile=(16, 16), bigtiff=True, compression="zlib"),
    "with_a_preview.tif": with_a_preview,
    "turned.png": saved_on_its_side,
    "phi_overshoot.npy": lambda path: np.save(path, np.where(SOLID, 1 + 1e-7, 1e-3 * np.arange(-2, 14))),
    "phi_of_two_values.npy": lambda path: np.save(path, np.where(SOLID, 1 - 1e-9, 1e-9)),
    "stack_of_booleans.tif": tiff(PAGES),
    "stack_in_one_page.tif": tiff(np.uint8(PAGES), imagej=True, truncate=True),
    "stack_page_by_page.tif": lambda path: [tifffile.imwrite(path, np.uint8(page), append=True) for page in PAGES],
    "UPPER.PNG": picture(255, 0).save,
    "flags.npy": lambda path: np.save(path, SOLID),
    "labels.npy": lambda path: np.save(path, SOLID * np.arange(1, 17)),
    "phi.npy": lambda path: np.save(path, np.where(SOLID, 0.9, 1e-3 * np.arange(1, 17))),
    "stack.tif": lambda path: tifffile.imwrite(path, PAGES.astype(np.uint16) * 900, imagej=True),
    "stack_of_integers.tif": lambda path: tifffile.imwrite(path, PAGES.astype(int)),
    "stack.npy": lambda path: np.save(path, np.asfortranarray(STACK)),
}


def masked(mask, shape=SOLID.shape, **changes):
    return {"grid.shape": shape, "initial.solid": [{"mask": mask}], "moving_frame": None} | changes


@pytest.mark.parametrize("name", SAVERS)
def test_mask_as_people_save_it(name):
    SAVERS[name](name)
    solid = STACK if name.startswith("stack") else SOLID
    assert_starts_as(name, solid)
    assert "mask_values" not in codes_before(small_case(masked(name, solid.shape)))


def assert_starts_as(name, solid):
    assert np.array_equal(gpupf.Simulation(small_case(masked(name, solid.shape))).phi > 0.5, solid)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(("dtype", "compression"), [(np.uint8, None), (np.uint8, "lzw"), (np.float64, None)])
def test_orientation_tag_turns_a_tiff_as_it_does_a_photo(orientation, dtype, compression):
    photo = picture(255, 0)
    photo.getexif()[0x0112] = orientation
    tag = (0x0112, "H", 1, orientation, True)
    tifffile.imwrite("turned.tif", ROWS.astype(dtype), compression=compression, extratags=[tag])
    assert_starts_as("turned.tif", np.asarray(ImageOps.exif_transpose(photo))[::-1].T > 0)


@pytest.mark.parametrize("pages", [3, 4])
@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_short_stack_that_tifffile_saved_as_colours(pages, dtype):
    tifffile.imwrite("stack.tif", PAGES[:pages].astype(dtype), **PLANAR)
    assert_starts_as("stack.tif", STACK[..., :pages])


@pytest.mark.parametrize(
    ("name", "save", "is_surprising"),
    [
        ("labels.png", Image.fromarray(np.uint8(ROWS * (1 + np.arange(24) // 4))).save, True),
        ("labels.tif", tiff(np.int32(ROWS * (1 + np.arange(24) // 4))), True),
        ("signed_phi.npy", lambda path: np.save(path, np.tanh(np.indices(SOLID.shape)[0] - 7.3)), True),
        ("soft.png", picture(255, 0).filter(ImageFilter.GaussianBlur(1)).save, False),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_values_that_are_probably_misread_get_a_warning(name, save, is_surprising):
    save(name)
    assert ("mask_values" in codes_before(small_case(masked(name)))) == is_surprising


def test_dry_run_says_how_a_mask_was_read(capsys):
    SAVERS["white_is_zero_16.tif"]("shape.tif")
    assert main([case_file(masked("shape.tif")), "--dry-run"]) == 0
    (line,) = (line for line in capsys.readouterr().out.splitlines() if line.startswith("mask"))
    assert "white is zero" in line
    assert line.endswith("84 pixels are solid, 21.9%")


def test_furnace_is_placed_by_its_key_or_else_warns_of_a_masks_front(capsys):
    np.save("half.npy", np.indices(SOLID.shape)[0] < 12)
    changes = masked("half.npy") | {"furnace.gradient": 0.05}
    assert main([case_file(changes, base=alloy_case), "--dry-run"]) == 0
    plan = capsys.readouterr().out
    assert "starts at x = 12 m and 98.8 K, undercooled by 0.2 K" in plan
    assert "set furnace.reference_position to 12 m" in plan
    placed = alloy_case(changes | {"furnace.reference_position": 12})
    plane = alloy_case(changes | {"initial.solid": [{"plane": {"position": 12}}]})
    assert_close(gpupf.Simulation(placed).temperature, gpupf.Simulation(plane).temperature, 0)
    assert "furnace_origin" not in codes_before(placed)


def test_straight_edge_is_the_plane_there():
    np.save("plane.npy", np.indices(SOLID.shape)[0] < 7)
    plane = gpupf.Simulation(crystal_case(masked(None) | {"initial.solid": [{"plane": {"position": 7}}]}))
    assert_close(gpupf.Simulation(crystal_case(masked("plane.npy"))).distance, plane.distance, 0.005)


@pytest.mark.slow
def test_masks_with_their_own_spacing_and_orientations_are_grains():
    np.save("left.npy", SOLID)
    np.save("right.npy", SOLID[::-1, ::-1])
    shapes = [
        {"mask": {"file": f"{name}.npy", "spacing": 3, "orientation": n}} for n, name in enumerate(["left", "right"])
    ]
    grain = gpupf.Simulation(crystal_case(masked(None, [72, 48]) | {"initial.solid": shapes})).grain
    assert np.array_equal(grain[1::3, 1::3], SOLID + 2 * SOLID[::-1, ::-1] - 1)


@pytest.mark.slow
@pytest.mark.parametrize("base", [small_case, crystal_case, alloy_case])
def test_run_keeps_its_mask_and_notices_another(base):
    picture(255, 0).save("shape.png")
    case = base(masked("shape.png") | {"time.step": base().time.end / 400})
    gpupf.run(case, output="unbroken")
    gpupf.run(case.replace({"time.end": case.time.end / 2}))
    picture(0, 255).save("shape.png")
    with pytest.raises(gpupf.InputError, match="is not the start"):
        gpupf.run(case, resume=True)
    os.remove("shape.png")
    gpupf.run(case, resume=True)
    assert_same_run("run", "unbroken")


def header_alone(width, height):
    """A PNG that cannot be decoded."""
    header = b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n\0\0\0\r" + header + struct.pack(">I", zlib.crc32(header)) + b"\0\0\0\0IDAT"


@pytest.mark.parametrize(
    ("save", "complaint"),
    [
        (lambda path: None, "cannot be read: No such file"),
        (Image.new("L", (30, 20 - 1)).save, "has 30 × 19 pixels, but the grid needs 24 × 16"),
        (Image.new("L", (16, 24)).save, "its axes are swapped"),
        (Image.new("L", (48, 32)).save, "spacing: 0.5}"),
        (lambda path: path.write_bytes(header_alone(12000, 12000)), "a mask may have 134,217,728"),
        (lambda path: path.write_bytes(header_alone(60000, 60000)), "a mask may have 134,217,728"),
        (lambda path: path.write_bytes(header_alone(24, 16)), "is damaged"),
        (lambda path: path.write_bytes(b"II*\0" + bytes(range(40))), "is damaged"),
        (tiff(np.zeros((16, 24), complex)), "neither grey values nor"),
        (lambda path: path.write_text("solid"), "is none of PNG"),
        (lambda path: np.save(path.open("wb"), np.array([{}])), "holds objects"),
        (lambda path: np.save(path.open("wb"), np.where(SOLID, 1, np.nan)), "holds NaN"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_mask_is_refused_with_its_key(save, complaint, capsys):
    save(Path("shape.png"))
    assert main([case_file(masked("shape.png"))]) == 2
    assert complaint in (message := capsys.readouterr().err)
    assert "initial.solid.0.mask" in message
    assert not os.path.exists("run")


def test_start_is_drawn_on_request_and_no_run_is_made(capsys):
    picture(255, 0).save("shape.png")
    assert main(["plot", case_file(masked("shape.png"))]) == 0
    assert capsys.readouterr().out == "case_start.png\n"
    with Image.open("case_start.png") as drawn:
        pixels = np.asarray(drawn).astype(int)
    rows, columns = np.nonzero((pixels[..., 0] - pixels[..., 2] > 20) & (pixels.sum(axis=-1) < 400))
    assert rows.mean() > pixels.shape[0] / 2 and columns.mean() < pixels.shape[1] / 2
    assert not os.path.exists("run")


@pytest.mark.slow
def test_common_tiffs_read_the_same_without_imagecodecs():
    random, expected = np.random.default_rng(0), {}
    kinds = [("lzw", dtype, {"predictor": predicts}) for dtype in "BHfd" for predicts in (False, True)]
    kinds += [("lzw", "H", {"byteorder": ">", "tile": (16, 16)}), ("lzw", "?", {}), ("packbits", "B", {})]
    kinds += [("zlib", "f", {"predictor": True}), ("zstd", "H", {}), (None, "B", {"bitspersample": 4})]
    for number, (compression, dtype, options) in enumerate(kinds):
        values = (15 * random.random((37, 21, 3) if number % 3 == 1 else (37, 21))).astype(dtype)
        options |= {"photometric": "rgb"} if values.ndim == 3 else {}
        tifffile.imwrite(f"{number}.tif", values, compression=compression, rowsperstrip=8, **options)
    picture = Image.fromarray((255 * random.random((37, 21, 3))).astype("B"))
    for mode, compression in [("1", "group4"), ("1", "group3"), ("L", "jpeg"), ("RGB", "jpeg"), ("YCbCr", "jpeg")]:
        picture.convert(mode).save(f"{mode}_{compression}.tif", compression=compression)
    for path in Path().glob("*.tif"):
        expected[path.name] = tifffile.imread(path)
    tifffile.imwrite("rare.tiff", np.asarray(picture), compression="jpeg2000")
    code = """
import sys; sys.modules["imagecodecs"] = None
import glob, numpy, tifffile
from gpupf.initial_conditions.tiff_codecs import values_of
numpy.savez("read.npz", **{name: values_of(tifffile.TiffFile(name).pages[0]) for name in glob.glob("*.tif")})
values_of(tifffile.TiffFile("rare.tiff").pages[0])
"""
    assert "JPEG2000, or damaged; install gpupf's `tiff` extra" in execute(sys.executable, "-c", code).stderr
    for name, values in np.load("read.npz").items():
        # Two decoders of JPEG may round otherwise.
        assert_close(values.astype(float), expected.pop(name).astype(float), 3 * ("jpeg" in name))
    assert not expected
