"""From a column of clock readings to intervals in UTC: their length, their zone, their repeats."""

import re
from collections.abc import Sequence
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import pandas as pd

from pvbid.core.days import HOUR
from pvbid.core.errors import ConfigError, DataError
from pvbid.core.tables import STAMP
from pvbid.data.options import Stamp
from pvbid.data.readers.sheets import refuse_first

JST = timezone(timedelta(hours=9))
MINUTE = pd.Timedelta(minutes=1)
LENGTHS = [minutes * MINUTE for minutes in (5, 10, 15, 20, 30, 60)]
_ALLOWED = "pvbid reads intervals of 5, 10, 15, 20, 30 or 60 minutes"


def zone_named(name: str) -> tzinfo:
    """A zone from a name like Asia/Tokyo or JST, or an offset like +09:00 or UTC-5."""
    fixed = re.fullmatch(r"(?i)(?:utc|gmt)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", name)
    if fixed:
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(-offset if fixed[1] == "-" else offset)
    try:
        return {"utc": UTC, "jst": JST}.get(name.lower()) or ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ConfigError(
            f"--tz {name}: no such time zone; use a name like Asia/Tokyo, or an offset like +09:00"
        ) from None


def from_japan(wall: pd.Series) -> pd.Series:
    return wall.dt.tz_localize(JST).astype(STAMP)


def doubt_last_day(table: pd.DataFrame) -> list[str]:
    """Japanese publishers' files hold whole days."""
    end = table["end"].max().tz_convert(JST)
    if end == end.normalize():
        return []
    return [f"stops within a day, at {end:%Y-%m-%d %H:%M}: it may be cut short"]


def to_utc(times: pd.DataFrame, zone: tzinfo, series: pd.Series | None = None) -> pd.Series:
    """The moments of parsed times; NaT for a reading that the zone's clocks skip.

    Where clocks go back, a reading's first appearance in its `series` is the earlier moment.
    """
    wall = times["wall"]
    earlier = pd.Series(True, index=wall.index)
    if series is not None:
        newest_first = (wall.diff() < pd.Timedelta(0)).mean() > 0.5
        pairs = pd.DataFrame({"series": series, "wall": wall})
        earlier = ~pairs.duplicated(keep="last" if newest_first else "first")
    local = wall.dt.tz_localize(zone, ambiguous=earlier.to_numpy(), nonexistent="NaT")
    stated = (wall - times["offset"]).dt.tz_localize(UTC)
    return stated.astype(STAMP).fillna(local.astype(STAMP))


def place(
    times: pd.DataFrame, cells: pd.Series, zone: tzinfo, stamp: Stamp, series: pd.Series
) -> tuple[pd.Series, pd.Timedelta]:
    """Each row's start, and the length that all share. `series` tells runs or areas apart."""
    length = _usual_step(times["wall"] - times["offset"].fillna(pd.Timedelta(0)), series)
    if stamp == "start":
        start = to_utc(times, zone, series)
    else:
        # On the days when clocks change, some meters write the end by the clock of the start.
        by_end = to_utc(times, zone, series) - length
        by_start = to_utc(times.assign(wall=times["wall"] - length), zone, series)
        start = min(by_end, by_start, key=lambda each: each.isna().sum() - each.nunique())
    require_existing(start, cells, zone)
    _require_even(start, cells, series, length)
    return start, length


def require_existing(moments: pd.Series, cells: pd.Series, zone: tzinfo) -> None:
    if moments.isna().any():
        winter = min(
            (pd.Timestamp(2024, month, 15, tz=zone) for month in (1, 7)),
            key=lambda moment: moment.utcoffset(),
        )
        refuse_first(
            moments.isna(),
            cells,
            f"does not exist in {zone}, whose clocks skip it for daylight saving: if the file "
            f"keeps standard time all year, give --tz UTC{winter.isoformat()[-6:]}; "
            "if its times mark each interval's end, give --stamp end",
        )


def require_length(start: pd.Series, end: pd.Series, cells: pd.Series, series: pd.Series) -> None:
    """Check rows that state both of their ends."""
    refuse_first(~(end - start).isin(LENGTHS), cells, f"starts a row of another length: {_ALLOWED}")
    rows = pd.DataFrame({"series": series, "start": start, "end": end}).drop_duplicates()
    rows = rows.sort_values(["series", "start"])
    overlaps = rows["start"] < rows.groupby("series")["end"].shift()
    refuse_first(overlaps, cells, "starts before the row before it ends: correct the times")


def _steps(moments: pd.Series, series: pd.Series) -> pd.Series:
    rows = pd.DataFrame({"series": series, "moment": moments}).drop_duplicates()
    return rows.sort_values(["series", "moment"]).groupby("series")["moment"].diff().dropna()


def _usual_step(moments: pd.Series, series: pd.Series) -> pd.Timedelta:
    steps = _steps(moments, series)
    if steps.empty:
        raise DataError(
            "has only one time, which does not tell the interval's length: "
            "add rows, or give 'start' and 'end' columns"
        )
    within_hour = steps[steps <= HOUR]
    step = (within_hour if len(within_hour) > len(steps) / 4 else steps).mode().iloc[0]
    if step >= 24 * HOUR:
        raise DataError(
            f"has daily or monthly values, and {_ALLOWED}: export it so, "
            "or if the time of day has its own column, --map it to time and the day's to date"
        )
    if step not in LENGTHS:
        raise DataError(f"has a row every {step / MINUTE:g} min, and {_ALLOWED}: export it so")
    return step


def _require_even(
    start: pd.Series, cells: pd.Series, series: pd.Series, length: pd.Timedelta
) -> None:
    steps = _steps(start, series)
    # A stretch of equal, longer steps is a change of interval, and would be misread as gaps.
    stretch = steps.groupby((steps != steps.shift()).cumsum()).transform("size")
    slower = (steps > length) & (steps <= 6 * HOUR) & (stretch >= 6)
    refuse_first(
        slower | (steps % length != pd.Timedelta(0)),
        cells,
        f"breaks the file's step of {length / MINUTE:g} minutes: correct the time, "
        "or split the file where its interval changes",
    )


def without_repeats(
    rows: pd.DataFrame, keys: Sequence[str], cells: pd.Series, cure: str
) -> pd.DataFrame:
    """One row for each key. Rows that give one moment two different values are refused."""
    keys = list(keys)
    repeated = rows.duplicated(keys, keep=False)
    if not repeated.any():
        return rows.sort_values(keys, ignore_index=True)
    repeats = rows[repeated]
    values = repeats.drop(columns=keys)
    first = repeats.groupby(keys).transform("first")
    refuse_first(
        (values.notna() & (values != first)).any(axis=1),
        cells,
        f"repeats an earlier time with another value: {cure}",
    )
    return rows.groupby(keys, as_index=False).first()
