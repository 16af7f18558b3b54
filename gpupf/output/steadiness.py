"""Whether a front that a moving frame follows has settled.

It goes by the tips alone, whose columns are no sums. So the answer is the same for any threads and ranks.
"""

from collections.abc import Mapping

import numpy as np

from ..case.settings import Settings, long_axes
from ..physics.alloy import alloy_of
from ..physics.endings import pulled_front, settling_time

COLUMNS = ("time", "tip_position", "tip_temperature", "primary_spacing", "tip_lag")
_PARTS = 4
TOLERANCE = 0.02
"""Of the speed, the tips' undercooling and their spacing, between the parts of the time that is watched."""
# In spacings. Noise moves the tips of a settled array by up to so much.
_HARMLESS_LAG = 0.1


def _stays(values: np.ndarray) -> bool:
    return bool(np.ptp(values) < TOLERANCE * np.abs(values).mean())


def _parts_of(column: np.ndarray, times: np.ndarray, watched: float) -> list[np.ndarray]:
    return np.array_split(column[times >= times[-1] - watched], _PARTS)


def _array_stays(series: Mapping[str, np.ndarray], watched: float) -> bool:
    """The spacing changes in leaps, as tips drop out. Long before each leap, a tip begins to fall behind."""

    def medians(name: str) -> np.ndarray:
        return np.array([np.median(part) for part in _parts_of(series[name], series["time"], watched)])

    spacing = series["primary_spacing"][-1]
    if not _stays(np.append(medians("primary_spacing"), spacing)):
        return False
    # Older runs did not record it.
    if "tip_lag" not in series:
        return True
    lag = series["tip_lag"][-1]
    return bool(lag < _HARMLESS_LAG * spacing or lag - medians("tip_lag").min() < TOLERANCE * spacing)


def is_steady(case: Settings, series: Mapping[str, np.ndarray]) -> bool:
    """A slow drift is not: a front is watched for as long as it takes to settle, and a quarter of the run at least."""
    times, tip = series["time"], series["tip_position"]
    if case.moving_frame is None or len(times) < 4 * _PARTS:
        return False
    front, undercoolings = pulled_front(case, times[-1]), None
    speed = front.speed if front else (tip[-1] - np.interp(0.75 * times[-1], times, tip)) / (0.25 * times[-1])
    if not speed > 0:
        return False
    has_tips = front is not None and bool(np.isfinite(series["primary_spacing"][-1]))
    if front is not None:
        undercoolings = alloy_of(case).liquidus - series["tip_temperature"]
        # Its ripples may still be too small to show.
        if not has_tips and long_axes(case) > 1 and front.fastest_wavelength():
            return False
    of_tips = undercoolings[-1] if undercoolings is not None and has_tips else None
    watched = max(times[-1] / 4, settling_time(case, front, speed, of_tips))
    if not watched <= times[-1] or len(_parts_of(times, times, watched)[-1]) == 0:
        return False
    if undercoolings is None:
        return _stays(np.diff(np.interp(np.linspace(times[-1] - watched, times[-1], _PARTS + 1), times, tip)))
    # In a gradient, a tip that keeps its temperature has the isotherms' speed.
    if not _stays(np.array([part.mean() for part in _parts_of(undercoolings, times, watched)])):
        return False
    return not has_tips or _array_stays(series, watched)
