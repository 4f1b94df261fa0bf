"""Where bids are made: a strategy is taken through its market's gates as they close."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pvbid.core.days import DAY, naive
from pvbid.core.errors import ConfigError
from pvbid.core.tables import STAMP
from pvbid.markets.base import Market
from pvbid.markets.gates import Gate, Orders, with_commitments
from pvbid.markets.history import History, Timeline
from pvbid.strategies.base import GateView, Strategy
from pvbid.workflow.order_book import OrderBook

# Cuts the kW of a table's intervals to what the plant may bid.
Bound = Callable[[np.ndarray, pd.DataFrame], np.ndarray]
# For each gate that has closed, by name: the plan that was sent in time, or None if none was.
Sent = Mapping[str, pd.DataFrame | None]


class Closing(NamedTuple):
    """One gate's deadline for some `rows` of its view. `moment` has one stamp for each."""

    view: GateView
    rows: np.ndarray
    moment: np.ndarray


@dataclass
class Trading:
    """One pass of one strategy over some days. `book` has the plan so far.

    `frontier` has the first gate's kW at the strategy's other levels of risk, a column each.
    The first day's history is counted back from `since`, if that is earlier.
    """

    strategy: Strategy
    market: Market
    timeline: Timeline
    bounded: Bound
    frontier: OrderBook | None = None
    state: dict[str, Any] = field(default_factory=dict)
    since: pd.Timestamp | None = None
    book: OrderBook = field(init=False)

    def __post_init__(self) -> None:
        self.book = OrderBook(self.timeline.outcomes.index)
        self._standing = {
            gate.name: np.zeros(len(self.book.index), bool) for gate in self.market.gates
        }
        self._revisable: dict[str, np.ndarray] = {}

    def stand(self, plan: pd.DataFrame, gates: Sequence[Gate]) -> None:
        """Take what was really ordered at some gates, in place of what the strategy would order."""
        plan = plan[plan.index.isin(self.book.index)]
        places = self.book.index.get_indexer(plan.index)
        others = {
            name for g in self.market.gates if g not in gates for name in (g.quantity, g.price)
        }
        self.book.write(places, dict(plan.drop(columns=list(others), errors="ignore").items()))
        self.book.write(places, {"bid_kw": self._promised(places)})
        for gate in gates:
            self._standing[gate.name][places] = True

    def stand_by(self, sent: Sent, index: pd.DatetimeIndex) -> None:
        """Hold these intervals to what was sent for the gates that have closed, or to nothing."""
        for gate in (gate for gate in self.market.gates if gate.name in sent):
            if (plan := sent[gate.name]) is None:
                plan = pd.DataFrame({gate.quantity: 0.0}, index)
            self.stand(plan, [gate])

    def plan(self, table: pd.DataFrame) -> pd.DataFrame:
        """The `schemas.PLAN` of a table's intervals. Where no order was given, it is 0 kW."""
        places = self.book.index.get_indexer(table.index)
        orders = self.book.frame(places)
        plan = table[["end", "day"]].assign(
            forecast_kw=table["forecast_kw"].round(6),
            forecast_run=pd.Series(pd.NaT, table.index, STAMP),
            bid_kw=0.0,
        )
        kept = {name: orders[name].fillna(plan[name]) for name in plan if name in orders}
        quantities = {g.quantity: self.book.total(places, [g.quantity]) for g in self.market.gates}
        return plan.assign(**(dict(orders.items()) | kept | quantities))

    def run(self, views: Sequence[GateView], wanted: pd.Timestamp | None = None) -> None:
        """Give the orders for every interval of the views, which are one for each gate.

        The days before `wanted` only build the state, and may get no orders.
        """
        days = sorted({day for view in views for day in view.table["day"].unique()})
        before = dict(zip(days, [min(d, self.since or d) for d in days[:1]] + days, strict=False))
        dates = {view.gate.name: view.table["day"].to_numpy() for view in views}
        closings = self._closings(views)
        if self.strategy.catches_up and (past := [d for d in days if wanted and d < wanted]):
            self._catch_up(closings[len(past) - 1], past[0], past[-1])
            closings = closings[len(past) :]
        for closing in closings:
            gate = closing.view.gate
            day = pd.Timestamp(dates[gate.name][closing.rows[-1]])
            if gate.revises:
                closing = self._where_committed(closing, dates[gate.name])
            if len(closing.rows):
                self._order(closing, before[day], day)

    def _catch_up(self, closing: Closing, first: pd.Timestamp, last: pd.Timestamp) -> None:
        """Hand over all the days up to that of a closing at once."""
        whole, rows = closing.view, np.arange(closing.rows[-1] + 1)
        history = self._history(closing.moment[0], first, last, whole.gate)
        days = replace(whole, table=whole.table.iloc[rows], outlook=whole.outlook.take(rows))
        self.strategy.catch_up(replace(days, history=history, state=self.state))

    def _closings(self, views: Sequence[GateView]) -> list[Closing]:
        """In time order, so that tomorrow's first gate comes before today's last."""
        closings = []
        for view in (view for view in views if len(view.table)):
            stamps = naive(view.gate.closes(view.site, view.table))
            if self.market.bid_hour is not None and view.gate.hour == self.market.gates[0].hour:
                early = replace(view.gate, hour=self.market.bid_hour)
                stamps = np.minimum(stamps, naive(early.closes(view.site, view.table)))
            cuts: Any = (
                [] if self.strategy.batched else np.flatnonzero(stamps[1:] != stamps[:-1]) + 1
            )
            closings += [
                Closing(view, r, stamps[r]) for r in np.split(np.arange(len(stamps)), cuts)
            ]
        return closings if self.strategy.batched else sorted(closings, key=lambda c: c.moment[0])

    def _where_committed(self, closing: Closing, dates: np.ndarray) -> Closing:
        """What there is to revise is worked out once a day, since most closings find nothing."""
        view, rows, moment = closing
        if view.gate.name not in self._revisable:
            self._revisable[view.gate.name] = np.full(len(dates), np.nan)
        open_kw = self._revisable[view.gate.name]
        if np.isnan(open_kw[rows[0]]):
            whole = rows if self.strategy.batched else np.flatnonzero(dates == dates[rows[0]])
            places = self.book.index.get_indexer(view.table.index[whole])
            committed = self._committed(view.gate, places, moment if whole is rows else moment[0])
            open_kw[whole] = np.nan_to_num(committed.get(view.gate.revises, 0))
        if (wanted := open_kw[rows] > 0).any():
            places = self.book.index.get_indexer(view.table.index[rows])
            wanted &= ~self._standing[view.gate.name][places]
        return Closing(view, rows[wanted], moment[wanted])

    def _order(self, closing: Closing, since: pd.Timestamp, day: pd.Timestamp) -> None:
        whole, rows, moment = closing
        gate, table = whole.gate, whole.table.iloc[rows[0] : rows[-1] + 1]
        if len(table) > len(rows):
            table = whole.table.iloc[rows]
        places = self.book.index.get_indexer(table.index)
        view = replace(
            whole,
            table=table,
            outlook=whole.outlook.take(rows),
            history=whole.history
            if self.strategy.batched
            else self._history(moment[0], since, day, gate),
            committed=self._committed(gate, places, moment),
            state=self.state,
        )
        orders = gate.conform(self._within_limits(self.strategy.orders(view), view, places), table)

        open_ = ~self._standing[gate.name][places]
        first = gate == self.market.gates[0]
        columns = {"forecast_kw": view.forecast_kw.round(6), "forecast_run": table["issued"]}
        self.book.write(places, columns if first else {}, open_)
        self.book.write(places, {gate.quantity: orders.kw}, open_)
        promised = self._promised(places)
        columns = {"bid_kw": promised} | ({} if gate.revises else view.outlook.describe(promised))
        if orders.limit_price is not None:
            columns[gate.price] = orders.limit_price
        self.book.write(places, columns | dict(orders.details), open_)
        if first and self.frontier:
            steps = enumerate(self.strategy.frontier(view))
            self.frontier.write(places, {str(n): self.bounded(kw, table) for n, kw in steps})

    def _within_limits(self, orders: Orders, view: GateView, places: np.ndarray) -> Orders:
        gate, kw = view.gate, np.asarray(orders.kw, dtype=float)
        if kw.shape != places.shape or not np.isfinite(kw).all():
            raise ConfigError(
                f"strategy {self.strategy.name} must order a finite number of kW for each interval "
                f"of {view.day:%Y-%m-%d} at the {gate.name} gate: mend its orders()"
            )
        if gate.revises:
            return replace(orders, kw=kw.round(6).clip(0, view.committed[gate.revises].to_numpy()))
        taken = self.book.total(places, [g.quantity for g in self._before(gate) if not g.revises])
        free = self.bounded(taken + kw.clip(min=0), view.table) - taken
        most = self.bounded(np.full(len(kw), np.inf), view.table) - taken
        kw = np.where(taken > 0, free.round(6).clip(min=0), free)
        return replace(orders, kw=kw, most_kw=most)

    def _promised(self, places: np.ndarray) -> np.ndarray:
        return self.book.total(places, [g.quantity for g in self.market.gates if not g.revises])

    def _before(self, gate: Gate) -> tuple[Gate, ...]:
        return self.market.gates[: self.market.gates.index(gate)]

    def _committed(self, gate: Gate, places: np.ndarray, moment: Any) -> pd.DataFrame:
        if not (earlier := self._before(gate)):
            return pd.DataFrame(index=self.book.index[places])
        plan = self.book.frame(places)
        plan = plan.assign(**{g.quantity: self.book.total(places, [g.quantity]) for g in earlier})
        return with_commitments(plan, self.timeline.as_of(moment, places), earlier)

    def _history(
        self, moment: np.datetime64, since: pd.Timestamp, day: pd.Timestamp, gate: Gate
    ) -> History:
        """Counted back from the last day that was bid, so that a gap hides no day's outcome."""
        lag, memory = self.market.lag, self.strategy.memory_days
        first = since - memory * DAY - lag if memory else day
        earlier = self.timeline.rows(first, day if gate.hour is None else day - DAY)
        outcomes = self.timeline.as_of(moment, self.timeline.rows(first, day))
        return History(outcomes, lag, self.book.frame(earlier[self.book.has(earlier, "bid_kw")]))
