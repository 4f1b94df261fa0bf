"""Feature selection by the area under the ROC curve."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd


def auc(scores: np.ndarray, positive: np.ndarray) -> float:
    """The chance that a positive outscores a negative, ties counting half; NaN without both."""
    hits, misses = int(positive.sum()), int((~positive).sum())
    if not hits or not misses:
        return float("nan")
    ranks = pd.Series(scores).rank().to_numpy()
    return float((ranks[positive].sum() - hits * (hits + 1) / 2) / (hits * misses))


def separation(area: float) -> float:
    """How well a feature separates two classes, whichever of them it ranks higher."""
    return max(area, 1 - area)


def select(aucs: Mapping[str, float], threshold: float, always: Collection[str]) -> list[str]:
    """The features whose separation reaches the threshold, and those that are always kept."""
    return [name for name, area in aucs.items() if name in always or separation(area) >= threshold]
