"""pvbid from a notebook. Each function does what the command of its name does.

>>> from pvbid import api
>>> run = api.train("site=penn_state", "strategy.shortage_budget=0.05")
>>> api.promote("penn_state")
>>> api.bid("penn_state", "2020-06-01")
"""

import warnings
from datetime import date

import pandas as pd

from pvbid.app import bidding, training
from pvbid.app.battery import advise as battery
from pvbid.app.comparing import compare
from pvbid.app.job import configure
from pvbid.app.lookup import find_candidate
from pvbid.app.promoting import promote, rollback
from pvbid.app.settling import settle_issued as settle
from pvbid.core.errors import PvbidError
from pvbid.core.site import Fallback
from pvbid.tracking.store import store_errors
from pvbid.workflow.requests import answer

__all__ = [
    "PvbidError",
    "battery",
    "bid",
    "compare",
    "predict",
    "promote",
    "rollback",
    "settle",
    "train",
]


def train(*overrides: str) -> training.Trained:
    """Run one job. The result has its `metrics`, registered `version` and output `folder`."""
    return training.train(configure(overrides))


def bid(
    site: str,
    day: str | date | None = None,
    *,
    version: int | None = None,
    fallback: Fallback | None = None,
    issue: bool = False,
) -> pd.DataFrame:
    """A day's bids from the site's stored forecasts. They go on record only with `issue`."""
    when = None if day is None else pd.Timestamp(pd.Timestamp(day).date())
    bids = bidding.bid(site, when, version=version, fallback=fallback)
    for warning in bids.warnings:
        warnings.warn(warning, stacklevel=2)
    if issue:
        bids.issue()
    return bids.sheet


def predict(
    site: str, forecast: pd.DataFrame, day: str | None = None, *, version: int | None = None
) -> pd.DataFrame:
    """Bids for your own forecast table, exactly as the served model would answer."""
    with store_errors():
        return answer(find_candidate(site, version).bidder, forecast, day)
