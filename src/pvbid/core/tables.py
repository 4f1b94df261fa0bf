"""Everything known about a site, as three tables of intervals."""

import hashlib
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

STAMP = "datetime64[us, UTC]"

FORECAST_KEYS = ("issued", "published", "start", "end")
MEASUREMENT_KEYS = ("start", "end")
PRICE_KEYS = ("area", "start", "end")


def empty(keys: tuple[str, ...]) -> pd.DataFrame:
    return pd.DataFrame({key: pd.Series(dtype="str" if key == "area" else STAMP) for key in keys})


@dataclass(frozen=True)
class SiteData:
    """Forecast runs, measurements and prices.

    A row covers `start` up to `end`, and every stamp has the dtype `STAMP`. Rows may differ in
    length, but no two rows give one variable for the same moment (of one run, or one area).
    The other columns are float variables from the glossary; missing is NaN, never zero.

    `forecasts` has a row per run and interval: a run is named by `issued` and can be used from
    `published` on. In `prices`, `area` is a Japanese price area in lower case or a PJM node's
    name, and a `price_reserve` of 0 means that nothing was awarded.
    """

    forecasts: pd.DataFrame = field(default_factory=lambda: empty(FORECAST_KEYS))
    measurements: pd.DataFrame = field(default_factory=lambda: empty(MEASUREMENT_KEYS))
    prices: pd.DataFrame = field(default_factory=lambda: empty(PRICE_KEYS))
    source: str = "ingested"

    @property
    def simulated(self) -> bool:
        return self.source == "simulated"

    def between(self, start: pd.Timestamp, end: pd.Timestamp) -> Self:
        """The forecasts and measurements that overlap a span, with all prices."""

        def cut(table: pd.DataFrame) -> pd.DataFrame:
            return table[(table["end"] > start) & (table["start"] < end)]

        return replace(self, forecasts=cut(self.forecasts), measurements=cut(self.measurements))

    def fingerprint(self) -> str:
        """A short digest that changes when any value does."""
        return fingerprint(self.forecasts, self.measurements, self.prices)


def fingerprint(*tables: pd.DataFrame) -> str:
    digest = hashlib.sha256()
    for table in tables:
        columns = sorted(table.columns)
        digest.update(repr(columns).encode())
        digest.update(pd.util.hash_pandas_object(table[columns], index=False).to_numpy().tobytes())
    return digest.hexdigest()[:16]
