"""NetCDF forecasts on a latitude-longitude grid, as the CF conventions or cfgrib lay them out."""

from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from pvbid.core.errors import DataError
from pvbid.core.site import Site
from pvbid.core.variables import FORECASTS
from pvbid.data.grids.fields import (
    CLOUD,
    GHI,
    HOUR,
    PRECIPITATION,
    SHORT_NAMES,
    Collector,
    Extract,
    How,
    convert,
    is_sum,
)
from pvbid.data.grids.framing import NETCDF_CLASSIC, check_points
from pvbid.data.grids.points import locate
from pvbid.data.grids.products import ECMWF, GFS, unknown_product

MAX_TIMES = 1_000_000

_STANDARD_NAMES = {
    "surface_downwelling_shortwave_flux_in_air": GHI,
    "integral_wrt_time_of_surface_downwelling_shortwave_flux_in_air": GHI,
    "air_temperature": "temp_air_forecast",
    "dew_point_temperature": "temp_dew_forecast",
    "relative_humidity": "relative_humidity_forecast",
    "surface_air_pressure": "pressure_forecast",
    "air_pressure_at_mean_sea_level": "pressure_msl_forecast",
    "eastward_wind": "wind_u_forecast",
    "northward_wind": "wind_v_forecast",
    "precipitation_amount": PRECIPITATION,
    "precipitation_flux": PRECIPITATION,
    "cloud_area_fraction": CLOUD,
    "low_type_cloud_area_fraction": "cloud_low_forecast",
    "medium_type_cloud_area_fraction": "cloud_mid_forecast",
    "high_type_cloud_area_fraction": "cloud_high_forecast",
}
_NAMES = SHORT_NAMES | {name: name for name in SHORT_NAMES.values()}
_PRODUCTS = {"kwbc": GFS, "ecmf": ECMWF}
# GFS starts its means and sums afresh this often.
_GFS_WINDOW = 6 * HOUR
# Packing may make a running sum fall by this much, in Wh/m² or mm.
_SLACK = {GHI: 20.0, PRECIPITATION: 0.5}


def read_netcdf(path: Path, sites: Sequence[Site], head: bytes) -> Extract:
    if head.startswith(b"CDF\x05"):
        raise DataError("is in NetCDF's CDF-5 format; convert it with 'nccopy -k nc4'")
    found = Collector()
    # The C library reads zeros past the end of a truncated classic file; SciPy refuses it.
    engine = "scipy" if head.startswith(NETCDF_CLASSIC) else "netcdf4"
    with xr.open_dataset(path, engine=engine, decode_timedelta=True, cache=False) as file:
        product = _PRODUCTS.get(str(file.attrs.get("GRIB_centre")), unknown_product())
        for variable, array in _variables(file).items():
            _collect(found, file, variable, array, sites, product == GFS)
    return found.extract(product)


def _variables(file: xr.Dataset) -> dict[str, xr.DataArray]:
    """The known variables; a known name wins over a standard name, which has no height."""
    by_name: dict[str, xr.DataArray] = {}
    by_standard: dict[str, list[xr.DataArray]] = {}
    for name, array in file.data_vars.items():
        if variable := _NAMES.get(str(name).lower()):
            by_name[variable] = array
        elif not _aloft(array) and (
            variable := _STANDARD_NAMES.get(array.attrs.get("standard_name", ""))
        ):
            by_standard.setdefault(variable, []).append(array)
    for variable, arrays in by_standard.items():
        if variable not in by_name and len(arrays) > 1:
            names = " and ".join(str(array.name) for array in arrays)
            raise DataError(f"{names} could each be {variable}; give the right one that name")
        by_name.setdefault(variable, arrays[0])
    if not by_name:
        raise DataError(
            "has no surface fields that pvbid uses; name them as ecCodes does (ssrd, t2m, tcc) "
            "or give them CF standard names"
        )
    return by_name


def _aloft(array: xr.DataArray) -> bool:
    # Fields that came from GRIB are known by their names alone: `t` may be the ground's.
    return "GRIB_shortName" in array.attrs or any(
        level.attrs.get("units") in ("Pa", "hPa", "millibars")
        or (level.attrs.get("standard_name") == "height" and level.max() > 10)
        for level in array.coords.values()
    )


def _coordinate(file: xr.Dataset, standard: str, *names: str) -> xr.Variable | None:
    marked = [v for v in file.variables.values() if v.attrs.get("standard_name") == standard]
    named = [file.variables[name] for name in (standard, *names) if name in file.variables]
    return next(iter(marked + named), None)


def _times(file: xr.Dataset) -> tuple[xr.Variable, xr.Variable]:
    """The issue time and the valid time, which may lie along different dimensions."""
    issued = _coordinate(file, "forecast_reference_time", "reftime", "issued", "init_time")
    lead = _coordinate(file, "forecast_period", "step", "lead_time")
    valid = _coordinate(file, "time", "valid_time")
    if issued is None and lead is not None and "time" in file.variables:
        time = file.variables["time"]
        # cfgrib's `time` is the run's, with `step` on an axis of its own.
        if time is not valid or not set(lead.dims) <= set(time.dims):
            issued = time
    if issued is None or (lead is None and (valid is None or valid is issued)):
        raise DataError(
            "does not say when its forecast was issued, so it could hold hindsight; "
            "add a forecast_reference_time coordinate beside the valid time"
        )
    if lead is not None and lead.dtype.kind == "m" and (valid is None or valid is issued):
        valid = issued + lead
    if valid is None or valid is issued or issued.dtype.kind != "M" or valid.dtype.kind != "M":
        raise DataError("its times are not dates; give them units like 'hours since 2024-01-01'")
    return issued, valid


def _at_sites(
    found: Collector, file: xr.Dataset, array: xr.DataArray, sites: Sequence[Site]
) -> xr.Variable:
    """The values with the last dimensions `site` and `point`; without sites, the grid's mean."""
    latitude, longitude = (
        _coordinate(file, "latitude", "lat"),
        _coordinate(file, "longitude", "lon"),
    )
    if latitude is None or longitude is None or max(latitude.ndim, longitude.ndim) > 1:
        raise DataError("has no latitude and longitude axes; regrid it to a regular grid")
    if latitude.ndim and latitude.dims == longitude.dims:
        raise DataError("holds a list of places, not a grid; save each site's rows as a table")
    check_points(latitude.size * longitude.size)
    axes = [*latitude.dims, *longitude.dims]
    if (times := array.size // (latitude.size * longitude.size)) > MAX_TIMES:
        raise DataError(f"has {times:,} times, past the limit of {MAX_TIMES:,}; split it by run")
    if not sites:
        return _grid_mean(array.variable, axes).set_dims(
            [*(d for d in array.dims if d not in axes), "site", "point"]
        )
    points = locate(
        np.atleast_1d(latitude.values).astype(float),
        np.atleast_1d(longitude.values).astype(float),
        sites,
    )
    found.outside.update(points.outside)
    blocks = []
    for rows, columns, present in zip(points.rows, points.columns, points.present, strict=True):
        block = array.variable
        picks: dict[Hashable, xr.Variable] = {}
        # Three rows by three columns are read from the file, never the grid between sites.
        for axis, indices in ((latitude, rows), (longitude, columns)):
            wanted, positions = np.unique(indices, return_inverse=True)
            block = block.isel(dict.fromkeys(axis.dims, wanted))
            picks |= dict.fromkeys(axis.dims, xr.Variable("point", positions))
        blocks.append(block.load().isel(picks).where(xr.Variable("point", present)))
    return xr.Variable.concat(blocks, "site").transpose(..., "site", "point")


def _grid_mean(values: xr.Variable, axes: list) -> xr.Variable:
    """Field by field, so that a long file never has to fit in memory."""
    rest = [dimension for dimension in values.dims if dimension not in axes]
    means = np.empty([values.sizes[dimension] for dimension in rest])
    for index in np.ndindex(means.shape):
        means[index] = values.isel(dict(zip(rest, index, strict=True))).astype(float).mean().values
    return xr.Variable(rest, means)


def _collect(
    found: Collector,
    file: xr.Dataset,
    variable: str,
    array: xr.DataArray,
    sites: Sequence[Site],
    gfs: bool,
) -> None:
    issued, valid = _times(file)
    unit = str(array.attrs.get("units", FORECASTS[variable].unit if array.name == variable else ""))
    how = _how(variable, unit, array)
    bounds = file.variables.get(valid.attrs.get("bounds", valid.encoding.get("bounds")))
    bounded = how != "instant" and bounds is not None
    first, last = (
        (bounds[..., 0], bounds[..., 1]) if bounded and bounds is not None else [valid] * 2
    )

    values = _at_sites(found, file, array, sites)
    times = {**issued.sizes, **valid.sizes}
    extra = {d: size for d, size in list(values.sizes.items())[:-2] if d not in times}
    if many := [str(dimension) for dimension, size in extra.items() if size > 1]:
        raise DataError(f"{array.name} varies along '{many[0]}'; keep one level or member")
    shape = values.shape[-2:]
    table = values.squeeze(list(extra)).set_dims({**times, "site": shape[0], "point": shape[1]})
    samples = convert(table.values.reshape(-1, *shape).astype(float), variable, unit)
    runs, starts, ends = (
        time.set_dims(times).values.astype("datetime64[s]").ravel()
        for time in (issued, first, last)
    )
    dated = ~(np.isnat(runs) | np.isnat(starts) | np.isnat(ends))
    for run in np.unique(runs[dated]):
        rows = np.flatnonzero(dated & (runs == run))
        rows = rows[np.argsort(ends[rows])]
        start, end = ((time[rows] - run).astype(int) for time in (starts, ends))
        if how != "instant" and not bounded:
            start = _window_starts(found, variable, how, end, samples[rows], gfs)
        for span, sample in zip(zip(start, end, strict=True), samples[rows], strict=True):
            # A mean over the hour before the run starts is a placeholder.
            if span[1] != 0 or how == "instant":
                found.add(run.item(), variable, how, span, sample)


def _how(variable: str, unit: str, array: xr.DataArray) -> How:
    if is_sum(variable, unit):
        return "sum"
    methods, step = array.attrs.get("cell_methods", ""), array.attrs.get("GRIB_stepType")
    if "time: point" in methods or step == "instant":
        return "instant"
    averaged = "time: mean" in methods or step == "avg" or variable in (GHI, PRECIPITATION)
    return "mean" if averaged else "instant"


def _window_starts(
    found: Collector, variable: str, how: How, ends: np.ndarray, samples: np.ndarray, gfs: bool
) -> np.ndarray:
    """Where means and sums start in a file that has no time bounds to say so."""
    if gfs:
        found.notes.add(f"Took {variable} to start afresh every 6 hours, as GFS does.")
        return np.maximum(ends - 1, 0) // _GFS_WINDOW * _GFS_WINDOW
    if how == "sum":
        if (np.diff(samples, axis=0) < -_SLACK[variable]).any():
            raise DataError(
                f"its {variable} is an amount that falls during a run, so it is no sum from the "
                "run's start; add time bounds that say what each value covers"
            )
        found.notes.add(f"Took {variable} as a sum from the run's start.")
        return np.zeros_like(ends)
    found.notes.add(f"Took {variable} as the mean since the step before.")
    step = ends[1] - ends[0] if len(ends) > 1 else HOUR
    return np.concatenate([[max(ends[0] - step, 0)], ends[:-1]])
