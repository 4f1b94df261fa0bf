"""Fitting a Bidder on some days, and nothing but those days."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pvbid.core.progress import Progress, silent
from pvbid.features.labels import Labels
from pvbid.models.base import Model, Training
from pvbid.models.outlook import joined
from pvbid.strategies.base import Evidence, Experience, Situation, Strategy
from pvbid.workflow.bidder import Bidder
from pvbid.workflow.periods import deal_folds
from pvbid.workflow.recipe import Recipe
from pvbid.workflow.setup import Prepared

ModelFitter = Callable[[Model, Training], Model]


def fit_afresh(model: Model, training: Training) -> Model:
    return model.fit(training)


@dataclass
class Fitting:
    """One recipe on one set of training days. Each model is fitted once, when first needed."""

    recipe: Recipe
    prepared: Prepared
    days: pd.DatetimeIndex
    source: str
    pooled: Sequence[Prepared] = ()
    fitter: ModelFitter = fit_afresh
    progress: Progress = silent

    def __post_init__(self) -> None:
        # What follows cannot reach an outcome after the training period, even by mistake.
        history = self.prepared.history
        past = replace(history, outcomes=history.outcomes[history.outcomes["day"] <= self.days[-1]])
        prepared = self.prepared.on(self.days)
        earlier = prepared.earlier and replace(prepared.earlier, history=past)
        self.prepared = replace(prepared, history=past, earlier=earlier)

    def bidder(self, strategy: Strategy) -> Bidder:
        """The recipe's model with a strategy: the recipe's own, or one of its baselines."""
        held_out = self.held_out if strategy.calibrated else None
        evidence = Evidence(
            self.training, held_out, self.recipe.tune.trials, self.recipe.seed, self.progress
        )
        return Bidder(
            setup=self.prepared.setup,
            labels=self.labels,
            model=self.model,
            strategy=strategy.fit(evidence),
            source=self.source,
            first_day=self.days[0].date(),
            last_day=self.days[-1].date(),
            climate=self.climate,
            safe_share=self.safe_share,
        )

    @cached_property
    def labels(self) -> Labels:
        truth = self.prepared.truth()
        return self.recipe.labels.fit(truth[self.prepared.scorable & truth["daylit"]])

    @cached_property
    def holds_out(self) -> bool:
        """Whether the final model must leave a fold unseen."""
        strategies = (self.recipe.strategy, *self.recipe.baselines)
        return any(s.calibrated for s in strategies) and not self.recipe.tune.cross_fit

    @cached_property
    def folds(self) -> list[pd.DatetimeIndex]:
        return deal_folds(self.days, self.recipe.tune.folds, self.recipe.tune.block_days)

    @cached_property
    def model(self) -> Model:
        return self._model_on(self.days.difference(self.folds[-1]) if self.holds_out else self.days)

    @cached_property
    def training(self) -> Experience:
        return self._experience(self.prepared.situation(None, self.prepared.scorable))

    @cached_property
    def held_out(self) -> Experience:
        def predicted(fold: pd.DatetimeIndex, model: Model) -> Situation:
            part = self.prepared.on(fold)
            return part.situation(model, part.scorable)

        if self.holds_out:
            return self._experience(predicted(self.folds[-1], self.model))
        parts = [predicted(fold, self._model_on(self.days.difference(fold))) for fold in self.folds]
        return self._experience(_in_time_order(parts))

    @cached_property
    def climate(self) -> dict[str, np.ndarray]:
        means = daily_means(self.prepared)
        days = {"day_of_year": means.index.day_of_year.to_numpy()}
        return days | {name: means[name].to_numpy(np.float32) for name in means}

    @cached_property
    def safe_share(self) -> float:
        past = self.training.outcomes
        return float((past["actual_kw"] / past["clear_kw"])[past["clear_kw"] > 0].quantile(0.05))

    def _experience(self, situation: Situation) -> Experience:
        return Experience(situation, self.prepared.history.outcomes.loc[situation.table.index])

    def _model_on(self, days: pd.DatetimeIndex) -> Model:
        recipe = self.recipe
        sample, *pooled = (
            site.on(days).training_sample(self.labels) for site in (self.prepared, *self.pooled)
        )
        training = Training(
            sample,
            recipe.features,
            self.labels,
            recipe.loss,
            recipe.seed,
            tuple(pooled),
            self.progress,
        )
        return self.fitter(recipe.model, training)


def daily_means(prepared: Prepared) -> pd.DataFrame:
    """Each forecast input's mean over a day's daylit bidding intervals."""
    table = prepared.table[prepared.table["open"] & prepared.table["daylit"]]
    return table.groupby("day")[list(prepared.setup.inputs)].mean()


def _in_time_order(parts: list[Situation]) -> Situation:
    parts = [part for part in parts if len(part.table)] or parts[:1]
    table = pd.concat([part.table for part in parts])
    order = table.index.argsort()
    earlier = [part.earlier for part in parts if part.earlier]
    return replace(
        parts[0],
        table=table.iloc[order],
        outlook=joined([part.outlook for part in parts]).take(order),
        earlier=_in_time_order(earlier) if earlier else None,
    )
