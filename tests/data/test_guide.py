"""The guide "I have a meter export", run as it is written."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from plant_files import weather, written

from pvbid.cli import main

PAGE = Path(__file__).resolve().parents[2] / "docs" / "your-data.md"


def blocks(language):
    guide = PAGE.read_text("utf-8").split("## I have a meter export")[1].split("\n## ")[0]
    return re.findall(rf"```{language}\n(.*?)```", guide, re.DOTALL)


def pvbid(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(arguments))
    assert stop.value.code == 0


def test_from_a_meter_export_to_a_trained_model(home, monkeypatch, capsys):
    monkeypatch.chdir(home)
    table = weather("2024-09-10", days=60, minutes=15)  # the clocks go back in the test period
    power = table["power_measured"].mask(table.index.strftime("%F") == "2024-11-01")
    ends = (table.index + pd.Timedelta(minutes=15)).strftime("%d.%m.%Y %H:%M")
    meter = pd.DataFrame({"Import": 0, "Export": power.array / 4}, ends)
    forecast = table[["ghi_forecast"]].resample("h").mean().assign(temp=15).tz_convert("UTC")
    meter_head, forecast_head = ("".join(t.splitlines(True)[:-2]) for t in blocks("text"))
    written(home / "meter.csv", meter_head + meter.to_csv(sep=";", decimal=",", header=False))
    written(home / "forecast.csv", forecast_head + forecast.to_csv(header=False))
    written(home / "conf/site/mine.yaml", *blocks("yaml"))

    *preparing, train = (shlex.split(line)[1:] for line in "".join(blocks("sh")).splitlines())
    for command in preparing:
        pvbid(*command)
    shown = capsys.readouterr().out
    assert "power_measured has 1, the longest 24 h from 2024-11-01 00:00" in shown
    assert "No doubts." in shown
    pvbid(*train, "model.epochs=3", "tune.trials=12", "output_dir=run")

    bids = pd.read_csv(home / "run/bids.csv").dropna(subset="actual_kw")
    hourly = power.resample("h").mean()[pd.to_datetime(bids["start"], utc=True)]
    assert bids["actual_kw"].tolist() == pytest.approx(hourly.tolist(), abs=0.01)
    assert bids["bid_kw"].between(0, 500).all()
    assert bids["bid_kw"].sum() > 0
    metrics = json.loads((home / "run/metrics.json").read_text())
    assert metrics["test/intervals"] == 14 * 7  # a quarter of the days, less the one without meter
