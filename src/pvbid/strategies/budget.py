"""The most energy for a stated share of shortages, from one price of risk."""

from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field

from pvbid.markets.base import is_short
from pvbid.markets.gates import Orders
from pvbid.models.base import Offer
from pvbid.models.outlook import QuantileOutlook
from pvbid.strategies.base import GateView, TrainingSet
from pvbid.strategies.correction import (
    DEBT_DAYS,
    Corrected,
    Correcting,
    Correction,
    caution,
)

# Prices of risk, in multiples of capacity: from as good as free, to so dear that nothing is bid.
CHEAPEST, DEAREST = 1e-4, 1e4
# These budgets are all followed at once, so that their prices can be kept in order.
LADDER = np.array([0, 0.25, 0.5, *range(1, 11), 12, 15, 20, 25, 30, 40, 50, 100]) / 100


def priced_bids(outlook: QuantileOutlook, price_kw: float | np.ndarray) -> np.ndarray:
    """The bid b, a quantile or zero, that maximises b (1 − F(b)) − price × F(b).

    F is the outlook's chance of falling short. The price broadcasts against the intervals.
    A higher price never gives a higher bid.
    """
    risk = np.array([0, *outlook.levels])
    bids = np.pad(outlook.power_kw, ((0, 0), (1, 0)))
    worth = bids * (1 - risk) - np.asarray(price_kw)[..., None] * risk
    return bids[np.arange(len(bids)), worth.argmax(axis=-1)]


def safe_prices(outlook: QuantileOutlook, actual_kw: np.ndarray, capacity_kw: float) -> np.ndarray:
    """For each interval, the lowest price of risk (kW) at which its bid would have been kept."""
    low, high = (np.full(len(actual_kw), end * capacity_kw) for end in (CHEAPEST, DEAREST))
    for _ in range(24):
        middle = np.sqrt(low * high)
        short = is_short(priced_bids(outlook, middle), actual_kw)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return high


def silencing_price(outlook: QuantileOutlook) -> float:
    """The price of risk (kW) at which most intervals are not worth even their lowest quantile."""
    lowest_kw, risk = outlook.power_kw[outlook.power_kw[:, -1] > 0, 0], outlook.levels[0]
    return float(np.quantile(lowest_kw, 0.75)) * (1 - risk) / risk if len(lowest_kw) else 0


class Calibration(Corrected):
    """The price of risk that met each of `budgets` on held-out days, and how ours did there."""

    budgets: np.ndarray
    prices_kw: np.ndarray
    shortage_rate: float
    intervals_per_day: float
    debt_days: float = 0


class Budget(Correcting[Calibration]):
    """Prices risk so that `shortage_budget` of the intervals fall short.

    The price starts above where held-out days put it, by `correction.caution`. Each settled day
    then moves its logarithm by the shortages over or under the day's allowance, so that a bad
    spell is paid back in about `correction_days` (auto: by the history; null: never). The price
    stays within `max_correction` times its start.
    """

    max_correction: float = Field(ge=1)

    @property
    def needs(self) -> Offer:
        return "quantiles"

    @property
    def calibrated(self) -> bool:
        return True

    @property
    def memory_days(self) -> int:
        return int(self.correction_days is not None)

    @property
    def outlasts_refits(self) -> bool:
        return self.correction_days is not None

    def fit(self, days: TrainingSet) -> Self:
        past = days.held_out
        assert past is not None
        capacity, share = past.view.site.capacity_kw, past.view.available
        safe = safe_prices(past.view.quantiles, past.actual_kw, capacity) / share
        # As in conformal prediction, the next interval counts as one more that may fall short.
        ranked = np.append(DEAREST * capacity, np.sort(safe)[::-1])
        prices = ranked[(LADDER * len(ranked)).astype(int).clip(max=len(safe))]
        training_days = days.training.outcomes["day"].nunique()
        care = caution(training_days) if self.memory_days else 1
        # Caution is to make the bids smaller, and not to end them.
        most = np.maximum(prices, silencing_price(past.view.quantiles.scaled(1 / share)))
        return self.having(
            Calibration(
                budgets=LADDER,
                prices_kw=np.minimum(care * prices, most),
                shortage_rate=float((safe > self._own(LADDER, prices)).mean()),
                intervals_per_day=len(safe) / past.outcomes["day"].nunique(),
                debt_days=DEBT_DAYS,
                training_days=training_days,
            )
        )

    def orders(self, view: GateView) -> Orders:
        ladder = view.state["ladder"] = self._ladder(view)
        # A shortage is priced in kW, so the price grows and shrinks with the plant.
        price = self._own(self.fitted.budgets, ladder) * view.available
        return Orders(priced_bids(view.quantiles, price))

    def catch_up(self, view: GateView) -> None:
        self._ladder(view)

    def lasting(
        self, state: dict[str, Any], outcomes: pd.DataFrame, last_day: pd.Timestamp
    ) -> dict[str, np.ndarray]:
        correction = self._correction
        return {"correction": correction.settled(state, outcomes, last_day)} if correction else {}

    def frontier(self, view: GateView) -> list[np.ndarray]:
        return list(priced_bids(view.quantiles, view.state["ladder"][:, None] * view.available))

    def facts(self) -> dict[str, float]:
        return {
            "risk_price_kw": self._own(self.fitted.budgets, self.fitted.prices_kw),
            "held_out_shortage_rate": self.fitted.shortage_rate,
        }

    def _own(self, budgets: np.ndarray, prices_kw: np.ndarray) -> float:
        """The price for our budget. Between rungs, shortages go about as one over the price."""
        return float(1 / np.interp(self.shortage_budget, budgets, 1 / prices_kw))

    @property
    def _correction(self) -> Correction | None:
        if self.correction_days is None:
            return None
        budgets, per_day = self.fitted.budgets, self.fitted.intervals_per_day
        return Correction(
            budgets, per_day, self.payback_days, self.max_correction, self.fitted.debt_days
        )

    def _ladder(self, view: GateView) -> np.ndarray:
        """Today's price for every budget of the ladder, after the days that are newly settled."""
        if (account := self._correction) is None:
            return self.fitted.prices_kw
        outlook, share = view.quantiles, view.available

        def prices(correction: np.ndarray) -> np.ndarray:
            # Feedback alone could leave a tighter budget with the lower price after a lucky spell.
            moved = self.fitted.prices_kw * np.exp(correction)
            return np.maximum.accumulate(moved[::-1])[::-1]

        def bids(rows: slice, correction: np.ndarray) -> np.ndarray:
            return priced_bids(outlook.take(rows), prices(correction)[:, None] * share[rows])

        return prices(account.follow(view, bids))
