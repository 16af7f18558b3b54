"""How a model declares its fields. Every loop of every backend goes by that declaration."""

import enum
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

# The places of the two fields that every model has. The level set is positive in the solid, and clamped far from it.
LEVEL_SET, DIFFUSING = 0, 1


class Kind(enum.Enum):
    """Which pass writes a field, and whether neighbours read it, for which it needs two buffers."""

    BULK_STENCIL = enum.auto()
    """U alone. The diffusion pass writes it in every cell, and the band pass again."""
    BULK_LOCAL = enum.auto()
    """The diffusion pass changes it in place, in every cell. The band pass may do so again."""
    BAND_STENCIL = enum.auto()
    """The band pass carries it from one buffer to the other."""
    BAND_LOCAL = enum.auto()
    """The band pass changes it in place."""

    @property
    def has_two_buffers(self) -> bool:
        return self in (Kind.BULK_STENCIL, Kind.BAND_STENCIL)


class Field(NamedTuple):
    name: str
    """That of its number in the kernels."""
    kind: Kind
    stored_as: str | None
    """Its name in a checkpoint. None if the model derives it from the stored fields."""
    fresh: float | str = 0.0
    """In the melt that enters a moving frame: a number, or the name of a step parameter."""
    is_stepped: bool = True
    """Whether the stages of the band pass give it a new value."""


class Fields:
    """The level set, U, and a model's further fields. The derived ones come last."""

    def __init__(self, level_set_stored_as: str, *further: Field) -> None:
        self.all = (
            # Its fresh value is its clamp on the melt's side, which the coefficients have.
            Field("LEVEL_SET", Kind.BAND_STENCIL, level_set_stored_as),
            Field("DIFFUSING", Kind.BULK_STENCIL, "temperature", fresh="fresh_u"),
            *further,
        )
        self.stored = tuple(field.stored_as for field in self.all if field.stored_as)
        if not all(field.stored_as for field in self.all[: len(self.stored)]):
            raise TypeError("a derived field comes before a stored one")
        if any(field.kind is Kind.BULK_STENCIL for field in further):
            raise TypeError("only U is read by neighbours in the diffusion pass")

    def __len__(self) -> int:
        return len(self.all)

    def number(self, name: str) -> int:
        return [field.name for field in self.all].index(name)

    def count(self, *kinds: Kind) -> int:
        return sum(field.kind in kinds for field in self.all)

    @property
    def buffers(self) -> int:
        return sum(1 + field.kind.has_two_buffers for field in self.all)

    def fresh_melt(self, level_set_limit: float, parameters: Mapping[str, Any]) -> list[Any]:
        """The stored fields' values."""
        values = [parameters[field.fresh] if isinstance(field.fresh, str) else field.fresh for field in self.all]
        return [-level_set_limit, *values[1 : len(self.stored)]]

    def declaration(self) -> str:
        """As C++: each field's number, and for each kind a mask with a bit for each of its fields."""

        def mask(flags: Iterable[bool]) -> int:
            return sum(flag << number for number, flag in enumerate(flags))

        numbers = {field.name: number for number, field in enumerate(self.all)}
        numbers |= {"FIELDS": len(self), "STORED": len(self.stored)}
        numbers |= {f"{kind.name}_FIELDS": mask(field.kind is kind for field in self.all) for kind in Kind}
        numbers |= {"STEPPED_FIELDS": mask(field.is_stepped for field in self.all)}
        fresh = (f"(parameters).{f.fresh}" if isinstance(f.fresh, str) else f"real({f.fresh!r})" for f in self.all)
        lines = [f"constexpr int {name} = {value};" for name, value in numbers.items()]
        return "\n".join([*lines, f"#define FRESH_VALUES(parameters) {{{', '.join(fresh)}}}"])
