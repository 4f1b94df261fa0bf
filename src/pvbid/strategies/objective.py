"""Judging trial bids on past days."""

from typing import NamedTuple

import numpy as np

from pvbid.markets.base import is_short
from pvbid.strategies.base import Experience, Strategy


class Merit(NamedTuple):
    """The objective's value, and the share of intervals that fell short."""

    value: float
    shortage_rate: float


def merit(bid_kw: np.ndarray, past: Experience, strategy: Strategy) -> Merit:
    """The profit of some bids, or the share of the energy that they delivered."""
    actual = past.actual_kw
    if strategy.objective == "profit":
        value = np.nansum(past.situation.market.profit(bid_kw, actual, past.outcomes))
    else:
        value = np.minimum(bid_kw, actual).sum() / max(actual.sum(), 1e-12)
    return Merit(float(value), float(is_short(bid_kw, actual).mean()))


def largest_scale(bid_kw: np.ndarray, actual_kw: np.ndarray, shortages: int) -> float:
    """The most that bids can be multiplied by while at most `shortages` of them fall short."""
    made = bid_kw > 0
    ratios = actual_kw[made] / bid_kw[made]
    return float(np.partition(ratios, shortages)[shortages]) if shortages < len(ratios) else np.inf
