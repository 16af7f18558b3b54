"""Where an alloy's run leaves what its phase diagram says."""

from collections.abc import Iterator

from ..case.settings import thermal_source_key
from ..models.model import Model
from ..physics.phase_diagram import alloy_of
from . import RunWarning
from .history import History
from .plausibility import coldest_in

# As a fraction of the table's range. Its last row may be the eutectic's, rounded.
_MOST_EXTRAPOLATION = 0.02


def warnings_before(model: Model) -> Iterator[RunWarning]:
    alloy = alloy_of(model.case)
    if alloy.eutectic is not None and not alloy.furnace.settings.source_key and alloy.furnace.start < alloy.eutectic:
        yield RunWarning(
            "starts_as_eutectic",
            f"the melt starts below its eutectic of {alloy.eutectic:.6g} K, so it freezes at once and no front moves; "
            "start warmer, or set material.eutectic_temperature: none",
        )


def _beyond_the_table(model: Model, history: History) -> Iterator[RunWarning]:
    """What counts is where there are fronts: from the tip back to the last melt."""
    alloy, row = alloy_of(model.case), history.now
    if alloy.curves is None or not row["interface_energy"] > 0:
        return
    lowest, highest = alloy.curves.temperatures[[0, -1]]
    coldest, margin = max(coldest_in(model.case, row), alloy.eutectic or 0), _MOST_EXTRAPOLATION * (highest - lowest)
    for temperature, is_beyond in (
        (coldest, coldest < lowest - margin),
        (row["tip_temperature"], row["tip_temperature"] > highest + margin and not thermal_source_key(model.case)),
    ):
        if is_beyond:
            cure = "lengthen it" + ", or give material.eutectic_temperature" * bool(temperature < lowest)
            yield RunWarning(
                "beyond_phase_diagram",
                f"{history.when} the box has {temperature:.6g} K, but material.phase_diagram runs from {lowest:.6g} "
                f"to {highest:.6g} K, and is continued straight; {cure}",
            )


def warnings_during(model: Model, history: History) -> Iterator[RunWarning]:
    yield from _beyond_the_table(model, history)
    eutectic = alloy_of(model.case).eutectic
    if (
        eutectic is not None
        and "excess" not in model.variant.fields.stored
        and coldest_in(model.case, history.now) < eutectic
    ):
        yield RunWarning(
            "eutectic_missed",
            f"{history.when} the front has fallen so far behind that the box is below its eutectic, which this run "
            "did not foresee and leaves out; set time.step: adaptive",
        )
