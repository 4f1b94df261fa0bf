"""An operator's two issues of one day: before the spot gate, and before the balancing gate."""

import json

import pandas as pd
import pytest
from support import SHORT, call

from pvbid import api
from pvbid.app.bidding import bid
from pvbid.app.lookup import find_candidate

DELIVERY = pd.Timestamp("2023-04-15")
pytestmark = pytest.mark.filterwarnings("ignore:the model has EXAMPLE")


def test_the_second_issue_keeps_what_was_sold_in_spot(home, capsys):
    api.train(*SHORT, "market=japan", "model=none", "strategy=headroom", "baselines=[]")
    runs = find_candidate("fukuoka", 1).data().forecasts.rename(columns={"start": "time"})
    runs = runs[runs["time"].dt.tz_convert("Asia/Tokyo").dt.date == DELIVERY.date()]
    runs = runs.drop(columns=["end", "published"])
    early, late = (run for _, run in runs.groupby("issued"))

    def issue(run, share, **changes):
        run.assign(ghi_forecast=share * run["ghi_forecast"], **changes).to_csv(
            home / "run.csv", index=False
        )
        return bid("fukuoka", DELIVERY, [home / "run.csv"], version=1)

    def spot(day):
        return day.sheet[["bid_kw", "forecast_run"]][day.sheet["market"] == "spot"]

    # A later run from a file leaves the spot gate to the stored one.
    stored = bid("fukuoka", DELIVERY, version=1)
    at_noon = "2023-04-14T12:00+09:00"
    assert spot(stored)["bid_kw"].sum() > 0
    pd.testing.assert_frame_equal(spot(issue(late, 0.5, issued=at_noon)), spot(stored))

    # The morning's run came from a file too, so only the record knows what was sold.
    morning = issue(early, 0.8)
    described = morning.issue().path.with_suffix(".json")
    in_time = {"issued_at": "2023-04-14T09:30:00+09:00"}
    described.write_text(json.dumps(json.loads(described.read_bytes()) | in_time))
    assert not spot(morning).equals(spot(stored))
    pd.testing.assert_frame_equal(spot(issue(late, 0.5, issued=at_noon)), spot(morning))

    (home / "run.csv").write_text("time,ghi_forecast\n")
    flags = ("--site=fukuoka", "--version=1", "--date=2023-04-15", "--fallback=zero")
    call(capsys, "bid", *flags, home / "run.csv", "--out", home / "plan.csv", code=4)
    plan = pd.read_csv(home / "plan.csv")
    assert plan["bid_kw"][plan["market"] == "spot"].tolist() == spot(morning)["bid_kw"].tolist()
