"""What has happened so far, as it was known at each day's gate."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd


@dataclass(frozen=True)
class History:
    """Outcomes of the intervals in the bidding hours, in time order.

    `outcomes` has `day`, `hour`, `length_h`, `capacity_kw`, `clear_kw`, `actual_kw`, the market's
    prices, and `issued_kw` and `issued_market` where an operator's bid is on record. Unknown
    values are NaN. In a backtest it runs past the day being bid, so read it through `known_for`.
    """

    outcomes: pd.DataFrame
    lag: pd.Timedelta

    def last_known(self, day: pd.Timestamp) -> pd.Timestamp:
        """The newest day that is fully measured before the gate for delivery on `day`."""
        return day - self.lag

    def known_for(self, day: pd.Timestamp) -> pd.DataFrame:
        """The outcomes that a bid for `day` may use."""
        days = self.outcomes["day"]
        return self.outcomes.iloc[: days.searchsorted(self.last_known(day), side="right")]

    def since(self, day: pd.Timestamp) -> Self:
        return replace(self, outcomes=self.outcomes[self.outcomes["day"] >= day])
