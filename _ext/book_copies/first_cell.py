"""The first cell of each portable notebook. It runs on a reader's Python, before l1book is there.

needs.py adds the call.
"""

from __future__ import annotations  # so that an old Python gets as far as our message

import importlib.metadata
import importlib.util
import re
import shutil
import site as user_folders
import subprocess
import sys
import tempfile
from pathlib import Path

OLDEST_PYTHON = (3, 11)
AFRESH = "To install it afresh, run %pip uninstall -y l1book, and restart the kernel."
# What to do if the installer fails, by what it says.
ADVICE = {
    r"externally.managed": "This Python belongs to the system. Make one of your own with "
    "'python3 -m venv book', and run 'book/bin/pip install jupyterlab', then "
    "'book/bin/jupyter-lab'.",
    r"No module named pip": "Run this first: import ensurepip; ensurepip.bootstrap()",
    r"ResolutionImpossible|No solution found": "If a library that you have is too old, upgrade it "
    "and restart the kernel. This cell upgrades nothing.",
    r"404.*l1book-|l1book-.*404": "This notebook is out of date. Download it again.",
}


def install_what_is_missing(wheel: str, site: str | None, needs: dict[str, str]) -> None:
    """Install l1book and the libraries of this chapter, if they are not there."""
    if sys.version_info < OLDEST_PYTHON:
        raise RuntimeError("The book needs Python {}.{} or later.".format(*OLDEST_PYTHON))
    versions = installed_versions()
    missing = [package for module, package in needs.items() if not can_import(module)]
    if can_import("l1book"):
        compare_editions(wheel, versions)
    elif "l1book" in versions:
        raise RuntimeError("l1book is installed, but its files are gone. " + AFRESH)
    else:
        # Always the file, never the name: on a package index, "l1book" is not ours.
        missing.append(find_wheel(wheel, site))
    if missing:
        print("Installing", ", ".join(missing))
        # Naming those that are there too makes the installer object if one is too old.
        install_without_upgrading({*missing, *needs.values()}, versions)
    print("Ready.")


def can_import(module: str) -> bool:
    """Say whether a library is there. A mere folder of that name does not count."""
    found = importlib.util.find_spec(module)
    return found is not None and found.origin is not None


def installed_versions() -> dict[str, str]:
    """Return the version of each package. Of two with one name, Python imports the first."""
    versions = {}
    for package in importlib.metadata.distributions():
        name = package.metadata.get("Name")
        if name:  # an installation that was interrupted may have left none
            versions.setdefault(re.sub(r"[_.]", "-", name.lower()), package.version)
    return versions


def compare_editions(wheel: str, versions: dict[str, str]) -> None:
    """Tell the reader if the l1book that is installed belongs to another edition."""
    wanted = wheel.split("-")[1]
    if versions.get("l1book", wanted) != wanted:
        print(f"This notebook was made for l1book {wanted}, and you have {versions['l1book']}.")
        print("A cell may fail. " + AFRESH)


def find_wheel(wheel: str, site: str | None) -> str:
    """Return the wheel of l1book: the one beside this notebook, or else the one on the site."""
    if Path(wheel).is_file():
        return str(Path(wheel).resolve())
    if site:
        return site + wheel
    raise FileNotFoundError(
        f"Put {wheel} into {Path.cwd()}, and run this cell again. It is in the zip that you get "
        "from 'All notebooks', in the download menu of the book."
    )


def installer() -> list[str]:
    """Return the command that installs into this Python. An environment made by uv has no pip."""
    if not can_import("pip") and shutil.which("uv"):
        return ["uv", "pip", "install", "--python", sys.executable]
    return [sys.executable, "-m", "pip", "install"]


def install_without_upgrading(packages: set[str], versions: dict[str, str]) -> None:
    """Install with every version held that is there, since a running kernel has loaded some."""
    held = [f"{name}==={version}" for name, version in versions.items()]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "held.txt").write_text("\n".join(held), encoding="utf-8")
        # The file is named from within its folder, since uv would split a path at a space.
        command = [*installer(), "--constraint", "held.txt", *sorted(packages)]
        attempt = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, errors="replace"
        )
    if attempt.returncode != 0:
        report = attempt.stdout + attempt.stderr
        advice = [text for sign, text in ADVICE.items() if re.search(sign, report)]
        raise RuntimeError("\n".join([report, "The installation failed.", *advice]))
    if user_folders.ENABLE_USER_SITE:  # pip may have had to create this folder
        user_folders.addsitedir(user_folders.getusersitepackages())
    importlib.invalidate_caches()
