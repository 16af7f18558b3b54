"""The controller and the times of outputs, without any fields."""

from fractions import Fraction

import pytest

from gpupf.stepping.clock import Clock
from gpupf.stepping.controller import StepController
from gpupf.stepping.schedule import Schedule


def output_steps(controller, interval):
    schedule, steps = Schedule(interval, controller), [controller.step]
    while controller.time < controller.end:
        due = schedule.next_time()
        controller.advance_to(due, lambda first, count: None)
        assert controller.time == due
        steps.append(controller.step)
    return steps


@pytest.mark.parametrize("step", ["0.1", "0.03", "7e-9"])
@pytest.mark.parametrize("steps_per_interval", ["1/3", "1", "5/2", "10/3", "7", "1000"])
def test_outputs_land_on_the_steps_that_exact_fractions_give(step, steps_per_interval):
    step, ratio, last = Fraction(step), Fraction(steps_per_interval), 301
    expected = sorted({min(last, int(multiple * ratio + Fraction(1, 2))) for multiple in range(4 * last)})
    controller = StepController(Clock(float(step)), float(last * step))
    assert output_steps(controller, float(ratio * step)) == expected
    assert Schedule(float(ratio * step), controller).count() == len(expected)


def test_stored_controller_goes_on_to_the_same_outputs():
    whole, first = (StepController(Clock(0.03, 4), 2.0) for _ in range(2))
    first.advance_to(2.0, lambda first, count: None, most_steps=11)
    later = [step for step in output_steps(whole, 0.25) if step > 11]
    assert output_steps(StepController.from_stored(first.stored(), 2.0, 4), 0.25) == [11, *later]
    assert (whole.step, whole.time) == (67, 67 * 0.03)


def test_start_up_steps_are_ten_substeps_each():
    controller, calls = StepController(Clock(0.5, 3), 10.0), []
    for time in (1.1, 2.4):
        controller.advance_to(time, lambda *substeps: calls.append(substeps))
    assert (calls, controller.time) == ([(0, 20), (20, 12)], 2.5)
