"""The strategies that bid from the plant's own past, against the paper's formulas in pandas."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pvbid.app.job import configure
from pvbid.strategies.base import Evidence, Experience

pytestmark = pytest.mark.xdist_group("quantiles")


def fitted(name, situation, *words):
    strategy = configure(["model=none", f"strategy={name}", *words]).recipe.strategy
    past = Experience(situation, situation.history.outcomes.loc[situation.table.index])
    return strategy.fit(Evidence(past, None, trials=0, seed=0))


def with_actual(situation, actual_kw):
    outcomes = situation.history.outcomes.assign(actual_kw=actual_kw)
    return replace(situation, history=replace(situation.history, outcomes=outcomes))


@pytest.fixture(scope="module")
def situation(laid_out):
    """Shortfall costs three times what surplus does, so the best bid is the lower quartile."""
    known = laid_out.situation(None, laid_out.scorable)
    dearer = known.market.model_copy(update={"shortage_penalty": 1.5})
    return replace(known, market=dearer)


def quartile(values):
    return np.quantile(values, 0.25, method="inverted_cdf")


@pytest.mark.parametrize("name", ["ob", "ob_n", "wf_ob_n"])
def test_the_bid_is_the_critical_quantile_of_like_hours(name, situation):
    strategy = fitted(name, situation)
    table = situation.table.join(situation.history.outcomes["actual_kw"])
    scale, alike = (1 if name == "ob" else table["clear_kw"]), [table["hour"]]
    if name == "wf_ob_n":
        daily = table.groupby("day")[["forecast_kw", "clear_kw"]].transform("sum")
        alike.append(daily["forecast_kw"] / daily["clear_kw"] > strategy.facts()["sunny_from"])
        assert 0.1 <= alike[-1].mean() <= 0.9
    expected = (table["actual_kw"] / scale).groupby(alike).transform(quartile) * scale
    assert strategy.plan(situation)["bid_kw"] == pytest.approx(expected.to_numpy())


def test_with_no_forecast_all_days_are_one_class(situation):
    blind = replace(situation, table=situation.table.assign(forecast_kw=lambda t: t["clear_kw"]))
    classed, plain = (fitted(name, blind).plan(blind)["bid_kw"] for name in ("wf_ob_n", "ob_n"))
    assert (classed == plain).all()


def test_the_window_ends_with_the_last_day_measured_before_the_gate(situation):
    plan = fitted("ob_wi", situation, "strategy.window_days=8").plan(situation)
    by_day = situation.history.outcomes.pivot(index="day", columns="hour", values="actual_kw")
    window = by_day.loc["2023-03-06":"2023-03-13"]
    rows = (situation.table["day"] == "2023-03-15").to_numpy()
    assert plan["bid_kw"][rows] == pytest.approx(window.apply(quartile).to_numpy())
    assert (plan["days_seen"][rows] == 8).all()


def test_a_gap_in_the_meter_narrows_the_window_and_then_stops_the_bids(situation):
    day = situation.history.outcomes["day"]
    gap = with_actual(situation, np.where(day < "2023-03-01", 0.4, np.nan))
    plan = fitted("ob_wi", situation, "strategy.window_days=8").plan(gap)
    by_day = pd.DataFrame(plan).groupby(situation.table["day"].to_numpy()).max()
    assert by_day.loc["2023-03-09"].tolist() == [0.4, 1]
    assert by_day.loc["2023-03-10"].tolist() == [0, 0]


def test_the_search_finds_a_short_window_for_drift_and_a_long_one_for_noise(situation):
    count = len(situation.history.outcomes)
    drift, noise = np.linspace(0.1, 0.9, count), np.random.default_rng(0).random(count)
    found = [
        fitted("ob_wi", with_actual(situation, actual), "strategy.windows=[2,30]").memory_days
        for actual in (drift, noise)
    ]
    assert found == [2, 30]
