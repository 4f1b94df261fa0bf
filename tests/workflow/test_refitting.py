from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from small_plant import BUDGET, daily, day, during, metered, plant, recipe

from pvbid.core.days import moment
from pvbid.testing import known_at
from pvbid.workflow.backtest import backtest
from pvbid.workflow.bidder import Bidder
from pvbid.workflow.comparison import compare_bidders
from pvbid.workflow.refitting import refit, refit_due, refit_reads_from

TUNED = ("model.epochs=2", "model.hidden_units=8", "tune.trials=8")


@cache
def soiling():
    """From the test's first day on, the plant loses a fifth of its output over 90 days."""
    data = metered(plant(150), 60, 149, lambda kw: kw * np.linspace(1, 0.8, len(kw)))
    return data, backtest(recipe(*BUDGET, test=(60, 149)), data)


def test_the_budget_and_the_band_hold_under_drift():
    data, result = soiling()
    fixed = ("evaluation.refit=never", "strategy.correction_days=null", "model.recalibrate=false")
    trusting = backtest(recipe(*BUDGET, *fixed, test=(60, 149)), data).metrics
    assert trusting["test/shortage_rate"] > 0.25 and trusting["test/coverage_90"] < 0.7
    assert result.metrics["test/shortage_rate"] < 0.075
    assert 0.82 < result.metrics["test/coverage_90"] < 0.95


def test_tuned_corrects_itself_under_drift():
    data = soiling()[0]
    result = backtest(recipe(*TUNED, test=(60, 149)), data)
    fixed = result.bidder.strategy.model_copy(update={"correction_days": None})
    bids = result.bidder.with_strategy(fixed).bid(data, day(60), day(149))
    assert (bids["bid_kw"] > result.bids["actual_kw"]).mean() > 0.15
    assert result.metrics["test/shortage_rate"] < 0.065
    alone = result.bidder.bid(data, day(140), day(140))
    assert daily(alone)[140] == daily(result.bids)[140]


def test_daily_operation_gives_the_backtests_bids(tmp_path):
    data, result = soiling()
    site, market = result.recipe.site, result.bidder.market
    # The first fit, from a run that knows nothing after its first test day.
    first = backtest(
        recipe(*BUDGET, test=(60, 60)), known_at(moment(day(62), site), data, site, market)
    )
    bidder, refits = first.tested, []
    for number in (60, 73, 74, 75, 87, 88, 95):
        known = known_at(moment(day(number - 1), site, market.gate_hour), data, site, market)
        if refit_due(bidder, day(number)):
            since = moment(refit_reads_from(bidder, day(number)), site)
            refit(bidder, known.between(since, moment(day(200), site)), day(number)).save(tmp_path)
            bidder, refits = Bidder.load(tmp_path), [*refits, number]
        bids = bidder.bid(known, day(number), day(number))
        pd.testing.assert_frame_equal(
            bids, result.bids.loc[bids.index, bids.columns], check_freq=False
        )
    assert refits == [74, 88]


def test_the_newest_fit_is_judged_on_the_bids_of_its_forerunners():
    data, result = soiling()
    assert result.bidder.last_day == day(149).date()
    (ledger,) = compare_bidders([result.bidder], data).ledgers
    pd.testing.assert_series_equal(ledger["bid_kw"], result.ledger["bid_kw"], check_freq=False)


def test_an_old_model_replays_a_bounded_stretch_and_agrees_with_its_backtest():
    data = soiling()[0]
    quick = ("evaluation.refit=never", "strategy.correction_days=5")
    result = backtest(recipe(*BUDGET, *quick, test=(30, 149)), data)
    bidder = result.bidder
    assert (day(2000) - bidder.reads_from(day(2000))).days < 100
    assert bidder.reads_from(day(140)) > day(60)
    recent = replace(data, measurements=data.measurements[during(data.measurements, 60, 149)])
    assert daily(bidder.bid(recent, day(140), day(140)))[140] == daily(result.bids)[140]


@pytest.mark.parametrize("words", [BUDGET, TUNED])
def test_catching_up_gives_the_bids_of_a_replay_in_one_order(words, monkeypatch):
    data = soiling()[0]
    bidder = backtest(recipe(*words, "evaluation.refit=never", test=(60, 62)), data).bidder
    gappy = replace(
        data,
        forecasts=data.forecasts[~during(data.forecasts, 80, 85)],
        measurements=data.measurements[~during(data.measurements, 90, 92)],
    )
    replayed = daily(bidder.bid(gappy, day(60), day(110)))
    strategy, asked = type(bidder.strategy), []
    orders = strategy.orders
    monkeypatch.setattr(strategy, "orders", lambda s, v: asked.append(v.day) or orders(s, v))
    days = (61, 79, 86, 87, 93, 110)
    for number in days:
        assert daily(bidder.bid(gappy, day(number), day(number)))[number] == replayed[number]
    assert asked == [day(number) for number in days]


def test_a_short_history_is_said_and_raises_the_price_of_risk():
    short = recipe(*BUDGET, "evaluation.refit=never", test=(31, 33))
    result = backtest(short, plant(34))
    assert "only 30 days" in " ".join(result.caveats) and result.bids["bid_kw"].all()
    assert not backtest(recipe("model=none", "strategy=flat", test=(62, 63)), plant()).caveats
    uncorrected = short.strategy.model_copy(update={"correction_days": None})
    bold = backtest(short.model_copy(update={"strategy": uncorrected}), plant(34))
    ratio = result.metrics["strategy/risk_price_kw"] / bold.metrics["strategy/risk_price_kw"]
    assert ratio == pytest.approx(2 * (1 + (25 / 30) ** 2))
