"""Several solutes as a user meets them: in case files, outputs, starts and sweeps."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import gpupf
from gpupf.cli import main
from support import (
    ROOT,
    SOLUTES,
    advanced,
    alloy_case,
    assert_close,
    assert_identical,
    casting_case,
    codes_before,
    codes_of,
    with_solutes,
)

STEEL = ROOT / "cases" / "steel.yaml"
NAMES = list(SOLUTES)
CLOSED = {"boundaries": {}, "moving_frame": None}


def three(changes=None):
    return with_solutes(alloy_case()).replace(changes or {})


def test_case_keeps_its_solutes_names_order_and_units():
    law = {"prefactor": "1.4 cm^2/s", "activation_energy": "286 kJ/mol"}
    changes = {"material.solutes.mn.solid_diffusivity": law, "material.solutes.MN.composition": "2 at%"}
    nitrogen = {"composition": 0.1, "liquidus_slope": "-20 K/at%", "partition_coefficient": 0.3}
    case = gpupf.Case.from_file(STEEL).replace(changes | {"material.solutes.N": nitrogen})
    solutes = case.material.solutes
    assert (list(solutes), solutes["Mn"].composition, case.material.composition_unit) == (["C", "Mn", "N"], 2, "at%")
    assert case.to_dict()["material"]["solutes"]["Mn"]["solid_diffusivity"] == {
        "prefactor": 1.4e-4,
        "activation_energy": 286e3,
    }
    Path("again.yaml").write_text(case.to_yaml())
    assert gpupf.Case.from_file("again.yaml") == case
    assert hash(gpupf.Case.from_dict(case.to_dict())) == hash(case)


def test_named_alloy_lends_its_solute_and_its_listed_diffusion():
    named = {"name": "Al-Cu", "solid_diffusivity": "listed"}
    magnesium = {"composition": 1, "liquidus_slope": -5.5, "partition_coefficient": 0.3}
    case = gpupf.Case.from_file(ROOT / "cases" / "alloy_cells.yaml")
    binary = case.replace({"material": named | {"composition": 3}}).material
    assert (binary.solid_diffusivity.prefactor, binary.solid_diffusivity.activation_energy) == (5.6e-5, 131e3)
    solutes = case.replace({"material": named | {"solutes": {"Cu": "3 wt%", "Mg": magnesium}}}).material.solutes
    assert (solutes["Cu"].partition_coefficient, solutes["Cu"].solid_diffusivity) == (0.14, binary.solid_diffusivity)
    assert solutes["Mg"].solid_diffusivity.activation_energy == 119e3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"material.solutes": {f"X{n}": SOLUTES["A"] for n in range(13)}},
            "has 13, but an alloy can have from 1 to 12",
        ),
        ({"material.solutes": {}}, "has 0, but"),
        ({"material.solutes.A.liquidus_slope": None}, "solutes.A.liquidus_slope: is missing"),
        ({"material.solutes.A.slope": 1}, "solutes.A.slope: unknown key"),
        ({"material.solutes.A.liquidus_slope": 1}, "must be negative where partition_coefficient is 0.4"),
        ({"material.solutes.A.partition_coefficient": -0.1}, "must be at least 0"),
        ({"material.solutes.A/B": SOLUTES["A"]}, "is no name for a solute"),
        ({"material.solutes": {"Co": SOLUTES["A"], "CO": SOLUTES["A"]}}, "is given twice"),
        ({"material.composition": 1}, "is for one solute"),
        ({"material.diffusivity": None}, "solutes.A.diffusivity: is missing"),
        ({"material.solutes.A.composition": "1 wt%", "material.solutes.N.composition": "1 at%"}, "is in at%"),
        ({"material.solutes.A.solid_diffusivity.prefactor": None}, "solid_diffusivity.prefactor: is missing"),
        ({"material.solid_diffusivity": "listed"}, "Bb.solid_diffusivity: none is listed"),
        ({"material.solid_diffusivity": -1}, "must be at least 0"),
        ({"boundaries.x_max.concentration": 1}, "needs a value for each solute, as in {A: 1, Bb: 1, N: 1}"),
        ({"boundaries.x_max.concentration.N": None}, "concentration.N: is missing"),
        ({"initial.solid_composition": {"A": 1, "Bb": 1, "Ti": 1}}, "Ti: is no solute of this alloy"),
        ({"material.solutes.A.partition_coefficient": 0, "initial.solute": "steady"}, "no steady plane"),
        ({"material.solutes.A.partition_coefficient": 0, "material.trapping_speed": 1}, "a front that traps"),
        ({f"material.solutes.{name}.partition_coefficient": 1 for name in NAMES}, "nothing slows a front"),
    ],
)
def test_fault_in_the_solutes_is_named(changes, message):
    with pytest.raises(gpupf.InputError, match=message):
        three(changes)


@pytest.mark.slow
def test_outputs_have_each_solute():
    result = gpupf.run(three({"grid.shape": [16, 12], "output.picture": True, "material.composition_unit": "wt%"}))
    last, fields = result.snapshots[-1], [f"concentration_{name}" for name in NAMES]
    assert list(result.series)[-3:] == [f"mean_{field}" for field in fields]
    assert list(last.concentrations) == NAMES
    assert_identical(last.concentration, last.concentrations["A"])
    assert_identical(result.solidified(), result.solidified("concentration_A"))
    dataset, profile, behind = result.to_xarray(), result.profile(), round(last.frame_shift)
    assert behind > 0
    for name, field in zip(NAMES, fields, strict=True):
        own = last.concentrations[name]
        assert_close(own.mean(), result.series[f"mean_{field}"][-1], 1e-6)
        assert_identical(dataset[field][-1, behind:].values, own)
        assert dataset[field].units == "wt%"
        assert_identical(result.solidified(field)[behind:], own)
        assert_identical(profile[field], own[0])
    assert np.median(result.segregation("Bb")["concentration"]) < 2
    assert np.median(result.segregation("n")["concentration"]) > 0.5
    with pytest.raises(gpupf.InputError, match="solute must be one of A, Bb, N"):
        result.segregation("Ti")
    assert main(["plot", "run", "--field", "concentration_Bb", "--output", "second.png"]) == 0
    labels = {
        axes.get_ylabel() or axes.get_xlabel()
        for axes in result.plot().findobj(lambda each: hasattr(each, "get_ylabel"))
    }
    assert {f"concentration of {name}, wt%" for name in NAMES} <= labels


@pytest.mark.slow
def test_each_solute_has_its_own_wall_and_start():
    Path("wall.csv").write_text("time,wt%\n0,2\n10,3\n")
    changes = {
        "grid.shape": [12],
        "initial": {"temperature": 101},
        "furnace": {},
        "moving_frame": None,
        "model.noise": 0,
    }
    walls = {"boundaries.x_max.concentration": {"n": 0.1, "A": 0.9, "Bb": "wall.csv"}, "time.end": 1200}
    fields = advanced(three(changes | walls)).concentrations
    assert_close(list(fields.values()), np.outer([0.9, 3, 0.1], np.ones(12)), 1e-4)
    started = gpupf.Simulation(three({"initial.solid_composition": {"A": 0.1, "Bb": 0, "N": 0.3}}))
    assert_close([field[started.phi == 1].mean() for field in started.concentrations.values()], [0.1, 0, 0.3], 1e-6)


@pytest.mark.slow
def test_script_sets_some_solutes_and_the_others_stay():
    simulation = advanced(three(), steps=20)
    before, ramp = simulation.concentrations, np.linspace(1, 2, 16)[:, None, None]
    simulation.set_fields(concentration={"Bb": ramp})
    assert_close(simulation.concentrations["Bb"] - ramp, 0, 1e-6)
    assert_identical(simulation.concentration, before["A"])
    for given, message in ((1, "needs the solutes' names"), ({"Ti": 1}, "is no solute"), ({"N": -1}, "negative")):
        with pytest.raises(gpupf.InputError, match=message):
            simulation.set_fields(concentration=given)


@pytest.mark.slow
def test_run_starts_from_one_with_the_same_solutes_in_any_order():
    last = gpupf.run(three(CLOSED)).snapshots[-1]
    start = CLOSED | {"initial": {"from": "run"}}
    started = gpupf.Simulation(three(start | {"material.solutes": dict(reversed(SOLUTES.items()))}))
    for name in NAMES:
        assert_close(started.concentrations[name], last.concentrations[name], 1e-5)
    with pytest.raises(gpupf.InputError, match="has A, Bb, N, but this alloy has A, Bb"):
        gpupf.Simulation(three(start | {"material.solutes.N": None}))
    with pytest.raises(gpupf.InputError, match=r"material\.solutes: is N, Bb, A, but was A, Bb, N"):
        gpupf.run(three(CLOSED | {"material.solutes": dict(reversed(SOLUTES.items()))}), resume=True)


def test_needle_brings_each_solutes_own_steady_field():
    """By Ivantsov's balance, a slower solute has the higher Péclet number."""
    from scipy import optimize, special

    changes = {"grid.shape": [60, 30], "furnace": {}, "model.noise": 0}
    changes["initial"] = {"undercooling": 0.25, "solid": [{"needle": {"tip": [40, 0], "radius": 8}}]}
    simulation = gpupf.Simulation(three(CLOSED | changes))

    def melts(rho_v):
        for own in SOLUTES.values():
            root = np.sqrt(rho_v / own.get("diffusivity", 1))
            yield own["composition"] / (
                1 - (1 - own["partition_coefficient"]) * np.sqrt(np.pi) * root * special.erfcx(root)
            )

    slopes, partitions = ([own[key] for own in SOLUTES.values()] for key in ("liquidus_slope", "partition_coefficient"))
    rho_v = optimize.brentq(lambda each: np.dot(slopes, list(melts(each))) + 1.25, 1e-6, 10)
    solids = [field[20, 0] for field in simulation.concentrations.values()]
    assert_close(solids, np.multiply(partitions, list(melts(rho_v))), 1e-4)


@pytest.mark.slow
def test_curved_solute_beside_straight_ones_follows_scheils_path():
    rows = [[100, 0, 0], [99, 1, 0.4], [97.5, 2.3, 1]]
    second = {"composition": 2, "liquidus_slope": -0.1, "partition_coefficient": 0.6}
    material = {"melting_point": 100, "diffusivity": 1, "gibbs_thomson": 0.002}
    changes = {
        "material": material | {"solutes": {"A": {"composition": 1, "phase_diagram": rows}, "B": second}},
        "grid.shape": [60],
        "model.noise": 0,
        "furnace": {"cooling_rate": 1.2 / 1e6},
        "initial": {"temperature": "liquidus", "solid": [{"plane": {"position": 2}}]},
        "time": {"end": 1e6, "step": "adaptive"},
    }
    line = advanced(alloy_case(CLOSED | changes))
    melt, left = np.array([1.0, 2.0]), 58 / 60
    while np.interp(melt[0], [0, 1, 2.3], [100, 99, 97.5]) - 0.1 * melt[1] > 98.8 - 1.2:
        melt, left = (
            melt + 1e-4 * (melt - [np.interp(melt[0], [0, 1, 2.3], [0, 0.4, 1]), 0.6 * melt[1]]),
            left * (1 - 1e-4),
        )
    assert_close([field[-1] for field in line.concentrations.values()] / melt, 1, 0.005)
    assert_close((1 - line.phi.mean()) / left, 1, 0.01)


@pytest.mark.slow
def test_sweep_varies_a_solute():
    with ThreadPoolExecutor(1) as executor:
        vary = {"material.solutes.bb.composition": [1.5, 2]}
        gpupf.sweep(three(CLOSED | {"initial.solid": []}), vary, output="study", executor=executor)
        vary = {"material.solutes.Bb.composition": [1.5, 2, 2.5]}
        table = gpupf.sweep(three(CLOSED | {"initial.solid": []}), vary, output="study", executor=executor)
    assert_close([table["material.solutes.Bb.composition"], table["mean_concentration_Bb"]], [[1.5, 2, 2.5]] * 2, 1e-6)
    assert len(list(Path("study").glob("material.*"))) == 3


def test_shipped_steel_draws_no_warning_and_its_dry_run_names_the_solutes(capsys):
    assert codes_before(gpupf.Case.from_file(STEEL)) == []
    assert main([str(STEEL), "--dry-run", "--set", "material.solutes.Mn.composition=2"]) == 0
    plan = capsys.readouterr().out
    assert "composition 1 at% C, 2 at% Mn, liquidus 1783.97 K" in plan
    assert "k 0.73, growth restriction 2.69 K" in plan


def test_alloy_beyond_its_eutectic_says_so():
    case = gpupf.Case.from_file(ROOT / "cases" / "alloy_cells.yaml")
    assert "beyond_eutectic" in codes_before(case.replace({"material.composition": 45}))
    assert "beyond_eutectic" not in codes_before(case.replace({"material.composition": 40}))


def test_box_that_freezes_without_a_crystal_says_so():
    case = casting_case({"furnace.recalescence": False, "time.end": 200})
    assert "only_eutectic" in codes_of(gpupf.run(case.replace({"nucleation.undercooling": 5}), output="none"))
    assert "only_eutectic" not in codes_of(with_grains := gpupf.run(case))
    assert with_grains.series["eutectic_fraction"][-1] > 0
