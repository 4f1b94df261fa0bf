"""What every format is reduced to: fields at the sites, each with its run and time window."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np

from pvbid.core.errors import DataError
from pvbid.core.variables import FORECASTS, NEIGHBOUR_CLOUD
from pvbid.data.grids.products import Product

HOUR = 3600
GHI, PRECIPITATION, CLOUD = "ghi_forecast", "precipitation_forecast", "cloud_total_forecast"

How = Literal["instant", "mean", "sum"]

# ecCodes' short names, and cfgrib's spelling of those that start with a digit.
SHORT_NAMES = {
    **dict.fromkeys(("ssrd", "dswrf", "sdswrf", "avg_sdswrf"), GHI),
    **dict.fromkeys(("2t", "t2m"), "temp_air_forecast"),
    **dict.fromkeys(("2d", "d2m"), "temp_dew_forecast"),
    **dict.fromkeys(("2r", "r2"), "relative_humidity_forecast"),
    **dict.fromkeys(("10u", "u10"), "wind_u_forecast"),
    **dict.fromkeys(("10v", "v10"), "wind_v_forecast"),
    **dict.fromkeys(("msl", "prmsl"), "pressure_msl_forecast"),
    "sp": "pressure_forecast",
    "tp": PRECIPITATION,
    "tcc": CLOUD,
    "lcc": "cloud_low_forecast",
    "mcc": "cloud_mid_forecast",
    "hcc": "cloud_high_forecast",
}

# By the glossary's unit, a file's unit as (factor, offset). Sums become the glossary's unit
# times hours: Wh/m² and mm.
_RATES: dict[str, dict[str, tuple[float, float]]] = {
    "W/m²": {"wm-2": (1, 0)},
    "mm/h": {"mmh-1": (1, 0), "mmhr-1": (1, 0), "kgm-2s-1": (HOUR, 0), "mms-1": (HOUR, 0)},
    "°C": {"k": (1, -273.15), "kelvin": (1, -273.15)}
    | dict.fromkeys(("°c", "c", "degc", "celsius", "degreecelsius", "degreescelsius"), (1, 0)),
    "%": {"%": (1, 0), "percent": (1, 0), "1": (100, 0), "(0-1)": (100, 0), "0-1": (100, 0)},
    "Pa": {"pa": (1, 0), "hpa": (100, 0), "mbar": (100, 0), "kpa": (1000, 0)},
    "m/s": {"ms-1": (1, 0)},
}
_SUMS: dict[str, dict[str, tuple[float, float]]] = {
    "W/m²": {"jm-2": (1 / HOUR, 0), "wm-2s": (1 / HOUR, 0), "whm-2": (1, 0)},
    "mm/h": {"kgm-2": (1, 0), "mm": (1, 0), "m": (1000, 0)},
}


def _plain(unit: str) -> str:
    """One spelling for `W m**-2`, `W/m^2` and `W/m²`."""
    above, *below = unit.lower().translate(str.maketrans("²", "2", " *^_.")).split("/")
    return above + "".join(
        f"{part[:-1]}-2" if part.endswith("2") else f"{part}-1" for part in below
    )


def is_sum(variable: str, unit: str) -> bool:
    """Whether the unit is one of an amount, such as J/m², and not of a rate."""
    return _plain(unit) in _SUMS.get(FORECASTS[variable].unit, {})


def convert(values: np.ndarray, variable: str, unit: str) -> np.ndarray:
    target = FORECASTS[variable].unit
    known = _RATES[target] | _SUMS.get(target, {})
    if _plain(unit) not in known:
        raise DataError(f"gives {variable} in the unknown unit '{unit}'; convert it to {target}")
    factor, offset = known[_plain(unit)]
    return values * factor + offset


class Track(NamedTuple):
    """One variable in one run: `spans` (field, 2) in seconds of lead, `values` (field, site)."""

    issued: datetime
    variable: str
    how: How
    spans: np.ndarray
    values: np.ndarray


@dataclass(frozen=True)
class Extract:
    """What one file holds for the sites. `outside` names the sites that it does not cover."""

    product: Product
    tracks: list[Track]
    outside: list[str]
    notes: list[str]


@dataclass
class Collector:
    """Gathers a file's fields as they are decoded."""

    outside: set[str] = field(default_factory=set)
    notes: set[str] = field(default_factory=set)
    fields: dict[tuple[datetime, str, How], dict[tuple[int, int], np.ndarray]] = field(
        default_factory=lambda: defaultdict(dict)
    )

    def add(
        self, issued: datetime, variable: str, how: How, span: tuple[int, int], values: np.ndarray
    ) -> None:
        """Keep a field's `values`, shaped (site, point) with the site's own point first."""
        if not 0 <= span[0] <= span[1]:
            raise DataError(f"has {variable} for a time before its run starts; it is no forecast")
        if variable in (GHI, PRECIPITATION) and how == "instant":
            self.notes.add(f"Left out {variable} given for an instant, not over an interval.")
            return
        names = (variable, *NEIGHBOUR_CLOUD) if variable == CLOUD else (variable,)
        for name, column in zip(names, values.T, strict=False):
            earlier = self.fields[issued, name, how].setdefault(span, column)
            if earlier is not column and not np.array_equal(earlier, column, equal_nan=True):
                raise DataError(
                    f"has different values of {name} for hour {span[1] / HOUR:g} of one run; "
                    "keep one model, level and ensemble member in a file"
                )

    def extract(self, product: Product) -> Extract:
        tracks = [
            Track(*key, np.array(list(fields)), np.array(list(fields.values())))
            for key, fields in self.fields.items()
        ]
        return Extract(product, tracks, sorted(self.outside), sorted(self.notes))
