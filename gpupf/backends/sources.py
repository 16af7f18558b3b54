"""The text that the compilers get."""

import functools
import hashlib
import re
from pathlib import Path

from ..common.shipped import KERNELS
from ..contract.problem import Variant
from ..stepping.clock import WINDOW


@functools.cache
def with_headers(*names: str) -> str:
    """Kernel files as one text with their headers inlined, so that a cache of the text never goes stale."""
    seen: set[Path] = set()

    def inline(path: Path) -> str:
        if path in seen:
            return ""
        seen.add(path)
        text = path.read_text(encoding="utf-8").replace("#pragma once\n", "")
        return re.sub(r'^#include "(.+)"$', lambda match: inline((path.parent / match[1]).resolve()), text, flags=re.M)

    return "\n".join(inline(KERNELS / name) for name in names)


def definitions(variant: Variant, distance: str = "offset") -> tuple[str, ...]:
    switches = {"REAL": "float" if variant.precision == "single" else "double", "WINDOW": WINDOW, **variant.switches}
    switches["DISTANCE"] = distance
    return tuple(f"-DGPUPF_{name}={value}" for name, value in switches.items())


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
