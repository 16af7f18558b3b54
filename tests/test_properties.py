"""What must hold for any case."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpupf
from gpupf.initial_conditions.shapes import column_noise
from support import advanced, assert_close, assert_identical, assert_same_fields, small_case

MODELS = [{}, {"regularization": False, "width": 0.8}, {"potential": "fixed"}, {"potential": "continuum"}]


@st.composite
def blobs(draw, walls=("insulated", "periodic"), dimensions=(1, 2, 3)):
    """A closed case, and a start of random spheres in a random temperature."""
    shape = [draw(st.integers(2, 12)) for _ in range(draw(st.sampled_from(dimensions)))]
    changes = {"model": draw(st.sampled_from(MODELS)), "grid.shape": shape, "initial.solid": [], "moving_frame": None}
    changes["boundaries"] = {axis: draw(st.sampled_from(walls)) for axis in "xyz"[: len(shape)]}
    changes |= {"compute.precision": "double", "material.capillary_length": 0.01}
    generator, grid = np.random.default_rng(draw(st.integers(0, 2**32))), np.indices(shape).T + 0.5
    spheres = [
        np.linalg.norm(grid - generator.uniform(0, shape), axis=-1).T - generator.uniform(1, 4) for _ in range(2)
    ]
    return small_case(changes), np.min(spheres, axis=0), generator.uniform(-0.3, 0.05, shape)


def evolve(case, distance, temperature, steps=25):
    simulation = gpupf.Simulation(case)
    simulation.set_fields(distance=distance, temperature=temperature)
    before = simulation.measure()
    simulation.advance(steps=steps)
    return simulation, before


@pytest.mark.slow
@settings(max_examples=25)
@given(blobs())
def test_enthalpy_is_conserved(backend, start):
    case, distance, temperature = start
    simulation, before = evolve(case.replace({"compute.backend": backend}), distance, temperature)
    assert_close(simulation.measure()["enthalpy"], before["enthalpy"], 1e-13)
    assert not np.array_equal(simulation.temperature, temperature)


@pytest.mark.slow
@settings(max_examples=15)
@given(blobs(dimensions=[3]))
def test_swapping_y_and_z_swaps_the_result(backend, start):
    case, distance, temperature = start
    case, (x, y, z), walls = case.replace({"compute.backend": backend}), case.grid.shape, case.boundaries
    swapped = case.replace({"grid.shape": [x, z, y], "boundaries.y": walls.z, "boundaries.z": walls.y})
    one, other = (
        evolve(case, distance, temperature)[0],
        evolve(swapped, distance.swapaxes(1, 2), temperature.swapaxes(1, 2))[0],
    )
    assert_close(other.phi, one.phi.swapaxes(1, 2), 1e-9)
    assert_close(other.temperature, one.temperature.swapaxes(1, 2), 1e-9)


@pytest.mark.slow
@settings(max_examples=20)
@given(blobs(walls=("insulated", "periodic", {"temperature": -0.2})), st.integers(0, 2))
def test_mirroring_an_axis_mirrors_the_result(backend, start, axis):
    case, distance, temperature = start
    case, axis = case.replace({"compute.backend": backend}), axis % distance.ndim
    one, other = (
        evolve(case, distance, temperature)[0],
        evolve(case, np.flip(distance, axis), np.flip(temperature, axis))[0],
    )
    assert_close(other.phi, np.flip(one.phi, axis), 1e-9)
    assert_close(other.temperature, np.flip(one.temperature, axis), 1e-9)


@pytest.mark.slow
@settings(max_examples=10)
@given(st.floats(1e-9, 1e3), st.floats(1e-9, 1e3))
def test_case_in_other_units_equals_its_twin(metre, second):
    plane = {"position": 6 * metre, "bump_height": metre, "bump_period": 7 * metre, "roughness": 0.05 * metre}
    twin = small_case({"compute.precision": "double"})
    mobility = metre**2 / second
    material = {"kinetic_coefficient": mobility, "diffusivity": 200 * mobility, "capillary_length": 0.002 * metre}
    scaled = twin.replace(
        {"material": material, "grid.spacing": metre, "time.end": 0.2 * second, "initial.solid.0.plane": plane}
    )
    one, other = advanced(twin), advanced(scaled)
    assert one.step == other.step
    assert_close(other.phi, one.phi, 1e-8)
    for name, unit in {
        "time": second,
        "tip_position": metre,
        "frame_shift": metre,
        "interface_energy": metre**2,
    }.items():
        assert_close(other.measure()[name] / unit / one.measure()[name], 1, 1e-8)


@pytest.mark.slow
def test_insulated_wall_is_a_mirror(backend):
    common = {"boundaries": {}, "moving_frame": None, "compute": {"backend": backend, "precision": "double"}}
    whole, quarter = (
        advanced(
            small_case(
                common | {"grid.shape": shape, "initial.solid": [{"sphere": {"center": center, "radius": 3.2}}]}
            ),
            steps=60,
        )
        for shape, center in (([18, 16], [9, 8]), ([9, 8], [0, 0]))
    )
    assert_close(quarter.phi, whole.phi[9:, 8:], 1e-10)


def test_fixed_temperature_holds_on_the_face(backend):
    walls = {"x_min": {"temperature": 0.1}, "x_max": {"temperature": 0.5}}
    changes = {"grid.shape": [4], "initial": {"temperature": 0.3}, "boundaries": walls, "moving_frame": None}
    simulation = advanced(small_case(changes | {"compute.backend": backend}))
    assert_close(simulation.temperature, [0.15, 0.25, 0.35, 0.45], 1e-6)


@pytest.mark.parametrize("shape", [[40, 21, 19], [70, 90]], ids=str)
def test_threads_change_no_bit(shape):
    first, *others = (
        advanced(small_case({"grid.shape": shape, "compute.threads": n, "moving_frame.tip_fraction": 0.1}))
        for n in (1, 2, 3, 7)
    )
    assert first.measure()["frame_shift"] > 0
    for other in others:
        assert_identical(other.logit, first.logit)
        assert_identical(other.temperature, first.temperature)
        assert repr(other.measure()) == repr(first.measure())


@pytest.mark.slow
def test_output_interval_changes_no_bit(backend):
    for name, interval in (("often", 0.0013), ("seldom", 0.2)):
        gpupf.run(small_case({"compute.backend": backend, "output.series_interval": interval}), output=name)
    assert_same_fields("often", "seldom")


def test_noise_is_uniform_and_depends_on_seed_and_column_alone():
    noise = column_noise(1, *np.ix_(range(200), range(200)))
    assert_close([noise.mean(), noise.var(), noise.min(), noise.max()], [0, 1 / 3, -1, 1], 0.01)
    assert abs(np.mean(noise * column_noise(2, *np.ix_(range(200), range(200))))) < 0.01
    small, large = (gpupf.Simulation(small_case({"grid.shape": shape})).logit for shape in ([16, 7, 6], [20, 9, 11]))
    assert_identical(small, large[:16, :7, :6])
