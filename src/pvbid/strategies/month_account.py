"""The running account of a month's shortages and risk, as it stands at each day's gate."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from pvbid.markets.japan import BALANCING, Japan
from pvbid.markets.japan.standing import Standing, month_of
from pvbid.strategies.base import Situation
from pvbid.strategies.shortage_risk import ShortageRisk
from pvbid.strategies.two_gates import japan_of


class DayBids(NamedTuple):
    """A day's balancing bids with each one's chance of a shortage, and what became of them."""

    day: pd.Timestamp
    bid_kw: np.ndarray
    chance: np.ndarray
    actual_kw: np.ndarray
    price_reserve: np.ndarray


class Record:
    """The bids that count for each day: those really issued, or else the plan's own.

    An issued bid for which there is no outlook, such as one from before the model was trained,
    is given the chance `unknown` of falling short.
    """

    def __init__(self, situation: Situation, risk: ShortageRisk, unknown: float) -> None:
        market, table = japan_of(situation), situation.table
        columns = ["day", "actual_kw", "price_reserve", "issued_kw", "issued_market"]
        past = situation.history.outcomes.reindex(columns=columns)
        past = past[past["day"] <= table["day"].iloc[-1]]
        issued = past["issued_kw"].where(past["issued_market"] == BALANCING, 0).fillna(0)
        chance = pd.Series(np.where(issued > 0, unknown, 0.0), past.index)
        if issued.any():
            needed = issued.reindex(table.index, fill_value=0).to_numpy() * (1 - market.tolerance)
            chance.update(pd.Series(risk.chance(situation, needed[:, None])[:, 0], table.index))
        on_record = past.assign(bid_kw=issued, chance=chance).dropna(subset="issued_kw")
        self.issued = {
            day: DayBids(day, *(rows[name].to_numpy(float) for name in DayBids._fields[1:]))
            for day, rows in on_record.groupby("day")
        }
        self.planned = table.groupby("day").indices
        self.outcomes = past[["actual_kw", "price_reserve"]].reindex(table.index).to_numpy(float)

    def days(self) -> Iterator[tuple[pd.Timestamp, np.ndarray]]:
        """Each day that is planned or on record, with its rows of the situation, if any."""
        for day in sorted({*self.planned, *self.issued}):
            yield day, self.planned.get(day, np.array([], int))

    def bids(
        self, day: pd.Timestamp, rows: np.ndarray, bid_kw: np.ndarray, chance: np.ndarray
    ) -> DayBids:
        if day in self.issued:
            return self.issued[day]
        return DayBids(day, bid_kw[rows], chance[rows], *self.outcomes[rows].T)


@dataclass
class MonthAccount:
    """Visit days in time order: `open` a day, read its figures, then `book` its bids.

    Outcomes are booked with the bids, but count only once the market's lag has passed.
    """

    market: Japan
    risk: ShortageRisk
    standing: Standing
    unsettled: list[DayBids] = field(default_factory=list)
    spent: dict[tuple[int, int], float] = field(default_factory=lambda: defaultdict(float))
    unmeasured: dict[tuple[int, int], float] = field(default_factory=lambda: defaultdict(float))

    def open(self, day: pd.Timestamp) -> None:
        """Settle the days that are metered by this day's gate."""
        while self.unsettled and self.unsettled[0].day <= day - self.market.lag:
            past = self.unsettled.pop(0)
            binding = self.market.awarded(past.price_reserve)
            short = binding & self.market.falls_short(past.bid_kw, past.actual_kw)
            self.standing.record(past.day, int(short.sum()))
            # A gap in the meter's record is no proof that the bid was kept.
            unknown = binding & np.isnan(past.actual_kw)
            self.unmeasured[month_of(past.day)] += float(past.chance[unknown].sum())

    def may_bid(self, day: pd.Timestamp) -> bool:
        return self.standing.left(day) > 0 and not self.standing.suspended(day)

    def hazard(self, day: pd.Timestamp) -> float:
        """The chance of reaching the month's limit, for each shortage expected of a day's bids."""
        month = month_of(day)
        waiting = sum(past.chance.sum() for past in self.unsettled if month_of(past.day) == month)
        return self.risk.hazard(self.standing.left(day), waiting + self.unmeasured[month])

    def book(self, bids: DayBids) -> None:
        if not bids.bid_kw.any() or self.standing.suspended(bids.day):
            return
        if self.may_bid(bids.day):
            self.spent[month_of(bids.day)] += self.hazard(bids.day) * float(bids.chance.sum())
        self.unsettled.append(bids)
