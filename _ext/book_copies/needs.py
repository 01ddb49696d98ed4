"""Find the libraries that a notebook needs, and write the cell that installs them."""

import ast
import json
import re
import sys
import tomllib
from collections.abc import Mapping
from pathlib import Path

from book_addresses import COPIES
from nbformat import NotebookNode
from packaging.requirements import Requirement

from book_copies.markup import NotPortable
from l1book.extras import OPTIONAL

FIRST_CELL = Path(__file__).with_name("first_cell.py")
ALWAYS_THERE = {*sys.stdlib_module_names, "l1book", "numpy", "scipy", "tqdm"}  # with the wheel

# The name for pip of each library, by the name under which it is imported.
PACKAGES = {module: package for module, (package, _) in OPTIONAL.items()} | {
    "dask": "dask",
    "distributed": "distributed",
    "skimage": "scikit-image",
    "sklearn": "scikit-learn",
    "sympy": "sympy",
    "threadpoolctl": "threadpoolctl",
}

# Code that mentions one of these needs libraries that it does not import itself.
INDIRECT = {
    r"l1book\.display": ["matplotlib", "ipywidgets"],
    r"\bdecide\b": ["z3"],
    r"check\.printed": ["lark"],
    r"wavelet": ["pywt"],
    r"example_(scan|file)": ["pooch", "h5py", "PIL"],
    r"read_scan": ["h5py", "PIL", "tifffile", "imagecodecs", "mrcfile"],
    r"dask\.distributed": ["distributed"],
}


def libraries(notebook: NotebookNode) -> dict[str, str]:
    """Return the libraries that a notebook needs, each with its name for pip."""
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    modules = _imported(code) - ALWAYS_THERE
    for mention, needed in INDIRECT.items():
        if re.search(mention, code):
            modules.update(needed)
    unknown = modules - PACKAGES.keys()
    if unknown:
        raise NotPortable(f"Add {sorted(unknown)} to PACKAGES in {__file__}.")
    return {module: PACKAGES[module] for module in sorted(modules)}


def _imported(code: str) -> set[str]:
    """Return the libraries that some code imports."""
    paths = []
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            paths += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            paths.append(node.module)
    return {path.partition(".")[0] for path in paths}


def requirements(pyproject: Path) -> dict[str, str]:
    """Return each library in the extras of l1book, with the versions that will do."""
    project = tomllib.loads(pyproject.read_text(encoding="utf-8"))["project"]
    lines = [line for extra in project["optional-dependencies"].values() for line in extra]
    ranges = {Requirement(line).name: line for line in lines}
    del ranges["l1book"]  # one extra names the others; no index may be asked for that name
    return ranges


def first_cell(needs: Mapping[str, str], wheel: str, site: str | None) -> str:
    """Return the code of the cell that installs the wheel, and what else a chapter needs."""
    folder = json.dumps(f"{site}{COPIES}/") if site else None
    arguments = [
        f"wheel={json.dumps(wheel)}",
        f"site={folder}",
        f"needs={json.dumps(needs, indent=4)}",
    ]
    call = "\n".join(f"{argument}," for argument in arguments).replace("\n", "\n    ")
    _, _, code = FIRST_CELL.read_text(encoding="utf-8").partition('"""\n\n')  # less its docstring
    return f"{code}\n\ninstall_what_is_missing(\n    {call}\n)"
