"""The morning's job: tomorrow's bids from the champion and the newest forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pvbid.app.lookup import Candidate, find_candidate
from pvbid.core.days import DAY, moment, span_of
from pvbid.core.errors import DataError, ForecastError
from pvbid.core.site import Fallback, Site
from pvbid.core.tables import SiteData
from pvbid.data.issued import Issue, IssuedBids
from pvbid.data.options import TableOptions
from pvbid.data.sites import load_site
from pvbid.tracking.store import store_errors
from pvbid.workflow.bidder import Bidder
from pvbid.workflow.readiness import forecast_fault
from pvbid.workflow.requests import to_request
from pvbid.workflow.sheets import as_csv, as_sheet

PLANT_FACTS = (
    "latitude",
    "longitude",
    "timezone",
    "capacity_kw",
    "inverter_limit_kw",
    "tilt",
    "azimuth",
)
MAX_LAPSE_DAYS = 5


@dataclass(frozen=True)
class DayBids:
    """One day's bids, not yet on record. `fallback` names the rule used instead of the model."""

    candidate: Candidate
    day: pd.Timestamp
    bids: pd.DataFrame
    fallback: str
    warnings: list[str]
    data: SiteData
    on_record: pd.DataFrame | None

    @property
    def sheet(self) -> pd.DataFrame:
        """The table that is handed out."""
        bidder, version = self.candidate.bidder, self.candidate.version
        assert version is not None
        setup = bidder.setup
        table = setup.grid(self.day, self.day)
        if not self.fallback:
            data = self.data.between(*span_of(self.day, self.day, setup.site))
            table = setup.table(data, table, setup.market.gate_hour)
        plan = setup.market.sheet(self.bids, table)
        status = f"fallback: {self.fallback}" if self.fallback else "ok"
        return as_sheet(plan, bidder).assign(
            model=version.model, model_version=version.number, status=status
        )

    @property
    def request(self) -> pd.DataFrame:
        """What the served model needs to give these bids."""
        return to_request(self.candidate.bidder, self.data, self.day, self.on_record)

    def issue(self) -> Issue:
        """Put the bids on record, beside any that were issued for the day before."""
        version, setup = self.candidate.version, self.candidate.bidder.setup
        assert version is not None
        gate = moment(self.day - DAY, setup.site, setup.market.gate_hour)
        return IssuedBids(version.model).add(
            self.day, as_csv(self.sheet), gate, version.run_id, version.number, self.fallback
        )


def bid(
    site_key: str,
    day: pd.Timestamp | None = None,
    files: Sequence[Path] = (),
    options: TableOptions | None = None,
    version: int | None = None,
    fallback: Fallback | None = None,
    simulated: bool = False,
) -> DayBids:
    """Bid a day, by default tomorrow. Forecasts in `files` are used instead of the stored ones."""
    site = load_site(site_key)
    with store_errors():
        candidate = find_candidate(site_key, version, simulated=simulated)
    assert candidate.version is not None
    bidder, data = candidate.bidder, candidate.data()
    day = day or pd.Timestamp.now(site.timezone).tz_localize(None).normalize() + DAY
    warnings, fault = _cautions(bidder, site, day), None
    if files:
        try:
            data, remarks = _with_files(
                data, files, bidder.setup.site, options or TableOptions(), day
            )
            warnings += remarks
        except DataError as error:
            fault = str(error)
    record = IssuedBids(candidate.version.model)
    on_record = record.on_record(bidder.reads_from(day)) if bidder.memory else None

    if fault is None and _unmeasured(bidder, data, day, MAX_LAPSE_DAYS):
        blind = bidder.model.kind == "none" and _unmeasured(
            bidder, data, day, bidder.strategy.memory_days
        )
        lapse = f"strategy {bidder.strategy.name} learns from recent measurements, and"
        if blind:
            fault = f"{lapse} has none of the {bidder.strategy.memory_days} days that it needs"
        else:
            warnings.append(f"{lapse} the last {MAX_LAPSE_DAYS} days' are not ingested")
    if fault is None:
        bids, fault = bidder.bid(data, day, day, on_record), forecast_fault(bidder.setup, data, day)
        if len(bids):
            warnings += [f"an earlier run is used, since {fault}"] * bool(fault)
            if bidder.setup.inputs and bids["forecast_run"].isna().any():
                warnings.append("no run was out before the spot gate, so nothing is bid there")
            warnings += bidder.setup.market.cautions(bids)
            return DayBids(candidate, day, bids, "", warnings, data, on_record)
    rule = fallback or site.fallback
    if rule == "refuse":
        raise ForecastError(
            f"{fault}. No bids were issued: ingest what is lacking, or use --fallback"
        )
    warnings.append(f"{fault}. These are FALLBACK bids ({rule}), not the model's")
    return DayBids(candidate, day, _fallback(bidder, day, rule), rule, warnings, data, on_record)


def _with_files(
    data: SiteData, files: Sequence[Path], site: Site, options: TableOptions, day: pd.Timestamp
) -> tuple[SiteData, list[str]]:
    from pvbid.data.ingest import read_files
    from pvbid.data.merging import merge

    readings = read_files(files, site, options)
    if any(len(reading.data.forecasts) for reading in readings):
        # Whoever names a forecast means that one; a stored run must not stand in unnoticed.
        data = replace(data, forecasts=data.forecasts[data.forecasts["end"] <= moment(day, site)])
    remarks = [remark for reading in readings for remark in reading.doubts]
    return replace(merge(data, readings)[0], source=data.source), remarks


def _cautions(bidder: Bidder, site: Site, day: pd.Timestamp) -> list[str]:
    fitted = bidder.setup.site
    cautions = [
        f"the site file has {name}={getattr(site, name)}, but the model was trained with "
        f"{getattr(fitted, name)} and bids by that: train again"
        for name in PLANT_FACTS
        if getattr(site, name) != getattr(fitted, name)
    ]
    if day.date() <= bidder.last_day:
        cautions.append(
            f"the model was trained on days up to {bidder.last_day}, so this is no forecast"
        )
    return cautions


def _unmeasured(bidder: Bidder, data: SiteData, day: pd.Timestamp, days: int) -> bool:
    """Whether a strategy with a memory finds nothing measured in the last days before the gate."""
    if not bidder.strategy.memory_days:
        return False
    setup = bidder.setup
    due = day - setup.market.lag
    recent = data.between(*span_of(due - (days - 1) * DAY, due, setup.site)).measurements
    return not recent.filter([setup.plant.fitted.actual]).notna().any(axis=None)


def _fallback(bidder: Bidder, day: pd.Timestamp, rule: Fallback) -> pd.DataFrame:
    """Nothing, or the share of clear-sky output that the plant almost always made in training."""
    grid = bidder.setup.grid(day, day)
    table = grid[grid["bidding"]]
    clear_kw = bidder.setup.plant.output_kw(table["ghi_clear"].to_numpy(), table)
    share = bidder.safe_share if rule == "clear_sky" else 0
    return table[["end", "day"]].assign(
        forecast_kw=np.nan, bid_kw=bidder.bounded(share * clear_kw, table)
    )
