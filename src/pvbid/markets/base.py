"""What every market must do, and the measures that they share."""

from abc import abstractmethod
from math import ceil
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import NonNegativeFloat, PositiveFloat

from pvbid.core.settings import Hour, L, Part
from pvbid.core.site import Hours, Site
from pvbid.markets.history import History

# Bids are rounded to a milliwatt, so a smaller shortfall is rounding and not a shortage.
RESOLUTION_KW = 1e-6


def is_short(bid_kw: np.ndarray, actual_kw: np.ndarray) -> np.ndarray:
    return actual_kw < bid_kw - RESOLUTION_KW


class Market(Part[L]):
    """When bids are due, which intervals they cover, and what they earn.

    The gate closes at `gate_hour` on the site's clock, the day before delivery. `hours` are the
    bidding hours in local standard time, unless the site has its own. A run issued more than
    `max_forecast_age_hours` before the gate is stale. A day's measurements arrive
    `meter_delay_hours` after its end.
    """

    gate_hour: Hour
    hours: Hours
    interval_minutes: Literal[5, 10, 15, 20, 30, 60] | None
    max_forecast_age_hours: PositiveFloat
    meter_delay_hours: NonNegativeFloat
    currency: str

    @property
    def early_gate_hour(self) -> float | None:
        """An earlier gate at which part of the plan is due, from an earlier forecast run."""
        return None

    @property
    def memory_days(self) -> int:
        """How many days of history `expected_prices` reads."""
        return 0

    @property
    def lag(self) -> pd.Timedelta:
        """From the newest day that is fully measured at the first gate, to the delivery day."""
        gate = self.gate_hour if self.early_gate_hour is None else self.early_gate_hour
        return pd.Timedelta(days=2 + ceil((self.meter_delay_hours - gate) / 24))

    def fit(
        self, site: Site, prices: pd.DataFrame, train: pd.DatetimeIndex, test: pd.DatetimeIndex
    ) -> Self:
        """Settle on a source of prices, given `SiteData.prices` and the days of both periods."""
        return self

    def prices(self, site: Site, prices: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
        """The `price_*` columns at which the table's intervals settle; NaN where unknown."""
        return pd.DataFrame(index=table.index)

    def prices_read(
        self, prices: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp
    ) -> pd.DataFrame:
        """The rows of `SiteData.prices` that bids for the intervals of a span can depend on."""
        return prices.head(0)

    def expected_prices(self, table: pd.DataFrame, history: History) -> pd.DataFrame:
        """The same columns as a bidder could expect them at the gate."""
        return pd.DataFrame(index=table.index)

    @abstractmethod
    def profit(self, bid_kw: np.ndarray, actual_kw: np.ndarray, table: pd.DataFrame) -> np.ndarray:
        """Each interval's profit at the table's prices. Intervals run along the last axis."""

    def settle(self, plan: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
        """Settle a plan, in time order, against rows of `History.outcomes` with the same index.

        Returns at least `profit`, which is NaN where a price is unknown.
        """
        profit = self.profit(plan["bid_kw"].to_numpy(), outcomes["actual_kw"].to_numpy(), outcomes)
        return pd.DataFrame({"profit": profit}, index=plan.index)

    def perfect_plan(self, outcomes: pd.DataFrame) -> pd.DataFrame:
        """The plan of a bidder who knows the output in advance, and does not speculate."""
        return pd.DataFrame({"bid_kw": outcomes["actual_kw"]})

    def scores(self, ledger: pd.DataFrame) -> dict[str, float]:
        """This market's own metrics, from a ledger of `evaluation.scores`."""
        return {}

    def sheet(self, bids: pd.DataFrame, day: pd.DataFrame) -> pd.DataFrame:
        """One day's bids as the market wants them, given the table of all that day's intervals."""
        return bids

    def cautions(self, bids: pd.DataFrame) -> list[str]:
        """What an operator must know before sending one day's bids."""
        return []

    def pretences(self) -> list[str]:
        """What makes these settings a study, and not the market as it is."""
        return []

    def after_early_gate(self, bids: pd.DataFrame, sent: pd.DataFrame) -> pd.DataFrame:
        """New bids, held to what the sheet that was `sent` for the early gate has promised."""
        return bids

    def notes(self) -> list[str]:
        """Assumptions that whoever reads the results must know."""
        return []
