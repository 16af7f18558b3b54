"""What Python declares is what the kernels get: the shared structs, and a model's fields with their kinds."""

import dataclasses

import numpy as np
import pytest

from burning_fuel import CATALYST, FUEL, SOOT, BurningFuel, Coefficients
from gpupf.backends import compiler, cpu, cuda, cuda_device, numpy_backend
from gpupf.backends.sources import definitions
from gpupf.common.boxes import whole_box
from gpupf.contract.fields import DIFFUSING, LEVEL_SET, Field, Fields, Kind
from gpupf.contract.structs import STEP_PARAMETERS, Struct
from gpupf.models.model import model_of
from gpupf.setup.problem import problem_of
from kernel_report import compile_kernels
from support import assert_close, small_case

VARIANT, RATE, STEPS = BurningFuel("double"), Coefficients.rate, 12
SHAPES = [[37], [19, 13], [11, 5, 18]]


@pytest.fixture(params=["numpy", "cpu", "one launch", "three launches"])
def create(request):
    if request.param == "numpy":
        return numpy_backend.prepare(VARIANT).create
    if request.param == "cpu":
        return cpu.prepare(VARIANT, threads=2, automatic_threads=False).create
    request.getfixturevalue("gpu")
    return cuda.prepare(VARIANT, None).launch_modes[request.param]


def burning(create, shape, changes=None):
    """A backend, its box and its start, whose front lies at x = 7.7."""
    closed = {"grid.shape": shape, "boundaries": {}, "moving_frame": None}
    model = model_of(small_case(closed | (changes or {})))
    problem = problem_of(model, model.scheme.controller().clock)
    backend, box = (
        create(dataclasses.replace(problem, variant=VARIANT, coefficients=Coefficients())),
        whole_box(problem.shape),
    )
    start = np.random.default_rng(1).uniform(0.5, 1, VARIANT.empty(box).shape)
    start[LEVEL_SET], start[SOOT] = np.clip(7.2 - np.arange(shape[0]), -2, 2)[:, None, None], 0
    backend.write(box, start)
    return backend, box, start


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_third_field_of_the_diffusion_pass_follows_its_exact_solution(create, shape):
    backend, box, start = burning(create, shape)
    backend.advance(0, STEPS)
    end, left = backend.read(box), 1 - RATE * (1 + np.arange(shape[0]))[:, None, None] * start[CATALYST]
    assert_close(end[FUEL], start[FUEL] * left**STEPS, 1e-13)
    soot = start[FUEL] * left * (1 - left**STEPS) / (1 - left)
    assert_close(end[SOOT], soot * (np.abs(start[LEVEL_SET]) < 2), 1e-11)
    assert_close(end[[LEVEL_SET, CATALYST]], start[[LEVEL_SET, CATALYST]], 0)
    totals = backend.measure()
    assert totals.u_sum + totals.content == pytest.approx(start[[DIFFUSING, FUEL]].sum(), rel=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_declared_fields_meet_walls_and_enter_the_frame_fresh(create, shape):
    walls = {"x_max": {"temperature": -0.3}} | ({"y_min": {"temperature": 0.1}} if len(shape) > 1 else {})
    changes, ends = {"boundaries": walls, "moving_frame": {"tip_fraction": 6 / shape[0]}}, []
    for each in (create, numpy_backend.NumpyBackend):
        backend, box, _ = burning(each, shape, changes)
        backend.advance(0, 40)
        assert backend.shifts() == 2
        backend.shift_frame()
        ends.append(backend.read(box))
    assert_close(*ends, 1e-12)
    assert_close(ends[0][:, -1].T, np.broadcast_to([-2, -0.3, 0.75, 0.5, 0], ends[0][:, -1].T.shape), 1e-15)


def compile_for_cpu(variant, tmp_path):
    flags = ["-fsyntax-only", *definitions(variant)]
    compiler.compile_library(compiler.compilers()[0], cpu.kernel_source(variant), flags, tmp_path / "k.so")


def compile_for_gpu(variant, tmp_path):
    pytest.importorskip("cupy")
    compile_kernels(variant, 80)


@pytest.mark.parametrize("compile_kernels_of", [compile_for_cpu, compile_for_gpu])
def test_struct_that_the_compiler_lays_out_otherwise_does_not_compile(compile_kernels_of, monkeypatch, tmp_path):
    declaration = Struct.declaration
    swapped = ("    int x_axis;\n    int x_cells;", "    int x_cells;\n    int x_axis;")
    monkeypatch.setattr(Struct, "declaration", lambda self, real: declaration(self, real).replace(*swapped))
    assert swapped[1] in cuda_device.kernel_source(VARIANT)
    with pytest.raises(Exception, match="Grid::x_axis is not as the host has it"):
        compile_kernels_of(VARIANT, tmp_path)


def test_member_that_python_has_renamed_does_not_compile(monkeypatch, tmp_path):
    renamed = Struct("Coefficients", coupled="int", speed="real", level_set_limit="real", diffusion="real")
    monkeypatch.setattr(BurningFuel, "coefficients_struct", renamed)
    with pytest.raises(Exception, match=r"no member named .rate"):
        compile_for_cpu(VARIANT, tmp_path)


def test_values_are_packed_by_name_and_none_may_be_missing():
    packed = STEP_PARAMETERS.pack({"fresh_u": 7, "feels_walls": 6, "wall_source": range(6)}, np.dtype(np.float32))
    assert packed.view(np.float32).tolist() == [0, 1, 2, 3, 4, 5, 6, 7]
    with pytest.raises(TypeError, match="StepParameters differ in fresh, fresh_u"):
        STEP_PARAMETERS.pack({"fresh": 7, "feels_walls": 6, "wall_source": range(6)})


@pytest.mark.parametrize(
    ("further", "complaint"),
    [
        ([Field("A", Kind.BAND_LOCAL, None), Field("B", Kind.BAND_LOCAL, "b")], "derived field comes before"),
        ([Field("A", Kind.BULK_STENCIL, "a")], "only U"),
    ],
)
def test_declaration_that_the_loops_cannot_serve_is_refused(further, complaint):
    with pytest.raises(TypeError, match=complaint):
        Fields("level", *further)
