import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "experiments"


def test_every_study_and_benchmark_finds_what_it_imports():
    """They run too seldom for a moved name to be noticed otherwise."""
    names = sorted(path.stem for path in FOLDER.glob("*.py"))
    command = [sys.executable, "-c", f"import {', '.join(names)}"]
    done = subprocess.run(command, cwd=FOLDER, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
