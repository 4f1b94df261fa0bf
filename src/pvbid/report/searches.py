"""The history of an Optuna study."""

import numpy as np
from matplotlib.figure import Figure

from pvbid.report.canvas import BLUE, GREY, Picture, canvas, picture


def draw_trials(values: np.ndarray, pruned: np.ndarray, measure: str) -> Figure:
    figure, [plot] = canvas(height=3)
    trials = np.arange(1, len(values) + 1)
    plot.plot(trials[~pruned], values[~pruned], ".", color=GREY, label="trial")
    if pruned.any():
        plot.plot(trials[pruned], values[pruned], "x", color=GREY, label="pruned")
    best = np.maximum.accumulate(values[~pruned])
    plot.step(trials[~pruned], best, where="post", color=BLUE, label="best so far")
    plot.set(xlabel="Trial", ylabel=measure)
    plot.locator_params("x", integer=True)
    plot.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, ncols=3, borderaxespad=0)
    return figure


def search_picture(values: np.ndarray, pruned: np.ndarray, simulated: bool) -> Picture:
    return picture(
        "search_history",
        "The search for settings",
        "Each trial's objective on held-out training days. The first is the run as configured.",
        draw_trials(values, pruned, "Objective"),
        simulated,
    )
