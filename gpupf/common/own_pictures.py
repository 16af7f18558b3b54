"""Tells the pictures that gpupf wrote, which it may replace, from those of its users."""

import hashlib
import os
from pathlib import Path
from typing import Any

from .errors import InputError
from .options import option

# Releases up to 0.2.0 did not sign their pictures. Those are plain RGB with a white corner, and have these sizes.
_UNSIGNED_SIZES = {(1120, 840), *((round(130 + 442 * n), 494) for n in (1, 2, 3))}
_UNSIGNED_SIZES |= {(180 + 480 * n, 900) for n in range(1, 7)}
_UNSIGNED_SUMMARY_WIDTH, _UNSIGNED_MOVIE_WIDTH = 1540, 990


def signature_of(image: Any) -> str:
    """For a PNG's or a GIF's comment. It holds a checksum, since a picture that someone has drawn on is theirs."""
    return f"gpupf {hashlib.sha256(image.convert('RGB').tobytes()).hexdigest()[:16]}"


def _is_an_unsigned_one(image: Any) -> bool:
    if image.format == "GIF":
        has_the_form = image.width == _UNSIGNED_MOVIE_WIDTH and "comment" not in image.info
    else:
        has_the_size = image.size in _UNSIGNED_SIZES or image.width == _UNSIGNED_SUMMARY_WIDTH
        has_the_form = has_the_size and image.mode == "RGB" and not image.info
    return bool(has_the_form and min(image.convert("RGB").getpixel((0, 0))) >= 250)


def is_foreign(path: Path) -> bool:
    """Whether something is there that gpupf did not write."""
    if not os.path.lexists(path):
        return False
    from PIL import Image

    try:
        with Image.open(path, formats=("PNG", "GIF")) as image:
            comment = os.fsdecode(image.info.get("comment", ""))
            return not (comment == signature_of(image) or _is_an_unsigned_one(image))
    except Exception:
        # Decoders raise all kinds of errors for files that are not theirs.
        return True


def check_replaceable(path: Path) -> None:
    if is_foreign(path):
        cure = f"move it away, or choose another place with {option('output')}"
        raise InputError(f"{path} is not a picture that gpupf wrote, and would be overwritten; {cure}")
