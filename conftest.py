"""Settings for the unit tests and the notebooks alike."""

import os
from collections.abc import Generator

import nbval.kernel
import pytest
from book_execution.kernels import private_transport
from jupyter_client.manager import KernelManager

# nbval's kernels inherit this. Without it an overflow or a 0/0 in a notebook would pass.
# The exception is explained in pyproject.toml.
os.environ["PYTHONWARNINGS"] = "error::RuntimeWarning,ignore:Proactor event loop:RuntimeWarning"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport() -> Generator[None, pytest.TestReport, pytest.TestReport]:
    """Turn a skip into a failure where everything is meant to be at hand."""
    report = yield
    if report.skipped and os.environ.get("L1BOOK_NO_SKIPS"):
        report.outcome = "failed"
    return report


def pytest_configure() -> None:
    """Let nbval reach its kernels as the build does. It has no option for this."""

    def manager(**options: object) -> KernelManager:
        return KernelManager(**options, **private_transport())

    nbval.kernel.KernelManager = manager
