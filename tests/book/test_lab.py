"""The chapters in JupyterLab, with a live kernel."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect
from sampling import sampled

CHAPTERS = Path(__file__).parents[2] / "chapters"
NOTEBOOKS = sorted(CHAPTERS.glob("*.ipynb"))
NAMES = [notebook.stem for notebook in NOTEBOOKS]
KERNEL = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
RUN_ALL = "jupyterapp.commands.execute('notebook:run-all-cells').then(() => null)"
ENDLESS_RUN = """
import time
import l1book as lb

def endless(problem, x):
    while True:
        time.sleep(0.2)
        yield (x := x + 1)

lb.solve(lb.Problem([[1, 0], [0, 1]], [1, -3], alpha=1), endless)
"""


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    """JupyterLab as `make lab` starts it, on the notebooks as they are stored."""
    tmp_path = tmp_path_factory.mktemp("lab")
    for notebook in NOTEBOOKS:
        shutil.copy(notebook, tmp_path)
    cells = [nbformat.v4.new_markdown_cell("$T$"), nbformat.v4.new_code_cell(ENDLESS_RUN)]
    metadata = nbformat.read(NOTEBOOKS[0], 4).metadata
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=metadata), tmp_path / "run.ipynb")
    yield from serve(tmp_path)


@pytest.fixture(scope="module")
def plain_lab(browser, html, tmp_path_factory):
    """JupyterLab without the extension for MyST, on the portable copies."""
    tmp_path = tmp_path_factory.mktemp("plain")
    shutil.copytree(html / "notebooks", tmp_path, dirs_exist_ok=True)
    (tmp_path / "labconfig").mkdir()
    without_myst = {"disabledExtensions": {"jupyterlab-myst": True}}
    (tmp_path / "labconfig" / "page_config.json").write_text(json.dumps(without_myst))
    yield from serve(tmp_path)


def serve(tmp_path):
    """Run JupyterLab in a folder, and yield an address to format with the name of a notebook."""
    private = ["JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR"]
    environment = os.environ | dict.fromkeys(private, str(tmp_path))
    environment["JUPYTER_TOKEN"] = secrets.token_hex()
    # Without this the notebook draws only the cells that are on the screen.
    settings = tmp_path / "lab/user-settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True)
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--ip=127.0.0.1", "--allow-root"]
    command += ["--expose-app-in-browser", "--LabApp.extension_manager=readonly"]
    command += ["--log-level=ERROR"]
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as server:
        try:
            for _ in range(600):
                if any(tmp_path.glob("jpserver-*-open.html")) or server.poll() is not None:
                    break
                time.sleep(0.2)
            info = json.loads(next(tmp_path.glob("jpserver-*.json")).read_text())
            time.sleep(1)  # the server writes its address just before it listens
            yield f"http://127.0.0.1:{info['port']}/doc/tree/{{}}?reset&token={info['token']}"
        finally:
            server.terminate()


def open_notebook(tab, address, formula=".katex"):
    tab.set_default_timeout(240_000)
    tab.goto(address)
    tab.wait_for_function(f"{KERNEL}?.status === 'idle'")
    tab.locator(f".jp-Notebook {formula}").first.wait_for()


@pytest.mark.parametrize("name", sampled(NAMES, ["04_transformation"]))
def test_mathematics_shows_and_no_markup(lab, tab, name):
    notebook = CHAPTERS / f"{name}.ipynb"
    open_notebook(tab, lab.format(notebook.name))
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    rendered = tab.locator(".jp-MarkdownCell .myst")
    expect(rendered).to_have_count(
        [c["cell_type"] for c in cells].count("markdown"), timeout=60_000
    )
    prose = " ".join(rendered.all_inner_texts())
    raw = r"\{prf:|:::|:label:|\$|Unknown (Directive|Role)|\b(eq|prop|thm|lem|ex)-[a-z0-9]"
    assert [prose[max(m.start() - 30, 0) : m.end() + 30] for m in re.finditer(raw, prose)] == []
    assert tab.locator(".katex-error, .myst .text-red-500").all_inner_texts() == []
    tab.evaluate(f"{KERNEL}.shutdown()")


def test_a_portable_copy_reads_well_without_myst(plain_lab, tab):
    open_notebook(tab, plain_lab.format("05_smoothing.ipynb"), formula="mjx-container")
    notebook = tab.locator(".jp-Notebook")
    cells = notebook.locator(".jp-RenderedMarkdown")
    expect(cells.last).to_contain_text("Works cited", timeout=60_000)
    expect(cells.filter(has_text="$")).to_have_count(0, timeout=120_000)
    assert notebook.locator(".myst, mjx-merror").count() == 0
    expect(notebook.locator("blockquote").first).to_contain_text("Definition 5.1")

    solution = notebook.locator("details").first
    expect(solution.locator("p").first).to_be_hidden()
    solution.locator("summary").click()
    expect(solution.locator("p").first).to_be_visible()

    notebook.get_by_role("link", name="Lemma 5.1").last.click()
    expect(notebook.locator("blockquote strong", has_text="Lemma 5.1")).to_be_in_viewport()


def test_a_live_slider_moves_its_figure(lab, tab):
    open_notebook(tab, lab.format("05_smoothing.ipynb"))
    tab.evaluate(RUN_ALL)
    assert tab.locator("[data-mime-type$='stderr']").count() == 0
    picture = tab.locator("img.widget-image").first
    before = picture.get_attribute("src")
    tab.locator(".widget-slider .noUi-handle").first.press("ArrowLeft")
    expect(picture).not_to_have_attribute("src", before, timeout=60_000)


def test_a_long_run_shows_progress_and_an_interrupt_returns_its_iterate(lab, tab):
    open_notebook(tab, lab.format("run.ipynb"))
    tab.evaluate(f"void {RUN_ALL}")
    output = tab.locator(".jp-OutputArea")
    expect(output).to_contain_text("endless: step", timeout=60_000)
    tab.evaluate(f"{KERNEL}.interrupt()")
    expect(output.locator(".jp-OutputArea-executeResult")).to_contain_text(
        "Interrupted. Pass this x as x0", timeout=60_000
    )
    expect(output).not_to_contain_text("endless: step")
