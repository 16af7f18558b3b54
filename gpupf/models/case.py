"""Up to 0.2.0 `Case` lived here, and its pickles still name this module."""

import importlib
from typing import Any


def __getattr__(name: str) -> Any:
    if name not in ("Case", "ModelSection"):
        raise AttributeError(name)
    return getattr(importlib.import_module("gpupf.setup.case"), name)
