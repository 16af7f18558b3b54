"""Small helpers around mpi4py."""

import ctypes
import os
from typing import Any

from mpi4py import MPI

_give_way = getattr(os, "sched_yield", lambda: None)


def wait_for(*requests: Any) -> None:
    """MPI's own wait holds on to its core, which starves the rank that it waits for if cores are short."""
    while not MPI.Request.Testall(requests):
        _give_way()


def is_cuda_aware() -> bool:
    """Whether MPI takes device memory. GPUPF_CUDA_AWARE_MPI=1 or 0 overrides the library's own answer."""
    if setting := os.environ.get("GPUPF_CUDA_AWARE_MPI"):
        return setting.strip().lower() in ("1", "true", "yes", "on")
    try:
        return bool(ctypes.CDLL(MPI.__file__).MPIX_Query_cuda_support())
    except (OSError, AttributeError):
        return False
