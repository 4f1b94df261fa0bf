"""Finding a site's grid point and the eight around it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pvbid.core.site import Site
from pvbid.core.variables import NEIGHBOURS

# Steps north and east: the site's own point, then the glossary's neighbours.
_NORTH = np.array([0, *(("n" in side) - ("s" in side) for side in NEIGHBOURS)])
_EAST = np.array([0, *(("e" in side) - ("w" in side) for side in NEIGHBOURS)])
# A file cut to a single row or column serves sites within half of this, in degrees.
_LONE_SPACING = 0.5


class Points(NamedTuple):
    """Indices into a grid's axes, shaped (site, 9); `present` is false past the grid's edge."""

    rows: np.ndarray
    columns: np.ndarray
    present: np.ndarray
    outside: list[str]


def locate(latitudes: np.ndarray, longitudes: np.ndarray, sites: Sequence[Site]) -> Points:
    """The nearest points on axes in any order, with longitudes from 0 or from -180."""
    rows = np.array([_around(latitudes - site.latitude)[_NORTH + 1] for site in sites])
    columns = np.array(
        [_around((longitudes - site.longitude + 180) % 360 - 180)[_EAST + 1] for site in sites]
    )
    present = (rows >= 0) & (columns >= 0)
    outside = [
        f"site {site.key} ({site.latitude:g}°N {site.longitude:g}°E) is outside its grid "
        f"({latitudes.min():g} to {latitudes.max():g}°N, "
        f"{longitudes.min():g} to {longitudes.max():g}°E)"
        for site, inside in zip(sites, present[:, 0], strict=True)
        if not inside
    ]
    return Points(np.maximum(rows, 0), np.maximum(columns, 0), present, outside)


def _around(offsets: np.ndarray) -> np.ndarray:
    """The indices before, at and after the offset nearest to zero; -1 where there is none."""
    # Rounded, so that a site midway takes the southern or western point in every file.
    ordered, order = np.unique(offsets.round(4), return_index=True)
    spacing = np.diff(ordered).min() if len(ordered) > 1 else _LONE_SPACING
    nearest = int(np.abs(ordered).argmin())
    # More than a half, since Gaussian latitudes are not evenly spaced.
    if abs(ordered[nearest]) > 0.55 * spacing:
        return np.full(3, -1)
    return np.concatenate([[-1], order, [-1]])[nearest : nearest + 3]
