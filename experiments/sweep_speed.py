"""Whole sweeps, tracking included, beside textbook training and a single run.

python experiments/sweep_speed.py
"""

from itertools import product
from statistics import median
from time import perf_counter

import torch
from study import hardware, publish, table
from textbook import tasks, train_textbook
from timing import empty_home, in_empty_home

SITES, FEATURES = ("sendai", "fukuoka", "tateno"), ("all", "auc")
GRID = (f"site={','.join(SITES)}", f"features={','.join(FEATURES)}")


def six_textbook_trainings() -> float:
    """Training alone, on the rows that the grid's own networks learn from."""
    seconds = 0.0
    torch.set_num_threads(1)
    for site, features in product(SITES, FEATURES):
        with empty_home():
            settings, stages = tasks(f"site={site}", f"features={features}")
        started = perf_counter()
        for task in stages:
            train_textbook(task, settings, seed=0)
        seconds += perf_counter() - started
        print(f"textbook, to {site} {features}: {seconds:.0f} s", flush=True)
    return seconds


def main() -> None:
    grid = in_empty_home("train", "-m", *GRID).seconds
    serial = in_empty_home("train", "-m", *GRID, "hydra/launcher=basic").seconds
    pairs = [
        (in_empty_home("train", "strategy=a"), in_empty_home("train", "-m", "strategy=a,b,c"))
        for _ in range(3)
    ]
    one, three = (median(cost.seconds for cost in costs) for costs in zip(*pairs, strict=True))
    textbook = six_textbook_trainings()
    rows = [
        ["Six textbook trainings, with no tuning or tracking", f"{textbook:.0f}", ""],
        [f"`-m {' '.join(GRID)}`", f"{grid:.0f}", f"{grid / textbook:.2f} of that"],
        [
            "The same with `hydra/launcher=basic`",
            f"{serial:.0f}",
            f"{serial / textbook:.2f} of that",
        ],
        ["`strategy=a`", f"{one:.1f}", ""],
        ["`-m strategy=a,b,c`", f"{three:.1f}", f"{three / one:.2f} times that"],
    ]
    method = f"Each starts in an empty home; the last two are medians of three. {hardware()}."
    publish("speed.md", "sweeps", f"{table(['', 'Seconds', 'Ratio'], rows)}\n\n{method}")


if __name__ == "__main__":
    main()
