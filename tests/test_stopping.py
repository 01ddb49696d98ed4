"""The watches that end a hopeless run."""

import numpy as np
import pytest
from zoo import example

import l1book as lb
from l1book.stopping import ReachWatch, StallWatch, minimiser_residual_bounds


def first_stall(measures, levels):
    """Return the step at which the watch reports a stall, or None."""
    watch = StallWatch()
    for step, (measure, level) in enumerate(zip(measures, levels, strict=True), start=1):
        if watch.stalled(measure, level):
            return step
    return None


def test_a_stall_is_reported_after_twice_the_steps_that_brought_progress():
    measures = np.maximum(0.5 ** np.arange(1, 200), 0.5**20)
    assert first_stall(measures, np.ones(199)) == 2 * 20 + StallWatch.GRACE + 1


def test_a_falling_measure_or_a_moving_level_is_progress():
    falling = 0.99 ** np.arange(500)
    constant = np.ones(500)
    assert first_stall(falling, constant) is None
    assert first_stall(constant, falling) is None


@pytest.mark.parametrize("share", [0, 0.5, 0.99, 1.01, 2])
def test_any_point_bounds_the_residual_of_the_minimiser(share):
    problem, _ = example()
    minimiser = lb.solve(problem, tol=1e-12).x
    lower, upper = minimiser_residual_bounds(lb.Point(problem, share * minimiser))
    assert lower <= np.linalg.norm(problem.A @ minimiser - problem.y) <= upper


@pytest.mark.parametrize(("share", "proved"), [(0.9, True), (1.1, False)])
def test_a_fast_method_decides_what_a_standing_iterate_cannot(share, proved):
    problem, _ = example()
    residual = lb.solve(problem).history["residual"][-1]
    watch = ReachWatch(share * residual)
    point = lb.Point(problem, np.zeros(problem.A.shape[1]))
    assert not any(watch.out_of_reach(point) for _ in range(ReachWatch.PERIOD))
    assert watch.out_of_reach(point) == proved


def test_a_level_that_jitters_within_rounding_is_no_progress():
    watch = StallWatch()
    assert any(watch.stalled(1, level, rounding=0.01) for level in [1, 1.001] * 50)
