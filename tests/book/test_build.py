"""The build itself, on a book of two short notebooks with the real configuration and module."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import book_addresses
import nbformat
import pytest
from book_execution import jobs
from book_execution.cache import Cache
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from sphinx.errors import ConfigError

import l1book

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
REPOSITORY = "https://github.com/Some-One/the-book"
# Each notebook waits for the other's file, so neither ends unless both run at once.
MEETING = """
import pathlib, time, uuid
pathlib.Path("{mine}.here").touch()
for _ in range(600):
    if pathlib.Path("{theirs}.here").exists():
        break
    time.sleep(0.1)
assert pathlib.Path("{theirs}.here").exists()
print("run", uuid.uuid4())
"""
CHECK = """
import l1book as lb
assert abs(lb.eta(2.0, 1.0) - (4 + 1 / 3)) < 1e-12
"""


def write_notebook(path, prose, *code):
    cells = [new_markdown_cell(prose), *map(new_code_cell, code)]
    metadata = nbformat.read(ROOT / "chapters" / "index.ipynb", 4).metadata
    nbformat.write(new_notebook(cells=cells, metadata=metadata), path)


def build(project, **variables):
    """Build as the README says, with the project's own copy of l1book and no measured scans."""
    environment = os.environ | {
        "PYTHONPATH": str(project),
        "L1BOOK_DATA": str(project),
        "L1BOOK_JOBS": "2",
        "L1BOOK_REPOSITORY": "",
        "L1BOOK_SITE": "",
    }
    program = shutil.which("jupyter-book", path=Path(sys.executable).parent)
    command = [program, "build", ".", "--all", "-W", "-n", "--keep-going"]
    both = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.run(command, cwd=project, env=environment | variables, text=True, **both)


def page(project, name):
    path = project / "_build" / "html" / "chapters" / f"{name}.html"
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def buttons(project, name):
    return {link["href"] for link in page(project, name).select(".article-header-buttons a")}


def replace_in(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert text.count(old) == 1
    path.write_text(text.replace(old, new), encoding="utf-8")


@pytest.fixture(scope="module")
def cold(tmp_path_factory):
    """The small book after its first build, and what that build printed."""
    project = tmp_path_factory.mktemp("book")
    for folder in ("_ext", "_static", "l1book"):
        shutil.copytree(ROOT / folder, project / folder)
    (project / "chapters").mkdir()
    for file in (
        "_config.yml",
        "pyproject.toml",
        "README.md",
        "LICENSE",
        "chapters/references.bib",
    ):
        shutil.copy(ROOT / file, project / file)
    toc = "format: jb-book\nroot: chapters/index\nchapters:\n  - file: chapters/01_eta\n"
    (project / "_toc.yml").write_text(toc)
    front = MEETING.format(mine="front", theirs="eta")
    write_notebook(project / "chapters/index.ipynb", "# Front\n\nSee [η](01_eta.ipynb).", front)
    chapter = MEETING.format(mine="eta", theirs="front")
    write_notebook(project / "chapters/01_eta.ipynb", "# Eta\n\nOld words.", chapter, CHECK)
    first = build(project)
    assert first.returncode == 0, first.stdout
    return project, first.stdout


@pytest.fixture
def warm(cold, tmp_path):
    return shutil.copytree(cold[0], tmp_path / "book")


def test_the_build_names_each_notebook_that_runs_and_no_kernel_warns(cold):
    _, log = cold
    assert "running chapters/01_eta" in log and "done    chapters/index" in log
    assert "WARNING" not in log and "encryption" not in log


def test_a_change_of_prose_runs_nothing_and_a_change_of_code_only_its_notebook(warm):
    before = {name: page(warm, name).select_one(".cell_output") for name in ("index", "01_eta")}
    replace_in(warm / "chapters/01_eta.ipynb", "Old words", "New words")
    replace_in(warm / "chapters/index.ipynb", "uuid4", "uuid1")
    assert build(warm).returncode == 0
    assert "New words" in page(warm, "01_eta").text
    assert page(warm, "01_eta").select_one(".cell_output") == before["01_eta"]
    assert page(warm, "index").select_one(".cell_output") != before["index"]


def test_a_wrong_formula_in_the_module_stops_a_warm_build_and_the_next(warm):
    replace_in(warm / "l1book/transform.py", "t + eps**2 / 3", "t + eps**2 / 2")
    for _ in range(2):
        attempt = build(warm)
        assert attempt.returncode != 0
        assert "FAILED  chapters/01_eta" in attempt.stdout and "AssertionError" in attempt.stdout


def test_standard_error_stops_a_build_even_when_it_comes_from_the_cache(warm):
    replace_in(warm / "chapters/01_eta.ipynb", "uuid4())", "uuid4(), file=sys.stderr)")
    replace_in(warm / "chapters/01_eta.ipynb", "import pathlib", "import sys, pathlib")
    assert build(warm).returncode != 0
    second = build(warm)
    assert second.returncode != 0 and "0 of 2 notebooks have to run" in second.stdout


def test_without_a_repository_no_button_leaves_the_site(cold):
    expected = {"../notebooks/01_eta.ipynb", "../notebooks/l1book-notebooks.zip"}
    assert buttons(cold[0], "01_eta") == expected


def test_a_site_with_an_address_is_not_built_on_simulated_scans(warm):
    attempt = build(warm, L1BOOK_REPOSITORY=REPOSITORY)
    assert attempt.returncode != 0
    assert "The measured tooth cannot be had" in attempt.stdout


def test_with_a_repository_there_are_buttons_and_the_copies_know_the_site(warm, scans):
    assert build(warm, L1BOOK_REPOSITORY=REPOSITORY, L1BOOK_DATA=str(scans)).returncode == 0
    assert buttons(warm, "01_eta") == {
        "../notebooks/01_eta.ipynb",
        "../notebooks/l1book-notebooks.zip",
        "https://colab.research.google.com/github/Some-One/the-book/blob/notebooks/01_eta.ipynb",
        "https://mybinder.org/v2/gh/Some-One/the-book/notebooks?urlpath=lab/tree/01_eta.ipynb",
        f"{REPOSITORY}/blob/HEAD/chapters/01_eta.ipynb",
        f"{REPOSITORY}/issues",
    }
    first, prose, *_ = nbformat.read(warm / "_build/html/notebooks/index.ipynb", 4).cells
    assert 'site="https://some-one.github.io/the-book/notebooks/"' in first.source
    assert "(https://some-one.github.io/the-book/chapters/01_eta.html)" in prose.source


def test_the_cache_notices_code_tags_versions_scans_and_new_files(tmp_path, monkeypatch):
    package = tmp_path / "l1book"
    package.mkdir()
    monkeypatch.setattr(l1book, "__file__", str(package / "__init__.py"))
    monkeypatch.setenv("L1BOOK_DATA", str(tmp_path))
    monkeypatch.syspath_prepend(tmp_path)
    cell = new_code_cell("1")
    notebook = new_notebook(cells=[cell])

    def install(version):
        folder = tmp_path / "library-1.dist-info"
        folder.mkdir(exist_ok=True)
        (folder / "METADATA").write_text(f"Name: library\nVersion: {version}\n")

    changes = [
        lambda: None,
        lambda: cell.update(source="2"),
        lambda: cell.metadata.update(tags=["raises-exception"]),
        lambda: install(1),
        lambda: install(2),
        lambda: (tmp_path / "tooth.h5").write_text("a scan"),
        lambda: (tmp_path / "tooth.h5").write_text("another"),
        lambda: (package / "new.py").touch(),
    ]
    keys = []
    for change in changes:
        change()
        keys.append(Cache(tmp_path).key(notebook))
    assert len(set(keys)) == len(changes)
    notebook.cells.append(new_markdown_cell("Prose"))
    assert Cache(tmp_path).key(notebook) == keys[-1]


def test_half_a_file_in_the_cache_means_that_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("L1BOOK_DATA", str(tmp_path))
    cache = Cache(tmp_path)
    notebook = new_notebook(cells=[new_code_cell("1", outputs=[new_output("stream", text="1")])])
    cache.save("page", notebook)
    assert cache.load("page", notebook) == notebook.cells
    file = tmp_path / "page.json"
    file.write_text(file.read_text()[:50])
    assert cache.load("page", notebook) is None


@pytest.mark.parametrize(
    ("repository", "site", "expected"),
    [
        ("", "", None),
        (f"{REPOSITORY}.git", "", "https://some-one.github.io/the-book/"),
        ("https://github.com/Some-One/Some-One.github.io/", "", "https://some-one.github.io/"),
        (REPOSITORY, "https://example.org/book", "https://example.org/book/"),
    ],
)
def test_the_address_of_the_site(repository, site, expected, monkeypatch):
    monkeypatch.setenv("L1BOOK_REPOSITORY", repository)
    monkeypatch.setenv("L1BOOK_SITE", site)
    assert book_addresses.site() == expected


@pytest.mark.parametrize(
    ("variable", "value", "reader"),
    [
        ("L1BOOK_REPOSITORY", "https://gitlab.com/a/b", book_addresses.repository),
        ("L1BOOK_REPOSITORY", "a/b", book_addresses.repository),
        ("L1BOOK_SITE", "example.org", book_addresses.site),
        ("L1BOOK_JOBS", "0", jobs),
        ("L1BOOK_JOBS", "all", jobs),
    ],
)
def test_a_wrong_setting_is_refused_by_name(variable, value, reader, monkeypatch):
    monkeypatch.setenv(variable, value)
    with pytest.raises(ConfigError, match=variable):
        reader()
