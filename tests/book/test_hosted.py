"""Run portable copies in an empty folder, on a Python that has Colab's versions and no l1book.

Their first cells really call pip, so these tests need a package index.
"""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import nbformat
import pytest
from book_copies.needs import first_cell
from book_execution.kernels import private_transport
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell, new_notebook
from sampling import sampled

ROOT = Path(__file__).parents[2]
HOSTED = Path(os.environ.get("L1BOOK_HOSTED", ROOT / ".venv-hosted"))
EVERY_NOTEBOOK = sorted(path.stem for path in (ROOT / "chapters").glob("*.ipynb"))
SAMPLE = ["index", "05_smoothing"]  # quick, and with figures, sliders, SymPy and the prover
PROGRAM = "Scripts/python.exe" if os.name == "nt" else "bin/python"
LIBRARY_FOLDER = "import sysconfig; print(sysconfig.get_path('purelib'))"
VERSIONS = "import importlib.metadata as m; print(*(d.name + d.version for d in m.distributions()))"


def ask(python, code):
    return subprocess.check_output([python, "-I", "-c", code], text=True).strip()


class Machine:
    """A reader's machine: an empty folder, and a Python of its own on top of the hosted one."""

    def __init__(self, home):
        self.folder = home / "notebooks"
        self.folder.mkdir()
        self.pip_log = home / "pip.log"
        self.python = home / "python" / PROGRAM
        make = [HOSTED / PROGRAM, "-m", "venv", "--without-pip", home / "python"]
        subprocess.run(make, check=True)
        self.libraries = Path(ask(self.python, LIBRARY_FOLDER))
        (self.libraries / "hosted.pth").write_text(ask(HOSTED / PROGRAM, LIBRARY_FOLDER))

        self.kernels = home / "kernels"
        (self.kernels / "python3").mkdir(parents=True)
        argv = [str(self.python), "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        description = {"argv": argv, "display_name": "hosted", "language": "python"}
        (self.kernels / "python3" / "kernel.json").write_text(json.dumps(description))

    def versions(self):
        return set(ask(self.python, VERSIONS).split())

    def run(self, notebook):
        """Run a notebook, and return its outputs."""
        kernels = KernelSpecManager(kernel_dirs=[str(self.kernels)])
        manager = AsyncKernelManager(kernel_spec_manager=kernels, **private_transport())
        variables = os.environ | {"PYTHONPATH": "", "PIP_LOG": str(self.pip_log)}
        client = NotebookClient(notebook, manager, timeout=600)
        client.execute(cwd=str(self.folder), env=variables, cleanup_kc=True)
        return [output for cell in notebook.cells for output in cell.get("outputs", [])]

    def run_cells(self, *code):
        outputs = self.run(new_notebook(cells=[new_code_cell(source) for source in code]))
        return "".join(output.get("text", "") for output in outputs)

    def error_of(self, code):
        """Return the message alone, since a traceback quotes the code that holds every message."""
        with pytest.raises(CellExecutionError) as stop:
            self.run_cells(code)
        return stop.value.evalue

    def names_asked_for(self):
        """Return the packages that pip has looked up on an index."""
        log = self.pip_log.read_text(encoding="utf-8")
        return set(re.findall(r"location\(s\) to search for versions of ([\w-]+)", log))


@pytest.fixture
def machine(tmp_path):
    if not any(HOSTED.glob("[Ll]ib/**/site-packages/ipykernel")):
        pytest.skip("There is no environment with Colab's versions. make test creates it.")
    return Machine(tmp_path)


@pytest.fixture
def wheel(html):
    (path,) = (html / "notebooks").glob("*.whl")
    return path


@pytest.mark.parametrize("name", sampled(EVERY_NOTEBOOK, SAMPLE))
def test_a_copy_runs_with_the_wheel_beside_it(name, machine, wheel):
    shutil.copy(wheel, machine.folder)
    notebook = nbformat.read(wheel.with_name(f"{name}.ipynb"), 4)
    before = machine.versions()
    outputs = machine.run(notebook)

    assert {"ipython7.34.0", "ipywidgets7.7.1"} < before < machine.versions()
    assert "l1book" not in machine.names_asked_for()
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert any("image/png" in output.get("data", {}) for output in outputs)

    # Each slider is a live widget, which the kernel has announced.
    view = "application/vnd.jupyter.widget-view+json"
    sliders = [output.data[view] for output in outputs if view in output.get("data", {})]
    assert bool(sliders) == any("slider(" in cell.source for cell in notebook.cells)
    for slider in sliders:
        models = notebook.metadata.widgets["application/vnd.jupyter.widget-state+json"].state
        assert models[slider.model_id].model_name == "VBoxModel"


def test_the_wheel_comes_from_the_site_and_a_second_run_installs_nothing(machine, wheel, site):
    cell = first_cell({"mrcfile": "mrcfile", "numpy": "numpy"}, wheel.name, site)
    printed = machine.run_cells(cell, "import l1book, mrcfile", cell)
    assert printed == f"Installing mrcfile, {site}notebooks/{wheel.name}\nReady.\nReady.\n"
    assert machine.names_asked_for() == {"mrcfile"}

    next_edition = first_cell({}, "l1book-99.0-py3-none-any.whl", site)
    assert "made for l1book 99.0" in machine.run_cells(next_edition)


def test_uv_installs_although_the_temporary_folder_has_a_space(machine, wheel, monkeypatch):
    shutil.copy(wheel, machine.folder)
    (machine.libraries / "hosted.pth").unlink()  # and with it pip, so that the cell turns to uv
    spaced = machine.folder / "temporary files"
    spaced.mkdir()
    monkeypatch.setenv("TMPDIR", str(spaced))
    monkeypatch.setenv("UV_NO_CACHE", "1")
    cell = first_cell({}, wheel.name, None)
    subprocess.run([machine.python, "-I", "-c", cell], cwd=machine.folder, check=True)
    assert (machine.libraries / "l1book").is_dir()


def test_without_a_wheel_the_cell_says_where_to_get_it(machine, wheel):
    (machine.folder / "l1book").mkdir()  # a folder of that name, as for a course, is no module
    assert f"Put {wheel.name} into" in machine.error_of(first_cell({}, wheel.name, None))
    assert not machine.pip_log.exists()


def test_a_library_that_is_too_old_is_reported_and_not_upgraded(machine, wheel):
    shutil.copy(wheel, machine.folder)
    before = machine.versions()
    error = machine.error_of(first_cell({"ipywidgets": "ipywidgets>=8"}, wheel.name, None))
    assert "a library that you have is too old" in error
    assert machine.versions() == before


def test_a_copy_whose_wheel_has_left_the_site_says_that_it_is_out_of_date(machine, site):
    error = machine.error_of(first_cell({}, "l1book-0.0.1-py3-none-any.whl", site))
    assert error.endswith("This notebook is out of date. Download it again.")


def test_what_an_earlier_installation_left_behind(machine, wheel):
    shutil.copy(wheel, machine.folder)
    cell = first_cell({}, wheel.name, None)
    for folder, name in [("~old-1.dist-info", "old"), ("l1book-1.dist-info", "l1book")]:
        (machine.libraries / folder).mkdir()
        (machine.libraries / folder / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
    assert "its files are gone" in machine.error_of(cell)
    shutil.rmtree(machine.libraries / "l1book-1.dist-info")
    assert machine.run_cells(cell, "import l1book").endswith("Ready.\n")
