"""Delivery days. A day is a naive midnight that names a date on the site's own clock."""

from functools import lru_cache

import numpy as np
import pandas as pd

from pvbid.core.site import Site
from pvbid.core.tables import STAMP

DAY = pd.Timedelta(days=1)
HOUR = pd.Timedelta(hours=1)


def day_of(stamps: pd.Series | pd.DatetimeIndex, site: Site) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(stamps).tz_convert(site.timezone).tz_localize(None).normalize()


def moments(days: pd.DatetimeIndex, site: Site, hour: float = 0) -> pd.DatetimeIndex:
    """When the site's clock shows `hour` on each day, in UTC."""
    local = (days + hour * HOUR).tz_localize(
        site.timezone, ambiguous=True, nonexistent="shift_forward"
    )
    return local.tz_convert("UTC").astype(STAMP)


@lru_cache(maxsize=64)
def moment(day: pd.Timestamp, site: Site, hour: float = 0) -> pd.Timestamp:
    return moments(pd.DatetimeIndex([day]), site, hour)[0]


def naive(stamps: pd.Series | pd.Index) -> np.ndarray:
    """Zone-aware stamps as NumPy's, in UTC."""
    return pd.DatetimeIndex(stamps).tz_convert(None).to_numpy()


def fold_of_days(count: int, folds: int, block_days: int) -> np.ndarray:
    """Deal blocks of consecutive days into folds, since neighbouring days share their weather."""
    block = max(1, min(block_days, count // folds))
    return np.arange(count) // block % folds


def span_of(
    first: pd.Timestamp, last: pd.Timestamp, site: Site
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """From the start of the first day to the end of the last, in UTC."""
    return moment(first, site), moment(last + DAY, site)
