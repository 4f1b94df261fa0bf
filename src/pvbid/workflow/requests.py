"""Bidding from one flat table, as a notebook or an HTTP client sends it.

A row has `start`, perhaps `end` and `issued`, and any forecast, measured or price variables of
the glossary. Past days' measurements and prices matter only to strategies that have a memory.
"""

import pandas as pd

from pvbid.core.days import DAY, day_of, moments, span_of
from pvbid.core.errors import DataError, ForecastError
from pvbid.core.tables import STAMP, SiteData
from pvbid.core.variables import FORECASTS, MEASUREMENTS, PRICES
from pvbid.workflow.bidder import Bidder
from pvbid.workflow.readiness import forecast_fault, history_fault
from pvbid.workflow.sheets import as_sheet, iso

STAMPS = ("start", "end", "issued", "published")
TEXTS = (*STAMPS, "area", "issued_market")
MAX_ROWS = 2_000_000
MAX_DAYS = 3660


def answer(bidder: Bidder, request: pd.DataFrame, date: str | None = None) -> pd.DataFrame:
    """Bids for `date`, or else for every day whose bidding hours the request forecasts."""
    data, issued = from_request(request, bidder)
    if date:
        try:
            days = pd.DatetimeIndex([pd.to_datetime(date, format="%Y-%m-%d")])
        except ValueError:
            raise DataError(f"date: '{date}' is not a day; write it as 2024-03-31") from None
    else:
        starts = (data.forecasts if bidder.setup.inputs else _stamped(request))["start"]
        days = day_of(starts, bidder.setup.site).unique().sort_values()
    if days.empty:
        raise ForecastError(f"the request has no values of {', '.join(bidder.setup.inputs)}")
    if (days[-1] - bidder.reads_from(days[0])).days > MAX_DAYS:
        raise DataError(f"start: the days span over {MAX_DAYS}; send fewer, or check the years")
    if blind := history_fault(bidder, data, days[-1]):
        raise ForecastError(blind)
    bids = bidder.bid(data, days[0], days[-1], issued)
    unbid = days.difference(pd.DatetimeIndex(bids["day"]))
    if not date and len(bids):
        # A run that spills into the night of another day does not ask for that day's bids.
        grid = bidder.setup.grid(days[0], days[-1])
        asked = grid["day"][grid["bidding"] & grid["daylit"] & grid.index.isin(starts)]
        unbid = unbid.intersection(pd.DatetimeIndex(asked))
    if len(unbid):
        raise ForecastError(forecast_fault(bidder.setup, data, unbid[0]))
    return as_sheet(bids, bidder)


def to_request(
    bidder: Bidder, data: SiteData, day: pd.Timestamp, issued: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The rows of a site's data that decide one day's bids."""
    site, inputs = bidder.setup.site, list(bidder.setup.inputs)
    start, end = span_of(bidder.reads_from(day), day, site)
    data = data.between(start, end)
    tables = [data.forecasts.reindex(columns=[*STAMPS, *inputs])]
    if bidder.memory:
        settled = span_of(day, day - bidder.setup.market.lag, site)[1]
        tables.append(data.measurements[data.measurements["end"] <= settled])
        if issued is not None and len(issued):
            earlier = (issued.index >= start) & (issued.index < span_of(day, day, site)[0])
            tables.append(issued[earlier].reset_index())
    tables.append(bidder.setup.market.prices_read(data.prices, start, end))
    request = pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)
    request = request.reindex(columns=request.columns.union(inputs, sort=False))
    stamps = [name for name in STAMPS if name in request]
    return request.assign(**{name: iso(request[name], site.timezone) for name in stamps})


def from_request(request: pd.DataFrame, bidder: Bidder) -> tuple[SiteData, pd.DataFrame | None]:
    """The request's data, and the bids on record that it reports."""
    if not 0 < len(request) <= MAX_ROWS:
        raise DataError(f"a request has 1 to {MAX_ROWS:,} rows, not {len(request):,}")
    rows, site = _stamped(request), bidder.setup.site
    steps = rows["start"].drop_duplicates().sort_values().diff().dropna()
    step = steps.min() if len(steps) else pd.Timedelta(minutes=bidder.setup.interval_minutes)
    rows["end"] = rows["end"].fillna(rows["start"] + min(step, pd.Timedelta(hours=6)))
    odd = ~(rows["end"] - rows["start"]).between(pd.Timedelta(minutes=1), DAY)
    odd |= (rows["start"] != rows["start"].dt.floor("min")) | (rows["end"].dt.second != 0)
    if odd.any():
        raise DataError(f"start, end: row {odd.argmax()} must span whole minutes, up to a day")
    # With no issue time, a day's rows are one run that was out at the start of the day before.
    eve = pd.Series(moments(day_of(rows["start"], site) - DAY, site), index=rows.index)
    rows["issued"] = rows["issued"].fillna(eve)
    rows["published"] = rows["published"].fillna(rows["issued"])
    rows["area"] = (
        rows.get("area", pd.Series("site", rows.index)).fillna("site").replace("", "site")
    )

    def table(keys: list[str], variables: dict) -> pd.DataFrame:
        names = [name for name in variables if name in rows]
        values = pd.DataFrame({name: _numbers(rows[name]) for name in names}, index=rows.index)
        for name in names:
            _refuse_overlaps(rows[values[name].notna()], keys, name)
        return rows[[*keys, "start", "end"]].join(values)[values.notna().any(axis=1)]

    forecasts = table(["issued", "published"], FORECASTS)
    forecasts = forecasts.groupby(["issued", "published", "start", "end"], as_index=False).first()
    data = SiteData(forecasts, table([], MEASUREMENTS), table(["area"], PRICES), bidder.source)
    on_record = table([], {"issued_kw": None})
    if on_record.empty:
        return data, None
    markets = rows.reindex(columns=["issued_market"])
    return data, on_record.join(markets).drop(columns="end").set_index("start")


def _stamped(request: pd.DataFrame) -> pd.DataFrame:
    rows = request.reset_index(drop=True)
    if "start" not in rows:
        raise DataError("start: the request lacks this column, each interval's first moment")
    for name in STAMPS:
        text = rows[name].astype("str").fillna("") if name in rows else pd.Series("", rows.index)
        zoned = text.where(text.str.contains(r"\d\d:\d\d.*(?:Z|[+-]\d\d:?\d\d)$"))
        stamps = pd.to_datetime(zoned, format="ISO8601", utc=True, errors="coerce").astype(STAMP)
        wrong = ~stamps.dt.year.between(1950, 2200) & ((text != "") | (name == "start"))
        if wrong.any():
            raise DataError(
                f"{name}: '{text[wrong].iloc[0][:40]}' in row {wrong.argmax()} is not a time "
                "with its zone; write it as 2024-03-31T09:00:00+09:00"
            )
        rows[name] = stamps
    return rows


def _numbers(column: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    if (wrong := column.notna() & ~(numbers.abs() < float("inf"))).any():
        raise DataError(f"{column.name}: row {wrong.argmax()} is not a number; send one, or null")
    return numbers


def _refuse_overlaps(rows: pd.DataFrame, keys: list[str], name: str) -> None:
    rows = rows.sort_values([*keys, "start"])
    before = rows.groupby(keys)["end"].shift() if keys else rows["end"].shift()
    if len(again := rows.index[rows["start"] < before]):
        raise DataError(f"start: row {again[0]} gives {name} for a time that another row has")
