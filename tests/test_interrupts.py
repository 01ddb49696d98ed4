"""Whatever is built on several solves decides nothing from one that was interrupted."""

import itertools
from unittest import mock

import numpy as np
import pytest
from zoo import example

import l1book as lb
from l1book.display import trace
from l1book.result import History

problem, _ = example()
without_delta = lb.Problem(problem.A, problem.y)
angles = np.arange(0, 180, 9)
sinogram = lb.ct.parallel_beam(12, angles, 18) @ lb.ct.shepp_logan(12).ravel()
scan = lb.ct.Scan(lb.add_noise(sinogram.reshape(20, 18), 0.03, seed=0)[0], angles, axis=8.5)
TASKS = {
    "discrepancy": lambda: lb.choose_alpha(problem),
    "held out": lambda: lb.choose_alpha(without_delta),
    "choose_stop": lambda: lb.choose_stop(without_delta),
    "trace": lambda: trace(problem, "ista", 5),
    "gradient": lambda: lb.ct.reconstruct(scan, 6),
    "pixels": lambda: lb.ct.reconstruct(scan, 12, sparsity="pixels"),
    "pixels, alpha": lambda: lb.ct.reconstruct(scan, 12, sparsity="pixels", alpha=0.1),
    "wavelets": lambda: lb.ct.reconstruct(scan, 12, sparsity="wavelets"),
    "wavelets, alpha": lambda: lb.ct.reconstruct(scan, 12, sparsity="wavelets", alpha=0.1),
}


def interrupted_at(step, counter):
    """Press Ctrl-C in this step, counted over all runs."""
    record = History.record

    def record_or_interrupt(history, point):
        if history.rows and next(counter) == step:
            raise KeyboardInterrupt
        record(history, point)

    return mock.patch.object(History, "record", record_or_interrupt)


@pytest.mark.parametrize("task", TASKS)
def test_an_interrupt_stops_the_task_at_once_in_its_first_middle_or_last_step(task):
    counter = itertools.count()
    with interrupted_at(None, counter):
        TASKS[task]()
    steps = next(counter)
    for step in 0, steps // 2, steps - 1:
        counter = itertools.count()
        with interrupted_at(step, counter), pytest.raises(KeyboardInterrupt):
            TASKS[task]()
        assert next(counter) == step + 1


def test_a_path_ends_with_the_run_that_was_interrupted():
    with interrupted_at(0, itertools.count()), pytest.warns(lb.ConvergenceWarning):
        path = lb.solve_path(problem, problem.alpha_max * np.array([2, 0.5, 0.1]))
    assert [result.interrupted for result in path] == [False, True]
