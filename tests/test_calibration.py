import math

import pytest

import gpupf
from studies.flat_fronts import stability_limit
from support import assert_close

# From an independent implementation: C_Γ, γ of local, γ of fixed [100], C_Γ of continuum, C_R, the limit.
TABLE = {
    0.4: (0.199837, (0.16881, 0.50595, 0.32524), (0.22864, 0.48522, 0.28614), None, 0.493782, 7347),
    0.5: (0.248825, (0.18927, 0.49410, 0.31663), (0.25633, 0.47299, 0.27069), 0.521001, 0.507596, 997.7),
    1: (0.442636, (0.31356, 0.45005, 0.23639), (0.36290, 0.43343, 0.20367), 0.601991, None, 19.8),
    2: (0.588974, (0.41494, 0.41790, 0.16716), (0.43281, 0.41065, 0.15654), 0.646369, 0.629959, 3.1),
    4: (0.645212, (0.45257, 0.40502, 0.14241), (0.45752, 0.40286, 0.13962), 0.661240, None, 1.1),
}


@pytest.mark.parametrize("width", TABLE)
def test_calibration_matches_independent_values(width):
    energy, weights, fixed_weights, continuum_energy, release, limit = TABLE[width]
    local, fixed, continuum = (gpupf.calibrate(width, potential) for potential in ("local", "fixed", "continuum"))
    assert_close([local.energy_factor, fixed.energy_factor], energy, 5e-7)
    assert_close(local.shell_weights, weights, 5e-6)
    assert_close([fixed.shell_weights, continuum.shell_weights], [fixed_weights] * 2, 5e-6)
    assert_close(local.stability_limit, limit, 0.5 if limit > 1000 else 0.05)
    assert continuum.stability_limit == math.inf
    if continuum_energy:
        assert_close(continuum.energy_factor, continuum_energy, 5e-7)
    if release:
        assert_close(local.release_factor, release, 5e-7)


def test_wide_interface_reaches_the_continuum_limit():
    calibration = gpupf.calibrate(50)
    assert_close([calibration.energy_factor, calibration.release_factor], 2 / 3, 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", [{"width": 0.5}, {"width": 2}, {"width": 0.7, "potential": "fixed", "direction": [1, 1, 0]}], ids=str
)
def test_melt_turns_unstable_at_the_stated_limit(model):
    assert_close(stability_limit(model) / gpupf.calibrate(**model).stability_limit, 1, 2e-3)


@pytest.mark.parametrize(
    "arguments", [{"width": 0}, {"width": math.nan}, {"potential": "x"}, {"direction": [0, 0]}], ids=str
)
def test_bad_argument_is_named(arguments):
    with pytest.raises(gpupf.InputError, match=next(iter(arguments))):
        gpupf.calibrate(**arguments)
