"""One test over every model, strategy and market. A new option joins it by being in conf/."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import quick_job

from pvbid.app.training import Inputs
from pvbid.core.days import DAY, moment
from pvbid.core.home import options
from pvbid.core.tables import STAMP
from pvbid.workflow.backtest import backtest
from pvbid.workflow.bidder import Bidder
from pvbid.workflow.requests import answer, to_request
from pvbid.workflow.sheets import as_sheet

CLASSES = "market=japan features=spatial model.folds=0"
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


def with_prices(data):
    """Both markets' prices as if ingested, so that there are later ones to delete."""
    start = pd.date_range("2022-11-01", "2023-04-25", freq="30min", tz="UTC").astype(STAMP)
    levels = {"price_spot": 10, "price_reserve": 60, "price_day_ahead": 50, "price_real_time": 50}
    random = np.random.default_rng(0)
    prices = {name: level * random.uniform(0.2, 2, len(start)) for name, level in levels.items()}
    span = {"area": "site", "start": start, "end": start + pd.Timedelta(minutes=30)}
    return replace(data, prices=pd.DataFrame(span | prices))


def known_at(hour, data, site):
    gate = moment(DELIVERY - DAY, site, hour)
    return replace(
        data,
        forecasts=data.forecasts[data.forecasts["published"] <= gate],
        measurements=data.measurements[data.measurements["end"] <= gate],
        prices=data.prices[data.prices["end"] <= gate],
    )


@pytest.mark.parametrize("path", PATHS)
def test_deleting_everything_after_the_gate_changes_no_bid(path, tmp_path):
    job = quick_job(*path.split(), "site.periods.train_start=2023-02-01", "baselines=[]")
    site, market = job.recipe.site, job.recipe.market
    data = with_prices(Inputs.of(job).data)
    result = backtest(job.recipe, data)
    expected = result.bids[result.bids["day"] == DELIVERY].drop(columns="actual_kw")
    assert len(expected) >= 7 and result.bids["bid_kw"].max() > 0

    known = known_at(market.gate_hour, data, site)
    result.bidder.save(tmp_path / "bidder")
    bidder = Bidder.load(tmp_path / "bidder")
    pd.testing.assert_frame_equal(bidder.bid(known, DELIVERY, DELIVERY), expected, check_freq=False)

    served = answer(bidder, to_request(bidder, known, DELIVERY), f"{DELIVERY:%Y-%m-%d}")
    pd.testing.assert_frame_equal(served, as_sheet(expected, bidder))

    if market.early_gate_hour is not None:
        early = bidder.bid(known_at(market.early_gate_hour, data, site), DELIVERY, DELIVERY)
        assert early["market"].equals(expected["market"])
        assert (
            early["bid_kw"]
            .where(early["market"] == "spot")
            .equals(expected["bid_kw"].where(expected["market"] == "spot"))
        )
