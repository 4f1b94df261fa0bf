"""How the same forecast run sees the rest of the day.

A weather model often has the right cloud at the wrong hour, so an interval's neighbours say much
about how far to trust it. Where a neighbour is dark or not forecast, the nearest value stands in.
"""

import numpy as np
import pandas as pd

from pvbid.features.candidates import WEATHER

REACH_HOURS = 3
# Nearer the horizon than this (W/m² above the atmosphere), clearness is mostly geometry.
LOW_SUN = 100
AIR = ("pressure_surface", "pressure_msl", "temperature", "humidity")
CLOUD = ("cloud_total", "cloud_low", "cloud_mid", "cloud_high", "precipitation")


class _Days:
    """Moves along a table of whole days without ever crossing midnight."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.day = table["day"].factorize()[0]
        self.first = np.searchsorted(self.day, self.day, side="left")
        self.last = np.searchsorted(self.day, self.day, side="right") - 1
        self.per_hour = round(1 / table["length_h"].iloc[0]) if len(table) else 1

    def filled(self, values: pd.Series) -> pd.Series:
        return values.groupby(self.day).ffill().groupby(self.day).bfill()

    def later(self, values: pd.Series, hours: int) -> pd.Series:
        rows = np.clip(np.arange(len(values)) + hours * self.per_hour, self.first, self.last)
        return pd.Series(values.to_numpy()[rows], values.index)

    def around(self, values: pd.Series) -> pd.DataFrame:
        offsets = range(-REACH_HOURS, REACH_HOURS + 1)
        return pd.DataFrame({hours: self.later(values, hours) for hours in offsets})

    def daily(self, values: pd.Series, statistic: str) -> pd.Series:
        return values.groupby(self.day).transform(statistic)


def context_features(table: pd.DataFrame) -> pd.DataFrame:
    """Features beyond the candidates, from the variables that the table's source provides."""
    days = _Days(table)
    features = _sun(table) | _sky(table, days)
    for name in (name for name in AIR if WEATHER[name] in table):
        features |= _tendencies(name, days.filled(table[WEATHER[name]]), days)
    for name in (name for name in CLOUD if WEATHER[name] in table):
        values = table[WEATHER[name]]
        features[f"{name}_near"] = days.around(days.filled(values)).mean(axis=1)
        features[f"{name}_day_mean"] = days.daily(values.where(table["daylit"]), "mean")
    if "temp_dew_forecast" in table:
        dew = days.filled(table["temp_dew_forecast"])
        features |= {"dew_point": dew} | _tendencies("dew_point", dew, days)
    if "power_forecast" in table:
        features["power_share"] = table["forecast_kw"] / table["capacity_kw"]
    return pd.DataFrame(features)


def _sun(table: pd.DataFrame) -> dict[str, pd.Series]:
    return {
        "sun_height": table["ghi_extra"] / table["dni_extra"],
        "sun_east": np.sin(np.radians(table["azimuth"])),
        "clear_sky_clearness": table["ghi_clear"] / table["ghi_extra"].clip(lower=20),
    }


def _sky(table: pd.DataFrame, days: _Days) -> dict[str, pd.Series]:
    clearness = table["clearness"].where(table["ghi_extra"] > LOW_SUN)
    near = days.around(days.filled(clearness))
    features = {f"clearness_{hours:+d}h": near[hours] for hours in near if hours}
    for statistic in ("mean", "std", "min", "max"):
        features[f"clearness_day_{statistic}"] = days.daily(clearness, statistic)
    return features


def _tendencies(name: str, values: pd.Series, days: _Days) -> dict[str, pd.Series]:
    return {
        f"{name}_change_before": values - days.later(values, -REACH_HOURS),
        f"{name}_change_after": days.later(values, REACH_HOURS) - values,
        f"{name}_day_range": days.daily(values, "max") - days.daily(values, "min"),
    }
