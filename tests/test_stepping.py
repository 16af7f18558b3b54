"""The controller and the times of outputs, without any fields."""

import itertools
import json
import math
from fractions import Fraction

import numpy as np
import pytest

from gpupf.stepping.adaptive import AdaptiveSteps, StepRange
from gpupf.stepping.clock import Clock
from gpupf.stepping.fixed import FixedSteps
from gpupf.stepping.schedule import Schedule


class Fields:
    """Stands for a backend whose front has a speed that is known against time, in cells per unit of it."""

    def __init__(self, speed=lambda time: 0.0):
        self.calls, self.clocks, self._speed, self._time = [], [], speed, 0.0

    def take_substeps(self, clock, first, count):
        self.calls.append((first, count))
        self.clocks.append(clock)
        self._time = float(clock.spans(np.array([first + count]))[0][0])

    def fastest_front(self):
        speed = self._speed(self._time) * self.clocks[-1].time_step
        return lambda: speed


def output_steps(controller, interval):
    schedule, steps = Schedule(interval, controller), [controller.step]
    while controller.time < controller.end:
        due = schedule.next_time()
        controller.advance_to(due, Fields())
        assert controller.time == due
        steps.append(controller.step)
    return steps


@pytest.mark.parametrize("step", ["0.1", "0.03", "7e-9"])
@pytest.mark.parametrize("steps_per_interval", ["1/3", "1", "5/2", "10/3", "7", "1000"])
def test_outputs_land_on_the_steps_that_exact_fractions_give(step, steps_per_interval):
    step, ratio, last = Fraction(step), Fraction(steps_per_interval), 301
    expected = sorted({min(last, int(multiple * ratio + Fraction(1, 2))) for multiple in range(4 * last)})
    controller = FixedSteps(Clock(float(step)), float(last * step))
    assert output_steps(controller, float(ratio * step)) == expected
    assert Schedule(float(ratio * step), controller).count() == len(expected)


def test_stored_controller_goes_on_to_the_same_outputs():
    whole, first = (FixedSteps(Clock(0.03, 4), 2.0) for _ in range(2))
    first.advance_to(2.0, Fields(), most_steps=11)
    later = [step for step in output_steps(whole, 0.25) if step > 11]
    assert output_steps(FixedSteps.from_stored(first.stored(), 2.0, 4), 0.25) == [11, *later]
    assert (whole.step, whole.time) == (67, 67 * 0.03)


def test_start_up_steps_are_ten_substeps_each():
    controller, fields = FixedSteps(Clock(0.5, 3), 10.0), Fields()
    for time in (1.1, 2.4):
        controller.advance_to(time, fields)
    assert (fields.calls, controller.time) == ([(0, 20), (20, 12)], 2.5)


def adaptive(startup_steps=0):
    return AdaptiveSteps(StepRange(plain=0.25, diffusion_limit=0.3, longest=40), 0.03, 1e6, startup_steps)


@pytest.mark.parametrize(("speed", "step"), [(0.003, 10), (0, 40), (0.3, 0.1)])
def test_adaptive_step_settles_at_the_pace_or_at_its_limit(speed, step):
    controller, fields = adaptive(), Fields(lambda time: speed)
    controller.advance_to(math.inf, fields, most_steps=3000)
    assert controller.time_step == pytest.approx(step)
    ratios = [later.length / earlier.length for earlier, later in itertools.pairwise(fields.clocks)]
    assert min(ratios) > 1 / 1.3 - 1e-12 and max(ratios) < 1.1 + 1e-12
    assert {count for _, count in fields.calls[:-1]} == {32}


def test_adaptive_steps_leave_no_gap_and_land_exactly():
    controller, fields = adaptive(startup_steps=5), Fields(lambda time: 0.01 / (1 + time / 500))
    for time in (0.3, 1.25, 1.2501, 700, 700 * (1 + 1e-15), 9000.1):
        controller.advance_to(time, fields)
        assert controller.time == pytest.approx(time, rel=1e-14, abs=0)
    assert sum(
        clock.length * count for clock, (_, count) in zip(fields.clocks, fields.calls, strict=True)
    ) == pytest.approx(9000.1)
    assert [first for first, _ in fields.calls[1:]] == [first + count for first, count in fields.calls[:-1]]
    assert all(clock.is_damped == (clock.first_substep >= 50) for clock in fields.clocks)


def test_shortened_step_keeps_the_stores_time_of_release():
    controller, fields = adaptive(), Fields()
    controller.advance_to(math.inf, fields, most_steps=3000)
    controller.advance_to(controller.time + 0.5, fields)
    long, short = fields.clocks[-2:]
    assert (long.length, short.length) == (40, 0.5)
    assert (short.inertia - 1) * short.length == pytest.approx((long.inertia - 1) * long.length)


@pytest.mark.parametrize("pause", [7, 64, 1001])
def test_stored_adaptive_controller_takes_the_same_steps(pause):
    whole, first, second = adaptive(3), adaptive(3), adaptive(3)
    fields = Fields(lambda time: 0.02 / (1 + time / 100))
    whole.advance_to(5000, fields)
    first.advance_to(5000, fields, most_steps=pause)
    second.restore(json.loads(json.dumps(first.stored(), allow_nan=False)))
    second.advance_to(5000, fields)
    assert second.stored() == whole.stored()
