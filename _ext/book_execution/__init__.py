"""Sphinx extension: run the notebooks side by side, and only those whose outputs may have changed.

MyST-NB would run them one after another, and its cache does not notice a change in l1book. So its
execution is switched off, and it is handed each notebook with the outputs already filled in.
"""

import os
import time
from importlib import import_module
from multiprocessing.pool import ThreadPool
from pathlib import Path

import book_addresses
import nbformat
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import ConfigError, SphinxError
from sphinx.util.logging import getLogger
from sphinx.util.typing import ExtensionMetadata

from book_execution.cache import Cache, code_cells
from book_execution.kernels import run
from l1book.scans.examples import ADDRESSES, example_scan

# The cores are shared out among the notebooks, so each keeps to one thread.
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
MOST_JOBS = 4  # by default; a chapter may need a gigabyte of memory
DOWNLOAD_ATTEMPTS = 5  # each gives up after a few seconds of silence

log = getLogger(__name__)


class NotebookFailed(SphinxError):
    """A cell raised an error, and so there is no book."""

    category = "A notebook failed"


def jobs() -> int:
    """Return how many notebooks run at a time: L1BOOK_JOBS, or else one for each core."""
    wish = os.environ.get("L1BOOK_JOBS")
    if not wish:
        return min(os.cpu_count() or 1, MOST_JOBS)
    if not wish.isdecimal() or int(wish) == 0:
        raise ConfigError(f"L1BOOK_JOBS must be a positive whole number, not {wish!r}.")
    return int(wish)


def require_measured_scans() -> None:
    """Stop the build unless every example scan is the measured one, and not its stand-in."""
    for name in ADDRESSES:
        attempts = (example_scan(name) for _ in range(DOWNLOAD_ATTEMPTS))
        if not any(scan.name == name for scan in attempts):
            raise ConfigError(
                f"The measured {name} cannot be had, and a site with an address must not show a "
                "simulated one. Build again, or set L1BOOK_DATA to a folder with the scans."
            )


class Execution:
    """The notebooks of one build."""

    def __init__(self, app: Sphinx) -> None:
        self.source_folder = Path(app.srcdir)
        self.cache = Cache(Path(app.outdir).parent / "executed")

    def run_outdated(self, app: Sphinx, env: BuildEnvironment, *_: object) -> list[str]:
        """Run each notebook that is not in the cache, and tell Sphinx to read them all again.

        Without the option --all, Sphinx would skip a notebook whose file is unchanged, although
        its outputs may be new.
        """
        pages = [page for page in env.found_docs if env.doc2path(page).endswith(".ipynb")]
        outdated = [page for page in pages if self.cache.load(page, self.read(page)) is None]
        log.info(f"{len(outdated)} of {len(pages)} notebooks have to run")
        # Matplotlib announces its first search for fonts on standard error, which fails a page.
        import_module("matplotlib.font_manager")

        # The late chapters take longest. If they start first, no core is left idle at the end.
        outdated.sort(reverse=True)
        with ThreadPool(jobs()) as pool:
            reports = pool.map(self.run_one, outdated, chunksize=1)
        failures = [report for report in reports if report]
        if failures:
            raise NotebookFailed("\n".join(failures))
        return pages

    def run_one(self, page: str) -> str | None:
        """Run a notebook into the cache. If it fails, return a report and store nothing."""
        log.info(f"running {page}")
        notebook = self.read(page)
        start = time.monotonic()
        try:
            run(notebook, (self.source_folder / page).parent, ONE_THREAD)
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            log.info(f"FAILED  {page}")
            return f"{page}: {error}"
        self.cache.save(page, notebook)
        log.info(f"done    {page} in {time.monotonic() - start:.0f} s")
        return None

    def read(self, page: str) -> NotebookNode:
        """Return a notebook as it is stored."""
        return nbformat.read(self.source_folder / f"{page}.ipynb", as_version=4)

    def fill_in_outputs(self, app: Sphinx, page: str, source: list[str]) -> None:
        """Give a notebook that Sphinx is about to parse the outputs from the cache."""
        if not app.env.doc2path(page).endswith(".ipynb"):
            return
        notebook = nbformat.reads(source[0], as_version=4)
        executed = self.cache.load(page, notebook)
        if executed is None:
            raise NotebookFailed(f"The code of {page} was changed during the build. Build again.")
        for cell, twin in zip(code_cells(notebook), executed, strict=True):
            cell.outputs = twin.outputs
            cell.execution_count = twin.execution_count
        source[0] = nbformat.writes(notebook)


def setup(app: Sphinx) -> ExtensionMetadata:
    if book_addresses.site():
        require_measured_scans()
    execution = Execution(app)
    app.connect("env-get-outdated", execution.run_outdated)
    app.connect("source-read", execution.fill_in_outputs)
    return {"parallel_read_safe": True}
