"""Finds out whether this process is one of several that an MPI launcher started."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

from ..common.errors import InputError, first_line

RUN_ALONE = "set GPUPF_MPI=0 if this process should run alone"
SECONDS_BEFORE_JOINING_IS_REPORTED = 10
# It ends with its parent, which holds the other end of its standard input.
_WATCHER = """
import select, signal, sys
signal.signal(signal.SIGINT, signal.SIG_DFL)
seconds = float(sys.argv[1])
while not select.select([sys.stdin], [], [], seconds)[0]:
    print(sys.argv[2], file=sys.stderr, flush=True)
    seconds *= 3
"""
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "PALS_LOCAL_SIZE", "SLURM_STEP_NUM_TASKS")
_RANK_VARIABLES = (
    "OMPI_COMM_WORLD_RANK",
    "PMI_RANK",
    "PMIX_RANK",
    "MV2_COMM_WORLD_RANK",
    "PALS_RANKID",
    "SLURM_PROCID",
)


def _first_number(names: tuple[str, ...], default: int) -> int:
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdecimal()), default)


def launched_processes() -> int:
    if os.environ.get("GPUPF_MPI", "").strip().lower() in ("0", "false", "no", "off"):
        return 1
    return _first_number(_SIZE_VARIABLES, 1)


def leave_to_root(error: BaseException, instead: str = "") -> None:
    """Mark an error that rank 0 has too, so that the command line prints it once. This rank says `instead`."""
    vars(error)["said_instead"] = instead


def message_of_this_rank(error: BaseException, message: str) -> str:
    return str(vars(error).get("said_instead", message))


@contextlib.contextmanager
def _reporting_a_long_wait(message: str) -> Iterator[None]:
    """MPI starts without letting any other thread run, so a process of its own must do the talking."""
    command = [sys.executable, "-I", "-S", "-c", _WATCHER, str(SECONDS_BEFORE_JOINING_IS_REPORTED), message]
    with contextlib.ExitStack() as watching:
        with contextlib.suppress(OSError):
            watcher = watching.enter_context(
                subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
            )
            watching.callback(watcher.kill)
        yield


def world() -> Any:
    """MPI's world communicator, which must hold all the launched processes."""
    launched, rank = launched_processes(), _first_number(_RANK_VARIABLES, 0)
    waiting = f"gpupf: process {rank} of {launched} is still waiting for the others to start MPI; {RUN_ALONE}"
    try:
        with contextlib.nullcontext() if "mpi4py.MPI" in sys.modules else _reporting_a_long_wait(waiting):
            from mpi4py import MPI
    except Exception as error:
        fault, cure = f"mpi4py does not load ({first_line(error)})", "install gpupf's `mpi` extra"
    else:
        if MPI.COMM_WORLD.size >= launched:
            return MPI.COMM_WORLD
        fault, cure = f"mpi4py sees {MPI.COMM_WORLD.size}", "start them with the mpiexec of the MPI that mpi4py uses"
    refusal = InputError(f"started as {launched} MPI processes, but {fault}; {cure}, or {RUN_ALONE}")
    if rank:
        # It cannot know that there is a rank 0 to speak for it.
        leave_to_root(refusal, f"process {rank} of {launched} cannot join the others by MPI; {RUN_ALONE}")
    raise refusal
