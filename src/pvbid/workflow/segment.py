"""One fit of a backtest, and the test days that it serves."""

from collections.abc import Mapping
from dataclasses import dataclass
from time import perf_counter

import numpy as np
import pandas as pd

from pvbid.core.days import span_of
from pvbid.core.errors import DataError
from pvbid.core.progress import Progress
from pvbid.core.site import Site
from pvbid.core.tables import SiteData
from pvbid.markets.history import History
from pvbid.models.outlook import Outlook
from pvbid.workflow.bidder import Bidder
from pvbid.workflow.fitting import Fitting, ModelFitter
from pvbid.workflow.periods import Split
from pvbid.workflow.recipe import Recipe
from pvbid.workflow.setup import Prepared, Setup
from pvbid.workflow.survey import fit_setup, survey


@dataclass(frozen=True)
class Segment:
    """`truth`, `outcomes`, `outlook` and each step of `dial` cover the scored intervals."""

    bidder: Bidder
    training: pd.DataFrame
    bids: pd.DataFrame
    baselines: dict[str, pd.DataFrame]
    truth: pd.DataFrame
    outcomes: pd.DataFrame
    outlook: Outlook
    dial: list[np.ndarray]
    fit_seconds: float


def run_segment(
    recipe: Recipe,
    setup: Setup,
    data: SiteData,
    split: Split,
    whole_test: pd.DatetimeIndex,
    pooled: Mapping[Site, SiteData],
    fitter: ModelFitter,
    progress: Progress,
) -> Segment:
    setup = fit_setup(setup, data, split.train)
    market = setup.market.fit(setup.site, data.prices, split.train, whole_test)
    setup = setup.model_copy(update={"market": market})
    memory = max(market.memory_days, *(s.memory_days for s in (recipe.strategy, *recipe.baselines)))
    first = min(split.train[0], split.test[0]) - pd.Timedelta(days=memory) - market.lag
    prepared = setup.prepare(data, first, max(split.train[-1], split.test[-1]))
    others = [_pooled(recipe, setup, site, theirs, split.train) for site, theirs in pooled.items()]

    started = perf_counter()
    fitting = Fitting(recipe, prepared, split.train, data.source, others, fitter, progress)
    bidder = fitting.bidder(recipe.strategy)
    fit_seconds = perf_counter() - started

    test = prepared.on(split.test)
    truth = test.truth(bidder.labels)
    scored = test.scorable
    if recipe.evaluation.max_zenith is not None:
        zenith = truth.get("zenith_reported", truth["zenith"])
        scored = scored & (zenith < recipe.evaluation.max_zenith).to_numpy()
    situation = test.situation(bidder.model, scored)
    dial = bidder.strategy.frontier(situation) if scored.any() else []
    return Segment(
        bidder=bidder,
        training=fitting.prepared.training_sample(bidder.labels).picked,
        bids=bidder.bid_on(prepared, split.test).join(truth["actual_kw"].round(6)),
        baselines={
            rival.name: fitting.bidder(rival).bid_on(prepared, split.test)
            for rival in recipe.baselines
        },
        truth=truth[scored],
        outcomes=prepared.history.outcomes.loc[truth.index[scored]],
        outlook=situation.outlook,
        dial=[bidder.bounded(bids, situation.table) for bids in dial],
        fit_seconds=fit_seconds,
    )


def _pooled(
    recipe: Recipe, own: Setup, site: Site, data: SiteData, days: pd.DatetimeIndex
) -> Prepared:
    """Another site's share of the training days, laid out with the same inputs and intervals."""
    setup, _ = survey(recipe.model_copy(update={"site": site}), data)
    alike = {"interval_minutes": own.interval_minutes, "bidding_hours": own.hours}
    setup = setup.model_copy(
        update={"site": site.model_copy(update=alike), "interval_minutes": own.interval_minutes}
    )
    setup = fit_setup(setup, data, days)
    if lacking := sorted(set(own.inputs) - set(setup.inputs)):
        raise DataError(f"{site.key} lacks {', '.join(lacking)}: take it out of the model's pool")
    setup = setup.model_copy(update={"inputs": own.inputs})
    data = data.between(*span_of(days[0], days[-1], site))
    table = setup.table(data, setup.grid(days[0], days[-1]), own.market.gate_hour)
    history = History(table.head(0), own.market.lag)
    return Prepared(
        setup, table, setup.features.build(table).fillna(0), setup.measured(data, table), history
    )
