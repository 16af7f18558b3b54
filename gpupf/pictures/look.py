"""What a user can choose of a field's picture."""

import math
from typing import Any, NamedTuple

from matplotlib import colormaps
from matplotlib.colors import Colormap

from ..case.values import number, show
from ..common.errors import InputError
from ..common.options import option


class Look(NamedTuple):
    """None is the default for each."""

    field: str | None = None
    colour_map: Colormap | None = None
    limits: tuple[float, float] | None = None
    """In the field's own unit."""


def look_of(field: str | None, cmap: Any, limits: Any) -> Look:
    if cmap is not None and not isinstance(cmap, Colormap):
        names = {name.lower(): name for name in colormaps}
        if not isinstance(cmap, str) or cmap.lower() not in names:
            raise InputError(
                f"{option('cmap')} must name one of matplotlib's colour maps, such as cividis, not {show(cmap)}"
            )
        cmap = colormaps[cmap if cmap in colormaps else names[cmap.lower()]]
    if limits is None:
        return Look(field, cmap)
    try:
        low, high = map(number, limits)
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high:
        raise InputError(f"{option('limits')} must be two numbers, the lower first, not {limits}")
    return Look(field, cmap, (low, high))
