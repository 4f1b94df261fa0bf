"""Small, quick runs on simulated weather."""

import subprocess
import sys
from functools import cache

from pvbid.app.composing import compose
from pvbid.app.job import configure
from pvbid.app.training import Inputs

SHORT = (
    "site=fukuoka",
    "site.periods.train_start=2022-12-01",
    "site.periods.test_end=2023-04-20",
    "tune.trials=12",
    "evaluation.resamples=200",
)
# Whichever of these a model has, to keep its fit short.
SMALL_MODEL = {"epochs": 3, "hidden_units": 16, "seeds": 1, "trees": 10}


def quick_words(*words):
    model = compose([*SHORT, *words])["model"]
    small = [f"model.{key}={value}" for key, value in SMALL_MODEL.items() if key in model]
    return [*SHORT, *small, *words]


def quick_job(*words):
    return configure(quick_words(*words))


@cache
def quick_backtest(*words):
    """The job, its data and its backtest. Shared between tests: do not change them."""
    job = quick_job(*words)
    inputs = Inputs.of(job)
    return job, inputs.data, inputs.backtest(job)


def pvbid(*arguments, expect=0, cwd=None):
    """Run the command in a process of its own."""
    command = [sys.executable, "-m", "pvbid", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=cwd, timeout=600)
    assert done.returncode == expect, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done
