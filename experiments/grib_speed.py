"""Time the GRIB2 reader against cfgrib on a full-size GSM file, and watch its workers' memory.

    python experiments/grib_speed.py

The file is written to JMA's layout with made-up weather. It needs Linux, and 3 GB for cfgrib.
"""

import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any, BinaryIO, NamedTuple
from unittest.mock import patch

import cfgrib
import eccodes
import numpy as np
import xarray as xr
from study import hardware, publish, table
from timing import watching_memory

from pvbid.core.site import Site
from pvbid.core.variables import NEIGHBOUR_CLOUD, PRECIPITATION_TOTAL
from pvbid.data.grids import open_grids
from pvbid.data.grids.fields import CLOUD, PRECIPITATION, convert
from pvbid.data.grids.messages import PARAMETERS
from pvbid.data.grids.points import Points, locate
from pvbid.data.sites import load_site

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from jma_files import FIELDS, GSM_OLD, write_jma

SITES = ("fukuoka", "sendai", "tateno")
# All twelve variables would take cfgrib several minutes.
COMPARED = ("radiation", "cloud", "rain")
REPEATS = 5
WORKERS = 2


class Timed(NamedTuple):
    cpu: float
    wall: float
    result: Any


def timed(work: Callable[[], Any]) -> Timed:
    """CPU time includes that of workers which have ended."""
    cpu, wall = sum(os.times()[:4]), perf_counter()
    result = work()
    return Timed(sum(os.times()[:4]) - cpu, perf_counter() - wall, result)


@contextmanager
def releasing_skipped_fields() -> Iterator[None]:
    """cfgrib keeps every field that it skips on the way to another: gigabytes for one variable."""
    new_handle, from_file = eccodes.codes_grib_new_from_file, cfgrib.Message.from_file

    def releasing(*arguments: Any, **options: Any) -> cfgrib.Message:
        skipped: list[int] = []

        def next_handle(file: BinaryIO) -> int:
            if skipped:
                eccodes.codes_release(skipped.pop())
            skipped.append(new_handle(file))
            return skipped[0]

        with patch.object(eccodes, "codes_grib_new_from_file", next_handle):
            return from_file(*arguments, **options)

    with patch.object(cfgrib.Message, "from_file", releasing):
        yield


@releasing_skipped_fields()
def cfgrib_variable(path: Path, points: Points, category: int, number: int) -> np.ndarray:
    keys = {"parameterCategory": category, "parameterNumber": number}
    with cfgrib.open_dataset(path, filter_by_keys=keys) as data:
        (field,) = data.data_vars.values()
        return field.values[:, points.rows, points.columns].astype(float)


def with_cfgrib(path: Path, sites: Sequence[Site]) -> dict[str, np.ndarray]:
    """Each variable as (site, hour). The file is indexed once, and each field decoded once."""
    found: dict[str, np.ndarray] = {}
    points = locate(GSM_OLD.latitudes, GSM_OLD.longitudes, sites)
    for category, number, *_ in map(FIELDS.__getitem__, COMPARED):
        # A copy of the file is still lost with each field, so each variable gets a process.
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
            values = pool.submit(cfgrib_variable, path, points, category, number).result()
        variable, unit, *_ = PARAMETERS[category, number]
        names = {CLOUD: (CLOUD, *NEIGHBOUR_CLOUD), PRECIPITATION: (PRECIPITATION_TOTAL,)}
        columns = convert(values, variable, unit).T
        found.update(zip(names.get(variable, (variable,)), columns, strict=False))
    return found


def count_equal(ours: xr.Dataset, theirs: dict[str, np.ndarray]) -> int:
    """Raises unless the values agree as far as cfgrib's single precision goes."""
    for name, values in theirs.items():
        own = ours[name].dropna("row").values
        np.testing.assert_allclose(own, values, rtol=1e-7, atol=2e-5, err_msg=name)
    return sum(values.size for values in theirs.values())


def worker_peak(paths: Sequence[Path], sites: Sequence[Site]) -> float:
    """Read the files, and give the most resident memory that any worker was seen with, in MB."""
    _, readings = watching_memory(partial(open_grids, paths, sites, WORKERS), 0.05)
    return max(chain(*readings)) / 1e6


def speed(path: Path, sites: Sequence[Site]) -> str:
    rounds = [
        [timed(partial(open_grids, [path], some, 1)) for some in (sites[:1], sites)]
        for _ in range(REPEATS)
    ]
    one, three = (
        sorted(runs, key=lambda run: run.cpu)[REPEATS // 2] for runs in zip(*rounds, strict=True)
    )
    theirs = timed(partial(with_cfgrib, path, sites))
    rows = [
        [name, f"{run.cpu:.2f}", f"{run.wall:.2f}", f"{theirs.cpu / run.cpu:.0f}×"]
        for name, run in (
            ("cfgrib: three variables, three sites", theirs),
            ("pvbid: all twelve, three sites", three),
            ("pvbid: all twelve, one site", one),
        )
    ]
    size, equal = path.stat().st_size / 1e6, count_equal(three.result, theirs.result)
    header = [f"One file of {size:.0f} MB", "CPU, s", "Elapsed, s", "Speed, by CPU time"]
    return f"{table(header, rows)}\n\nAll {equal:,} of cfgrib's values agree with pvbid's."


def memory(path: Path, sites: Sequence[Site]) -> str:
    links = [path.with_name(f"{number}.bin") for number in range(100)]
    for link in links:
        link.symlink_to(path)
    runs = {count: timed(partial(worker_peak, links[:count], sites)) for count in (10, 100)}
    return table(
        [f"Files, on {WORKERS} workers", "CPU, s", "Elapsed, s", "Peak memory of a worker, MB"],
        [[count, *(f"{figure:.0f}" for figure in run)] for count, run in runs.items()],
    )


def main() -> None:
    sites = [load_site(key) for key in SITES]
    with TemporaryDirectory() as folder:
        path = write_jma(Path(folder), GSM_OLD, datetime(2023, 6, 1), range(85))
        parts = [speed(path, sites), memory(path, sites), f"Measured on {hardware()}."]
    publish("speed.md", "grib_speed", "\n\n".join(parts))


if __name__ == "__main__":
    main()
