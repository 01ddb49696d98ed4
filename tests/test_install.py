"""The package as users get it, away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
OFFLINE = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
LEAVES = ["variation", "scans", "display"]
EXPERIMENT = """
import l1book as lb
A = lb.ct.parallel_beam(50, range(180), 70)
y, delta = lb.add_noise(A @ lb.ct.shepp_logan(50).ravel(), 0.1, seed=0)
for method in "ista", "fista", "gradient_descent", "levenberg_marquardt", "newton", None:
    print(lb.solve(lb.Problem(A, y, delta, delta), method, stop="discrepancy"))
print(lb.__file__)
"""


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.mark.parametrize("way", ["wheel", "git"])
@pytest.mark.slow
def test_the_readme_example_runs_on_an_installed_copy(way, tmp_path):
    project = tmp_path / "project"
    target = tmp_path / "installed"
    shutil.copytree(ROOT / "l1book", project / "l1book")
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, project)
    if way == "wheel":
        run(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", tmp_path, project)
        (origin,) = tmp_path.glob("*.whl")
    else:
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "All", "--no-gpg-sign"]):
            run(*git, *step, cwd=project)
        origin = f"git+{project.as_uri()}"
    run(sys.executable, "-m", "pip", "install", *OFFLINE, "--target", target, origin)

    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    environment = os.environ | {"PYTHONPATH": str(target), "PYTHONUTF8": "1"}
    output = run(
        sys.executable, "-c", f"{example}print(lb.__file__)", cwd=tmp_path, env=environment
    )
    assert ": converged" in output and "NOT" not in output and str(target) in output
    assert (target / "l1book" / "py.typed").exists()


def test_importing_the_module_loads_no_leaf_and_none_of_the_extras():
    program = "import inspect, sys, l1book; inspect.stack(); print(*sys.modules)"
    loaded = run(sys.executable, "-c", program).split()
    extras = {"matplotlib", "IPython", "ipywidgets", "h5py", "pywt", "pooch", "PIL", "tifffile"}
    leaves = {f"l1book.{leaf}" for leaf in LEAVES}
    assert "l1book.ct" in loaded and not (extras | leaves) & set(loaded)


def test_the_papers_experiment_runs_with_the_leaves_deleted(tmp_path):
    shutil.copytree(ROOT / "l1book", tmp_path / "l1book", ignore=shutil.ignore_patterns(*LEAVES))
    output = run(sys.executable, "-c", EXPERIMENT, cwd=tmp_path)
    assert output.count(": converged") == 6 and str(tmp_path) in output
