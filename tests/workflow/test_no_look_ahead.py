"""One test over every model, strategy and market. A new option joins it by being in conf/."""

from dataclasses import replace

import pandas as pd
import pytest
from support import quick_backtest

from pvbid.core.days import DAY, moment
from pvbid.core.home import options
from pvbid.workflow.bidder import Bidder
from pvbid.workflow.requests import answer, to_request
from pvbid.workflow.sheets import as_sheet

CLASSES = "market=japan features=spatial"
PATHS = [
    *(f"model=hierarchical strategy={name}" for name in ("tuned", "a", "b", "c")),
    *(
        f"model=none strategy={name}"
        for name in ("forecast", "flat", "ob", "ob_n", "ob_wi", "wf_ob_n")
    ),
    "model=quantile features=context strategy=budget",
    "model=quantile features=context strategy=newsvendor market=lmp",
    "model=quantile features=context strategy=budget market=japan",
    "model=lightgbm features=context strategy=newsvendor",
    "model=blend features=context strategy=budget model.forest.trees=10",
    "model=none strategy=headroom market=japan",
    f"model=linear_svc strategy=scenario1 {CLASSES}",
    f"model=rbf_svc strategy=scenario2 {CLASSES}",
    f"model=random_forest strategy=scenario3 {CLASSES}",
    f"model=lstm strategy=scenario1 {CLASSES}",
    "model=ann strategy=forecast market=lmp",
    "model=svr strategy=forecast market=lmp",
]
DELIVERY = pd.Timestamp("2023-04-15")


@pytest.mark.parametrize("group", ["model", "strategy", "market"])
def test_every_option_is_on_a_path(group):
    used = {word for path in PATHS for word in path.split()} | {"market=imbalance"}
    assert {f"{group}={name}" for name in options(group)} <= used


@pytest.mark.parametrize("path", PATHS)
def test_deleting_everything_after_the_gate_changes_no_bid(path, tmp_path):
    job, data, result = quick_backtest(*path.split(), "baselines=[]")
    expected = result.bids[result.bids["day"] == DELIVERY].drop(columns="actual_kw")
    assert len(expected) >= 7 and result.bids["bid_kw"].max() > 0

    gate = moment(DELIVERY - DAY, job.recipe.site, job.recipe.market.gate_hour)
    known = replace(
        data,
        forecasts=data.forecasts[data.forecasts["published"] <= gate],
        measurements=data.measurements[data.measurements["end"] <= gate],
        prices=data.prices[data.prices["end"] <= gate],
    )
    result.bidder.save(tmp_path / "bidder")
    bidder = Bidder.load(tmp_path / "bidder")
    pd.testing.assert_frame_equal(bidder.bid(known, DELIVERY, DELIVERY), expected, check_freq=False)

    served = answer(bidder, to_request(bidder, known, DELIVERY), f"{DELIVERY:%Y-%m-%d}")
    pd.testing.assert_frame_equal(served, as_sheet(expected, bidder))
