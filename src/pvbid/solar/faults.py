"""Finding the intervals in which a plant's meter shows something other than the weather.

Every function takes a table of whole days, in time order, with `day`, `length_h`, `capacity_kw`,
`ghi_clear`, `clear_kw`, `forecast_kw` and the meter's `actual_kw`. They flag only what weather
cannot explain, since a cloudy day that is left out of training makes every later bid bolder.
"""

from itertools import pairwise

import numpy as np
import pandas as pd

from pvbid.core.days import DAY
from pvbid.core.settings import Learned

FAULTS = ("frozen", "outage", "curtailed", "derated")
# Under this clear-sky irradiance (W/m²), thick cloud alone can stop an inverter.
BRIGHT = 250
# Days in a row that must be weak before the plant is blamed, and how weak.
WEAK_DAYS, WEAK_SHARE = 3, 0.6
# No cloud holds a whole day under this share of what its forecast usually brings.
BURIED_SHARE = 0.05
# Readings of at least this share of the day's highest are level with it.
FLAT_TOP = 0.98
# An outage that began during the last measured day is as likely over by delivery as not.
FRESH_OUTAGE_SHARE = 0.5


class Habits(Learned):
    """What is normal for a plant.

    Attributes
    ----------
    peak_kw : the most that it gives. A plateau there is the inverter's limit, and no fault.
    reach : the median of `daily_reach`.
    """

    peak_kw: float
    reach: float

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Habits":
        peaks = table["actual_kw"].groupby(table["day"]).max()
        reach = daily_reach(table)
        reach = reach[reach > 0]
        return cls(
            peak_kw=float(peaks.fillna(0).quantile(0.98)),
            reach=float(reach.median()) if len(reach) else 0.0,
        )


def find_faults(table: pd.DataFrame, habits: Habits) -> pd.Series:
    """For each interval, one of `FAULTS`, or an empty string."""
    actual, flat = table["actual_kw"], _flat_top(table, habits.peak_kw)
    out, stuck = outages(table, habits.reach), frozen(table, habits.peak_kw)
    # A strict cap repeats one reading too, but never one that the sky could not have given.
    beyond = (flat & (actual > 1.5 * table["clear_kw"])).groupby(table["day"]).transform("any")
    held = stuck & flat & ~beyond
    capped = (curtailed(table, flat) & (table["ghi_clear"] > 0)) | held
    weak = derated(table.assign(actual_kw=actual.mask(out | stuck | capped)), habits.reach)
    return pd.Series(np.select([stuck & ~held, out, capped, weak], FAULTS, ""), table.index)


def outages(table: pd.DataFrame, usual_reach: float, min_hours: float = 2) -> pd.Series:
    """Stretches without output that hold `min_hours` of a high sun, and were not forecast dark.

    A whole day with next to nothing of its forecast counts too: snow lets a little light through.
    """
    read = table["actual_kw"].notna()
    tops = (
        table[["actual_kw", "forecast_kw"]]
        .where(read, axis=0)
        .groupby(table["day"])
        .transform("max")
    )
    buried = read & (tops["actual_kw"] < BURIED_SHARE * usual_reach * tops["forecast_kw"])
    off = _is_off(table) | buried
    bright = (table["ghi_clear"] >= BRIGHT) & ~(table["forecast_kw"] < 0.05 * table["capacity_kw"])
    hours = (table["length_h"] * bright).groupby(_stretches(off, table)).transform("sum")
    return off & (hours >= min_hours - 1e-9) & (table["ghi_clear"] > 0)


def frozen(table: pd.DataFrame, peak_kw: float, min_hours: float = 3) -> pd.Series:
    """One reading above zero for `min_hours`; near `peak_kw` only if it lasts into the dark."""
    actual = table["actual_kw"]
    stretches = table.groupby(_stretches(actual, table))
    hours = stretches["length_h"].transform("sum")
    lit = stretches["ghi_clear"].transform("max") >= BRIGHT
    clipped = (actual >= 0.9 * peak_kw) & (stretches["ghi_clear"].transform("min") > 0)
    # A coarse meter repeats its smallest steps under an even overcast.
    running = (actual > 0.02 * table["capacity_kw"]) | (~_is_off(table) & (hours >= 3 * min_hours))
    return running & lit & ~clipped & (hours >= min_hours - 1e-9) & (table["ghi_clear"] > 0)


def curtailed(table: pd.DataFrame, flat: pd.Series, min_hours: float = 2) -> pd.Series:
    """Where the day's top is `flat` for `min_hours`, while a clear sky's output rose or fell."""
    stretches = table.groupby(_stretches(flat, table))
    hours, count = (stretches["length_h"].transform(what) for what in ("sum", "size"))
    low, high = (stretches["clear_kw"].transform(end) for end in ("min", "max"))
    # Under passing cloud, three readings in a row are level by chance now and then.
    return flat & (hours >= min_hours - 1e-9) & (count >= 4) & (low < 0.88 * high)


def derated(table: pd.DataFrame, usual_reach: float) -> pd.Series:
    """`WEAK_DAYS` or more sunny days in a row on which the plant stayed far under its forecast."""
    low = daily_reach(table) < WEAK_SHARE * usual_reach
    length = low.groupby((low != low.shift()).cumsum()).transform("size")
    weak = table["day"].isin(low.index[low & (length >= WEAK_DAYS)])
    return weak & table["actual_kw"].notna() & (table["ghi_clear"] > 0)


def daily_reach(table: pd.DataFrame) -> pd.Series:
    """By day, output over its forecast at its best, on the days that were forecast sunny."""
    sunny = (table["ghi_clear"] >= BRIGHT) & table["actual_kw"].notna()
    sunny &= table["forecast_kw"] > np.maximum(0.6 * table["clear_kw"], 0.2 * table["capacity_kw"])
    days = table["day"][sunny]
    reach = (table["actual_kw"] / table["forecast_kw"])[sunny].groupby(days).quantile(0.9)
    return reach[table["length_h"][sunny].groupby(days).sum() >= 3]


def ongoing_outage(table: pd.DataFrame, within_days: int) -> pd.Series:
    """By day, the share of the plant to count on after it. `table` has each interval's `fault`.

    A day that says nothing, being unread or rightly dark, keeps the last word `within_days`.
    """
    out = table["fault"] == "outage"
    telling = (table["ghi_clear"] >= BRIGHT) & table["actual_kw"].notna() & (out | ~_is_off(table))
    by_day = out[telling].groupby(table["day"][telling])
    share = 1 - by_day.last() * np.where(by_day.all(), 1, 1 - FRESH_OUTAGE_SHARE)
    days = pd.date_range(table["day"].iloc[0], table["day"].iloc[-1])
    return share.reindex(days).ffill(limit=within_days - 1)


def ongoing_cap(table: pd.DataFrame, within_days: int) -> pd.Series:
    """The days by whose end the meter had twice stopped at a level `within_days` and not passed it
    since, each with that level's share of a clear day's peak. `table` has each interval's `fault`.
    """
    tops = table.groupby("day")[["actual_kw", "clear_kw", "forecast_kw"]].max()
    level = table[table["fault"].isin(["curtailed", "frozen"])].groupby("day")["actual_kw"].max()
    capped = level.index[level >= FLAT_TOP * tops["actual_kw"][level.index]]
    found: dict[pd.Timestamp, float] = {}
    for first, second in pairwise(capped):
        both, since = tops.loc[[first, second]], tops.loc[first : first + (within_days - 1) * DAY]
        cap_kw = both["actual_kw"].max()
        held = ~(since["actual_kw"] > 1.05 * cap_kw).cummax() & (since.index >= second)
        found |= dict.fromkeys(since.index[held], FLAT_TOP * cap_kw / both.max(axis=None))
    return _by_day(found)


def ongoing_derating(table: pd.DataFrame, usual_reach: float, within_days: int) -> pd.Series:
    """The days by whose end the plant had stayed far under its forecast, as when some of its
    inverters are down, each with the share of `usual_reach` that it got to.

    The last `WEAK_DAYS` sunny days count, if they fell `within_days`. `table` has each interval's
    `fault`.
    """
    share = daily_reach(table[table["fault"] == ""]) / (usual_reach or np.nan)
    found: dict[pd.Timestamp, float] = {}
    for last in np.flatnonzero(share.rolling(WEAK_DAYS).max() < WEAK_SHARE):
        recent = share.iloc[last + 1 - WEAK_DAYS : last + 1]
        ends = [*share.index[last + 1 : last + 2], recent.index[0] + within_days * DAY]
        found |= dict.fromkeys(pd.date_range(recent.index[-1], min(ends) - DAY), recent.max())
    return _by_day(found)


def _is_off(table: pd.DataFrame) -> pd.Series:
    return table["actual_kw"] <= 0.001 * table["capacity_kw"]


def _flat_top(table: pd.DataFrame, peak_kw: float) -> pd.Series:
    """The readings that are level with their day's highest, if that could be a cap."""
    actual = table["actual_kw"]
    top = actual.groupby(table["day"]).transform("max")
    return (actual >= FLAT_TOP * top) & top.between(0.1 * table["capacity_kw"], 0.85 * peak_kw)


def _by_day(shares: dict[pd.Timestamp, float]) -> pd.Series:
    return pd.Series(shares.values(), pd.DatetimeIndex(list(shares)), dtype=float)


def _stretches(values: pd.Series, table: pd.DataFrame) -> np.ndarray:
    """Numbers the runs of equal values. None crosses midnight."""
    value, day = values.to_numpy(), table["day"].to_numpy()
    return ((value != np.roll(value, 1)) | (day != np.roll(day, 1))).cumsum()
