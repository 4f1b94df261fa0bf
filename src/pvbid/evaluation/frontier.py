"""The trade between falling short and delivering energy."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pvbid.markets.base import is_short


def frontier(bids: Iterable[np.ndarray], actual_kw: np.ndarray) -> pd.DataFrame:
    """`shortage_rate` and `delivered_share` for each set of bids on the same intervals."""
    produced = actual_kw.sum() or 1
    points = [
        (is_short(bid, actual_kw).mean(), np.minimum(bid, actual_kw).sum() / produced)
        for bid in bids
    ]
    return pd.DataFrame(points, columns=["shortage_rate", "delivered_share"])


def flat_frontier(forecast_kw: np.ndarray, actual_kw: np.ndarray, limit_kw: float) -> pd.DataFrame:
    """What every flat factor from 0 to 1.2 would have done."""
    factors = np.linspace(0, 1.2, 241)
    return frontier((np.minimum(f * forecast_kw, limit_kw) for f in factors), actual_kw)


def delivered_at(curve: pd.DataFrame, shortage_rate: float) -> float:
    """The most that a point of the frontier delivers without a higher shortage rate."""
    return float(curve["delivered_share"][curve["shortage_rate"] <= shortage_rate].max())
