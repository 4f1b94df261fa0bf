"""The morning's job: tomorrow's bids from the champion and the newest forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from pvbid.app.cautions import cautions, safe_limit_kw
from pvbid.app.lookup import Candidate, find_candidate
from pvbid.core.days import DAY, moment, span_of
from pvbid.core.errors import DataError, ForecastError
from pvbid.core.site import Fallback
from pvbid.core.tables import SiteData
from pvbid.data.issued import Issue, IssuedBids
from pvbid.data.options import TableOptions
from pvbid.data.sites import load_site
from pvbid.tracking.store import store_errors
from pvbid.workflow.bidder import Bidder
from pvbid.workflow.readiness import forecast_fault, history_fault, lacking_lately
from pvbid.workflow.requests import to_request
from pvbid.workflow.setup import Setup
from pvbid.workflow.sheets import as_csv, as_sheet

LAPSE_DAYS = 5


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

    @cached_property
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
    site, now = load_site(site_key), pd.Timestamp.now("UTC")
    with store_errors():
        candidate = find_candidate(site_key, version, simulated=simulated)
    assert candidate.version is not None
    bidder, data = candidate.bidder, candidate.data()
    setup, record = bidder.setup, IssuedBids(candidate.version.model)
    day = day or now.tz_convert(site.timezone).tz_localize(None).normalize() + DAY
    limit_kw, warnings = safe_limit_kw(bidder, site), cautions(bidder, site, day, now)
    unreadable = None
    if files:
        try:
            data, remarks = _with_files(data, files, setup, options or TableOptions(), day)
            warnings += remarks
        except DataError as error:
            unreadable = str(error)
    on_record = record.on_record(bidder.reads_from(day)) if bidder.memory else None

    try:
        if unreadable:
            raise ForecastError(unreadable)
        bids, remarks = _model_bids(bidder, data, day, on_record)
        mark, warnings = "", warnings + remarks
    except ForecastError as fault:
        rule = fallback or site.fallback
        if rule == "refuse":
            raise ForecastError(
                f"{fault}. No bids were issued: ingest what is lacking, or use --fallback"
            ) from None
        bids, mark = _fallback(bidder, day, rule), rule
        warnings.append(f"{fault}. These are FALLBACK bids ({rule}), not the model's")

    if sent := _sent_for_early_gate(record, setup, day, now):
        bids = setup.market.after_early_gate(bids, sent.bids())
        warnings.append(f"the spot gate has closed, so the spot bids of {sent.path} stand")
    elif not mark and setup.inputs and bids["forecast_run"].isna().any():
        mark = "no spot bids"
        warnings.append("no run was out before the spot gate: ingest the 12 or 18 UTC run too")
    if mark and (earlier := record.last_by(day, now)) and not earlier.fallback:
        warnings.append(f"the model's own bids for this day are on record in {earlier.path}")
    bids = bids.assign(bid_kw=bids["bid_kw"].clip(upper=limit_kw))
    return DayBids(candidate, day, bids, mark, warnings, data, on_record)


def _model_bids(
    bidder: Bidder, data: SiteData, day: pd.Timestamp, on_record: pd.DataFrame | None
) -> tuple[pd.DataFrame, list[str]]:
    """The model's bids, with what must be said about them."""
    if blind := history_fault(bidder, data, day):
        raise ForecastError(blind)
    bids, fault = bidder.bid(data, day, day, on_record), forecast_fault(bidder.setup, data, day)
    if bids.empty:
        raise ForecastError(fault)
    remarks = [f"an earlier run is used, since {fault}"] * bool(fault)
    if bidder.strategy.memory_days and (lacking := lacking_lately(bidder, data, day, LAPSE_DAYS)):
        remarks.append(
            f"strategy {bidder.strategy.name} learns from past days, and the {lacking} of the "
            f"last {LAPSE_DAYS} are not ingested"
        )
    return bids, remarks + bidder.setup.market.cautions(bids)


def _sent_for_early_gate(
    record: IssuedBids, setup: Setup, day: pd.Timestamp, now: pd.Timestamp
) -> Issue | None:
    if setup.market.early_gate_hour is None:
        return None
    gate = moment(day - DAY, setup.site, setup.market.early_gate_hour)
    return record.last_by(day, gate) if now > gate else None


def _with_files(
    data: SiteData, files: Sequence[Path], setup: Setup, options: TableOptions, day: pd.Timestamp
) -> tuple[SiteData, list[str]]:
    from pvbid.data.ingest import read_files
    from pvbid.data.merging import merge

    site, early_hour = setup.site, setup.market.early_gate_hour
    readings = read_files(files, site, options)
    if named := [r.data.forecasts for r in readings if len(r.data.forecasts)]:
        # Whoever names a forecast means that one; a stored run must not stand in unnoticed.
        kept = data.forecasts["end"] <= moment(day, site)
        if early_hour is not None:
            early_gate = moment(day - DAY, site, early_hour)
            if min(runs["published"].min() for runs in named) > early_gate:
                kept |= data.forecasts["published"] <= early_gate
        data = replace(data, forecasts=data.forecasts[kept])
    remarks = [remark for reading in readings for remark in reading.doubts]
    return replace(merge(data, readings)[0], source=data.source), remarks


def _fallback(bidder: Bidder, day: pd.Timestamp, rule: Fallback) -> pd.DataFrame:
    """Nothing, or the share of clear-sky output that the plant almost always made in training."""
    grid = bidder.setup.grid(day, day)
    table = grid[grid["bidding"]]
    clear_kw = bidder.setup.plant.output_kw(table["ghi_clear"].to_numpy(), table)
    share = bidder.safe_share if rule == "clear_sky" else 0
    return table[["end", "day"]].assign(
        forecast_kw=np.nan, bid_kw=bidder.bounded(share * clear_kw, table)
    )
