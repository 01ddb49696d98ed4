"""Run a test on a sample at every change, and on the rest in the weekly sweep."""

import pytest


def sampled(cases, sample):
    """Return the cases for `parametrize`, with those outside the sample left to make sweep."""
    assert set(sample) <= set(cases)
    sweep = pytest.mark.sweep
    return [case if case in sample else pytest.param(case, marks=sweep) for case in cases]
