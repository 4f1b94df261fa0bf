"""Scoring the issued bids once their measurements are in."""

from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from pvbid.app.lookup import Candidate, find_candidate, registry_of
from pvbid.core.days import DAY
from pvbid.core.errors import DataError
from pvbid.core.tables import fingerprint
from pvbid.data.issued import Issue, IssuedBids
from pvbid.evaluation.drift import input_drift, shortage_drift
from pvbid.evaluation.scores import score, settle
from pvbid.tracking.runs import create_run, find_runs, running
from pvbid.tracking.store import store_errors
from pvbid.workflow.bidder import Bidder
from pvbid.workflow.contest import terms
from pvbid.workflow.fitting import daily_means

RECENT = 30 * DAY


@dataclass(frozen=True)
class Settlement:
    """Scores by month, and how the chosen month stands: `shortages` against `limit`.

    The limit is the market's count that suspends, else the whole month's share of the budget, or
    None for a strategy that has no budget. `waiting` counts issued days not yet fully measured.
    """

    model: str
    simulated: bool
    months: dict[str, dict[str, float]]
    month: str
    shortages: int
    limit: int | None
    suspends: bool
    waiting: int
    warnings: list[str]
    currency: str = ""


def settle_issued(site: str, month: str | None = None, simulated: bool = False) -> Settlement:
    """Settle every issued day that can be, and keep one MLflow run per month up to date."""
    with store_errors():
        registry = registry_of(site, simulated)
        issues = list(IssuedBids(registry.name).standing())
        if not issues:
            raise DataError(f"{registry.name} has no issued bids: run `pvbid bid --site {site}`")
        candidates = {run: find_candidate(site, run_id=run) for run in {i.run_id for i in issues}}
        ledgers, waiting = _ledgers(issues, candidates)
        months: dict[str, dict[str, float]] = {}
        if not ledgers:
            return Settlement(
                registry.name, registry.simulated, months, "", 0, None, False, waiting, []
            )

        ledger = pd.concat(ledgers)
        rows_of = dict(list(ledger.groupby(ledger["day"].dt.strftime("%Y-%m"))))
        month = month or max(rows_of)
        if month not in rows_of:
            raise DataError(f"no bids of '{month}' are settled. Choose from: {', '.join(rows_of)}")
        for name, rows in rows_of.items():
            bidder = candidates[rows["run_id"].iloc[-1]].bidder
            scores = {"days": rows["day"].nunique(), **score(rows, bidder.setup.market)}
            months[name] = {key: value for key, value in scores.items() if np.isfinite(value)}

        chosen = candidates[rows_of[month]["run_id"].iloc[-1]]
        last = rows_of[month]["day"].max()
        warnings = _drift(chosen, ledger[ledger["day"].between(last - RECENT + DAY, last)])
        for name, rows in rows_of.items():
            _log(registry.name, site, name, rows, months[name], warnings if name == month else None)
    market = chosen.bidder.setup.market
    warnings += market.pretences()
    if unpriced := int(rows_of[month]["profit"].isna().sum()):
        warnings.append(f"{unpriced} intervals have no price, and are not in the profit: ingest it")
    suspension = getattr(market, "monthly_limit", None)
    shortages = months[month]["shortage_count" if suspension is None else "balancing_shortages"]
    limit = _allowance(chosen.bidder, month) if suspension is None else suspension
    return Settlement(
        registry.name,
        registry.simulated,
        months,
        month,
        int(shortages),
        limit,
        suspension is not None,
        waiting,
        warnings,
        market.currency,
    )


def _ledgers(
    issues: list[Issue], candidates: dict[str, Candidate]
) -> tuple[list[pd.DataFrame], int]:
    """A ledger for each stretch of days under one market's rules, and the days still waiting."""
    reigns = []
    for run_id, reign in groupby(issues, key=lambda issue: issue.run_id):
        candidate, days = candidates[run_id], list(reign)
        first, last = (pd.Timestamp(issue.day) for issue in (days[0], days[-1]))
        outcomes = candidate.bidder.setup.prepare(candidate.data(), first, last).history.outcomes
        bids = pd.concat([issue.bids() for issue in days]).assign(run_id=run_id)
        outcomes = outcomes[outcomes.index.isin(bids.index)]
        reigns.append((candidate.bidder, bids.loc[outcomes.index], outcomes))

    ledgers, waiting = [], 0
    # A suspension outlasts a promotion, so models that share their rules are settled together.
    for _, alike in groupby(reigns, key=lambda reign: terms(reign[0])):
        bidders, plans, results = zip(*alike, strict=True)
        outcomes = pd.concat(results)
        unknown = outcomes["actual_kw"].isna()
        waiting += outcomes["day"][unknown & (outcomes["clear_kw"] > 0)].nunique()
        if not unknown.all():
            ledgers.append(settle(pd.concat(plans), outcomes, bidders[-1].setup.market))
    return ledgers, waiting


def _allowance(bidder: Bidder, month: str) -> int | None:
    if bidder.strategy.objective != "energy":
        return None
    first = pd.Timestamp(month)
    intervals = bidder.setup.grid(first, first + pd.offsets.MonthEnd(0))["bidding"].sum()
    return int(bidder.strategy.shortage_budget * intervals)


def _drift(candidate: Candidate, recent: pd.DataFrame) -> list[str]:
    bidder, strategy = candidate.bidder, candidate.bidder.strategy
    budget = strategy.shortage_budget if strategy.objective == "energy" else 0
    expected = max(budget, candidate.run.metrics["test/shortage_rate"])
    days = pd.DatetimeIndex(recent["day"].unique())
    prepared = bidder.setup.prepare(candidate.data(), days[0], days[-1]).on(days)
    return shortage_drift(recent, expected) + input_drift(daily_means(prepared), bidder.climate)


def _log(
    model: str,
    site: str,
    month: str,
    ledger: pd.DataFrame,
    scores: dict[str, float],
    warnings: list[str] | None,
) -> None:
    simulated = str(model.endswith("-simulated")).lower()
    tags = {"kind": "settle", "site": site, "simulated": simulated, "month": month}
    name = f"{model.removeprefix('pvbid-')} settled {month}"
    [run, *_] = find_runs(tags) or [create_run(name, tags)]
    state = {"ledger": fingerprint(ledger[["day", "bid_kw", "actual_kw", "profit"]])}
    if warnings is not None:
        state["drift"] = "; ".join(warnings) or "none"
    if run.status == "FINISHED" and state.items() <= run.tags.items():
        return
    with running(run), TemporaryDirectory() as scratch:
        ledger.to_csv(Path(scratch, "ledger.csv"))
        run.log_folder(Path(scratch))
        metrics = {f"settled/{key}": value for key, value in scores.items()}
        run.log(metrics, tags=state, step=int(ledger["day"].max().day))
