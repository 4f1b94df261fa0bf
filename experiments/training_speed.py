"""Training the paper's three networks: pvbid beside textbook Lightning and scikit-learn.

python experiments/training_speed.py
"""

import warnings
from collections import defaultdict
from functools import partial
from itertools import pairwise
from math import ceil
from time import perf_counter

import numpy as np
import torch
from sklearn.neural_network import MLPClassifier
from study import hardware, publish, table
from textbook import Task, tasks, train_textbook
from threadpoolctl import threadpool_limits

from pvbid.features.selection import auc
from pvbid.models.dense import NetworkSettings
from pvbid.models.losses import Loss
from pvbid.models.network import train_network

SEEDS = 3
FOCAL = partial(Loss(name="focal", gamma=2, balanced=False).of, positive_share=0.5)


def steps(task: Task, settings: NetworkSettings) -> int:
    return settings.epochs * ceil(len(task.y) / settings.batch_size)


def train_ours(task: Task, settings: NetworkSettings, seed: int) -> np.ndarray:
    return train_network(task.x, task.y[:, None], 1, settings, FOCAL, seed)(task.test_x)[:, 0]


def train_scikit(task: Task, settings: NetworkSettings, seed: int) -> np.ndarray:
    """It has neither dropout nor focal loss. Single precision is its faster path."""
    network = MLPClassifier(
        [settings.hidden_units] * settings.hidden_layers,
        alpha=2 * settings.l2 * settings.batch_size,
        batch_size=settings.batch_size,
        learning_rate_init=settings.learning_rate,
        max_iter=settings.epochs,
        n_iter_no_change=settings.epochs,
        random_state=seed,
    )
    with warnings.catch_warnings(action="ignore"):
        network.fit(task.x.astype(np.float32), task.y)
    return network.predict_proba(task.test_x.astype(np.float32))[:, 1]


def multiply_only(task: Task, settings: NetworkSettings, seed: int) -> None:
    """The matrix products of the forward and backward passes, and nothing else."""
    sizes = [task.x.shape[1], *[settings.hidden_units] * settings.hidden_layers, 1]
    values = [torch.randn(settings.batch_size, size) for size in sizes]
    layers = [(x, torch.randn(x.shape[1], y.shape[1]), y) for x, y in pairwise(values)]
    products = [pair for x, w, y in layers for pair in ((x, w), (x.T, y))]
    products += [(y, w.T) for _, w, y in layers[1:]]
    for _ in range(steps(task, settings)):
        for left, right in products:
            torch.mm(left, right)


def main() -> None:
    ways = {
        "Textbook Lightning": train_textbook,
        "scikit-learn's MLP": train_scikit,
        "pvbid": train_ours,
        "Matrix products alone": multiply_only,
    }
    settings, stages = tasks("site=penn_state", "experiment=rare_event")
    seconds, areas = defaultdict(list), defaultdict(list)
    torch.set_num_threads(1)
    for seed in range(SEEDS):
        for name, train in ways.items():
            started = perf_counter()
            with threadpool_limits(1):
                scores = [train(task, settings, seed) for task in stages]
            seconds[name].append(perf_counter() - started)
            print(f"{name}, seed {seed}: {seconds[name][-1]:.1f} s", flush=True)
            if scores[0] is not None:
                areas[name].append([auc(s, t.test_y) for s, t in zip(scores, stages, strict=True)])

    total, rows = sum(steps(task, settings) for task in stages), []
    for name in ways:
        took, speed = np.median(seconds[name]), np.median(seconds["Textbook Lightning"])
        by_stage = [f"{a.mean():.3f} ± {a.std(ddof=1):.3f}" for a in np.array(areas[name]).T]
        figures = [f"{took:.1f}", f"{1000 * took / total:.2f}", f"{speed / took:.1f}×"]
        rows.append([name, *figures, *(by_stage or [""] * 3)])
    header = ["", "Seconds", "ms a step", "Speed", "AUC, stage 1", "Stage 2", "Stage 3"]
    method = (
        f"Penn State at the paper's settings: {total:,} steps on one thread. The median time of "
        f"{SEEDS} seeds, and the test AUC's mean and standard deviation over them. {hardware()}."
    )
    publish("speed.md", "training", f"{table(header, rows)}\n\n{method}")


if __name__ == "__main__":
    main()
