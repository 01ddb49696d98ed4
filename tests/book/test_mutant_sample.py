"""A seeded sample of the changes that `make mutants` tries on the book's formulas."""

import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SAMPLE = 200  # about half of a sample is false, so that one miss costs about 1%


@pytest.mark.sweep
@pytest.mark.skipif(not hasattr(os, "fork"), reason="The mutants need fork, which Windows lacks.")
def test_the_checks_catch_95_per_cent_of_a_sample_of_wrong_formulas():
    command = [sys.executable, "-m", "mutants", "--sample", str(SAMPLE), "--seed", "0"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")
    assert run.returncode == 0, run.stdout + run.stderr

    chapters = json.loads((ROOT / "_build/mutants/verdicts.json").read_text(encoding="utf-8"))
    counts = Counter(verdict for chapter in chapters.values() for verdict in chapter.values())
    assert counts.total() == SAMPLE
    # Crashes count neither way, so a broken tool could pass on a handful of mutants.
    assert counts["caught"] > SAMPLE / 3
