"""Writes GSM and MSM surface files in JMA's layout, for the tests and the speed benchmark.

A file is one message: sections 0, 1 and 3 once, then 4 to 7 for each field. The headers are
put together here, byte by byte; ecCodes only packs the values.
"""

import struct
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cache

import eccodes
import numpy as np

# In file order: category, number, type of surface, and height in tenths of a metre.
FIELDS = {
    "msl": (3, 1, 101, None),
    "pressure": (3, 0, 1, None),
    "u": (2, 2, 103, 100),
    "v": (2, 3, 103, 100),
    "temperature": (0, 0, 103, 20),
    "humidity": (1, 1, 103, 20),
    "low": (6, 3, 1, None),
    "mid": (6, 4, 1, None),
    "high": (6, 5, 1, None),
    "cloud": (6, 1, 1, None),
    "rain": (1, 8, 1, None),
    "radiation": (4, 7, 1, None),
}


@dataclass(frozen=True)
class Layout:
    name: str
    north: float
    west: float
    rows: int
    columns: int
    row_step: float
    column_step: float
    packing: str = "grid_simple"
    rain_from_start: bool = True

    @property
    def latitudes(self):
        return self.north - self.row_step * np.arange(self.rows)

    @property
    def longitudes(self):
        return self.west + self.column_step * np.arange(self.columns)

    def around(self, latitude, longitude, points=5):
        """A small window of the grid, with the place's nearest point in the middle."""
        north = self.latitudes[np.abs(self.latitudes - latitude).argmin() - points // 2]
        west = self.longitudes[np.abs(self.longitudes - longitude).argmin() - points // 2]
        return replace(self, north=north, west=west, rows=points, columns=points)

    def file_name(self, issued, hours):
        first, last = hours[0], hours[-1]
        span = f"FD{first // 24:02}{first % 24:02}-{last // 24:02}{last % 24:02}"
        if self.name.startswith("MSM"):
            span = f"FH{first:02}-{last:02}"
        return f"Z__C_RJTD_{issued:%Y%m%d%H}0000_{self.name}_{span}_grib2.bin"


GSM_OLD = Layout("GSM_GPV_Rjp_Lsurf", 50, 120, 151, 121, 0.2, 0.25)
GSM_NEW = Layout(
    "GSM_GPV_Rjp_Gll0p1deg_Lsurf",
    50,
    120,
    301,
    241,
    0.1,
    0.125,
    "grid_complex_spatial_differencing",
)
MSM = Layout("MSM_GPV_Rjp_Lsurf", 47.6, 120, 505, 481, 0.05, 0.0625, rain_from_start=False)


def sloping_weather(name, hour, latitude, longitude):
    """Values in the file's units that differ by field, hour and point. Rain is that hour's."""
    base, range_ = {
        "msl": (100_500, 1500),
        "pressure": (99_000, 1500),
        "u": (-5, 10),
        "v": (-8, 10),
        "temperature": (275, 25),
        "rain": (0, 3),
        "radiation": (0, 900),
    }.get(name, (0, 100))
    phase = list(FIELDS).index(name) * 0.083 + hour * 0.037 + latitude * 0.9 + longitude * 0.23
    return base + range_ * (0.5 + 0.5 * np.sin(2 * np.pi * phase))


def write_jma(folder, layout, issued, hours, weather=sloping_weather, names=tuple(FIELDS)):
    """Write the given hours of a run under the name JMA would give it, and return the path."""
    latitude, longitude = np.meshgrid(layout.latitudes, layout.longitudes, indexing="ij")

    def field(name, hour):
        return np.broadcast_to(weather(name, hour, latitude, longitude), latitude.shape)

    body = [_identification(issued), _grid(layout)]
    rain, rained_until = 0, 0
    for hour in hours:
        for name in names:
            if name in ("rain", "radiation") and hour == 0:
                continue
            values, start = field(name, hour), hour - 1
            if name == "rain" and layout.rain_from_start:
                rain = rain + sum(field(name, h) for h in range(rained_until + 1, hour + 1))
                values, start, rained_until = rain, 0, hour
            body += [_product(name, issued, start, hour), _packed(layout, values)]
    content = b"".join(body)
    path = folder / layout.file_name(issued, hours)
    path.write_bytes(b"GRIB\xff\xff\0\2" + struct.pack(">Q", len(content) + 20) + content + b"7777")
    return path


def _section(number, content):
    return struct.pack(">IB", len(content) + 5, number) + content


def _time(moment):
    return struct.pack(">H5B", *moment.timetuple()[:6])


def _identification(issued):
    return _section(1, struct.pack(">HH3B", 34, 0, 2, 1, 1) + _time(issued) + b"\0\1")


def _grid(layout):
    north, west, south, east, across, down = (
        round(degrees * 1e6)
        for degrees in (
            *(layout.north, layout.west, layout.latitudes[-1], layout.longitudes[-1]),
            *(layout.column_step, layout.row_step),
        )
    )
    content = struct.pack(">BIBBHB", 0, layout.rows * layout.columns, 0, 0, 0, 6) + b"\xff" * 15
    content += struct.pack(">4I", layout.columns, layout.rows, 0, 0xFFFFFFFF)
    return _section(
        3, content + struct.pack(">IIB4IB", north, west, 48, south, east, across, down, 0)
    )


def _product(name, issued, start, end):
    category, number, surface, height = FIELDS[name]
    over_time = name in ("rain", "radiation")
    content = struct.pack(">HH5B", 0, 8 if over_time else 0, category, number, 2, 2, 255)
    content += struct.pack(">HBBIB", 2, 30, 1, start if over_time else end, surface)
    content += (struct.pack(">BI", 1, height) if height else b"\xff" * 5) + b"\xff" * 6
    if over_time:
        content += _time(issued + timedelta(hours=end))
        content += struct.pack(">BI3BIBI", 1, 0, name == "rain", 2, 1, end - start, 1, 0)
    return _section(4, content)


@cache
def _packer(rows, columns, packing):
    handle = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    eccodes.codes_set_key_vals(handle, {"Ni": columns, "Nj": rows})
    eccodes.codes_set_values(handle, np.arange(rows * columns, dtype=float))
    eccodes.codes_set(handle, "packingType", packing)
    return handle


def _packed(layout, values):
    """Sections 5 to 7, with 12 bits a value. NaN goes into a bitmap."""
    handle = eccodes.codes_clone(_packer(layout.rows, layout.columns, layout.packing))
    eccodes.codes_set(handle, "bitsPerValue", 12)
    if np.isnan(values).any():
        eccodes.codes_set_key_vals(handle, {"bitmapPresent": 1, "missingValue": 1e20})
    eccodes.codes_set_values(handle, np.nan_to_num(values, nan=1e20).astype(float).ravel())
    message = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    position = 16
    while message[position + 4] != 5:
        position += int.from_bytes(message[position : position + 4])
    return message[position:-4]
