"""The Bidder: the fitted whole, which the backtest, the registry and the morning's bid share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import ValidationError

from pvbid.core.archive import load_archive, save_archive
from pvbid.core.days import DAY, day_of, moment
from pvbid.core.errors import ConfigError, RegistryError
from pvbid.core.settings import Learned
from pvbid.core.site import Site
from pvbid.core.tables import SiteData
from pvbid.features.labels import Labels
from pvbid.markets.base import Market
from pvbid.markets.gates import Gate, last_on_eve
from pvbid.models.base import Model, NoModel
from pvbid.models.outlook import Outlook, joined
from pvbid.models.recalibration import Offsets
from pvbid.strategies.base import GateView, Strategy
from pvbid.strategies.forecast_limit import FlatLimit
from pvbid.strategies.simple import Factor
from pvbid.workflow.availability import as_available
from pvbid.workflow.dataset import Dataset
from pvbid.workflow.kinds import part_class
from pvbid.workflow.order_book import OrderBook
from pvbid.workflow.pool import Pool
from pvbid.workflow.preprocessing import Preprocessor
from pvbid.workflow.schedule import Schedule
from pvbid.workflow.trading import Sent, Trading

OFFSETS = "quantile_offsets"
NO_MODEL = NoModel(name="none", kind="none")
FALLBACK: dict[str, Any] = {
    "name": "fallback",
    "kind": "flat",
    "objective": "energy",
    "shortage_budget": 0.05,
    "max_factor": 1,
}


class Bidder(Learned):
    """Turns forecasts into bids. Nothing in it saw a day after `last_day`.

    `climate` has each forecast variable's daily means in training, against which drift shows.
    `safe_share` of clear-sky output was reached in 19 of 20 training intervals: a fallback bid.
    `cap_kw` is a limit that the site file has set since training. `state` is what its forerunners
    had learned from settled days by `last_day`, and `schedule` says when it is to be refitted.
    It replays the days since `last_day`, but no more than twice `replay_days`.
    """

    preprocessor: Preprocessor
    labels: Labels
    model: Model
    strategy: Strategy
    source: str
    first_day: date
    last_day: date
    climate: dict[str, np.ndarray]
    safe_share: float
    cap_kw: float | None = None
    training_days: int | None = None
    replay_days: int | None = None
    state: Mapping[str, np.ndarray] = {}
    schedule: Schedule | None = None

    @property
    def site(self) -> Site:
        return self.preprocessor.site

    @property
    def market(self) -> Market:
        return self.preprocessor.market

    @property
    def setup(self) -> Preprocessor:
        """Deprecated: the first release's name for `preprocessor`."""
        return self.preprocessor

    @property
    def simulated(self) -> bool:
        return self.source == "simulated"

    @property
    def memory(self) -> pd.Timedelta:
        days = max(self.strategy.memory_days, self.market.memory_days)
        own = days * DAY + self.market.lag if days or self._recalibrates else pd.Timedelta(0)
        return max(own, self.preprocessor.memory)

    @property
    def learns(self) -> bool:
        """Whether it builds a state from the days that settle after its training."""
        return self._replays or self._recalibrates

    @property
    def _replays(self) -> bool:
        return bool(self.strategy.memory_days and self.strategy.replayed)

    @property
    def _recalibrates(self) -> bool:
        return self.model.recalibrated and self.strategy.needs is not None

    def plans_from(self, day: pd.Timestamp) -> pd.Timestamp:
        """The first day that must be planned in order to bid `day`."""
        return min(day, self._replay_start(day)) if self.learns else day

    def _replay_start(self, day: pd.Timestamp) -> pd.Timestamp:
        """It moves in whole steps, so that a backtest can share one replay among many days."""
        first, step = pd.Timestamp(self.last_day) + DAY, self.replay_days
        if not step or not self.learns:
            return first
        return first + max((day - first).days // step - 1, 0) * step * DAY

    def reads_from(self, day: pd.Timestamp, last_bid: pd.Timestamp | None = None) -> pd.Timestamp:
        """The first day whose data can affect the bids from `day` on, given the day `last_bid`."""
        return self.plans_from(self._resumes(day, last_bid)) - self.memory

    def _resumes(self, day: pd.Timestamp, last_bid: pd.Timestamp | None) -> pd.Timestamp:
        """A suspension outlasts any pause in bidding, so memory then counts from before it."""
        suspends = last_bid is not None and self.market.desk.monthly_limit
        return min(day, last_bid + DAY) if suspends else day

    def last_bid(self, issued: pd.DataFrame | None, day: pd.Timestamp) -> pd.Timestamp | None:
        """The newest day before `day` that some issued plans have."""
        earlier = [] if issued is None else issued.index[issued.index < moment(day, self.site)]
        return day_of(earlier, self.site).max() if len(earlier) else None

    def live(self) -> Self:
        """Itself, for bids that are really made: see `Desk.live`."""
        preprocessor = self.preprocessor.model_copy(update={"market": self.market.desk.live()})
        return self.model_copy(update={"preprocessor": preprocessor})

    def bid(
        self,
        data: SiteData,
        first: pd.Timestamp,
        last: pd.Timestamp,
        issued: pd.DataFrame | None = None,
        sent: Sent | None = None,
    ) -> pd.DataFrame:
        """The `schemas.PLAN` of those of the days that have a usable forecast.

        Parameters
        ----------
        data : the site's data. Whatever in it was unknown at a gate is kept from that gate.
        first, last : delivery days.
        issued : the plans of earlier days that are on record.
        sent : for those of these days' gates that have closed, the plan that was sent in time.
        """
        since = self.reads_from(first, self.last_bid(issued, first))
        dataset = self.preprocessor.prepare(data, since, last)
        return self.bid_on(dataset, pd.date_range(first, last), issued, sent)

    def bid_on(
        self,
        dataset: Dataset,
        days: pd.DatetimeIndex,
        issued: pd.DataFrame | None = None,
        sent: Sent | None = None,
        frontier: OrderBook | None = None,
    ) -> pd.DataFrame:
        """`bid` for days that are laid out already. `frontier` is filled as in `Trading`."""
        # Newest first, so that each day's own pass is the last to write its frontier.
        runs = self._runs_of(days)[::-1]
        return pd.concat(
            [self._trade(dataset, run, issued, sent, frontier)[0] for run in runs][::-1]
        )

    def outlook_on(self, dataset: Dataset, days: pd.DatetimeIndex) -> Outlook:
        """The outlook that it has at the last gate on the eve, for the open intervals of days."""
        gates = [last_on_eve(self.market.gates)]
        views = [_cut(self._views(dataset, run, gates)[0][0], run) for run in self._runs_of(days)]
        found = [view.outlook for view in views if len(view.table)]
        return joined(found) if found else Outlook()

    def hand_over(
        self,
        dataset: Dataset,
        days: pd.DatetimeIndex,
        last_day: pd.Timestamp,
        issued: pd.DataFrame | None = None,
    ) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
        """Its plan for the days it served, and the `state` of a successor fitted to `last_day`."""
        passes = [self._trade(dataset, run, issued) for run in self._runs_of(days)]
        _, state, offsets = passes[-1]
        lasting = self.strategy.lasting(state, dataset.outcomes, last_day)
        lasting |= {OFFSETS: offsets.after(last_day)} if offsets else {}
        return pd.concat([plan for plan, *_ in passes]), lasting

    def _runs_of(self, days: pd.DatetimeIndex) -> list[pd.DatetimeIndex]:
        """The days, in stretches that share a replay."""
        starts = pd.DatetimeIndex([self._replay_start(day) for day in days])
        return [days[starts == start] for start in starts.unique()]

    def _trade(
        self,
        dataset: Dataset,
        days: pd.DatetimeIndex,
        issued: pd.DataFrame | None,
        sent: Sent | None = None,
        frontier: OrderBook | None = None,
    ) -> tuple[pd.DataFrame, dict[str, Any], Offsets | None]:
        market, strategy, state = self.market, self.strategy, dict(self.state)
        trading = Trading(strategy, market, dataset.timeline, self.bounded, frontier, state)
        if issued is not None and strategy.memory_days:
            earlier = market.desk.orders(issued[issued.index < moment(days[0], self.site)])
            trading.stand(earlier.filter(list(market.desk.recorded)), market.gates)
            trading.since = self._resumes(days[0], self.last_bid(issued, days[0]))
        table = dataset.table[dataset.table["day"].isin(days)]
        trading.stand_by(sent or {}, table.index)
        first = self.plans_from(days[0]) if self._replays else days[0]
        planned = pd.date_range(first, days[-1]) if strategy.memory_days else days
        views, offsets = self._views(dataset, planned, strategy.gates(market))
        trading.run([_cut(view, planned) for view in views], days[0])
        table = as_available(table[table["open"]])
        return self.preprocessor.shared(trading.plan(table), table), state, offsets

    def _views(
        self, dataset: Dataset, days: pd.DatetimeIndex, gates: Sequence[Gate]
    ) -> tuple[list[GateView], Offsets | None]:
        """The gates' views of some days, and of the earlier ones that recalibrate them."""
        if not self._recalibrates:
            return dataset.on(days).views(self.model, gates), None
        replayed = dataset.on(pd.date_range(self.plans_from(days[-1]), days[-1]).union(days))
        offsets = Offsets.starting(self.state.get(OFFSETS), self.market.lag)
        return replayed.recalibrated_views(self.model, gates, offsets), offsets

    def fall_back(
        self, data: SiteData, day: pd.Timestamp, share: float, sent: Sent
    ) -> pd.DataFrame:
        """A day's plan without any forecast: a share of clear-sky output, at the first gate."""
        blind = self.preprocessor.model_copy(update={"inputs": ()})
        rule = FlatLimit(**FALLBACK, factor=share).having(Factor(factor=share))
        bidder = self.model_copy(
            update={"preprocessor": blind, "model": NO_MODEL, "strategy": rule}
        )
        return bidder.bid(data, day, day, sent=sent).assign(forecast_kw=np.nan)

    def bounded(self, bid_kw: np.ndarray, table: pd.DataFrame) -> np.ndarray:
        """Bids between zero and what is available of the plant's limit, and none at night."""
        share = np.asarray(table.get("available", 1.0))
        limit = np.minimum(self.site.limit_kw * share, (self.cap_kw or np.inf) * share.clip(min=1))
        limit = limit * table["daylit"].to_numpy()
        # Adding zero turns -0.0 into 0.0.
        return np.clip(np.round(bid_kw, 6), 0, limit) + 0.0

    def following(self, site: Site, issued: pd.DataFrame | None = None) -> Self:
        """Itself, less the plants that have left its portfolio by today's site file."""
        return self.model_copy(update={"preprocessor": self.preprocessor.following(site, issued)})

    def with_strategy(self, strategy: Strategy) -> Self:
        return self.model_copy(update={"strategy": strategy})

    def save(self, folder: Path) -> None:
        save_archive(folder, self)

    @classmethod
    def load(cls, folder: Path) -> Self:
        stored = load_archive(folder)

        def revive(owner: dict[str, Any], group: str) -> None:
            owner[group] = part_class(group, owner[group]["kind"]).model_validate(owner[group])

        try:
            if "setup" in stored:  # format 1
                stored["preprocessor"] = stored.pop("setup")
            revive(stored["preprocessor"], "market")
            if "members" in stored["preprocessor"]:
                stored["preprocessor"] = Pool.model_validate(stored["preprocessor"])
            for group in ("labels", "model", "strategy"):
                revive(stored, group)
            return cls.model_validate(stored)
        except ConfigError as error:
            raise RegistryError(f"the model cannot be opened: {error}") from None
        except (ValidationError, KeyError):
            raise RegistryError(
                "the model is damaged, or a newer pvbid stored it: upgrade pvbid, or train again"
            ) from None


def _cut(view: GateView, days: pd.DatetimeIndex) -> GateView:
    rows = view.table["day"].isin(days).to_numpy()
    return replace(view, table=view.table[rows], outlook=view.outlook.take(rows))
