"""What a model says about each interval. Every array has one row per interval."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np


@dataclass(frozen=True)
class Outlook:
    """The outlook of no model: nothing beyond the forecast itself."""

    def describe(self, bid_kw: np.ndarray) -> dict[str, np.ndarray]:
        """The columns that tell an operator how risky each bid is."""
        return {}

    def scaled(self, share: np.ndarray) -> Self:
        """The outlook for a share of the plant in each interval."""
        found = _arrays(self).items()
        return replace(self, **{name: (x.T * share).T for name, x in found if name.endswith("_kw")})

    def take(self, rows: np.ndarray | slice) -> Self:
        return replace(self, **{name: array[rows] for name, array in _arrays(self).items()})


@dataclass(frozen=True)
class ClassOutlook(Outlook):
    """The predicted risk class, counted from 1, and a column of probability for each class.

    `stages` holds the hierarchical model's three probabilities: of an over-forecast, of class 2
    given an under-forecast, and of class 4 given an over-forecast. `answers` is its yes or no.
    """

    classes: np.ndarray
    probabilities: np.ndarray
    stages: np.ndarray | None = None
    answers: np.ndarray | None = None

    def describe(self, bid_kw: np.ndarray) -> dict[str, np.ndarray]:
        return {"risk_class": self.classes}


@dataclass(frozen=True)
class QuantileOutlook(Outlook):
    """Output at each of `levels`, never crossing; irradiance too where that was the target."""

    levels: tuple[float, ...]
    power_kw: np.ndarray
    ghi: np.ndarray | None = None

    def shortage_probability(self, bid_kw: np.ndarray) -> np.ndarray:
        """The chance that output is below the bid, linear between the quantiles.

        Parameters
        ----------
        bid_kw : one bid for each interval.

        Returns
        -------
        Probabilities from 0 to 1; 1 above the highest quantile.
        """
        levels = np.array([0.0, *self.levels])
        edges = np.column_stack([np.zeros(len(bid_kw)), self.power_kw])
        above = (edges < bid_kw[:, None]).sum(axis=1)
        upper = above.clip(1, len(self.levels))
        rows = np.arange(len(bid_kw))
        low, high = edges[rows, upper - 1], edges[rows, upper]
        part = np.divide(bid_kw - low, high - low, out=np.zeros(len(rows)), where=high > low)
        inside = levels[upper - 1] + part * (levels[upper] - levels[upper - 1])
        return np.where(above > len(self.levels), 1.0, inside)

    def describe(self, bid_kw: np.ndarray) -> dict[str, np.ndarray]:
        return {"shortage_probability": self.shortage_probability(bid_kw).round(4)}


@dataclass(frozen=True)
class PointOutlook(Outlook):
    """One best guess of output; of irradiance too where that was the target."""

    power_kw: np.ndarray
    ghi: np.ndarray | None = None


AnyOutlook = TypeVar("AnyOutlook", bound=Outlook)


def joined(outlooks: Sequence[AnyOutlook]) -> AnyOutlook:
    """Several outlooks of one kind, end to end."""
    parts = [_arrays(outlook) for outlook in outlooks]
    shared = [name for name in parts[0] if all(name in part for part in parts)]
    arrays = {name: np.concatenate([part[name] for part in parts]) for name in shared}
    return replace(outlooks[0], **(dict.fromkeys(parts[0]) | arrays))


def _arrays(outlook: Outlook) -> dict[str, np.ndarray]:
    return {name: value for name, value in vars(outlook).items() if isinstance(value, np.ndarray)}
