"""A plan for Japan's two markets that keeps the chance of a suspension within a monthly budget."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, model_validator

from pvbid.core.settings import Learned, Share
from pvbid.markets.japan.standing import month_of
from pvbid.models.base import Offer
from pvbid.strategies.base import Evidence, Situation
from pvbid.strategies.month_account import MonthAccount, Record
from pvbid.strategies.offers import Offers, offers_by_day
from pvbid.strategies.shortage_risk import ShortageRisk, quantile_kw
from pvbid.strategies.two_gates import (
    TwoGates,
    at_spot_gate,
    japan_of,
    spot_view,
    two_market_plan,
)

SIZES = 61
# Multiples of the lowest price of risk. At the last, nothing that has any risk is bid.
PRICE_STEPS = np.append(np.geomspace(1, 1e3, 60), 1e30)
LONGEST_MONTH = 31


class Risks(Learned):
    risk: ShortageRisk
    suspension_days: int


class MonthlyBudget(TwoGates[Risks]):
    """Each month may spend `month_risk` of probability on reaching the limit of shortages.

    A block goes to the balancing market at the size that gains most over spot, less a price on the
    risk that it adds. That price is at least `suspension_cost` for each kW of capacity, and rises
    until the month's other days could still be bid alike, were they like the last `pace_days`. No
    slot's chance of a shortage passes `shortage_budget`. The rest goes to spot at its median.
    """

    month_risk: Share
    suspension_cost: PositiveFloat
    pace_days: int = Field(ge=0, le=366)

    @model_validator(mode="before")
    @classmethod
    def _without_cleared_keys(cls, values: Any) -> Any:
        """The pairing lies over `strategy=budget`, and can clear its keys but not remove them."""
        if not isinstance(values, Mapping):
            return values
        return {k: v for k, v in values.items() if v is not None or k in cls.model_fields}

    @property
    def needs(self) -> Offer:
        return "quantiles"

    @property
    def calibrated(self) -> bool:
        return True

    @property
    def memory_days(self) -> int:
        # Far enough to see the month that caused a suspension which is still in force.
        return LONGEST_MONTH + (self.learned.suspension_days if self.learned else 0)

    def fit(self, evidence: Evidence) -> Self:
        assert evidence.held_out is not None
        days = japan_of(evidence.training.situation).suspension_days
        return self.having(Risks(risk=ShortageRisk.of(evidence.held_out), suspension_days=days))

    def plan(self, situation: Situation) -> dict[str, np.ndarray]:
        market, table = japan_of(situation), situation.table
        sizes = market.in_lots(np.linspace(market.lots_kw[0], situation.site.limit_kw, SIZES))
        risk, cap = self.fitted.risk, self.shortage_budget
        # After the spot gate, output that is not held back can only be settled as surplus.
        unsold = quantile_kw(situation, 0.5) * (situation.earlier is None)
        late, early = offers_by_day(situation, risk, sizes, unsold, cap), {}
        spot_kw = np.zeros(len(table))
        if view := spot_view(situation):
            median = quantile_kw(view, 0.5)
            early = offers_by_day(view, risk, sizes, median, cap)
            spot_kw = at_spot_gate(situation, median, spot_kw)

        kept = np.zeros(len(table), bool)
        bid_kw, chance, shortages, spent = np.zeros((4, len(table)))
        account = MonthAccount(market, risk, market.standing())
        record = Record(situation, risk, cap)
        recent: list[Offers] = []
        for day, rows in record.days():
            account.open(day)
            if len(rows):
                first = early.get(day, late[day])
                recent = [*recent, first][-self.pace_days :] if self.pace_days else []
                kept[rows], size = self._choose(day, first, late[day], recent, account, situation)
                bid_kw[rows] = np.where(size >= 0, sizes[size], 0)
                chance[rows] = late[day].chance[np.arange(len(rows)), size] * (size >= 0)
                shortages[rows] = account.standing.shortages[month_of(day)]
                spent[rows] = account.spent[month_of(day)]
            account.book(record.bids(day, rows, bid_kw, chance))

        spot_chance = np.where(spot_kw > 0, 0.5, 0)
        return two_market_plan(situation, kept, bid_kw, spot_kw) | {
            "shortage_probability": np.where(kept, chance, spot_chance).round(4),
            "month_shortages": shortages.astype(int),
            "month_risk_spent": spent.round(4),
        }

    def _choose(
        self,
        day: pd.Timestamp,
        first: Offers,
        last: Offers,
        recent: list[Offers],
        account: MonthAccount,
        situation: Situation,
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each slot: whether the spot gate keeps it, and the size of its bid, or -1."""
        nothing = np.zeros(len(first.chance), bool), np.full(len(first.chance), -1)
        left = self.month_risk - account.spent[month_of(day)]
        if left <= 0 or not account.may_bid(day):
            return nothing
        hazard = account.hazard(day)
        prices = PRICE_STEPS * self.suspension_cost * situation.site.capacity_kw * hazard
        size, today = first.best(prices)
        if (size[0] < 0).all():
            return nothing

        # Today's prices may last, or give way to the recent ones: both futures count alike.
        alike = [
            first.in_weather_of(past) for past in recent if len(past.price) == len(first.price)
        ]
        usual = np.mean([days.best(prices)[1] for days in recent + alike] or [0 * today], axis=0)
        # Risk that is left at the month's end is lost, so stop a step short of the price that fits.
        fits = hazard * (today + (day.days_in_month - day.day) * usual) <= left
        step = max(fits.argmax() - 1, (hazard * today <= left).argmax())
        keep = size[step] >= 0

        size, today = last.only(keep).best(prices[step:])
        size = size[(hazard * today <= left).argmax()]
        return keep @ first.blocks > 0, ((size + 1) @ first.blocks[keep]).astype(int) - 1

    def facts(self) -> dict[str, float]:
        return {"mean_cluster": self.fitted.risk.mean_cluster}
