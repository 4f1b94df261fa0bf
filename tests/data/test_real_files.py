"""The publishers' own files, against a second reading that shares no code with ours."""

import csv
import json
import os
import re
import warnings
from datetime import datetime, timedelta, timezone
from functools import cache

import numpy as np
import pandas as pd
import pytest
import rdata
from support import pvbid

from pvbid.core.errors import DataError
from pvbid.data.ingest import ingest
from pvbid.data.inspection import inspect_files
from pvbid.data.options import TableOptions
from pvbid.data.readers import read_file
from pvbid.data.sites import load_site
from pvbid.data.store import Store

JST = timezone(timedelta(hours=9))
AREAS = "hokkaido tohoku tokyo chubu hokuriku kansai chugoku shikoku kyushu".split()  # noqa: SIM905
# Further months and years of one layout are read only with PVBID_TEST_ALL_FILES=1.
MORE_OF_THE_SAME = re.compile(r"202[34]\d\d_3-2_prompt|summary_202[2-5]\.|fukuoka_201[4-7]")
WRONG_FILES = {
    "eprx/variants/202606_3-2_rt_prompt.csv": "by type of resource",
    "eprx/variants/202608_1-0_prompt.csv": "another product, 一次調整力",
    "jma_obs/daily_all_elements_tokyo_2022-2023_utf8.csv": "daily values, not hourly",
    "jma_obs/daily_text_tokyo_2009.csv": "daily values, not hourly",
}


def rows_of(path):
    try:
        text = path.read_text("utf-8-sig")
    except UnicodeDecodeError:
        text = path.read_text("cp932")
    return list(csv.reader(text.splitlines()))


def sound_files(shared_data, folder):
    wrong = [shared_data / name for name in WRONG_FILES]
    files = [path for path in sorted((shared_data / folder).rglob("*.csv")) if path not in wrong]
    if not os.environ.get("PVBID_TEST_ALL_FILES"):
        files = [path for path in files if not MORE_OF_THE_SAME.search(path.name)]
    assert files
    return files


@cache
def midnight(text):
    digits = text.replace("/", "")
    return datetime(int(digits[:4]), int(digits[4:6]), int(digits[6:]), tzinfo=JST).timestamp()


def read(path):
    return read_file(path, None, TableOptions()).data


def prices_in(path, name):
    table = read(path).prices.dropna()
    assert (table["end"] - table["start"] == pd.Timedelta(minutes=30)).all()
    seconds = table["start"].dt.as_unit("s").astype("int64").tolist()
    keys = zip(table["area"].tolist(), seconds, strict=True)
    found = dict(zip(keys, table[name].tolist(), strict=True))
    assert len(found) == len(table)
    return found


def test_every_jepx_price(shared_data):
    for path in sound_files(shared_data, "jepx"):
        expected = {}
        for row in rows_of(path)[1:]:
            start = midnight(row[0]) + (int(row[1]) - 1) * 1800
            cells = zip(AREAS, row[6:15], strict=True)
            expected |= {(area, start): float(cell) for area, cell in cells if cell}
        assert prices_in(path, "price_spot") == expected, path.name


def test_every_eprx_price(shared_data):
    for path in sound_files(shared_data, "eprx"):
        _, about, titles, *rows = rows_of(path)
        slots, first = 48 // int(about[-1]), titles.index("北海道")
        expected = {}
        for row in rows:
            if len(row) < first or not row[first - 1].startswith("平均落札価格（電源属地別）"):
                continue
            day, block = row[0].split("B")
            if "0301-0313" in path.name and day > "20250313":
                continue
            for area, cell in zip(AREAS, row[first:], strict=False):
                for slot in range(slots) if cell not in ("", "-") else ():
                    start = midnight(day or about[2]) + ((int(block) - 1) * slots + slot) * 1800
                    expected[area, start] = float(cell)
        assert prices_in(path, "price_reserve") == expected, path.name


def test_every_jma_hour(shared_data):
    for path in sound_files(shared_data, "jma_obs"):
        rows = rows_of(path)
        name, factor = ("ghi", 1e6 / 3600) if "日射" in rows[3][4] else ("temp_air", 1)
        expected = {
            datetime(*map(int, row[:3]), int(row[3]) - 1, tzinfo=JST).timestamp(): float(row[4])
            * factor
            for row in rows[5:]
            if row[5] in ("8", "5") and row[4]
        }
        found = read(path).measurements.set_index("start")[f"{name}_measured"].dropna()
        assert found.index.as_unit("s").asi8.tolist() == list(expected), path.name
        np.testing.assert_allclose(found, list(expected.values()), err_msg=path.name)


def test_every_benchmark_hour(shared_data):
    files = sorted((shared_data / "ecmwf_surfrad").glob("*.RData"))
    assert files
    for path in files:
        with warnings.catch_warnings(action="ignore"):
            [raw] = rdata.read_rda(path).values()
        data = read(path)
        if "fcst" in path.name:
            table, expected = data.forecasts, {"ghi_forecast": raw["ssrd"].clip(lower=0)}
            expected["temp_air_forecast"] = raw["t2m"] - 273.15
            expected["pressure_forecast"] = raw["sp"] * 100
        else:
            table, expected = data.measurements, {"ghi_measured": raw["ghi"]}
        assert table["end"].dt.as_unit("s").astype("int64").tolist() == raw["Time"].tolist()
        for name, values in expected.items():
            np.testing.assert_allclose(table[name], values.astype(float), err_msg=path.name)


@pytest.mark.parametrize(("name", "cause"), WRONG_FILES.items())
def test_a_wrong_download_is_refused_with_its_cause(shared_data, name, cause):
    with pytest.raises(DataError, match=cause):
        read(shared_data / name)


def test_fukuoka_2018_as_json(shared_data):
    shown = json.loads(pvbid("inspect", shared_data / "jma_obs/fukuoka_2018.csv", "--json").stdout)
    assert shown["kind"] == "jma_obs"
    assert shown["start"] == "2018-01-01T00:00:00+09:00"
    assert shown["end"] == "2019-01-01T00:00:00+09:00"
    ghi = shown["variables"]["ghi_measured"]
    assert ghi["count"] == 8760
    assert ghi["sum"] * 3600 / 1e6 == pytest.approx(5192.88, abs=1e-6)
    assert ghi["mean"] == pytest.approx(ghi["sum"] / 8760)


def test_the_benchmarks_files_raise_no_objection_at_their_own_site_only(shared_data):
    files = sorted((shared_data / "ecmwf_surfrad").glob("psu_*.RData"))
    summary, failures = inspect_files(files, load_site("penn_state"), TableOptions(), None)
    assert not failures
    assert {"ghi_forecast", "ghi_measured"} <= summary.variables.keys()
    assert not [doubt for doubt in summary.doubts if "solar noon" in doubt or "unit" in doubt]
    [failure] = ingest(files[1:], [load_site("bondville")], TableOptions()).failures
    assert "another station" in failure


def test_a_sites_own_station_raises_no_doubt_and_another_is_refused(shared_data):
    files = [shared_data / "jma_obs" / f"{n}.csv" for n in ("fukuoka_2008", "hourly_aomori_2018")]
    batch = ingest(files, [load_site("fukuoka")], TableOptions())
    assert [entry.reading.doubts for entry in batch.entries] == [[]]
    assert "another station: 青森" in batch.failures[0]


def test_padding_does_not_overwrite_real_days(shared_data):
    real = shared_data / "eprx/monthly/202503_3-2_0314-0331_prompt.csv"
    padded = shared_data / "eprx/variants/202503_3-2_0301-0313_result.csv"
    batch = ingest([real, padded], [load_site("fukuoka")], TableOptions())
    assert [entry.change.replaced for entry in batch.entries] == [0, 0]
    prices = Store("fukuoka").load().prices
    assert len(prices) == 9 * 31 * 48
    late = prices[prices["start"] >= "2025-03-14T00:00+09:00"]
    assert late["price_reserve"].sum() == pytest.approx(read(real).prices["price_reserve"].sum())
