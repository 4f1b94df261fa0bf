"""The weather models that pvbid knows, and how long after its start a run can be had."""

from datetime import timedelta
from typing import NamedTuple


class Product(NamedTuple):
    """No two products have the same `delay`, so `issued` and `published` together name a run."""

    kind: str
    delay: timedelta


MSM = Product("jma_msm", timedelta(hours=2, minutes=30))
GSM_OLD = Product("jma_gsm_old", timedelta(hours=3, minutes=40))
GSM_NEW = Product("jma_gsm_new", timedelta(hours=3, minutes=50))
GFS = Product("gfs", timedelta(hours=5))
ECMWF = Product("ecmwf", timedelta(hours=9))

# Numbers of the WMO's table of originating centres.
NCEP_CENTRE, JMA_CENTRE, ECMWF_CENTRE = 7, 34, 98


def unknown_product(centre: int = 0) -> Product:
    """A cautious delay. The centre's number, as seconds, keeps two centres' runs apart."""
    return Product(f"grib_{centre}" if centre else "netcdf", timedelta(hours=12, seconds=centre))
