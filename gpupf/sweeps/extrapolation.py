"""What a value on successively finer grids says of its limit."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# Outside these orders, three values lie on a power law only by chance.
LOWEST_ORDER, HIGHEST_ORDER = 0.5, 6.0
# Further values must lie this near the law, as a fraction of their distance from the limit.
_MOST_MISS = 0.5


class Estimate(NamedTuple):
    verdict: str
    """converges, agrees, diverges, doubtful beside a value that diverges, undecided with two grids, or absent."""
    order: float = math.nan
    limit: float = math.nan
    error: float = math.nan
    """The first grid's, as a fraction: against the limit, or where the grids merely agree, against the furthest."""


def _order(spacings: np.ndarray, values: np.ndarray) -> float:
    """Of the power law through three values, or nan."""
    from scipy.optimize import brentq

    coarse, fine = np.diff(values).tolist()

    def excess(order: float) -> float:
        first, second = np.diff((spacings / spacings[0]) ** order)
        return float(first / second - coarse / fine)

    if not fine or excess(LOWEST_ORDER) * excess(HIGHEST_ORDER) > 0:
        return math.nan
    return float(brentq(excess, LOWEST_ORDER, HIGHEST_ORDER))


def estimate_of(spacings: Sequence[float], measured: Sequence[float], tolerance: float, floor: float = 0) -> Estimate:
    """Richardson's extrapolation from the three finest grids. Values all within `floor` of 0 count as absent."""
    h, values = np.array(spacings), np.array(measured)
    if not (np.abs(values) > floor).any():
        return Estimate("absent")
    if not np.isfinite(values).all() or not values[-1]:
        return Estimate("diverges")
    if len(values) < 3:
        return Estimate("undecided", error=float(values[0] / values[-1] - 1))
    if not math.isnan(order := _order(h[-3:], values[-3:])):
        limit = float(values[-1] + (values[-1] - values[-2]) / ((h[-2] / h[-1]) ** order - 1))
        law = limit + (values[-1] - limit) * (h / h[-1]) ** order
        fits = np.abs(law - values) <= _MOST_MISS * np.abs(values - limit) + 1e-9 * abs(limit)
        if fits[-4:].all() and limit * values[-1] > 0:
            return Estimate("converges", order, limit, float(values[0] / limit - 1))
    if np.ptp(values[-3:]) <= tolerance / 2 * abs(values[-1]):
        return Estimate("agrees", error=float(max(values[0] / values[-3:] - 1, key=abs)))
    return Estimate("diverges")
