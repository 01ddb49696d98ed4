"""Keep the outputs of each notebook for as long as nothing changes that they depend on."""

import hashlib
import json
import sys
from importlib import metadata
from pathlib import Path

import nbformat
from nbformat import NotebookNode

import l1book
from l1book.scans.examples import ADDRESSES, example_file


class Cache:
    """A folder with the code cells of each page as they last ran, and the key of that run."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.surroundings = [_module(), _versions(), _scans(), _this_extension()]

    def key(self, notebook: NotebookNode) -> str:
        """Return a digest of all that the outputs depend on. The prose is no part of it."""
        # A tag such as "raises-exception" changes how a cell is run.
        code = [(cell.source, cell.metadata.get("tags")) for cell in code_cells(notebook)]
        return _digest(json.dumps([code, self.surroundings]).encode())

    def load(self, page: str, notebook: NotebookNode) -> list[NotebookNode] | None:
        """Return the executed code cells of a notebook, or None if it has to run."""
        try:
            entry = json.loads(self._path(page).read_text(encoding="utf-8"))
        except (FileNotFoundError, json.JSONDecodeError):  # or a build was stopped as it wrote
            return None
        if entry["key"] != self.key(notebook):
            return None
        return nbformat.from_dict(entry["cells"])

    def save(self, page: str, executed: NotebookNode) -> None:
        """Keep the outputs of a notebook that has run to its end."""
        entry = {"key": self.key(executed), "cells": code_cells(executed)}
        path = self._path(page)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(entry), encoding="utf-8")

    def _path(self, page: str) -> Path:
        return self.folder / f"{page}.json"


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    """Return the cells of a notebook that hold code."""
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _sources(folder: Path) -> dict[str, str]:
    """Return a digest of each file below a folder, but for those that Python compiles."""
    paths = sorted(folder.rglob("*"))
    files = [path for path in paths if path.is_file() and "__pycache__" not in path.parts]
    return {file.relative_to(folder).as_posix(): _digest(file.read_bytes()) for file in files}


def _module() -> dict[str, str]:
    return _sources(Path(l1book.__file__).parent)


def _this_extension() -> dict[str, str]:
    return _sources(Path(__file__).parent)


def _versions() -> list[str]:
    """Return the versions that are installed, which take in the pinned ones and all they need."""
    packages = {f"{package.name} {package.version}" for package in metadata.distributions()}
    return [sys.version, *sorted(packages)]


def _scans() -> dict[str, str]:
    """Return a digest of each measured scan. This fetches it, before two chapters can try to."""
    digests = {}
    for name in ADDRESSES:
        try:
            digests[name] = _digest(example_file(name).read_bytes())
        except OSError:
            digests[name] = "simulated"
    return digests
