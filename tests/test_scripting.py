"""What scripts and notebooks do with cases, simulations and results."""

import hashlib
import os
import pickle
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import gpupf
from gpupf.cli import main
from gpupf.results import dataset
from support import (
    advanced,
    alloy_case,
    assert_close,
    assert_identical,
    case_file,
    crystal_case,
    execute,
    small_case,
    stored_fields,
)

BASES = [small_case, crystal_case, alloy_case]


@pytest.fixture(autouse=True)
def no_figure_left_open():
    yield
    pyplot.close("all")


@pytest.mark.slow
def test_path_or_dict_wherever_a_case_is_taken():
    wanted = advanced(small_case()).phi
    for number, case in enumerate((case_file(), Path("case.yaml"), small_case().to_dict())):
        assert_identical(advanced(case).phi, wanted)
        assert_identical(gpupf.run(case, overwrite=True).snapshots[-1].phi, wanted)
        table = gpupf.sweep(case, {"initial.random_seed": [0]}, output="study", overwrite=number == 0)
        assert_identical(table.result(0).snapshots[-1].phi, wanted)
    with pytest.raises(gpupf.InputError, match="case must be a Case, the path of a case file or a dict, not int"):
        gpupf.Simulation(3)


@pytest.mark.slow
@pytest.mark.parametrize("base", BASES)
def test_saved_and_pickled_simulations_go_on_bit_for_bit(base, backend):
    original = advanced(base({"compute.backend": backend, "moving_frame.tip_fraction": 0.3}), steps=7)
    changed = {"concentration": 0.8} if base is alloy_case else {"temperature": -0.9}
    original.set_fields(phi=original.phi, **changed)
    original.advance(steps=3)
    original.save("state.h5")
    copies = [gpupf.Simulation.load("state.h5"), pickle.loads(pickle.dumps(original))]
    for simulation in (original, *copies):
        simulation.advance(steps=12)
    for copy in copies:
        assert_identical(stored_fields(copy), stored_fields(original))
        assert str(copy.measure()) == str(original.measure())
    assert original.measure()["frame_shift"] > 0


@pytest.mark.slow
def test_runs_checkpoint_loads_as_a_simulation_on_another_backend():
    case = crystal_case()
    gpupf.run(case)
    simulation = gpupf.Simulation.load("run")
    simulation.advance(steps=20)
    assert_identical(simulation.phi, advanced(case, steps=simulation.step).phi)
    assert gpupf.Simulation.load("run/checkpoint.h5", backend="numpy").backend == "numpy"


def test_load_executes_nothing_and_save_replaces_no_other_file():
    class Trap:
        def __reduce__(self):
            return os.mkdir, ("executed",)

    Path("state.h5").write_bytes(pickle.dumps(Trap()))
    simulation = gpupf.Simulation(small_case())
    with pytest.raises(gpupf.InputError, match="no state that gpupf saved"):
        gpupf.Simulation.load("state.h5")
    with pytest.raises(gpupf.InputError, match="is no saved simulation"):
        simulation.save("state.h5")
    assert not os.path.exists("executed")
    for _ in range(2):
        simulation.save("own.h5")
    Path("own.h5").write_bytes(Path("own.h5").read_bytes()[:-9])
    with pytest.raises(gpupf.InputError, match="is damaged"):
        gpupf.Simulation.load("own.h5")


@pytest.mark.slow
@pytest.mark.parametrize("shape", [[16], [16, 7], [16, 1, 6], [16, 7, 6]], ids=str)
def test_dataset_is_in_the_laboratorys_frame_and_has_units(shape):
    result = gpupf.run(alloy_case({"grid": {"shape": shape, "spacing": 0.9}}))
    data, last = result.to_xarray(), result.snapshots[-1]
    assert data.concentration.dims == ("time", *"xyz"[: len(shape)])
    assert (data.x.units, data.time.units, data.temperature.units) == ("m", "s", "K")
    assert_close(data.time, [snapshot.time for snapshot in result.snapshots], 0)
    inside = data.isel(time=-1).sel(x=slice(last.frame_shift, None))
    assert_close(inside.x, last.frame_shift + 0.9 * (np.arange(16) + 0.5), 1e-12)
    assert np.array_equal(inside.concentration, last.concentration) and np.array_equal(inside.grain, last.grain)
    assert last.frame_shift > 0 and np.isnan(data.phi[-1, 0]).all()
    whole = result.to_xarray().phi.to_numpy()
    for key in ((slice(None, None, -2), slice(1, None, 3)), (2, -3), ([0, 3], slice(5, 5)), (1, ..., 0)):
        assert np.array_equal(data.phi[key], whole[key], equal_nan=True)


@pytest.mark.slow
def test_write_to_a_dataset_is_kept_and_leaves_the_files():
    result = gpupf.run(crystal_case())
    data, stored = result.to_xarray(), result.snapshots[0].phi
    data.phi.values[0] = 7
    data.temperature[0, 0, 0, 0] = 8
    assert (data.phi[0].min(), data.temperature[0, 0, 0, 0]) == (7, 8)
    assert_close(result.snapshots[0].phi, stored, 0)


def test_dataset_reads_only_what_is_used(monkeypatch):
    result, sizes, read = gpupf.run(small_case()), [], dataset.read_box
    monkeypatch.setattr(dataset, "read_box", lambda *what: sizes.append((box := read(*what)).size) or box)
    data = result.to_xarray()
    assert "phi" in repr(data)
    assert float(data.temperature.isel(time=1, z=2).max()) > -0.3
    assert sizes == [1, 1, 16 * 7]


@pytest.mark.slow
@pytest.mark.parametrize("shape", [[16], [16, 7], [16, 7, 6]], ids=str)
def test_plots_are_figures_and_take_axes(shape):
    result = gpupf.run(alloy_case({"grid.shape": shape}))
    assert isinstance(result.plot(), Figure)
    figure = Figure()
    fields = [None, "phi", "temperature", "concentration", "distance", "grain"]
    for axes, field in zip(figure.subplots(len(fields)), fields, strict=True):
        assert result.plot(axes, time="29 s", field=field) is figure
        assert (axes.get_title(), axes.has_data()) == ("time 30 s", True)
    figure.savefig("all.png")
    if len(shape) == 2:
        shown = result.snapshots[1].plot(field="temperature").axes[0].images[0].get_array()
        assert_identical(np.asarray(shown), result.snapshots[1].temperature.T)


@pytest.mark.slow
def test_plot_command_takes_a_time_and_a_field(capsys):
    assert main(["run", case_file({"grid.shape": [16, 7]})]) == 0
    choices = ([], ["--time", "0.06"], ["--field", "phi"], ["--time", "0", "--field", "PHI"])
    assert [main(["plot", "run", *choice]) for choice in choices] == [0] * 4
    paths = capsys.readouterr().out.split()
    assert len({hashlib.sha256(Path(path).read_bytes()).digest() for path in paths}) == 4
    for wrong, complaint in (
        (["--time", "9"], "--time: the snapshots run from 0 to 0.2"),
        (["--field", "grain"], "--field: "),
    ):
        assert main(["plot", "run", *wrong]) == 2
        assert complaint in capsys.readouterr().err


def test_case_file_that_is_named_like_a_new_command_still_runs():
    assert main([case_file({"output.directory": "out"}, "run")]) == main(["run", "run", "--resume"]) == 0
    assert gpupf.load("out").status == "finished"


@pytest.mark.slow
def test_summaries_for_notebooks_say_what_matters_and_escape_it():
    result = gpupf.run(alloy_case(), output="<b>")
    assert "pulling_speed 0.05 m/s" in result.case._repr_html_()
    assert "finished at time 60 s" in result._repr_html_() and "run &lt;b&gt;" in result._repr_html_()
    table = gpupf.sweep(small_case(), {"initial.temperature": [-0.25]}, output="study")
    assert re.search(r">-0.25<.*>finished<", table._repr_html_())
    assert table.plot(column="solid_fraction").axes[0].lines[0].get_ydata() == table["solid_fraction"]


def test_errors_name_arguments_in_python_and_flags_on_the_command_line(capsys):
    result = gpupf.run(small_case())
    for call in (
        lambda: gpupf.run(small_case()),
        lambda: gpupf.run(small_case({"model.width": 1}), resume=True),
        lambda: gpupf.run(small_case({"time.end": 0.1}), resume=True),
        lambda: gpupf.run(small_case(), output="run/run.json"),
        lambda: gpupf.run(small_case(), output=""),
        lambda: gpupf.sweep(small_case(), {"model.width": [1]}, output="run"),
        lambda: gpupf.sweep(small_case(), {"model.width": [1]}, output=""),
        lambda: gpupf.converge(small_case(), levels=1),
        lambda: result.plot(time=5),
    ):
        with pytest.raises(gpupf.InputError, match=r"(?s)^(?!.*--).*(output|levels|time)"):
            call()
    assert main([case_file()]) == 2
    assert "add --resume or --overwrite" in capsys.readouterr().err


def test_plain_run_imports_no_library_that_it_does_not_need():
    code = "import sys\nfrom gpupf.cli import main\nassert main(sys.argv[1:]) == 0\nprint(*sys.modules)"
    modules = execute(sys.executable, "-c", code, case_file(base=crystal_case)).stdout.split()
    assert "numpy" in modules
    assert not {"xarray", "pandas", "scipy", "skimage", "PIL", "tifffile", "matplotlib", "pint", "IPython"} & {*modules}


@pytest.mark.slow
@pytest.mark.parametrize(("entry", "is_tuned"), [("main", False), ("program", True)])
def test_only_the_program_tunes_its_process_and_a_run_collects_garbage(entry, is_tuned):
    code = f"""
import gc, os
os.environ.pop(name := "PYDANTIC_DISABLE_PLUGINS", None)
from gpupf import cli
from gpupf.running import runner
frozen = gc.get_freeze_count()
runner.run_on = lambda *_: print(gc.isenabled(), gc.get_freeze_count() > frozen, name in os.environ)
cli.{entry}()
"""
    assert execute(sys.executable, "-c", code, case_file()).stdout == f"True {is_tuned} {is_tuned}\n"
