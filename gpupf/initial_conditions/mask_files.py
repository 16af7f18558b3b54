"""Pictures, TIFF stacks and arrays as masks. Each reader checks the size before it decodes, or raises a ValueError."""

import warnings
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from ..common.boxes import Shape
from .pixels import (
    LUMA,
    Pages,
    Pixels,
    SizeCheck,
    colour_numbers,
    labels_in_array,
    labels_in_pages,
    solid_in_array,
    solid_in_pages,
)

MOST_PIXELS = 512**3
_FORMATS = ("PNG", "JPEG", "BMP", "GIF")


def _array(path: Path, check: SizeCheck) -> np.ndarray:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError):
        raise ValueError("is damaged, or holds objects; save an array of numbers with numpy.save") from None
    if array.dtype.kind not in "biuf" or not 1 <= array.ndim <= 3:
        raise ValueError(f"holds {array.ndim} axes of {array.dtype}; give real numbers or booleans, indexed [x, y, z]")
    check(array.shape)
    return np.asarray(array)


def _check_either_way(size: tuple[int, int], check: SizeCheck) -> None:
    """A PNG may hide its orientation behind its pixels."""
    try:
        check(size[::-1])
    except ValueError:
        check(size)


def _picture(path: Path, check: SizeCheck, as_labels: bool) -> Pages:
    with Image.open(path, formats=_FORMATS) as stored:
        _check_either_way(stored.size, check)
        is_turned = stored.getexif().get(ExifTags.Base.Orientation, 1) != 1
        image = (ImageOps.exif_transpose(stored) if is_turned else None) or stored
        check(image.size)
        kind = f"a {stored.format}" + ", turned by its orientation tag" * is_turned
        if image.mode.startswith("I"):
            lightness = np.asarray(image, np.float32)[None]
            return Pages(lightness, lightness != image.info.get("transparency", -1), 65535, f"{kind} of 16 bits")
        pixels = np.asarray(image.convert("RGBA"))[None]
        pages = Pages(pixels[..., :3] @ LUMA, pixels[..., 3] > 127, 255, kind, stored.format in ("JPEG", "MPO"))
        return pages._replace(colours=colour_numbers(pixels[..., :3])) if as_labels else pages


def _read(path: Path, check: SizeCheck, as_labels: bool) -> Pixels:
    with path.open("rb") as file:
        signature = file.read(6)
    if signature == b"\x93NUMPY":
        array = _array(path, check)
        return labels_in_array(array + 0, f"an array of {array.dtype.name}") if as_labels else solid_in_array(array)
    in_pages = labels_in_pages if as_labels else solid_in_pages
    if signature[:2] in (b"II", b"MM"):
        from .tiff import read_tiff

        return in_pages(read_tiff(path, check, as_labels))
    try:
        return in_pages(_picture(path, check, as_labels))
    except UnidentifiedImageError:
        raise ValueError(f"is none of {', '.join(_FORMATS)}, TIFF and .npy, or is damaged") from None


def read_mask(path: Path, check: SizeCheck, as_labels: bool = False) -> Pixels:
    too_large = f"a mask may have {MOST_PIXELS:,}; use a coarser one, with its own spacing"

    def checked(shape: Shape) -> None:
        if np.prod(shape, dtype=float) > MOST_PIXELS:
            raise ValueError(f"has {' × '.join(map(str, shape))} pixels, but {too_large}")
        check(shape)

    try:
        with warnings.catch_warnings():
            # Of odd metadata, and of sizes that are checked here.
            warnings.simplefilter("ignore")
            return _read(path, checked, as_labels)
    except Image.DecompressionBombError:
        raise ValueError(f"has too many pixels: {too_large}") from None
    except (ValueError, MemoryError):
        raise
    except Exception as error:
        # Decoders raise all kinds of errors for damaged files.
        reason = getattr(error, "strerror", None)
        raise ValueError(f"cannot be read: {reason}" if reason else f"is damaged ({error})") from None
