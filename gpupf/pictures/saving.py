"""Figures as files."""

import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, PngImagePlugin

from ..common.files import replacing
from ..common.own_pictures import check_replaceable, signature_of


def rendered(figure: Figure) -> Image.Image:
    canvas = FigureCanvasAgg(figure)
    with warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes, which is no reason to alarm anyone.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def save_picture(figure: Figure, path: Path) -> Path:
    check_replaceable(path)
    image, notes = rendered(figure), PngImagePlugin.PngInfo()
    notes.add_text("comment", signature_of(image))
    with replacing(path) as aside:
        image.save(aside, "PNG", pnginfo=notes)
    return path


def save_animation(figures: Iterable[Figure], path: Path, seconds_per_frame: float) -> Path:
    check_replaceable(path)
    first, *others = (rendered(figure).quantize(dither=Image.Dither.NONE) for figure in figures)
    # The last frame stays for a while before the loop starts again.
    durations = [1000 * seconds_per_frame] * len(others) + [1500]
    options = {"duration": durations if others else 0, "loop": 0, "comment": signature_of(first)}
    with replacing(path) as aside:
        first.save(aside, "GIF", save_all=True, append_images=others, **options)
    return path
