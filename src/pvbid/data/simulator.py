"""Seeded weather and forecasts for trying the tool where real forecasts cannot be shipped.

One hidden series, the gloom, drives everything: it is standard normal, and high when the sky is
thick. Measurements follow the true gloom. A forecast run follows its predictable part plus an
error of its own, so no forecast variable knows more about the outcome than a weather model would.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit

from pvbid.core.errors import ConfigError
from pvbid.core.settings import choose_from
from pvbid.core.site import Site
from pvbid.core.tables import STAMP, SiteData
from pvbid.core.variables import NEIGHBOUR_CLOUD
from pvbid.solar.sun import sun_over

FIRST_DAY, LAST_DAY = "2019-01-01", "2024-04-07"
ZONE = "Asia/Tokyo"
HOUR = pd.Timedelta(hours=1)
PUBLICATION_DELAY = pd.Timedelta(hours=3, minutes=40)

# From a run's issue to the start of its delivery day in Japan: 12 UTC, then 00 UTC.
EARLY_LEAD, LATE_LEAD = 27 * HOUR, 15 * HOUR


class Climate(NamedTuple):
    sunniness: tuple[float, ...]  # January to December, as log-odds of a clear sky
    contrast: tuple[float, ...]  # how far the gloom moves those odds
    temp_mean: float  # °C
    temp_swing: float  # °C, from the year's mean to early August


# Fukuoka's months follow JMA's hourly observations there. The others are general knowledge of
# the Pacific side: sunny winters, and rains in early summer and early autumn.
CLIMATES = {
    "sendai": Climate(
        (1.2, 1.2, 1.1, 1.0, 0.8, 0.1, -0.2, 0.1, 0.1, 0.6, 0.9, 0.9),
        (1.9, 2.0, 2.6, 3.1, 3.1, 2.6, 2.4, 2.4, 2.6, 2.8, 2.4, 1.9),
        12.8,
        11.3,
    ),
    "fukuoka": Climate(
        (-0.2, 0.2, 1.1, 0.8, 2.0, -0.5, 1.3, 1.6, 0.1, 1.5, 0.7, -0.1),
        (2.3, 2.4, 3.3, 3.4, 3.4, 2.3, 2.4, 3.0, 2.4, 3.1, 2.6, 2.4),
        17.3,
        10.7,
    ),
    "tateno": Climate(
        (2.2, 1.7, 1.2, 1.0, 0.8, 0.1, 0.3, 0.8, 0.3, 0.4, 1.0, 1.7),
        (2.7, 3.0, 3.1, 3.1, 2.9, 2.5, 2.4, 2.4, 2.6, 2.9, 2.9, 2.7),
        14.3,
        11.3,
    ),
}


class Weather(NamedTuple):
    """The hidden state, hour by hour. Each series is about standard normal."""

    gloom: np.ndarray
    warmth: np.ndarray
    pressure: np.ndarray
    westerly: np.ndarray
    southerly: np.ndarray
    moisture: np.ndarray
    low: np.ndarray
    mid: np.ndarray
    high: np.ndarray
    slope_north: np.ndarray
    slope_east: np.ndarray


def simulate(site: Site, seed: int = 0) -> SiteData:
    """Hourly measurements and two forecast runs a day, from `FIRST_DAY` to `LAST_DAY` in Japan."""
    name = site.simulated_climate
    if name not in CLIMATES:
        fault = f"'{name}' is unknown" if name else "is not set"
        raise ConfigError(
            f"site {site.key}: simulated_climate {fault}. {choose_from(name, CLIMATES)}"
        )
    if seed < 0:
        raise ConfigError(f"seed={seed}: use a whole number from 0 up")
    rng = np.random.default_rng([seed, *name.encode()])
    local = pd.date_range(FIRST_DAY, f"{LAST_DAY} 23:00", freq=HOUR, tz=ZONE)
    normals = _normals(site, CLIMATES[name], local)

    def noise(hours: float) -> np.ndarray:
        return _red_noise(rng, len(local), hours)

    def blurred(state: np.ndarray, share: float) -> np.ndarray:
        return np.sqrt(1 - share**2) * state + share * _red_noise(rng, state.shape, 10, smooth=2)

    # Rows are Weather's fields. Fronts can be forecast; the passing clouds on top of them cannot.
    fronts = _red_noise(rng, (len(Weather._fields), len(local)), 11, smooth=6)
    fronts[0] = 0.98 * fronts[0] + 0.2 * noise(240)
    truth = blurred(fronts, 0.3)
    truth[0] = 0.85 * fronts[0] + 0.49 * noise(4) + 0.19 * noise(0.7)
    late = blurred(fronts, 0.55)
    early = blurred(late, 0.3)

    start = local.tz_convert("UTC").astype(STAMP)
    midnight = local.normalize().tz_convert("UTC").astype(STAMP)
    hours = {"start": start, "end": start + HOUR}
    runs = [
        pd.DataFrame(
            {
                "issued": midnight - lead,
                "published": midnight - lead + PUBLICATION_DELAY,
                **hours,
                **_forecast(Weather(*state), normals, site.altitude),
            }
        )
        for lead, state in ((EARLY_LEAD, early), (LATE_LEAD, late))
    ]
    return SiteData(
        forecasts=pd.concat(runs).sort_values(["issued", "start"], ignore_index=True),
        measurements=pd.DataFrame(hours | _measure(Weather(*truth), normals)),
        source="simulated",
    )


class Normals(NamedTuple):
    """What the calendar and the clock alone say of each hour."""

    ghi_clear: np.ndarray
    sunniness: np.ndarray
    contrast: np.ndarray
    temp: np.ndarray
    summer: np.ndarray  # 1 in early August, -1 in early February
    afternoon: np.ndarray  # 1 at 14:00, -1 at 02:00


def _normals(site: Site, climate: Climate, local: pd.DatetimeIndex) -> Normals:
    year = local.day_of_year.to_numpy() / 365.25
    months = (np.arange(12) + 0.5) / 12
    summer = np.cos(2 * np.pi * (year - 0.58))
    return Normals(
        ghi_clear=sun_over(site, local, HOUR)["ghi_clear"].to_numpy(),
        sunniness=np.interp(year, months, climate.sunniness, period=1),
        contrast=np.interp(year, months, climate.contrast, period=1),
        temp=climate.temp_mean + climate.temp_swing * summer,
        summer=summer,
        afternoon=np.cos(2 * np.pi * (local.hour.to_numpy() + 1 - 14) / 24),
    )


def _red_noise(
    rng: np.random.Generator, shape: int | tuple[int, ...], hours: float, smooth: float = 0
) -> np.ndarray:
    """Standard normal series with a memory of `hours`, and without ripples under `smooth` hours."""
    series = rng.standard_normal(shape)
    for memory in filter(None, (hours, smooth)):
        series = lfilter([1], [1, -np.exp(-1 / memory)], series)
    return series / series.std()


def _sky(weather: Weather, normals: Normals) -> np.ndarray:
    """The log-odds of a clear sky."""
    return normals.sunniness - normals.contrast * weather.gloom


def _temperature(weather: Weather, normals: Normals) -> np.ndarray:
    daily_swing = 1.5 + 3 * expit(_sky(weather, normals))
    anomaly = 1.8 * weather.warmth + 0.9 * weather.southerly
    return normals.temp + daily_swing * normals.afternoon + anomaly


def _wind(weather: Weather, normals: Normals) -> tuple[np.ndarray, np.ndarray]:
    """Eastward and northward wind: the monsoon blows from the north-west in winter."""
    gusts = 1 + 0.2 * normals.afternoon
    u = 0.7 - 1.0 * normals.summer + 2.0 * weather.westerly - 0.5 * weather.gloom
    v = -0.4 + 1.3 * normals.summer + 2.1 * weather.southerly + 0.3 * weather.gloom
    return gusts * u, gusts * v


def _measure(weather: Weather, normals: Normals) -> dict[str, np.ndarray]:
    clear_share = 0.07 + 0.96 * expit(_sky(weather, normals)) - 0.025 * weather.moisture
    return {
        "ghi_measured": normals.ghi_clear * clear_share.clip(min=0.02),
        "temp_air_measured": _temperature(weather, normals),
        "wind_speed_measured": np.hypot(*_wind(weather, normals)),
    }


def _forecast(weather: Weather, normals: Normals, altitude: float) -> dict[str, np.ndarray]:
    sky = _sky(weather, normals)
    layers = {  # log-odds of cover; the layers overlap at random
        "low": -0.7 * sky - 1.2 + 1.2 * weather.low,
        "mid": -0.8 * sky - 2.0 + 1.2 * weather.mid,
        "high": -0.5 * sky - 1.0 + 2.0 * weather.high + 0.6 * normals.summer,
    }

    def total_cloud(shift: np.ndarray | float) -> np.ndarray:
        gaps = [expit(-odds - shift) for odds in layers.values()]
        return 100 * (1 - np.prod(gaps, axis=0))

    # The cloud field tilts one way, so opposite neighbours differ from the site in opposite ways.
    bearings = np.arange(len(NEIGHBOUR_CLOUD)) * np.pi / 4
    shifts = np.outer(np.cos(bearings), weather.slope_north)
    shifts += np.outer(np.sin(bearings), weather.slope_east)
    temp = _temperature(weather, normals)
    damp = 0.9 - 0.2 * sky + 0.4 * (normals.summer - normals.afternoon + weather.moisture)
    rain = ((layers["low"] + layers["mid"]) / 2).clip(min=0)
    sea_level = 101_500 - 600 * normals.summer + 480 * weather.pressure - 220 * weather.gloom
    u, v = _wind(weather, normals)
    # The biases that a model can learn: too bright under overcast and high cloud, dim when clear.
    clear_share = 0.3 + 0.67 * expit(sky + 0.45 * weather.high)
    return {
        "ghi_forecast": normals.ghi_clear * clear_share,
        "cloud_total_forecast": total_cloud(0),
        **{f"cloud_{layer}_forecast": 100 * expit(odds) for layer, odds in layers.items()},
        **{name: total_cloud(0.5 * s) for name, s in zip(NEIGHBOUR_CLOUD, shifts, strict=True)},
        "relative_humidity_forecast": 100 * expit(damp),
        "precipitation_forecast": (0.5 + 0.25 * normals.summer) * rain**2,
        "pressure_msl_forecast": sea_level,
        "pressure_forecast": sea_level * np.exp(-altitude / (29.3 * (temp + 273.15))),
        "temp_air_forecast": temp,
        "wind_u_forecast": u,
        "wind_v_forecast": v,
    }
