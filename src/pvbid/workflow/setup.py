"""From a site's data to what models and strategies see, with outcomes kept out of their sight."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from pvbid.core.days import span_of
from pvbid.core.settings import Learned
from pvbid.core.site import Site
from pvbid.core.tables import STAMP, SiteData
from pvbid.features.labels import Labels
from pvbid.features.sets import Features
from pvbid.markets.base import Market
from pvbid.markets.history import History
from pvbid.models.base import Model, Sample
from pvbid.models.outlook import Outlook
from pvbid.solar.plant import Plant
from pvbid.solar.sun import clearness_index
from pvbid.strategies.base import Situation
from pvbid.workflow.table import RUN, calendar, on_grid, runs_on_grid, with_forecast

OUTCOME_KEYS = ["day", "hour", "length_h", "capacity_kw", "clear_kw"]


class Setup(Learned):
    """How a Bidder reads data. `inputs` are the forecast variables that a run must have.

    With no inputs the site has no forecasts at all, and the clear sky stands in for them.
    """

    site: Site
    market: Market
    plant: Plant
    features: Features
    inputs: tuple[str, ...]
    interval_minutes: int

    @property
    def hours(self) -> tuple[float, float]:
        return self.site.bidding_hours or self.market.hours

    def grid(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
        return calendar(self.site, first, last, self.interval_minutes, self.hours)

    def runs(self, data: SiteData, grid: pd.DataFrame, gate_hour: float) -> pd.DataFrame:
        age = self.market.max_forecast_age_hours
        return runs_on_grid(data.forecasts, self.site, grid, self.inputs, gate_hour, age)

    def table(self, data: SiteData, grid: pd.DataFrame, gate_hour: float) -> pd.DataFrame:
        """The table of `workflow.table`, as it stood at a gate."""
        if self.inputs:
            table = with_forecast(grid, self.runs(data, grid, gate_hour), self.site, self.inputs)
        else:
            never = pd.Series(pd.NaT, grid.index, STAMP)
            table = grid.assign(
                **dict.fromkeys(RUN, never), ghi_forecast=grid["ghi_clear"], open=grid["bidding"]
            )
        table["clear_kw"] = self.plant.output_kw(table["ghi_clear"].to_numpy(), table)
        if "ghi_forecast" not in table:
            # A vendor's power forecast alone: the irradiance it implies feeds the features.
            sky = table["power_forecast"] / table["clear_kw"].clip(lower=0.01 * self.site.limit_kw)
            table["ghi_forecast"] = table["ghi_clear"] * sky.clip(upper=1.5)
        table["clearness"] = clearness_index(table["ghi_forecast"], table["ghi_extra"])
        if "power_forecast" in table:
            table["forecast_kw"] = table["power_forecast"].clip(upper=self.site.limit_kw)
        else:
            table["forecast_kw"] = self.plant.output_kw(table["ghi_forecast"].to_numpy(), table)
        return table

    def measured(self, data: SiteData, table: pd.DataFrame) -> pd.DataFrame:
        """The measurements on the table's intervals, with `actual_kw`."""
        measured = on_grid(data.measurements, self.site, table).set_index("start")
        measured = measured.reindex(table.index)
        return measured.assign(actual_kw=self.plant.actual_kw(table.join(measured)))

    def prepare(
        self,
        data: SiteData,
        first: pd.Timestamp,
        last: pd.Timestamp,
        issued: pd.DataFrame | None = None,
    ) -> "Prepared":
        """Lay out some days. `issued` has `issued_kw` and `issued_market`, by interval start."""
        data, grid = data.between(*span_of(first, last, self.site)), self.grid(first, last)
        table = self.table(data, grid, self.market.gate_hour)
        measured = self.measured(data, table)
        bidding = table[table["bidding"]]
        outcomes = bidding[OUTCOME_KEYS].join(measured["actual_kw"])
        outcomes = outcomes.join(self.market.prices(self.site, data.prices, bidding))
        if issued is not None:
            outcomes = outcomes.join(issued)
        history = History(outcomes, self.market.lag)

        def view(table: pd.DataFrame) -> Prepared:
            return Prepared(self, table, self.features.build(table).fillna(0), measured, history)

        if self.market.early_gate_hour is None:
            return view(table)
        early = self.table(data, grid, self.market.early_gate_hour)
        return replace(view(table), earlier=view(early))


@dataclass(frozen=True)
class Prepared:
    """Days laid out once, to be cut into samples and situations."""

    setup: Setup
    table: pd.DataFrame
    features: pd.DataFrame
    measured: pd.DataFrame
    history: History
    earlier: "Prepared | None" = None

    def on(self, days: pd.DatetimeIndex) -> Self:
        """Some of the days. The history stays whole."""
        rows = self.table["day"].isin(days).to_numpy()
        return replace(
            self,
            table=self.table[rows],
            features=self.features[rows],
            measured=self.measured[rows],
            earlier=self.earlier and self.earlier.on(days),
        )

    def truth(self, labels: Labels | None = None) -> pd.DataFrame:
        """The table with its measurements, and with the true class where labels are given."""
        table = self.table.join(self.measured)
        if labels is None:
            return table
        errors = labels.errors(table)
        return table.assign(error=errors, label=labels.classify(errors))

    @property
    def scorable(self) -> np.ndarray:
        """The intervals that can be both bid and settled."""
        return (self.table["open"] & self.measured["actual_kw"].notna()).to_numpy()

    def training_sample(self, labels: Labels) -> Sample:
        rows = self.scorable & self.table["daylit"].to_numpy()
        return Sample(self.truth(labels), self.features, rows, self.setup.plant)

    def situation(self, model: Model | None, rows: np.ndarray | None = None) -> Situation:
        """What is known at the gate about the open intervals, or about `rows` of them."""
        setup, is_open = self.setup, self.table["open"].to_numpy()
        sample = Sample(
            self.table, self.features, is_open if rows is None else is_open & rows, setup.plant
        )
        table = sample.picked
        return Situation(
            setup.site,
            setup.market,
            table.join(setup.market.expected_prices(table, self.history)),
            model.predict(sample) if model and len(table) else Outlook(),
            self.history,
            self.earlier.situation(model, sample.rows) if self.earlier else None,
        )
