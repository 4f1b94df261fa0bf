"""Weather models' files (GRIB and NetCDF), reduced to forecasts at sites.

ecCodes, cfgrib and xarray load only when a file is read.
"""

from pvbid.data.grids.framing import is_grid
from pvbid.data.grids.reader import GridResult, GridSummary, describe_grid, open_grids, read_grids
from pvbid.data.grids.runs import PRECIPITATION_TOTAL, finish_precipitation

__all__ = [
    "PRECIPITATION_TOTAL",
    "GridResult",
    "GridSummary",
    "describe_grid",
    "finish_precipitation",
    "is_grid",
    "open_grids",
    "read_grids",
]
