"""Released names and paths whose code lives elsewhere. Each is imported when it is first used."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# For each released path, the modules that hold what it offered.
HOMES = {
    "l1book": ["variation"],
    "l1book.ct": ["scans.examples", "scans.reconstruct", "variation.rounded"],
    "l1book.ct.axis": ["scans.axis"],
    "l1book.ct.examples": ["scans.examples"],
    "l1book.ct.readers": ["scans.files"],
    "l1book.ct.reconstruct": ["scans.reconstruct", "variation.rounded"],
    "l1book.ct.scan": ["scans.scan"],
    "l1book.methods": ["variation.methods"],
    "l1book.methods.admm": ["variation.admm"],
    "l1book.methods.variation": ["variation.methods"],
    "l1book.methods.pieces": [
        "methods.line_search", "methods.linear_solves", "methods.start", "penalties", "problem",
    ],
    "l1book.nonlinear": ["operators"],
}  # fmt: skip
VARIATION_METHOD_NAMES = ["total_variation", "admm", "interior_point"]
# Three of the paths are still packages of the core. These are the names that they take from a leaf.
IN_LEAVES = {
    "l1book": ["TotalVariation"],
    "l1book.ct": [
        "Scan", "SparseGradient", "example_file", "example_scan", "read_scan", "reconstruct",
    ],
    "l1book.methods": ["VARIATION_METHODS", *VARIATION_METHOD_NAMES],
}  # fmt: skip


def names_in_leaves(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return the ``__getattr__`` and ``__dir__`` with which a package offers names from a leaf."""

    def find(name: str) -> Any:
        if name not in IN_LEAVES[package]:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return _contents(package)[name]

    def names() -> list[str]:
        return [*vars(sys.modules[package]), *IN_LEAVES[package]]

    return find, names


def keep_released_paths() -> None:
    """Put a stand-in where each module used to be, for `import` and for dotted names to find."""
    for path in HOMES.keys() - IN_LEAVES.keys():
        sys.modules[path] = _StandIn(path)
        sys.modules[path].__spec__ = ModuleSpec(path, loader=None)
        package, _, name = path.rpartition(".")
        if name not in IN_LEAVES[package]:  # `ct.reconstruct` is the function of that name
            setattr(import_module(package), name, sys.modules[path])


class _StandIn(ModuleType):
    def __dir__(self) -> list[str]:
        return list(_contents(self.__name__))

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return dir(self)
        # Tools ask every module for names such as `__file__`, and that must not load a leaf.
        if name.startswith("_") or name not in _contents(self.__name__):
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return _contents(self.__name__)[name]


def _contents(path: str) -> dict[str, Any]:
    """Import the homes of a released path, and return their public names."""
    contents: dict[str, Any] = {}
    for home in HOMES[path]:
        contents |= vars(import_module(f"l1book.{home}"))
    return {name: value for name, value in contents.items() if not name.startswith("_")}
