import ctypes
import functools
import itertools
import os
import platform
import shutil
import subprocess
import sys

import pytest

import simulated_gpu
from agreement import (
    GEOMETRIES,
    as_a_large_grid,
    case_for,
    check_case,
    check_crystal_variant,
    check_variant,
    crystal_cases,
)
from gpupf.backends import compiler, cpu
from gpupf.backends.sources import definitions
from gpupf.models.paper.variant import PaperVariant
from support import (
    ALLOY_3D,
    ALLOY_VARIANTS,
    ALLOYS_IN_PAIRS,
    CRYSTAL_VARIANTS,
    CRYSTALS_IN_PAIRS,
    FLAT_ALLOY,
    PAPER_IN_PAIRS,
    PURE_IN_PAIRS,
    ROOT,
    VARIANTS,
    advanced,
    assert_identical,
    execute,
    name_of,
    options_of,
    slow_but_first,
    small_case,
    stored_fields,
)

DEFAULT = PaperVariant("local", False, True, False, "single")
DOUBLE = PaperVariant("local", False, True, False, "double")


@pytest.mark.parametrize(
    ("variants", "tried"),
    [(VARIANTS, PAPER_IN_PAIRS), (CRYSTAL_VARIANTS, PURE_IN_PAIRS), (ALLOY_VARIANTS, ALLOYS_IN_PAIRS)],
    ids=["paper", "pure", "alloy"],
)
def test_every_pair_of_options_is_tried(variants, tried):
    """The options are the variant's own attributes, so a new one fails here until the lists have it."""

    def pairs(variants):
        return {pair for variant in variants for pair in itertools.combinations(options_of(variant).items(), 2)}

    assert all(len({options_of(variant)[name] for variant in variants}) > 1 for name in options_of(variants[0]))
    assert pairs(variants) == pairs(tried)


@pytest.mark.parametrize("variant", slow_but_first(PAPER_IN_PAIRS), ids=name_of)
def test_backend_agrees_with_numpy(compiled_backend, variant):
    check_variant(variant, compiled_backend)


@pytest.mark.slow
@pytest.mark.parametrize("variant", PAPER_IN_PAIRS, ids=name_of)
def test_order_of_gpu_threads_changes_no_bit(variant, monkeypatch, grid_size):
    for geometry in (GEOMETRIES[5], GEOMETRIES[VARIANTS.index(variant) % 4]):
        case, runs = case_for(variant, *geometry).replace({"compute.backend": "cuda"}), []
        for seed in (None, 1):
            simulated_gpu.install(monkeypatch, shuffle_seed=seed)
            simulation = advanced(case, steps=37)
            runs.append((simulation.logit, simulation.temperature, simulation.measure()))
        assert_identical(runs[0][0], runs[1][0])
        assert_identical(runs[0][1], runs[1][1])
        assert repr(runs[0][2]) == repr(runs[1][2])


@pytest.mark.slow
@pytest.mark.parametrize("variant", CRYSTALS_IN_PAIRS, ids=name_of)
def test_backend_agrees_with_numpy_on_crystals(compiled_backend, variant):
    check_crystal_variant(variant, compiled_backend)


@pytest.mark.slow
@pytest.mark.parametrize("variant", CRYSTALS_IN_PAIRS, ids=name_of)
def test_order_of_gpu_threads_changes_no_bit_of_a_crystal(variant, monkeypatch, grid_size):
    case, runs = crystal_cases(variant)[2].replace({"compute.backend": "cuda"}), []
    for seed in (None, 1):
        simulated_gpu.install(monkeypatch, shuffle_seed=seed)
        runs.append(stored_fields(advanced(case, steps=8)))
    assert_identical(*runs)


def under_sanitizer(code):
    runtime = shutil.which("g++") and subprocess.check_output(["g++", "-print-file-name=libasan.so"], text=True).strip()
    if not runtime or "/" not in runtime:
        pytest.skip("needs g++ with AddressSanitizer")
    settings = {"LD_PRELOAD": runtime, "ASAN_OPTIONS": "detect_leaks=0", "SIMULATED_GPU_SANITIZE": "1", "CXX": "g++"}
    imports = "from agreement import *; from support import *\n"
    return execute(sys.executable, "-c", imports + code, env=simulated_gpu.environment() | settings)


# With the alloy below, this has both models, both precisions and every kind of field.
SANITIZED = [PaperVariant("local", True, False, True, "double")]


@pytest.mark.slow
@pytest.mark.parametrize("variant", VARIANTS if os.environ.get("ALL_VARIANTS") else SANITIZED, ids=name_of)
def test_gpu_kernels_under_address_sanitizer(variant):
    done = under_sanitizer(f"check_variant({variant}, 'cuda'); print('agrees')")
    assert (done.returncode, done.stdout) == (0, "agrees\n"), done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "variant", CRYSTAL_VARIANTS + ALLOY_VARIANTS if os.environ.get("ALL_VARIANTS") else [ALLOY_3D], ids=name_of
)
def test_crystals_gpu_kernels_under_address_sanitizer(variant):
    done = under_sanitizer(f"check_crystal_variant({variant}, 'cuda'); print('agrees')")
    assert (done.returncode, done.stdout) == (0, "agrees\n"), done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(("module", "name"), [("test_slow_growth", "2D"), ("test_castings", "recalescence")])
def test_far_fields_and_nuclei_under_address_sanitizer(module, name):
    done = under_sanitizer(
        f"import sys; sys.path.append({str(ROOT / 'scripts')!r})\n"
        f"from {module} import *; check_steps(AGREEMENT[{name!r}], 'cuda'); print('agrees')"
    )
    assert (done.returncode, done.stdout) == (0, "agrees\n"), done.stderr


@pytest.mark.slow
def test_address_sanitizer_sees_a_read_past_the_end():
    done = under_sanitizer(
        "from gpupf.backends import cuda_device\n"
        "source = cuda_device.kernel_source(VARIANTS[0])\n"
        "source = source.replace('line < lines;', 'line <= lines;')\n"
        "cuda_device.kernel_source = lambda variant: source\n"
        "check_variant(VARIANTS[0], 'cuda')"
    )
    assert "heap-buffer-overflow" in done.stderr


@pytest.mark.slow
@as_a_large_grid()
def test_band_follows_a_front_through_many_tiles(compiled_backend):
    """Over a long way, tiles must join and leave the list."""
    case = small_case(
        {
            "model.heat": "frozen",
            "material.capillary_length": 0.03,
            "grid.shape": [22, 20, 44],
            "initial.solid": [{"sphere": {"center": [3, 1, 2], "radius": 4}}],
            "boundaries": {"z": "periodic"},
            "time.end": 10,
            "compute.precision": "double",
        }
    )
    ours, reference = (
        advanced(case.replace({"compute.backend": name}), until=1.6) for name in (compiled_backend, "numpy")
    )
    assert reference.measure()["frame_shift"] > 5
    assert abs(ours.logit - reference.logit).max() < 1e-8


def use_build(variant, build, monkeypatch, tmp_path):
    if build == "zig":
        command, flags = compiler.ZIG, [compiler.native_flag()]
    else:
        command = compiler.compilers()[0]
        other_width = 32 if "avx512f" in compiler.processor().get("flags", "") else 64
        flags = [] if build == "baseline" else [compiler.native_flag(), f"-DGPUPF_VECTOR_BYTES={other_width}"]
    compiler.compile_library(command, cpu.kernel_source(variant), [*flags, *definitions(variant)], tmp_path / "k.so")
    library = cpu.declare(ctypes.CDLL(str(tmp_path / "k.so")))
    monkeypatch.setattr(cpu, "_library", functools.cache(lambda variant: (library, None)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("build", "variant"),
    [("baseline", DOUBLE), ("other width", DEFAULT)],
)
def test_other_vector_widths_and_compilers_agree(variant, build, monkeypatch, tmp_path):
    use_build(variant, build, monkeypatch, tmp_path)
    for geometry in GEOMETRIES:
        check_case(case_for(variant, *geometry), "cpu")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("build", "variant"), [("baseline", ALLOY_3D), ("other width", FLAT_ALLOY), ("zig", FLAT_ALLOY)]
)
def test_other_vector_widths_and_compilers_agree_on_crystals(variant, build, monkeypatch, tmp_path):
    use_build(variant, build, monkeypatch, tmp_path)
    check_crystal_variant(variant, "cpu")


@pytest.mark.slow
@pytest.mark.skipif(platform.system() != "Linux", reason="reads an ELF header")
@pytest.mark.parametrize(
    ("target", "processor", "machine"),
    [
        ("aarch64-linux-gnu", "neoverse_n1", 183),
        ("x86_64-linux-gnu", "haswell", 62),
        ("x86_64-linux-gnu", "x86_64_v4", 62),
    ],
)
def test_cpu_kernels_build_for_other_processors(target, processor, machine, tmp_path):
    flags = ["-c", "-target", target, f"-mcpu={processor}", *definitions(DEFAULT)]
    compiler.compile_library(compiler.ZIG, cpu.kernel_source(DEFAULT), flags, tmp_path / "k.so")
    assert (tmp_path / "k.so").read_bytes()[18] == machine
