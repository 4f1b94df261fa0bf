"""The glossary: every variable's name, unit and physically possible range."""

from math import inf
from typing import NamedTuple


class Variable(NamedTuple):
    unit: str
    low: float = -inf
    high: float = inf


NEIGHBOURS = ("n", "ne", "e", "se", "s", "sw", "w", "nw")
NEIGHBOUR_CLOUD = tuple(f"cloud_{direction}_forecast" for direction in NEIGHBOURS)

_IRRADIANCE = Variable("W/m²", -20, 1500)
_TEMPERATURE = Variable("°C", -90, 60)
_WIND = Variable("m/s", -120, 120)
_WIND_SPEED = Variable("m/s", 0, 120)
_CLOUD = Variable("%", -1, 105)

# Irradiance, power and precipitation are means over their interval. The others are the value
# at the interval's end, as weather models and JMA's stations stamp them.
FORECASTS: dict[str, Variable] = {
    "ghi_forecast": _IRRADIANCE,
    "power_forecast": Variable("kW"),
    "temp_air_forecast": _TEMPERATURE,
    "temp_dew_forecast": _TEMPERATURE,
    "relative_humidity_forecast": Variable("%", 0, 110),
    "pressure_forecast": Variable("Pa", 45_000, 110_000),
    "pressure_msl_forecast": Variable("Pa", 85_000, 110_000),
    "wind_u_forecast": _WIND,
    "wind_v_forecast": _WIND,
    "wind_speed_forecast": _WIND_SPEED,
    "precipitation_forecast": Variable("mm/h", -1, 400),
    "cloud_total_forecast": _CLOUD,
    "cloud_low_forecast": _CLOUD,
    "cloud_mid_forecast": _CLOUD,
    "cloud_high_forecast": _CLOUD,
    **dict.fromkeys(NEIGHBOUR_CLOUD, _CLOUD),
}

MEASUREMENTS: dict[str, Variable] = {
    "ghi_measured": _IRRADIANCE,
    "power_measured": Variable("kW"),
    "temp_air_measured": _TEMPERATURE,
    "wind_speed_measured": _WIND_SPEED,
    # The public benchmark picks its test hours by the zenith in its own files.
    "zenith_reported": Variable("°", 0, 180),
}

# Prices keep their publisher's unit.
PRICES: dict[str, Variable] = {
    "price_spot": Variable("yen/kWh"),
    "price_reserve": Variable("yen/kW per 30 min"),
    "price_imbalance_surplus": Variable("yen/kWh"),
    "price_imbalance_shortage": Variable("yen/kWh"),
    "price_day_ahead": Variable("$/MWh"),
    "price_real_time": Variable("$/MWh"),
}

VARIABLES = FORECASTS | MEASUREMENTS | PRICES

JAPAN_AREAS = {
    "hokkaido": "北海道",
    "tohoku": "東北",
    "tokyo": "東京",
    "chubu": "中部",
    "hokuriku": "北陸",
    "kansai": "関西",
    "chugoku": "中国",
    "shikoku": "四国",
    "kyushu": "九州",
}
