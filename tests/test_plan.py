"""What a dry run foresees and advises."""

import re

import numpy as np
import pytest

import gpupf
from gpupf.cli import main
from gpupf.models.model import model_of
from gpupf.running import wall_time
from gpupf.running.front_area import front_area
from studies import slow_growth
from support import advanced, assert_close, case_file, codes_before, crystal_case

NEEDLE = slow_growth.needle_case(slow_growth.SLOW_NEEDLES[0], 10).replace({"output.series_interval": 1000})


@pytest.fixture
def plan(capsys):
    def printed(changes, *options, base=NEEDLE.replace, status=0):
        assert main([case_file(changes, base=base), "--dry-run", *options]) == status
        return "".join(capsys.readouterr())

    return printed


@pytest.mark.slow
def test_steps_are_foreseen_and_long_ones_advised(plan):
    # At the speed of theory a step is 0.03/0.0079, or 13 plain ones.
    steps = int(re.search(r"steps +about ([\d,]+)", plan({}))[1].replace(",", ""))
    assert_close(steps / (NEEDLE.time.end / 3.8), 1, 0.25)
    assert re.search(r"far field +\d+ cells reach", plan({})) and "faster" not in plan({})
    assert 10 <= int(re.search(r"adaptive would take about (\d+) times fewer", plan({"time.step": "auto"}))[1]) <= 15


@pytest.mark.slow
def test_advised_open_walls_leave_the_tip_its_room(plan):
    closed = {"boundaries": {}, "grid.shape": [1012, 506], "moving_frame.tip_fraction": 0.5}
    advice = re.search(
        r"open walls at x_max, y_max, with grid.shape: (.*) and .*: ([\d.]+), .* ([\d.]+) times", plan(closed)
    )
    followed = NEEDLE.replace(
        {"grid.shape": [int(n) for n in re.findall(r"\d+", advice[1])], "moving_frame.tip_fraction": advice[2]}
    )
    assert codes_before(followed) == []
    assert_close(int(advice[3]) / (1012 * 506 / np.prod(model_of(followed).domain.shape)), 1, 0.15)
    assert "open walls" not in plan(closed | {"boundaries.y": "periodic", "boundaries.x_max": {"temperature": -0.1}})


@pytest.mark.slow
def test_case_that_is_too_large_gets_its_plan_first_and_can_be_planned_for_ranks(plan, monkeypatch):
    monkeypatch.setattr("gpupf.running.runner.check_disk", lambda *arguments: None)
    vast = {"grid.shape": [4000, 4000, 2000]}
    refused = plan(vast, base=crystal_case, status=2)
    assert refused.index("wall time") < refused.index("grid.shape: needs")
    planned = plan(vast, "--ranks", "8", base=crystal_case)
    assert re.search(r"ranks +8, each with up to 4000 x 500 x 2000 cells", planned)
    assert re.search(r"memory +1\d\d GB for each rank, which is more than is free here", planned)
    assert "cannot share a grid" in plan({}, "--ranks", "1000", status=2)
    assert main(["case.yaml", "--ranks", "2"]) == main(["case.yaml", "--dry-run", "--ranks", "0"]) == 2


def test_wall_time_is_the_steps_times_their_cost(plan, monkeypatch):
    monkeypatch.setattr(wall_time, "measured_rates", lambda model, engine: wall_time.Rates(1e-3, 0, 0))
    # 200 steps of 672 cells.
    assert re.search(r"wall time +about 2.3 min on this machine", plan({}, base=crystal_case))
    assert re.search(r"wall time +about 43 s if each of the 4 ranks", plan({}, "--ranks", "4", base=crystal_case))


@pytest.mark.slow
def test_forecast_of_a_dendrites_front_is_within_a_factor_of_two():
    seed = {"temperature": -0.55, "solid": [{"sphere": {"center": [0, 0], "radius": 3}}]}
    case = gpupf.Case.from_dict(
        {
            "material": crystal_case().to_dict()["material"],
            "grid": {"shape": [200, 200]},
            "initial": seed,
            "time": {"end": 1000},
        }
    )
    (foreseen,) = front_area(model_of(case), np.array([1000]))
    assert_close(np.log2(foreseen / advanced(case).measure()["interface_energy"]), 0, 1)
