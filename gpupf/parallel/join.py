"""Gives a run its ranks: one process alone, or all that share an MPI communicator."""

from typing import Any

from .launch import launched_processes, world
from .ranks import Ranks


def ranks_of(comm: Any = None) -> Ranks:
    if comm is None and launched_processes() > 1:
        comm = world()
    if comm is None or comm.size == 1:
        return Ranks()
    from .mpi import MpiRanks

    return MpiRanks(comm)
