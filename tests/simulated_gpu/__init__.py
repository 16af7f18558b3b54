"""Runs the cuda backend and its kernels on a machine without a GPU."""

import os
import sys
from pathlib import Path

from gpupf.backends import cuda_device

from . import stand_in


def install(patch=None, **settings):
    """Put the stand-in in CuPy's place: for one test with pytest's monkeypatch, or else for good."""
    stand_in.reset(**settings)
    cuda_device._compiled.cache_clear()
    if patch is None:
        sys.modules["cupy"], cuda_device.has_driver = stand_in, lambda: True
    else:
        patch.setitem(sys.modules, "cupy", stand_in)
        patch.setattr(cuda_device, "has_driver", lambda: True)
    return stand_in


def environment(gpus=1):
    """Variables that give the stand-in to every Python process started with them."""
    here = Path(__file__).parent
    paths = [here / "site", here.parent, here.parent.parent]
    return {"PYTHONPATH": os.pathsep.join(map(str, paths)), "SIMULATED_GPUS": str(gpus)}
