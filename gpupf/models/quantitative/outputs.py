"""What the quantitative model shows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...case.settings import long_axes
from ...common.boxes import three_axes
from ...physics.anisotropy import Crystal, crystal_axes, crystal_in_grid
from ..outputs import Outputs
from .scheme import QuantitativeScheme


class QuantitativeOutputs(Outputs):
    def __init__(self, scheme: QuantitativeScheme) -> None:
        super().__init__(scheme)
        self._grains, self._anisotropy = scheme.grains, scheme.substance.anisotropy
        self.own_columns += ("time_step",) * self._case.time.is_adaptive
        self._crystals: dict[int, Crystal] = {}
        if frame := self._case.moving_frame:
            by_default = self._solid_has_a_structure() and long_axes(self._case) < 3
            self.keeps_solid = by_default if frame.keep_solid is None else frame.keep_solid

    def _solid_has_a_structure(self) -> bool:
        return self._grains.are_several

    @property
    def shown_from(self) -> dict[str, np.dtype]:
        types = dict.fromkeys(("level", "temperature", "share"), self._variant.dtype)
        return types | (
            {"grain": np.min_scalar_type(-len(self._grains.orientations))} if self._grains.are_several else {}
        )

    def _diffusing_field(self, stored: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.asarray(self._melt.scale.from_u(stored["temperature"]))

    def shown(self, stored: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        level_set = stored["level"]
        fields = {
            "phi": stored["share"],
            self.diffusing: self._diffusing_field(stored),
            "distance": -self._case.grid.spacing * level_set,
        }
        if "grain" in stored:
            fields["grain"] = np.where(level_set > 0, stored["grain"], -1).astype(np.int32)
        return fields

    def snapshot_facts(self) -> dict[str, Any]:
        return super().snapshot_facts() | {"orientations": np.array(self._grains.orientations)}

    def crystal_of(self, cell: np.ndarray) -> Crystal:
        grain = int(cell[self._variant.fields.number("GRAIN")]) if self._grains.are_several else 0
        if grain not in self._crystals:
            axes, is_long = (
                crystal_axes(self._grains.orientations[grain]),
                np.array(three_axes(self._case.grid.shape)) > 1,
            )
            self._crystals[grain] = crystal_in_grid(axes, self._anisotropy, is_long)
        return self._crystals[grain]
