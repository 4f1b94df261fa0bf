"""The Bidder: the fitted whole, which the backtest, the registry and the morning's bid share."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import ValidationError

from pvbid.core.archive import load_archive, save_archive
from pvbid.core.days import DAY
from pvbid.core.errors import ConfigError, RegistryError
from pvbid.core.settings import Learned
from pvbid.core.tables import SiteData
from pvbid.features.labels import Labels
from pvbid.models.base import Model
from pvbid.strategies.base import Situation, Strategy
from pvbid.workflow.parts import part_class
from pvbid.workflow.setup import Prepared, Setup


class Bidder(Learned):
    """Turns forecasts into bids. Nothing in it saw a day after `last_day`.

    `climate` has each forecast variable's daily means in training, against which drift shows.
    `safe_share` of clear-sky output was reached in 19 of 20 training intervals: a fallback bid.
    """

    setup: Setup
    labels: Labels
    model: Model
    strategy: Strategy
    source: str
    first_day: date
    last_day: date
    climate: dict[str, np.ndarray]
    safe_share: float

    @property
    def simulated(self) -> bool:
        return self.source == "simulated"

    @property
    def memory(self) -> pd.Timedelta:
        days = max(self.strategy.memory_days, self.setup.market.memory_days)
        return days * DAY + self.setup.market.lag if days else pd.Timedelta(0)

    def plans_from(self, day: pd.Timestamp) -> pd.Timestamp:
        """The first day that must be planned in order to bid `day`."""
        return min(day, pd.Timestamp(self.last_day) + DAY) if self.strategy.memory_days else day

    def reads_from(self, day: pd.Timestamp) -> pd.Timestamp:
        """The first day whose data can affect the bids from `day` on."""
        return self.plans_from(day) - self.memory

    def bid(
        self,
        data: SiteData,
        first: pd.Timestamp,
        last: pd.Timestamp,
        issued: pd.DataFrame | None = None,
    ) -> pd.DataFrame:
        """Bids by interval start (UTC), for those of the days that have a usable forecast."""
        prepared = self.setup.prepare(data, self.reads_from(first), last, issued)
        return self.bid_on(prepared, pd.date_range(first, last))

    def bid_on(self, prepared: Prepared, days: pd.DatetimeIndex) -> pd.DataFrame:
        planned = pd.date_range(self.plans_from(days[0]), days[-1])
        situation = prepared.on(planned if self.strategy.memory_days else days).situation(
            self.model
        )
        history = situation.history.since(self.reads_from(days[0]))
        bids = self.plan(replace(situation, history=history))
        return bids[bids["day"].isin(days)]

    def plan(self, situation: Situation) -> pd.DataFrame:
        """The strategy's plan, made safe to send."""
        table = situation.table
        bids = table[["end", "day", "forecast_kw"]].round({"forecast_kw": 6})
        if table.empty:
            return bids.assign(bid_kw=0.0, forecast_run=table["issued"])
        if situation.earlier and self.strategy.markets is None:
            # A strategy that knows one market bids at the first gate, or not at all.
            early = self.plan(replace(situation.earlier, history=situation.history))
            return early.reindex(bids.index).fillna(bids.assign(bid_kw=0.0))
        plan = dict(self.strategy.plan(situation))
        if not np.isfinite(plan["bid_kw"]).all():
            raise RuntimeError(f"strategy {self.strategy.name} made a bid that is not a number")
        plan["bid_kw"] = self.bounded(plan["bid_kw"], table)
        columns = {"bid_kw": plan["bid_kw"]} | situation.outlook.describe(plan["bid_kw"]) | plan
        return bids.assign(**({"forecast_run": table["issued"]} | columns))

    def bounded(self, bid_kw: np.ndarray, table: pd.DataFrame) -> np.ndarray:
        """Bids between zero and the plant's limit, and none at night."""
        limit = self.setup.site.limit_kw * table["daylit"].to_numpy()
        # Adding zero turns -0.0 into 0.0.
        return np.clip(np.round(bid_kw, 6), 0, limit) + 0.0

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
            revive(stored["setup"], "market")
            for group in ("labels", "model", "strategy"):
                revive(stored, group)
            return cls.model_validate(stored)
        except (ValidationError, ConfigError, KeyError):
            raise RegistryError(
                "the model is damaged, or a newer pvbid stored it: upgrade pvbid, or train again"
            ) from None
