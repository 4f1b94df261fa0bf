"""Class factors and decision thresholds chosen by Optuna on held-out days."""

import warnings
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat

from pvbid.markets.base import is_short
from pvbid.markets.gates import Orders
from pvbid.models.base import Offer
from pvbid.models.hierarchical import decide
from pvbid.models.outlook import ClassOutlook
from pvbid.strategies.base import GateView, Hindcast, TrainingSet
from pvbid.strategies.class_factors import Factors
from pvbid.strategies.correction import (
    DEBT_DAYS,
    Corrected,
    Correcting,
    Correction,
    CorrectionDays,
    caution,
)
from pvbid.strategies.objective import largest_scale, merit, plausible_factors
from pvbid.strategies.smooth_factor import SmoothFactor

if TYPE_CHECKING:
    from optuna import Trial

THRESHOLDS = ("threshold1", "threshold2", "threshold3")
FACTORS = ("factor1", "factor2", "factor3", "factor4")
# Multiples of the allowed shortages. A rule that is good at all of them was not merely lucky.
NEARBY = (1, 0.5, 0.75, 1.25, 1.5)


class Tuning(Corrected):
    """The best rule, how it did on the held-out days, and every trial's value."""

    thresholds: tuple[float, ...]
    factors: tuple[float, ...]
    shortage_rate: float
    values: np.ndarray
    smooth: SmoothFactor | None = None
    intervals_per_day: float = 0
    caution: float = 1

    def classes(self, view: GateView) -> np.ndarray:
        return decide(_stages(view), self.thresholds)

    def signs(self, view: GateView) -> np.ndarray:
        """What a smooth factor goes by. The first is the factor of the interval's class."""
        clear = view.table["clear_kw"].to_numpy()
        sky = np.divide(view.forecast_kw, clear, out=np.zeros(len(clear)), where=clear > 0)
        sun = clear / (view.site.capacity_kw * view.available.clip(min=1e-9))
        factors = np.array(self.factors)[self.classes(view) - 1]
        return np.column_stack([factors, _stages(view), sky.clip(max=1.2), sun])

    def bids(self, view: GateView) -> np.ndarray:
        signs = self.signs(view)
        return (self.smooth(signs) if self.smooth else signs[:, 0]) * view.forecast_kw


class Tuned(Correcting[Tuning]):
    """The first trials are `first_factors` at thresholds of 0.5.

    For energy, a trial's factors are scaled together until they just meet the budget, so that
    every trial is feasible and the search is over their proportions. The best of many trials
    looks safer than it is, so the search aims `safety_margin` standard errors under the budget.

    With `smooth`, the class's factor then gives way to one that varies smoothly with it, with the
    stages' probabilities and with the sky, if that delivers more on the held-out days. With
    `correction_days`, settled days scale all bids so that a bad spell is paid back in about that
    time, by at most the root of `max_correction`. Neither applies to profit.
    """

    first_factors: tuple[Factors, ...]
    max_factor: PositiveFloat
    safety_margin: NonNegativeFloat
    smooth: bool = False
    correction_days: CorrectionDays = None
    max_correction: float = Field(default=8, ge=1)

    @property
    def needs(self) -> Offer:
        return "stages"

    @property
    def calibrated(self) -> bool:
        return True

    @property
    def memory_days(self) -> int:
        return int(self.correction_days is not None and self.objective == "energy")

    def fit(self, days: TrainingSet) -> Self:
        import optuna

        past = days.held_out
        assert past is not None
        stages, allowed = _stages(past.view), self._allowed_shortages(past)
        forecast, limit = past.view.forecast_kw, past.view.site.limit_kw
        # Thresholds are searched by rank, since focal loss crowds probabilities around 0.5.
        ladders = np.sort(np.vstack([stages, [0.5] * 3]), axis=0).T
        ranks = np.linspace(0, 1, len(stages) + 1)

        def objective(trial: "Trial") -> float:
            thresholds = [
                float(np.interp(trial.suggest_float(name, 0, 1), ranks, ladder))
                for name, ladder in zip(THRESHOLDS, ladders, strict=True)
            ]
            factors = np.array([trial.suggest_float(name, 0, self._top) for name in FACTORS])
            bids = factors[decide(stages, thresholds) - 1] * forecast
            scales = np.ones(len(NEARBY))
            if self.objective == "energy" and factors.any():
                found = [largest_scale(bids, past.actual_kw, int(allowed * x)) for x in NEARBY]
                scales = np.minimum(found, self.max_factor / factors.max())
            rate = merit(np.minimum(scales[0] * bids, limit), past, self).shortage_rate
            trial.set_user_attr("rule", (thresholds, (scales[0] * factors).tolist(), rate))
            days.progress("Tuning the bids", trial.number + 1, days.trials)
            return merit(np.minimum(scales.mean() * bids, limit), past, self).value

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        with warnings.catch_warnings(action="ignore"):
            sampler = optuna.samplers.TPESampler(seed=days.seed, multivariate=True)
            study = optuna.create_study(direction="maximize", sampler=sampler)
            halves = ranks[(ladders < 0.5).sum(axis=1)].tolist()
            for factors in self.first_factors:
                first = zip(THRESHOLDS + FACTORS, [*halves, *factors], strict=True)
                study.enqueue_trial(dict(first))
            study.optimize(objective, n_trials=days.trials)
        thresholds, best, rate = study.best_trial.user_attrs["rule"]
        if self.objective == "profit":
            best = np.clip(best, *plausible_factors(past)).tolist()
        values = np.array([trial.value for trial in study.trials])
        training_days = days.training.outcomes["day"].nunique()
        tuning = Tuning(
            thresholds=thresholds,
            factors=best,
            shortage_rate=rate,
            values=values,
            intervals_per_day=len(forecast) / past.outcomes["day"].nunique(),
            caution=caution(training_days) if self.memory_days else 1,
            training_days=training_days,
        )
        if self.smooth and self.objective == "energy" and forecast.any():
            tuning = self._smoothed(tuning, past, allowed)
        return self.having(tuning)

    def _smoothed(self, tuning: Tuning, past: Hindcast, allowed: int) -> Tuning:
        view, limit = past.view, past.view.site.limit_kw
        smooth = SmoothFactor.best(tuning.signs(view), view.forecast_kw, past.actual_kw, allowed)
        rules = tuning, tuning.model_copy(update={"smooth": smooth})
        plain, smoothed = (merit(np.minimum(rule.bids(view), limit), past, self) for rule in rules)
        if smoothed.value <= plain.value:
            return tuning
        return rules[1].model_copy(update={"shortage_rate": smoothed.shortage_rate})

    @property
    def _top(self) -> float:
        return max([self.max_factor, *(max(factors) for factors in self.first_factors)])

    def _allowed_shortages(self, past: Hindcast) -> int:
        """The budget less the margin. Shortages cluster, so their error is counted by days."""
        forecast, actual = past.view.forecast_kw, past.actual_kw
        budget = self.shortage_budget * len(actual)
        flat = min(largest_scale(forecast, actual, int(budget)), self.max_factor) * forecast
        daily = np.bincount(past.outcomes["day"].factorize()[0], is_short(flat, actual))
        return int(max(budget - self.safety_margin * daily.std() * np.sqrt(len(daily)), 0))

    def orders(self, view: GateView) -> Orders:
        bids = view.state["bids"] = self._bids(view)
        return Orders(bids, details={"risk_class": self.fitted.classes(view)})

    def catch_up(self, view: GateView) -> None:
        self._bids(view)

    def frontier(self, view: GateView) -> list[np.ndarray]:
        return [scale * view.state["bids"] for scale in np.linspace(0, 2, 21)]

    def lasting(
        self, state: dict[str, Any], outcomes: pd.DataFrame, last_day: pd.Timestamp
    ) -> dict[str, np.ndarray]:
        if not self.memory_days:
            return {}
        return {"correction": self._correction.settled(state, outcomes, last_day)}

    @property
    def _correction(self) -> Correction:
        budgets, per_day = np.array([self.shortage_budget]), self.fitted.intervals_per_day
        return Correction(budgets, per_day, self.payback_days, self.max_correction, DEBT_DAYS)

    def _bids(self, view: GateView) -> np.ndarray:
        plain, most = self.fitted.bids(view), self.max_factor * view.forecast_kw
        if not self.memory_days:
            return plain
        limit = view.site.limit_kw * view.available

        def corrected(rows: slice, correction: np.ndarray) -> np.ndarray:
            # Shortages go about as the square of the bids.
            care = self.fitted.caution * np.exp(correction[0])
            return np.minimum(plain[rows] / np.sqrt(care), most[rows])

        def within_limit(rows: slice, correction: np.ndarray) -> np.ndarray:
            return np.minimum(corrected(rows, correction), limit[rows])[None]

        return corrected(slice(None), self._correction.follow(view, within_limit))

    def facts(self) -> dict[str, float]:
        rule = zip(THRESHOLDS + FACTORS, self.fitted.thresholds + self.fitted.factors, strict=True)
        return dict(rule) | {
            "held_out_value": float(self.fitted.values.max()),
            "held_out_shortage_rate": self.fitted.shortage_rate,
        }


def _stages(view: GateView) -> np.ndarray:
    outlook = view.outlook
    assert isinstance(outlook, ClassOutlook) and outlook.stages is not None
    return outlook.stages
