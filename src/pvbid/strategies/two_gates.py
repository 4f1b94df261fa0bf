"""What Japan's strategies share: a plan made in two steps, one for each gate.

At the spot gate each slot is sold there, or else kept for the balancing market. At the balancing
gate a newer forecast may size or withdraw the kept slots' bids, but cannot touch the others.
"""

import numpy as np
import pandas as pd

from pvbid.core.settings import L
from pvbid.markets.japan import BALANCING, SPOT, Japan
from pvbid.strategies.base import Situation, Strategy


class TwoGates(Strategy[L]):
    @property
    def markets(self) -> tuple[str, ...]:
        return ("japan",)


def japan_of(situation: Situation) -> Japan:
    assert isinstance(situation.market, Japan)
    return situation.market


def at_spot_gate(situation: Situation, early: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """Values for the earlier view's rows, on all rows: `otherwise` where no run was out by then."""
    if situation.earlier is None:
        return early
    values = np.array(otherwise)
    values[situation.table.index.get_indexer(situation.earlier.table.index)] = early
    return values


def spot_view(situation: Situation) -> Situation | None:
    """What is known at the spot gate; None if no run was out by then for any of the days."""
    view = situation.earlier or situation
    return view if len(view.table) else None


def two_market_plan(
    situation: Situation, kept: np.ndarray, balancing_kw: np.ndarray, spot_kw: np.ndarray
) -> dict[str, np.ndarray]:
    """The plan's columns. Each slot shows the forecast run that its own market could use."""
    table = situation.table
    shown = table[["forecast_kw", "issued"]]
    if situation.earlier is not None:
        early = situation.earlier.table[list(shown)].reindex(table.index)
        shown = shown.where(pd.Series(kept, table.index), early, axis=0)
    forecast = shown["forecast_kw"].fillna(table["forecast_kw"]).to_numpy().round(6)
    bid = np.where(kept, balancing_kw, spot_kw).round(6)
    return {
        "forecast_kw": forecast,
        "forecast_run": shown["issued"].array,
        "bid_kw": bid,
        "market": np.where(kept, BALANCING, SPOT),
        "headroom_kw": np.maximum(forecast - bid, 0).round(6),
        "expected_spot": table["price_spot"].to_numpy().round(2),
        "expected_reserve": table["price_reserve"].to_numpy().round(2),
        "prices": japan_of(situation).price_labels(table),
    }
