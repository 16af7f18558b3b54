import gc
import os
import re

import pytest
from hypothesis import HealthCheck, settings

import simulated_gpu
from gpupf.backends import cuda
from gpupf.models.quantitative.scheme import QuantitativeScheme
from support import ROOT, has_real_gpu

# Kept between runs, because compiling takes most of the first one.
os.environ["GPUPF_CACHE_DIR"] = str(ROOT / "build" / "test-kernels")
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# orix would spend twenty seconds on compiling what it then runs once.
os.environ["NUMBA_DISABLE_JIT"] = "1"
# A worker keeps the objects of large libraries, which each full collection goes through.
gc.set_threshold(20_000)
# Hundreds of processes import gpupf.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_a_directory_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def on_cores_of_its_own(request):
    """Threads that wait for a core which another worker has are slow. Tests of threads and ranks keep all cores."""
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    if not worker or not hasattr(os, "sched_setaffinity") or re.search("thread|loops|mpi|sweeps", request.node.nodeid):
        yield
        return
    cores, workers = sorted(os.sched_getaffinity(0)), int(os.environ["PYTEST_XDIST_WORKER_COUNT"])
    os.sched_setaffinity(0, cores[int(worker.removeprefix("gw")) :: workers] or cores)
    yield
    os.sched_setaffinity(0, cores)


@pytest.fixture
def short_start(monkeypatch):
    """A start's thousand short substeps take NumPy seconds."""
    monkeypatch.setattr(QuantitativeScheme, "startup_steps", 10)


@pytest.fixture
def stand_in(monkeypatch):
    return simulated_gpu.install(monkeypatch)


@pytest.fixture
def gpu(monkeypatch):
    """The real GPU where there is one, and the simulated one elsewhere."""
    if not has_real_gpu():
        simulated_gpu.install(monkeypatch)


@pytest.fixture(params=["numpy", "cpu", "cuda"])
def backend(request):
    if request.param == "cuda":
        request.getfixturevalue("gpu")
    return request.param


@pytest.fixture(params=["cpu", "cuda"])
def compiled_backend(request):
    if request.param == "cuda":
        request.getfixturevalue("gpu")
    return request.param


@pytest.fixture(params=["small", "large"])
def grid_size(request, monkeypatch):
    """Which of a GPU's two ways a grid takes."""
    if request.param == "large":
        monkeypatch.setattr(cuda, "SMALL_GRID_CELLS", 0)
    return request.param


def pytest_report_header():
    return f"cuda backend: {'on a real GPU' if has_real_gpu() else 'simulated on the host'}"
