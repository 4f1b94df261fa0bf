"""The running account of shortages, by which a strategy keeps its budget under drift."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, starmap
from typing import Any, Literal, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd
from pydantic import PositiveFloat

from pvbid.core.days import naive
from pvbid.core.settings import Learned
from pvbid.markets.base import is_short
from pvbid.strategies.base import GateView, Strategy

# A correction has all but forgotten how it began after this many times its own days.
SETTLING_TIMES = 3
# An outage is bid in full for two days before it is known, which at 5% uses 40 days' allowance.
DEBT_DAYS = 60
# Up to a year of history, each season comes as news. From three years on, a bad spell is mostly
# luck, and chasing it costs energy. The next two constants run from the one case to the other.
HISTORY_DAYS = (365, 1095)
PAYBACK_DAYS = (11, 30)
# Held-out days lie among the training days, so the days to come are harder. Starting this much
# more careful builds a reserve, which is spent if they are not.
RESERVE = (2, 1)
# With only this many days to learn from, risk weighs double again.
CAUTION_DAYS = 25

CorrectionDays = PositiveFloat | Literal["auto"] | None
# The bids for some rows of a view under a correction: a row of kW for each budget.
Rule = Callable[[slice, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Correction:
    """How much more careful to be, as a logarithm, for each of several budgets at once.

    It is the excess of shortages so far, in units of `days` days' allowance, so a bad spell is
    paid back in about that time. It stays within the logarithm of `most`, either way. An
    excess beyond that is still owed, up to `debt_days` days' allowance.
    """

    budgets: np.ndarray
    intervals_per_day: float
    days: float
    most: float
    debt_days: float

    def follow(self, view: GateView, rule: Rule) -> np.ndarray:
        """Take a view's days through the account. Returns the correction at the last one's gate.

        Each day's bids are kept until its meter has been read.
        """
        meter, starts = _Meter.of(view.history.outcomes), naive(view.table.index)
        days = view.table["day"].to_numpy()
        edges = [0, *np.flatnonzero(days[1:] != days[:-1]) + 1, len(days)]
        for rows in starmap(slice, pairwise(edges)):
            day = pd.Timestamp(days[rows.start])
            owed = self._settle(view.state, meter, view.history.last_known(day))
            correction = np.minimum(owed, np.log(self.most))
            bids = rule(rows, correction)
            view.state.setdefault("unsettled", []).append((day, starts[rows], bids))
        return correction

    def settled(
        self, state: dict[str, Any], outcomes: pd.DataFrame, last_day: pd.Timestamp
    ) -> np.ndarray:
        """Take the bids that `follow` kept, up to `last_day`, into the account in `state`."""
        return self._settle(state, _Meter.of(outcomes), last_day)

    def _settle(self, state: dict[str, Any], meter: "_Meter", last_day: pd.Timestamp) -> np.ndarray:
        allowance = self.budgets * self.intervals_per_day * self.days
        step = np.divide(1, allowance, out=np.zeros_like(allowance), where=allowance > 0)
        bound, correction = np.log(self.most), state.get("correction", np.zeros_like(step))
        unsettled = state.get("unsettled", [])
        while unsettled and unsettled[0][0] <= last_day:
            _, starts, bids = unsettled.pop(0)
            actual = meter.at(starts)
            excess = is_short(bids, actual).sum(axis=1) - self.budgets * np.isfinite(actual).sum()
            most_owed = max(bound, self.debt_days / self.days)
            correction = np.clip(correction + step * excess, -bound, most_owed)
        state["correction"] = correction
        return correction


class _Meter(NamedTuple):
    """Readings in time order, and a blank one last. A Series is too slow to ask daily."""

    starts: np.ndarray
    actual_kw: np.ndarray

    @classmethod
    def of(cls, outcomes: pd.DataFrame) -> Self:
        starts = np.append(naive(outcomes.index), np.datetime64("NaT"))
        return cls(starts, np.append(outcomes["actual_kw"], np.nan))

    def at(self, starts: np.ndarray) -> np.ndarray:
        places = self.starts[:-1].searchsorted(starts)
        return np.where(self.starts[places] == starts, self.actual_kw[places], np.nan)


def caution(days: int) -> float:
    """By what factor to weigh risk more at first than the held-out ones of some days suggest."""
    return float(np.interp(days, HISTORY_DAYS, RESERVE)) * (1 + (CAUTION_DAYS / days) ** 2)


class Corrected(Learned):
    """What a `Correcting` strategy knows of its history."""

    training_days: int = 0


L = TypeVar("L", bound=Corrected)


class Correcting(Strategy[L]):
    """A strategy that pays back a bad spell in about `correction_days`."""

    correction_days: CorrectionDays
    catches_up = True

    @property
    def payback_days(self) -> float:
        """As set, or for `auto` by the length of the history."""
        if self.correction_days == "auto":
            return float(np.interp(self.fitted.training_days, HISTORY_DAYS, PAYBACK_DAYS))
        return self.correction_days or 1

    @property
    def replay_days(self) -> int:
        return round(SETTLING_TIMES * self.payback_days) + 1
