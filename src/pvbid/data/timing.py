"""Testing a series' clock against the sun.

The test compares the middle between first and last light with solar noon. Unlike the hour of the
peak, that hardly depends on which way the panels face, and shade can only shorten the day.
"""

import numpy as np
import pandas as pd

from pvbid.core.days import DAY
from pvbid.core.site import Site

MINUTE = pd.Timedelta(minutes=1)
# Light starts and ends where it crosses this share of the day's peak.
_EDGE = 0.02
# Fewer days than this are too much at the weather's mercy to refuse a file on.
_SURE_DAYS = 5
_SURE_MONTH_DAYS = 10


def solar_day(moments: pd.Series | pd.Timestamp, site: Site) -> pd.Series | pd.Timestamp:
    """The last solar midnight, roughly, so that a day's light is never cut in two."""
    ahead = pd.Timedelta(hours=round(site.longitude / 15))
    later = moments + ahead
    return (later.dt if isinstance(later, pd.Series) else later).floor("D") - ahead


def lateness(values: pd.Series, clear: pd.Series, length: pd.Timedelta, floor: float) -> pd.Series:
    """By day, how many minutes the light is late at both of its ends; negative if early.

    Both series cover the same whole solar days. Days that stay below `floor` are left out. A day
    that is late at one end only, as behind a hill, counts for no more than twice the other end.
    """
    slots = DAY // length
    light, sun = (each.fillna(0).clip(lower=0).to_numpy() for each in (values, clear))
    # A wrong zone can push the light past midnight, so whole hours are taken out first.
    phase = np.exp(2j * np.pi * np.arange(len(light)) / slots)
    turn = np.angle((light @ phase) * np.conj(sun @ phase)) / (2 * np.pi)
    coarse = round(turn * slots) if abs(turn) > 3 / 24 else 0
    light, sun = np.roll(light, -coarse).reshape(-1, slots), sun.reshape(-1, slots)

    bright = (light.max(axis=1) > floor) & (sun.max(axis=1) > 50)
    light, sun = light[bright], sun[bright]
    rise = coarse + _first_light(light) - _first_light(sun)
    fall = coarse + _first_light(sun[:, ::-1]) - _first_light(light[:, ::-1])
    nearer = np.minimum(np.abs(rise), np.abs(fall)) * (rise * fall > 0)
    late = ((rise + fall) / 2).clip(-2 * nearer, 2 * nearer)
    return pd.Series(late * (length / MINUTE), index=values.index[::slots][bright])


def _first_light(days: np.ndarray) -> np.ndarray:
    """Where each day's values first cross the edge, in slots, between the two slots around it."""
    edge = _EDGE * days.max(axis=1, initial=0)
    first = (days > edge[:, None]).argmax(axis=1)
    day = np.arange(len(days))
    before, after = np.pad(days, ((0, 0), (1, 0)))[day, first], days[day, first]
    return first + (edge - before) / (after - before)


def clock_fault(late: pd.Series, length: pd.Timedelta) -> tuple[str, bool] | None:
    """What is wrong with a clock that is `late` by day, and whether it is beyond doubt."""
    if late.empty:
        return None
    minutes = length / MINUTE
    # Samples taken at the stamp, not averaged, are half an interval off and still usable.
    grave, slight = max(0.72 * minutes, 22), max(0.4 * minutes, 12)
    months = late.groupby((late.index + DAY / 2).month).agg(["median", "size"])
    months = months.loc[months["size"] >= _SURE_MONTH_DAYS, "median"]
    wrong = months[months.abs() >= max(grave, 45)]
    if len(wrong) and months.max() - months.min() >= 45 and (months.abs() < slight).any():
        names = ", ".join(pd.Timestamp(2000, month, 1).strftime("%b") for month in wrong.index)
        return (
            f"is {_amount(wrong.median())} against solar noon in {names}, but not in other months: "
            "for a clock with daylight saving name its zone (--tz Europe/Rome), and for one "
            "without, its offset (--tz UTC+1)"
        ), True
    shift, sure = late.median(), len(late) >= _SURE_DAYS
    if abs(shift) < (slight if sure else max(grave, 45)):
        return None
    cure = "check --tz, --stamp and the site's longitude"
    if abs(shift) > 90:
        cure = "name the zone of the file's times with --tz, and check the site's longitude"
    elif 0.6 * minutes < abs(shift) < 1.4 * minutes:
        side = "end" if shift > 0 else "start"
        cure = f"if each time marks its interval's {side}, give --stamp {side}; else check --tz"
    beyond_doubt = abs(shift) >= (grave if sure else 150)
    return f"is {_amount(shift)} against solar noon: {cure}", bool(beyond_doubt)


def _amount(minutes: float) -> str:
    size = f"{abs(minutes) / 60:.0f} hours" if abs(minutes) > 90 else f"{abs(minutes):.0f} minutes"
    return f"about {size} {'late' if minutes > 0 else 'early'}"
