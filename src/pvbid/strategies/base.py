"""What every strategy is given, and what it must do."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd

from pvbid.core.progress import Progress, silent
from pvbid.core.settings import L, Part, Share
from pvbid.core.site import Site
from pvbid.markets.base import Market
from pvbid.markets.history import History
from pvbid.models.base import Offer
from pvbid.models.outlook import Outlook, QuantileOutlook


@dataclass(frozen=True)
class Situation:
    """What is known at the gate about the intervals to bid, in time order.

    `table` is laid out in `workflow.table`, with the market's expected prices and no outcome.
    `earlier` is the view from the market's early gate, if it has one: the same intervals, less
    those of days for which no run was out by then.
    """

    site: Site
    market: Market
    table: pd.DataFrame
    outlook: Outlook
    history: History
    earlier: "Situation | None" = None

    @property
    def forecast_kw(self) -> np.ndarray:
        return self.table["forecast_kw"].to_numpy()

    @property
    def quantiles(self) -> QuantileOutlook:
        """The outlook, for a strategy that needs quantiles."""
        assert isinstance(self.outlook, QuantileOutlook)
        return self.outlook


@dataclass(frozen=True)
class Experience:
    """A past situation, with rows of `History.outcomes` for its intervals. All were measured."""

    situation: Situation
    outcomes: pd.DataFrame

    @property
    def actual_kw(self) -> np.ndarray:
        return self.outcomes["actual_kw"].to_numpy()


@dataclass(frozen=True)
class Evidence:
    """What a strategy is fitted on.

    `training` is the whole training period, without an outlook. `held_out` has the outlook for
    days that the model was not fitted on; it is there for strategies that are `calibrated`.
    """

    training: Experience
    held_out: Experience | None
    trials: int
    seed: int
    progress: Progress = silent


class Strategy(Part[L]):
    """Turns an outlook into bids.

    `objective` is what counts as good: the most delivered `energy` while at most
    `shortage_budget` of the intervals fall short, or `profit`. A fixed rule does not pursue it,
    but is compared with the flat factor that does.
    """

    objective: Literal["energy", "profit"]
    shortage_budget: Share

    @property
    def needs(self) -> Offer | None:
        """The kind of outlook that it bids from."""
        return None

    @property
    def markets(self) -> tuple[str, ...] | None:
        """The kinds of market that it can bid in; None for all."""
        return None

    @property
    def calibrated(self) -> bool:
        """Whether it is fitted on predictions for held-out days."""
        return False

    @property
    def memory_days(self) -> int:
        """How many days of history it reads; 0 if it reads none.

        A strategy with a memory is always asked to plan every day since its training ended, so
        that its state is the same in a backtest and on the morning of a bid.
        """
        return 0

    def fit(self, evidence: Evidence) -> Self:
        return self

    @abstractmethod
    def plan(self, situation: Situation) -> Mapping[str, np.ndarray]:
        """`bid_kw` for each interval, and any other columns of the plan."""

    def frontier(self, situation: Situation) -> list[np.ndarray]:
        """Its bids at other levels of risk, from careful to bold, if it has such a dial."""
        return []

    def facts(self) -> dict[str, float]:
        """Metrics that describe the fit itself."""
        return {}

    def notes(self) -> list[str]:
        """What whoever reads the results must know."""
        return []
