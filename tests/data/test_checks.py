"""The doubts that ingest and inspect raise, on a plant's data with one fault planted."""

import re

import pandas as pd
import pytest
from plant_files import PLANT, as_csv, jepx, weather, written

from pvbid.core.errors import DataError
from pvbid.core.tables import SiteData
from pvbid.data.checks import check
from pvbid.data.ingest import ingest
from pvbid.data.inspection import inspect_files, inspect_site
from pvbid.data.options import TableOptions
from pvbid.data.store import Store

GHI, POWER = "ghi_measured", "power_measured"


def doubts(values, minutes=60):
    start = values.index.tz_convert("UTC")
    rows = {"start": start, "end": start + pd.Timedelta(minutes=minutes), values.name: values.array}
    return check(SiteData(measurements=pd.DataFrame(rows)), PLANT)


def stored(tmp_path, table, **flags):
    return ingest([written(tmp_path / "a.csv", as_csv(table))], [PLANT], TableOptions(), **flags)


def changed(values, first, last, value):
    return values.mask(
        (values.index >= first + "+02:00") & (values.index <= last + "+02:00"), value
    )


@pytest.mark.parametrize("minutes", [5, 15, 60])
def test_sound_data_raises_no_doubt(minutes):
    table = weather(minutes=minutes)
    assert doubts(table[GHI], minutes) == []
    assert doubts(table[POWER].where(table[POWER] > 0, -0.4), minutes) == []  # standby at night


def test_clipping_is_not_a_stuck_sensor():
    assert not [d for d in doubts(weather()[POWER].clip(upper=300)) if "stuck" in d.text]


@pytest.mark.parametrize(
    ("minutes", "shift", "cure", "grave"),
    [
        (60, 60, "--stamp end", True),
        (60, -60, "--stamp start", True),
        (30, 30, "--stamp end", True),
        (15, 15, "--stamp end", False),
        (15, -120, "2 hours early.*--tz", True),
        (60, 540, "9 hours late.*--tz", True),
    ],
)
def test_a_wrong_clock(minutes, shift, cure, grave):
    first = doubts(weather(minutes=minutes)[POWER].shift(freq=f"{shift}min"), minutes)[0]
    assert re.match(f"(?=.*solar noon).*{cure}", first.text), first.text
    assert first.grave == grave


def test_a_clock_with_daylight_saving_read_as_one_without():
    values = weather("2024-03-01", 60)[GHI].tz_localize(None).tz_localize("Etc/GMT-1")
    [doubt] = doubts(values)
    assert doubt.grave
    assert "in Apr, but not in other months" in doubt.text


@pytest.mark.parametrize(
    ("name", "fault", "cure"),
    [
        (GHI, lambda values: values * 0.0036, "ghi_measured:UNIT"),
        (GHI, lambda values: values * 3600, "ghi_measured:UNIT"),
        (POWER, lambda values: values * 1000, "capacity_kw"),
        (POWER, lambda values: values / 4, "kWh"),
        (POWER, lambda values: values.cumsum(), "kWh-total"),
        (POWER, lambda values: -values, ":-kW"),
    ],
)
def test_a_wrong_unit(name, fault, cure):
    [doubt] = doubts(fault(weather()[name]))
    assert doubt.grave
    assert cure in doubt.text


@pytest.mark.parametrize(
    ("name", "first", "last", "value", "text"),
    [
        (GHI, "05 10:00", "05 16:00", 412.5, "stuck at 412.5 for 7 hours from 2024-06-05 10:00"),
        (GHI, "05 06:00", "05 06:00", 900, "above the physical limit"),
        (POWER, "05 01:00", "05 01:00", 200, "at night, first at 2024-06-05 01:00"),
        (POWER, "05 00:00", "06 23:00", 0, "zero all day on 2 days, first 2024-06-05"),
    ],
)
def test_a_faulty_sensor(name, first, last, value, text):
    [doubt] = doubts(changed(weather()[name], f"2024-06-{first}", f"2024-06-{last}", value))
    assert text in doubt.text
    assert not doubt.grave


def test_a_grave_doubt_keeps_a_file_out_unless_accepted(tmp_path):
    late = weather()[[POWER]].shift(freq="2h")
    assert "--accept-doubts" in stored(tmp_path, late).failures[0]
    assert Store("mine").load().measurements.empty
    assert not stored(tmp_path, late, accept_doubts=True).failures
    assert any("solar noon" in text for text in inspect_site(PLANT, None).doubts)


def test_gaps_and_impossible_values_stay_gaps(tmp_path):
    values = changed(weather()[POWER], "2024-06-05 10:00", "2024-06-05 12:00", None)
    values = changed(values, "2024-06-07 12:00", "2024-06-07 12:00", 65535)
    values = changed(values, "2024-06-08 01:00", "2024-06-08 02:00", None)
    stored(tmp_path, values.to_frame())
    summary = inspect_site(PLANT, None)
    assert summary.variables[POWER]["count"] == 20 * 24 - 6
    gaps = summary.gaps[POWER]
    assert (gaps.count, gaps.hours) == (2, 4)  # the night's does not count
    assert f"{gaps.longest_start:%F %R}" == "2024-06-05 10:00"
    assert any("65535" in text for text in summary.doubts)


@pytest.mark.parametrize(
    ("forecast", "text"),
    [
        (lambda table: table["ghi_forecast"].shift(72), "another place"),
        (lambda table: table[GHI], "after the fact"),
    ],
)
def test_forecasts_and_measurements_as_a_pair(tmp_path, forecast, text):
    table = weather(days=60)
    stored(tmp_path, table.assign(ghi_forecast=forecast))
    [doubt] = inspect_site(PLANT, None).doubts
    assert text in doubt


def test_runs_that_miss_the_gate(tmp_path):
    path = written(tmp_path / "a.csv", as_csv(weather()))
    ingest([path], [PLANT], TableOptions(delay_hours=15))
    assert "20 of 20 forecast days have no run" in inspect_site(PLANT, None).doubts[0]


def test_an_area_is_chosen_by_either_name(tmp_path):
    files = [written(tmp_path / "spot.csv", jepx())]
    for area in ("Tokyo", "東京"):
        summary, _ = inspect_files(files, None, TableOptions(), area)
        assert summary.variables == {"price_spot": {"count": 48, "mean": 16.125, "sum": 774}}
    with pytest.raises(DataError, match="tokyo"):
        inspect_files(files, None, TableOptions(), "tokio")
